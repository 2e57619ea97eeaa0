"""The state that a receiver's result keeps in order to compute its cells' maps later."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from gridsim.base.limits import Options
from gridsim.cell.geometry.layout import Layout
from gridsim.design.design import Design
from gridsim.errors import DesignError
from gridsim.simulation.adapt.family import Family
from gridsim.simulation.device.device import single_cell_needed
from gridsim.simulation.receiver.mosaic import joined_layout, mosaic, reflected
from gridsim.simulation.receiver.placement import unlit
from gridsim.simulation.receiver.wiring import CELL, Wiring
from gridsim.simulation.receiver.workers import for_each_cell
from gridsim.simulation.results.maps import Maps
from gridsim.simulation.results.sensitivities import Sensitivities
from gridsim.simulation.results.solved import Solved
from gridsim.simulation.results.source import Source
from gridsim.simulation.thermal.response import Surface

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class SolvedReceiver(Source):
    wiring: Wiring
    cells: Mapping[int, Solved]
    """The distinct cells, by number."""
    asked: Options
    """The receiver's options. Its cells may have been solved to a tighter tolerance."""

    @property
    def options(self) -> Options:
        return self.asked

    @property
    def design(self) -> Design:
        return self.wiring.placement.design

    @property
    def families(self) -> list[Family]:
        unlit_cells = {repr(unlit(cell.design)): cell.family for cell in self.cells.values()}
        return list(unlit_cells.values())

    @cached_property
    def layout(self) -> Layout:
        layouts = [self.cell(number).layout for number in range(len(self.wiring.twins))]
        return joined_layout(layouts, [cell.shift for cell in self.wiring.placement.cells])

    def cell(self, number: int) -> Solved:
        """Return the state of a cell or of its twin, which has the same layout."""
        if isinstance(number, bool) or number not in range(len(self.wiring.twins)):
            raise DesignError(
                f"there is no cell {number!r}; the receiver has {len(self.wiring.twins)}, and they count from 0",
                ("cell",),
            )
        return self.cells[self.wiring.twins[number].number]

    def shown(self, cell: int | None) -> Source:
        return self if cell is None else self.cell(cell)

    def sensitivities(self, v_mp: float) -> Sensitivities:
        raise single_cell_needed(self.design)

    def maps(self, voltage: float, number: int | None, is_usual: bool) -> Maps:
        """Return the maps of one cell, or of all side by side, when the receiver is at a terminal voltage."""
        placed, twins = self.wiring.placement.cells, self.wiring.twins
        if number is not None:
            self.cell(number)
        numbers = range(len(placed)) if number is None else [number]
        solved = self._at_operating_points(_maps if number is not None else _rough_maps, numbers, voltage)
        maps = [reflected(own, twins[n].flips, placed[n].centre) for n, own in solved.items()]
        if number is not None:
            return maps[0]
        return mosaic(maps, [cell.shift for cell in placed], voltage, float(self.wiring.curve.current_at(voltage)))

    def surfaces(self, voltage: float) -> dict[int, Surface]:
        """Return the temperatures of those cells whose heat depends on their operating point."""
        numbers = [number for number in range(len(self.wiring.twins)) if self.cell(number).heats_with_voltage]
        return self._at_operating_points(_surface, numbers, voltage) if numbers else {}

    def _at_operating_points(
        self, function: Callable[[tuple[Solved, float]], Answer], numbers: Sequence[int], voltage: float
    ) -> dict[int, Answer]:
        low, high = self.wiring.solved_range
        if not low - 1e-3 * high <= voltage <= 1.001 * high:
            reason = f"{voltage:.4g} V is outside the receiver's curve, from {low:.4g} to {high:.4g} V; widen `curve`"
            raise DesignError(reason, ("voltage",))
        points, firsts = self.wiring.points(voltage)[CELL], dict[tuple[int, float], int]()
        same = {n: firsts.setdefault((self.wiring.twins[n].number, round(points[n].voltage, 9)), n) for n in numbers}
        jobs = {number: (self.cell(number), points[number].voltage) for number in firsts.values()}
        answers = for_each_cell(self.design, function, jobs)
        return {number: answers[first] for number, first in same.items()}


def _maps(job: tuple[Solved, float]) -> Maps:
    return job[0].maps(job[1])


def _rough_maps(job: tuple[Solved, float]) -> Maps:
    return job[0].maps(job[1], is_small=True)


def _surface(job: tuple[Solved, float]) -> Surface:
    return job[0].surface_at(job[1])
