"""The cell without resistance: the start for the solver, and the top of the loss budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridsim.constants import Floats
from gridsim.network.junction import DiodeLaw, JunctionLaw
from gridsim.network.network import Junctions
from gridsim.solver.roots import falling_root


@dataclass(frozen=True)
class LumpedCell:
    law: JunctionLaw
    """Of the whole cell: its saturation currents are in amperes."""
    photocurrent: float

    @classmethod
    def of_areas(cls, parts: Sequence[tuple[JunctionLaw, float]], photocurrent: float) -> "LumpedCell":
        diodes = [
            DiodeLaw(diode.saturation_current * area, diode.thermal_voltage)
            for law, area in parts
            for diode in law.diodes
        ]
        shunt = sum(law.shunt_conductance * area for law, area in parts)
        return cls(JunctionLaw(tuple(diodes), shunt), photocurrent)

    @classmethod
    def of_branches(cls, groups: Sequence[Junctions]) -> "LumpedCell":
        photocurrent = sum(float(group.photocurrent @ group.area) for group in groups)
        return cls.of_areas([(group.law, float(group.area.sum())) for group in groups], photocurrent)

    def voltage_at(self, dark_current: float) -> float:
        """The voltage at which the diodes and the shunt draw this current."""
        alone = [d.thermal_voltage * math.log1p(dark_current / d.saturation_current) for d in self.law.diodes]
        if self.law.shunt_conductance:
            alone.append(dark_current / self.law.shunt_conductance)
        return falling_root(lambda v: dark_current - self.law.dark_response(v).current, 0, min(alone, default=0))

    def maximum_power_point(self) -> tuple[float, float]:
        """Its voltage and its power."""

        def power_slope(voltage: Floats) -> Floats:
            response = self.law.respond(voltage, self.photocurrent)
            return -response.current - voltage * response.conductance

        voltage = falling_root(power_slope, 0, self.voltage_at(self.photocurrent))
        return voltage, abs(voltage * float(self.law.respond(np.array([voltage]), self.photocurrent).current[0]))
