"""A receiver's circuit of cells, links and bypass diodes, and the voltages at which each cell must be known."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.constants import thermal_voltage
from gridsim.cell.back_contact_materials import materials_of
from gridsim.cell.fields.illumination import illuminate
from gridsim.circuit.composition import Component, OperatingPoint, Parallel, Part, Series, TabulatedCurve
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.lumped import LumpedCell
from gridsim.design.design import Design, source_of
from gridsim.design.wiring import Group
from gridsim.errors import SolveError
from gridsim.simulation.device.curve_range import require_ascending
from gridsim.simulation.device.ideal_cell import ideal_cell_of
from gridsim.simulation.receiver.placement import PlacedCell, Placement
from gridsim.simulation.receiver.twins import Twin

CELL, LINK, BYPASS = "cell", "link", "bypass"
# Each cell gets a shunt that draws this fraction of the current at its open-circuit voltage.
LEAK = 1e-8
_DIODE_POINTS = 20_000
# A cell's curve may be continued in a straight line for this fraction of its forward voltage.
_SLACK = 1e-3
_MOST_ROUNDS = 8
_MOST_VOLTS = 1000.0  # Beyond this reverse voltage, a cell's curve is continued in a straight line.
_ROUND_OFF = 1e-12
_LEAST_STOP = 0.1  # V; the curve of a dark cell reaches at least this far


class Span(NamedTuple):
    """The voltages between which a cell's curve is solved. It always includes short circuit and open circuit."""

    start: float
    stop: float | None

    def of(self, cell: Design) -> Design:
        return cell.replace({"curve": {"from": f"{self.start!r} V", "to": self.stop and f"{self.stop!r} V"}})

    def voltages(self, v_oc: float, points: int) -> Floats:
        """Return that many voltages in forward bias, and as many in reverse bias if the span has any."""
        forward = np.linspace(0, max(self.stop or 0, v_oc) or _LEAST_STOP, points)
        # The first of these follow a knee near zero, and the last a breakdown.
        reverse = self.start * np.sin(np.linspace(np.pi / 2, 0, points, endpoint=False)) ** 2
        return np.unique(np.r_[reverse, forward])


class Sampled(NamedTuple):
    voltages: Floats
    currents: Floats


def bypass_law(design: Design) -> DiodeLaw:
    assert design.receiver is not None
    assert design.receiver.bypass is not None
    keys = design.receiver.bypass
    return DiodeLaw(keys.saturation_current, keys.n * float(thermal_voltage(design.cell.temperature)))


@dataclass(frozen=True)
class Wiring:
    placement: Placement
    twins: Sequence[Twin]
    sampled: Mapping[int, Sampled]
    """The curve of each cell that is solved."""
    dark_current: float
    """The current [A] per cell at which the curve of a dark receiver ends."""

    @cached_property
    def cell_current(self) -> float:
        """The largest short-circuit current [A] of a cell."""
        return max(map(self._short_circuit_current, self.sampled.values()))

    def _short_circuit_current(self, cell: Sampled) -> float:
        current = float(np.interp(0, *cell))
        return current if current > _ROUND_OFF * self.dark_current else 0.0

    @cached_property
    def _leak(self) -> float:
        return LEAK * max(self.cell_current, 1e-30) / max(float(each.voltages[-1]) for each in self.sampled.values())

    @cached_property
    def _whole(self) -> Part:
        keys = self.placement.keys
        curves = {number: TabulatedCurve.monotone(*each, self._leak) for number, each in self.sampled.items()}
        diode, diode_numbers = self._diode_curve() if keys.bypass else None, count()

        def linked(number: int) -> Part:
            cell = Component((CELL, number), curves[self.twins[number].number])
            if not keys.link_resistance:
                return cell
            return Series([cell, Component((LINK, number), TabulatedCurve.of_resistor(keys.link_resistance))])

        def composed(part: int | Group) -> Part:
            if not isinstance(part, Group):
                return linked(part)
            parts = [composed(each) for each in part.parts]
            whole = Parallel(parts) if part.is_parallel else Series(parts)
            if diode and part.is_bypassed:
                return Parallel([whole, Component((BYPASS, next(diode_numbers)), diode)])
            return whole

        return composed(keys.circuit)

    def _diode_curve(self) -> TabulatedCurve:
        law, keys = bypass_law(self.placement.design), self.placement.keys
        assert keys.bypass is not None
        most = 1e3 * keys.count * max(self.cell_current, self.dark_current, keys.bypass.saturation_current)
        inner = np.linspace(float(law.voltage_at(np.array(most))), -30 * law.voltage_scale, _DIODE_POINTS)
        inner = np.union1d(inner, 0.0)[::-1]
        currents = law.respond(inner).current
        return TabulatedCurve.monotone(-inner - keys.bypass.series_resistance * currents, currents, 1e-3 * self._leak)

    @property
    def curve(self) -> TabulatedCurve:
        return self._whole.curve

    @property
    def delivers_power(self) -> bool:
        """This is false in the dark, and where dark cells pass no more current than the leak that each is given."""
        return self.cell_current > 0 and self.curve.i_sc > 10 * LEAK * self.cell_current * self.placement.keys.count

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The first and the last voltage of the receiver's curve."""
        design, keys = self.placement.design, self.placement.keys
        current = 0.0 if self.cell_current > 0 else -self.dark_current * keys.count / keys.series_count
        stop = float(self.curve.voltage_at(current)) if design.curve.stop is None else float(design.curve.stop)
        with source_of(design).locating():
            require_ascending(design.curve.start, stop)
        return float(design.curve.start), stop

    @property
    def solved_range(self) -> tuple[float, float]:
        """The terminal voltages between which the cells' curves are known."""
        return min(self.ends[0], 0), max(self.ends[1], self.curve.v_oc if self.cell_current > 0 else 0)

    def points(self, voltage: float) -> dict[str, list[OperatingPoint]]:
        """Return the operating points of the cells, the links and the bypass diodes at a terminal voltage."""
        found = dict(self._whole.operating_points(voltage, float(self.curve.current_at(voltage))))
        numbers = range(len(found))
        return {kind: [found[kind, n] for n in numbers if (kind, n) in found] for kind in (CELL, LINK, BYPASS)}

    @cached_property
    def reached(self) -> dict[int, tuple[float, float]]:
        """The lowest and the highest voltage that each solved cell, or any of its twins, has along the curve."""
        at_ends = [self.points(voltage)[CELL] for voltage in self.solved_range]
        voltages = np.array([[point.voltage for point in points] for points in at_ends])
        firsts = np.array([twin.number for twin in self.twins])
        return {n: (float(voltages[:, firsts == n].min()), float(voltages[:, firsts == n].max())) for n in self.sampled}

    def lacking(self) -> dict[int, Span]:
        """Return a span for each cell that is driven beyond the ends of its curve."""
        known = {number: each.voltages for number, each in self.sampled.items()}
        return {
            number: self._span(number)
            for number, (low, high) in self.reached.items()
            if max(known[number][0] - max(low, -_MOST_VOLTS), high - known[number][-1]) > _SLACK * known[number][-1]
        }

    def spans(self) -> dict[int, Span]:
        return {number: self._span(number) for number in self.sampled}

    def _span(self, number: int) -> Span:
        """Return the voltages that a cell reaches, with a margin for what its present curve has wrong."""
        (low, high), own = self.reached[number], self.sampled[number]
        v_oc = float(np.interp(0, -own.currents, own.voltages)) if self._short_circuit_current(own) else 0.0
        start = 1.1 * low - 0.05 * v_oc if low < -_SLACK * own.voltages[-1] else 0.0
        # In breakdown, a slightly lower voltage already gives a far larger current, and its heat.
        with_more_current = float(np.interp(-1.1 * np.interp(low, *own), -own.currents, own.voltages))
        start = max(start, with_more_current if with_more_current < min(low, 0) else -np.inf, -_MOST_VOLTS)
        stop = max(1.005 * high, 0 if v_oc else _LEAST_STOP) if high > (1 + _SLACK) * v_oc or not v_oc else None
        return Span(float(f"{start:.4g}"), stop and float(f"{stop:.6g}"))


def lumped_wiring(placement: Placement, twins: Sequence[Twin], max_shapes: int) -> Wiring:
    """Return the receiver with ideal cells, which tells roughly how far each real cell will be driven."""
    cells = {number: _lumped(placement.cells[number], max_shapes) for number in sorted({twin.number for twin in twins})}
    lit = max(min(cell.photocurrents) for cell in cells.values())
    dark_current = max(cell.current_scale for cell in cells.values())
    steps = (lit or dark_current) * np.geomspace(1e-7, 10 * placement.keys.count, 150)

    def sampled(cell: LumpedCell) -> Sampled:
        currents = cell.limiting_current - np.r_[-steps[::-1], 0, steps]
        voltages = cell.voltage_at(currents)[0]
        # Without a shunt, no voltage passes more than the photocurrent.
        lowest = -100 * voltages[-1] * placement.keys.count
        is_reached = voltages > lowest
        return Sampled(np.r_[lowest, voltages[is_reached]], np.r_[currents[is_reached][0], currents[is_reached]])

    return Wiring(placement, twins, {number: sampled(cell) for number, cell in cells.items()}, dark_current)


def _lumped(cell: PlacedCell, max_shapes: int) -> LumpedCell:
    design = cell.design.replace({"cell.temperature_map": None})
    with source_of(design).locating():
        materials = materials_of(design)
        materials.check()
        light = illuminate(design, cell.outline, max_shapes)
        return ideal_cell_of(materials, light, cell.outline, light.on_cell(cell.outline))


def solve_wiring(guess: Wiring, solve: Callable[[dict[int, Span]], Mapping[int, Sampled]]) -> Wiring:
    """Solve each cell over the span that the `guess` suggests, and again if that proves too short."""
    spans, sampled = guess.spans(), dict[int, Sampled]()
    for _ in range(_MOST_ROUNDS):
        sampled = {**sampled, **solve(spans)}
        wiring = Wiring(guess.placement, guess.twins, sampled, guess.dark_current)
        if not (spans := wiring.lacking()):
            return wiring
    raise SolveError(f"the voltages to which the receiver drives cell {min(spans)} were not found")
