"""Reverse breakdown."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.base.scalars import SATURATION_CURRENT, VOLTAGE, Scalar
from gridsim.circuit.laws.diode import CM2, DiodeLaw
from gridsim.circuit.laws.law import Groups, Law, Response, SpiceForm
from gridsim.design.laws.keys import LawKeys, LocalValues
from gridsim.design.values import PerKelvin, default

# At its onset a breakdown carries exp(-this) of its stated current.
_FOLDS_FROM_ONSET = 60


@dataclass(frozen=True)
class BreakdownLaw(Law):
    """A diode in reverse, which is the form that SPICE's diode has too: J = -J0 (exp((-V - Von) / s) - 1).

    Attributes:
        saturation_current: J0, in A/m2.
        softness: s, the voltage over which the current grows e-fold.
        onset: Von, the reverse voltage at which the current starts.
    """

    saturation_current: Value
    softness: float
    onset: Value

    @classmethod
    def through(cls, voltage: Value, current: float, softness: float) -> Self:
        """Return the law by which `current`, in A/m2, flows at the reverse `voltage`."""
        span = np.minimum(voltage, _FOLDS_FROM_ONSET * softness)
        return cls(current / np.expm1(span / softness), float(softness), voltage - span)

    @property
    def _diode(self) -> DiodeLaw:
        return DiodeLaw(self.saturation_current, self.softness)

    def respond(self, voltage: Floats) -> Response:
        current, conductance, curvature = self._diode.respond(-voltage - self.onset)
        return Response(-current, conductance, -curvature)

    @property
    def voltage_scale(self) -> float:
        return self.softness

    def spice_form(self, spice_thermal_voltage: float) -> SpiceForm:
        if not self.onset:  # a breakdown that is soft from zero volts on is a plain diode in reverse
            return self._diode.spice_form(spice_thermal_voltage)._replace(is_reversed=True)
        # With so small an IBV, SPICE takes BV as it is. With so large an N, this diode draws nothing in forward bias.
        emission = {"N": max(self.softness, 0.1) / spice_thermal_voltage, "NBV": self.softness / spice_thermal_voltage}
        model = {"IS": float(self.saturation_current) * CM2, **emission, "BV": float(self.onset), "IBV": 1e-200}
        return SpiceForm("D", model=tuple(model.items()))

    def voltage_at(self, current: Floats) -> Floats:
        return np.asarray(-self.onset - self._diode.voltage_at(-current))

    def estimate_inner_voltage(self, drive: Floats, resistance: Value, so_far: Floats | None) -> Floats:
        inner = drive if so_far is None else so_far
        in_reverse = -self.onset - self._diode.voltage_behind(resistance, -drive - self.onset)
        return np.where(drive < 0, np.maximum(inner, in_reverse), inner)

    def averaged(self, groups: Groups, voltage: float) -> Self:
        """Exponentials of one softness add up to another, so this is exact."""
        if not np.ndim(self.onset):
            return self
        onset = -groups.largest(-np.asarray(self.onset))
        current = self.saturation_current * np.exp((onset[groups.group] - self.onset) / self.softness)
        return type(self)(groups.mean(current), self.softness, onset)

    @classmethod
    def summed(cls, parts: Sequence[tuple[Self, Floats]], photocurrent: float) -> list[Law]:
        onset, softness = min(float(np.min(law.onset)) for law, _ in parts), parts[0][0].softness
        currents = (areas * law.saturation_current * np.exp((onset - law.onset) / softness) for law, areas in parts)
        return [cls(sum(float(np.sum(current)) for current in currents), softness, onset)]


class Breakdown(LawKeys):
    """The junction's breakdown in reverse bias."""

    law_type = BreakdownLaw
    material_values = ("voltage",)

    voltage: Annotated[float, Scalar(VOLTAGE, 0.1, 1000)]
    """The reverse voltage at which `current` flows."""
    current: Annotated[float, Scalar(SATURATION_CURRENT, 1e-6, 1e8)] = default("1 A/cm2")
    """The current density at that voltage."""
    softness: Annotated[float, Scalar(VOLTAGE, 0.01, 100)] = default("0.1 V")
    """The change of voltage over which the current grows e-fold."""
    temperature_coefficient: PerKelvin = default("0 /K")
    """The relative change of `voltage` per kelvin."""

    def law(self, local: LocalValues) -> BreakdownLaw:
        voltage = local.value("voltage") * local.temperature_factor("temperature_coefficient")
        return BreakdownLaw.through(voltage, self.current, self.softness)
