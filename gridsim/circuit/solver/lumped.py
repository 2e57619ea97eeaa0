"""The cell without resistance: the start for the solver, and the top of the loss budget."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.base.constants import TYPICAL_CURRENT_DENSITY
from gridsim.circuit.laws.junction import BreakdownLaw, DiodeLaw, JunctionLaw
from gridsim.circuit.network import Junctions
from gridsim.circuit.solver.roots import falling_root

# A stack's current is a difference of its junctions' currents, and is not resolved below this part of them.
_LEAST_CURRENT = 1e-7

_BINS = 16
_NEWTON_STEPS = 50
_DECADES = np.geomspace(1e-9, 1e4, 260)


@dataclass(frozen=True)
class LumpedJunction:
    law: JunctionLaw
    """Of the whole cell: its saturation currents are in amperes."""
    photocurrent: float
    area: float

    @classmethod
    def of_areas(cls, parts: Sequence[tuple[JunctionLaw, Value]], photocurrent: float) -> "LumpedJunction":
        """Each part is a law and its area, or the area of each of its branches."""
        area = sum(float(np.sum(areas)) for _, areas in parts)
        saturation: dict[float, float] = {}
        for law, areas in parts:
            for diode in law.diodes:
                for scale, current in _summed(diode, areas, photocurrent / area or TYPICAL_CURRENT_DENSITY):
                    saturation[scale] = saturation.get(scale, 0.0) + current
        shunt = sum(float(np.sum(law.shunt_conductance * areas)) for law, areas in parts)
        diodes = tuple(DiodeLaw(current, scale) for scale, current in saturation.items())
        return cls(JunctionLaw(diodes, shunt, breakdown=_summed_breakdown(parts)), photocurrent, area)

    @np.errstate(all="ignore")
    def voltage_at(self, dark_current: Floats) -> tuple[Floats, Floats]:
        """The voltage at which the diodes and the shunt draw each current, and their conductance there.

        A reverse current that they cannot carry gives minus infinity.
        """
        if (breakdown := self.law.breakdown) is not None:
            # Whichever of the two paths needs less reverse voltage takes it all; that is enough for a first guess.
            voltage, conductance = replace(self, law=replace(self.law, breakdown=None)).voltage_at(dark_current)
            diode, reverse = breakdown.diode, np.maximum(-dark_current, 0)
            broken = -breakdown.onset - diode.thermal_voltage * np.log1p(reverse / diode.saturation_current)
            is_broken = (dark_current < 0) & (broken > voltage)
            return np.where(is_broken, broken, voltage), np.where(
                is_broken, reverse / diode.thermal_voltage, conductance
            )
        law, forward = self.law, np.maximum(dark_current, 0)
        alone = [d.thermal_voltage * np.log1p(forward / d.saturation_current) for d in law.diodes]
        voltage = np.min([*alone, forward / law.shunt_conductance] if law.shunt_conductance else alone, axis=0)
        is_blocked = (dark_current <= -sum(d.saturation_current for d in law.diodes)) & (not law.shunt_conductance)
        dark_current = np.where(is_blocked, 0, dark_current)
        for _ in range(_NEWTON_STEPS):  # from above, so never overshooting
            current, conductance, _curvature = law.dark_response(voltage)
            step = (current - dark_current) / conductance
            voltage = voltage - step
            if not (np.abs(step) > 1e-10 * np.abs(voltage)).any():
                break
        return np.where(is_blocked, -np.inf, voltage), conductance


def _summed_breakdown(parts: Sequence[tuple[JunctionLaw, Value]]) -> BreakdownLaw | None:
    laws = [(law.breakdown, areas) for law, areas in parts if law.breakdown]
    if not laws:
        return None
    onset, softness = min(float(np.min(law.onset)) for law, _ in laws), laws[0][0].diode.thermal_voltage
    currents = (areas * law.diode.saturation_current * np.exp((onset - law.onset) / softness) for law, areas in laws)
    return BreakdownLaw(DiodeLaw(sum(float(np.sum(current)) for current in currents), softness), onset)


def _summed(diode: DiodeLaw, areas: Value, current_density: float) -> list[tuple[float, float]]:
    """Thermal voltages with their saturation currents: one, or a few that stand for many near maximum power."""
    if np.ndim(diode.thermal_voltage) == 0:
        return [(float(diode.thermal_voltage), float(np.sum(diode.saturation_current * areas)))]
    density, scale, area = np.broadcast_arrays(diode.saturation_current, diode.thermal_voltage, areas)
    voltage = 0.9 * np.average(scale * np.log1p(current_density / density), weights=area)
    current = area * density * np.exp(np.minimum(voltage / scale, 600))
    bins = ((scale - scale.min()) / (np.ptp(scale) or 1) * (_BINS - 0.5)).astype(np.intp)
    currents, slopes = np.bincount(bins, current), np.bincount(bins, current / scale)
    return [(i / g, i * np.exp(-voltage * g / i)) for i, g in zip(currents, slopes, strict=True) if i > 0]


@dataclass(frozen=True)
class LumpedCell:
    """Junctions in series, the top one first."""

    junctions: tuple[LumpedJunction, ...]

    @classmethod
    def of_branches(cls, groups: Sequence[Junctions]) -> "LumpedCell":
        levels = [[g for g in groups if g.level == level] for level in range(1 + max(g.level for g in groups))]
        return cls(
            tuple(
                LumpedJunction.of_areas(
                    [(g.law, g.area) for g in level], sum(float(g.photocurrent @ g.area) for g in level)
                )
                for level in levels
            )
        )

    @property
    def photocurrents(self) -> list[float]:
        return [junction.photocurrent for junction in self.junctions]

    @property
    def current_scale(self) -> float:
        return max(self.photocurrents) or TYPICAL_CURRENT_DENSITY * self.junctions[0].area

    @property
    def least_current(self) -> float:
        """Below which the current is not resolved."""
        return _LEAST_CURRENT * self.current_scale if len(self.junctions) > 1 else 0.0

    @property
    def has_floating_sheet(self) -> bool:
        """Whether two junctions limit the current together, so that below the knee nothing divides their voltage."""
        least = min(self.photocurrents)
        return sum(j.photocurrent <= 1.001 * least and not j.law.shunt_conductance for j in self.junctions) > 1

    def voltage_at(self, current: Floats) -> tuple[Floats, Floats]:
        """The terminal voltage at each generated current, and -dV/dI."""
        parts = [junction.voltage_at(junction.photocurrent - current) for junction in self.junctions]
        with np.errstate(divide="ignore", over="ignore"):
            return np.sum([v for v, _ in parts], axis=0), np.sum([1 / g for _, g in parts], axis=0)

    def dark_voltage(self, current: float) -> float:
        """The voltage at which the cell would draw this current in the dark."""
        return sum(float(junction.voltage_at(np.array([current]))[0][0]) for junction in self.junctions)

    @cached_property
    def v_oc(self) -> float:
        return float(self.voltage_at(np.zeros(1))[0][0])

    @cached_property
    def maximum_power_point(self) -> tuple[float, float]:
        """Its voltage and its current."""

        def power_slope(current: Floats) -> Floats:
            voltage, resistance = self.voltage_at(current)
            return np.maximum(voltage - current * resistance, -1e6)

        # No junction carries more than this, even if all the others' voltage is across it in reverse.
        with np.errstate(over="ignore"):
            most = min(
                j.photocurrent - float(j.law.dark_response(np.array([-self.v_oc])).current[0]) for j in self.junctions
            )
        current = falling_root(power_slope, 0, min(most, max(self.photocurrents)))
        return max(float(self.voltage_at(np.array([current]))[0][0]), 0.0), current

    @property
    def delivers_power(self) -> bool:
        """Not in the dark, nor if a dark junction without a shunt blocks the others."""
        return self.maximum_power_point[1] > self.least_current

    @property
    def p_mp(self) -> float:
        voltage, current = self.maximum_power_point
        return voltage * current if self.delivers_power else 0.0

    def sheet_potentials(self, voltage: float) -> Floats:
        """Roughly, of the sheets between the junctions, relative to the terminal."""
        if len(self.junctions) == 1:
            return np.empty(0)
        drops = self._drops
        return np.array([-np.interp(voltage, drops[-1], drop) for drop in drops[:-1]])

    @cached_property
    def _drops(self) -> Floats:
        """A table of the voltage from the top to below each junction, by rising terminal voltage."""
        scale = self.current_scale
        deficit = scale * np.r_[-_DECADES[::-1], 0, _DECADES] - min(self.photocurrents)
        # A slight shunt lets every junction carry every current.
        leaky = [
            replace(j, law=replace(j.law, shunt_conductance=j.law.shunt_conductance + 1e-7 * scale))
            for j in self.junctions
        ]
        return np.cumsum([j.voltage_at(j.photocurrent + deficit)[0] for j in leaky], axis=0)
