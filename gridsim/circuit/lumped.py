"""A circuit with all its wiring made ideal: junctions in series, each of which sees one voltage.

It is the start for the solver and, without the circuit's causes of loss, the ideal cell of the loss budget.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.base.constants import TYPICAL_CURRENT_DENSITY
from gridsim.base.roots import first_zero_crossing
from gridsim.circuit.description import Circuit
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.law import InParallel
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.circuit.network import Branches, branches_of, nodes_of
from gridsim.circuit.topology import CircuitError, topology_of

# A stack's current is a difference of its junctions' currents, and is not resolved below this part of them.
_LEAST_CURRENT = 1e-7
# A shunt that draws less than this of the photocurrent for each volt holds no potential against round-off.
_WEAK_SHUNT = 1e-5
_PEAK_GRID = 65
_FEW_JUNCTIONS = 8
_DECADES = np.geomspace(1e-9, 1e4, 260)


@dataclass(frozen=True)
class LumpedJunction:
    law: JunctionLaw
    """The law of the whole junction, in amperes."""
    photocurrent: float
    area: float
    emission: JunctionLaw | None = None
    """The photocurrent [A] that the next junction gains, as a law of this one's voltage."""

    @classmethod
    def of_branches(cls, groups: Sequence[Branches], bypasses: Sequence[Branches]) -> "LumpedJunction":
        if not groups:
            raise CircuitError("one of the junctions in series has no area")
        area = sum(float(group.area.sum()) for group in groups)
        photocurrent = sum(float(group.photocurrent @ group.area) for group in groups)
        law = JunctionLaw.summed([(group.law, group.area) for group in groups], photocurrent / area)
        reversed_paths = (InParallel(path, group.area, -1) for group in bypasses for path in group.law.paths)
        emitting = [(group.emission, group.area) for group in groups if group.emission]
        emission = JunctionLaw.summed(emitting, photocurrent / area) if emitting else None
        return cls(replace(law, paths=(*law.paths, *reversed_paths)), photocurrent, area, emission)

    def voltage_at(self, dark_current: Floats) -> tuple[Floats, Floats]:
        return self.law.voltage_at(dark_current)

    def maximum_power_point(self, v_oc: float) -> tuple[float, float]:
        """Return the voltage and the current at maximum power. A search by voltage needs no inversion of the law."""

        def power_slope(voltage: Floats) -> Floats:
            dark = self.law.dark_response(voltage)
            return self.photocurrent - dark.current - voltage * dark.conductance

        voltage = first_zero_crossing(power_slope, 0, v_oc)
        return voltage, self.photocurrent - float(self.law.dark_response(np.array([voltage])).current[0])


@dataclass(frozen=True)
class LumpedCell:
    """Junctions in series, starting at the positive terminal."""

    junctions: tuple[LumpedJunction, ...]

    @classmethod
    def of_branches(cls, junctions: Sequence[Branches], parasitics: Sequence[Branches] = ()) -> "LumpedCell":
        """Of the parasitic paths only the bypasses count, without which a dark junction would block the rest."""

        def is_bypassed(position: int, group: Branches) -> bool:
            anode, cathode = group.depths
            return anode is not None and cathode is not None and cathode <= position < anode

        cells = _by_cell(junctions, _cell_count(junctions))
        return cls(
            tuple(
                LumpedJunction.of_branches(
                    [group for group in own if group.position == position],
                    [group for group in parasitics if is_bypassed(position, group)],
                )
                for own in cells
                for position in range(1 + max(group.position for group in junctions))
            )
        )

    @classmethod
    def with_leaks(cls, junctions: Sequence[Branches], parasitics: Sequence[Branches]) -> "LumpedCell":
        """Return the cell in which the parasitic paths across single junctions count too, as shunts and edges do."""
        cell, count = cls.of_branches(junctions, parasitics), _cell_count(junctions)
        by_cell, in_each = _by_cell(parasitics, count), len(cell.junctions) // count

        def leaky(index: int, junction: LumpedJunction) -> LumpedJunction:
            number, position = divmod(index, in_each)
            leaks = [(group.law, group.area) for group in by_cell[number] if group.depths == (position, position + 1)]
            paths = JunctionLaw.summed(leaks, junction.photocurrent / junction.area).paths
            return replace(junction, law=replace(junction.law, paths=(*junction.law.paths, *paths)))

        return replace(cell, junctions=tuple(leaky(*each) for each in enumerate(cell.junctions)))

    @cached_property
    def _alike(self) -> list[list[int]]:
        """The junctions, in batches that can be solved together: those of one law, unless any is coupled."""
        is_coupled = any(junction.emission for junction in self.junctions)
        batches: dict[object, list[int]] = {}
        for index, junction in enumerate(self.junctions):
            batches.setdefault(index if is_coupled else _rounded(junction.law), []).append(index)
        return list(batches.values())

    def junction_voltages(self, current: Floats, light: Value = 1.0) -> tuple[Floats, Floats, Floats]:
        """Return each junction's voltage at each generated current under a fraction of the light, with -dV/dI and
        the derivative of V by the logarithm of the light.
        """
        voltages, resistances, gains = np.empty((3, len(self.junctions), current.size))
        coupled = by_current = by_light = np.zeros(1)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            for batch in self._alike:
                junction, own = self.junctions[batch[0]], np.array(self.photocurrents)[batch, None] * light
                voltages[batch], conductance = junction.voltage_at(own + coupled - current)
                resistances[batch], gains[batch] = (1 + by_current) / conductance, (own + by_light) / conductance
                coupled = by_current = by_light = np.zeros(1)
                if junction.emission:
                    coupled, slope, _ = junction.emission.dark_response(voltages[batch])
                    by_current, by_light = (
                        np.where(slope > 0, slope * each[batch], 0) for each in (resistances, gains)
                    )
        return voltages, resistances, gains

    def open_circuit_voltages(self, fractions: Floats) -> tuple[Floats, Floats]:
        """Return Voc [V] under some fractions of the light, and its derivative by the logarithm of the light."""
        voltages, _, gains = self.junction_voltages(np.zeros_like(fractions), fractions)
        return voltages.sum(axis=0), gains.sum(axis=0)

    @cached_property
    def limiting_current(self) -> float:
        """The current [A] at which the first junction falls to zero volts. Without coupling, the least photocurrent."""
        if not any(junction.emission for junction in self.junctions):
            return min(self.photocurrents)
        return first_zero_crossing(
            lambda current: self.junction_voltages(current)[0].min(axis=0).clip(-1), 0, self.photocurrents[0]
        )

    @cached_property
    def photocurrents(self) -> list[float]:
        return [junction.photocurrent for junction in self.junctions]

    @property
    def current_scale(self) -> float:
        return max(self.photocurrents) or TYPICAL_CURRENT_DENSITY * self.junctions[0].area

    @property
    def least_current(self) -> float:
        """The current below which that of junctions in series is not resolved."""
        return _LEAST_CURRENT * self.current_scale if len(self.junctions) > 1 else 0.0

    @property
    def has_floating_sheet(self) -> bool:
        """Whether two junctions limit the current together, so that below the knee nothing divides their voltage."""
        least = min(self.photocurrents)
        limiting = (each for each in self.junctions if each.photocurrent <= 1.001 * least)
        return sum(bool(each.law.linear_conductance <= _WEAK_SHUNT * least) for each in limiting) > 1

    def voltage_at(self, current: Floats) -> tuple[Floats, Floats]:
        """Return the terminal voltage at each generated current, and -dV/dI."""
        voltages, resistances, _ = self.junction_voltages(current)
        with np.errstate(over="ignore"):
            return voltages.sum(axis=0), resistances.sum(axis=0)

    def dark_voltage(self, current: float) -> float:
        """Return the voltage at which the cell would draw this current in the dark."""
        return float(self.junction_voltages(np.array([-current]), 0.0)[0].sum())

    @cached_property
    def v_oc(self) -> float:
        return float(self.voltage_at(np.zeros(1))[0][0])

    @cached_property
    def maximum_power_point(self) -> tuple[float, float]:
        """The voltage and the current at maximum power."""
        if len(self.junctions) == 1:
            return self.junctions[0].maximum_power_point(self.v_oc)

        def power_slope(current: Floats) -> Floats:
            voltage, resistance = self.voltage_at(current)
            return np.maximum(voltage - current * resistance, -1e6)

        # No junction carries more than this, even if all the others' voltage is across it in reverse.
        with np.errstate(over="ignore"):
            most = min(
                j.photocurrent - float(j.law.dark_response(np.array([-self.v_oc])).current[0]) for j in self.junctions
            )
        most += self.limiting_current - min(self.photocurrents)
        # A shaded cell that breaks down, or is bypassed, gives the power a second peak.
        grid = np.linspace(0, min(most, max(self.photocurrents)), _PEAK_GRID)
        peak = int(np.argmax(grid * np.maximum(self.voltage_at(grid)[0], 0)))
        current = first_zero_crossing(power_slope, grid[max(peak - 1, 0)], grid[min(peak + 1, grid.size - 1)])
        return max(float(self.voltage_at(np.array([current]))[0][0]), 0.0), current

    @property
    def delivers_power(self) -> bool:
        """This is false in the dark, and where a dark junction without a shunt blocks the others."""
        return self.maximum_power_point[1] > self.least_current

    @property
    def p_mp(self) -> float:
        voltage, current = self.maximum_power_point
        return voltage * current if self.delivers_power else 0.0

    def sheet_potentials(self, voltage: float) -> Floats:
        """Return an estimate of the potentials between the junctions, against the positive terminal."""
        if len(self.junctions) == 1:
            return np.empty(0)
        drops = self._drops
        return np.array([-np.interp(voltage, drops[-1], drop) for drop in drops[:-1]])

    @cached_property
    def _drops(self) -> Floats:
        """A table of the voltage from the top to below each junction, by rising terminal voltage."""
        scale = self.current_scale
        deficit = scale * np.r_[-_DECADES[::-1], 0, _DECADES] - self.limiting_current
        if len(self.junctions) > _FEW_JUNCTIONS:
            # Each of many cells has its own knee.
            knees = np.unique(np.round(np.array(self.photocurrents) / scale, 2))
            deficit = np.union1d(deficit, scale * (np.geomspace(1e-3, 0.1, 6) - knees[:, None]))
        # A slight shunt lets every junction carry every current.
        leaky = [replace(j, law=JunctionLaw((*j.law.paths, ShuntLaw(1e-7 * scale)))) for j in self.junctions]
        return np.cumsum(LumpedCell(tuple(leaky)).junction_voltages(-deficit)[0], axis=0)


def _cell_count(junctions: Sequence[Branches]) -> int:
    return 1 + max(0 if group.cells is None else int(group.cells.max()) for group in junctions)


def _by_cell(groups: Sequence[Branches], count: int) -> list[list[Branches]]:
    split = [group.by_cell(count) for group in groups]
    return [[own[cell] for own in split if own[cell].area.size] for cell in range(count)]


def _rounded(law: JunctionLaw) -> object:
    """Return a value that is equal for laws that differ only by round-off."""
    values = [getattr(path, item.name) for path in law.paths for item in fields(path)]
    values += law.correction.numbers if law.correction else []
    return tuple(map(type, law.paths)), tuple(f"{each:.9e}" if isinstance(each, float) else id(each) for each in values)


def ideal_cell(circuit: Circuit) -> LumpedCell:
    """Return the circuit with ideal wiring, and without parasitic paths or any other cause of loss but its shadows."""
    groups = branches_of(circuit, nodes_of(circuit), topology_of(circuit))
    return LumpedCell.of_branches([group.flawless for group in groups if group.loss is None])
