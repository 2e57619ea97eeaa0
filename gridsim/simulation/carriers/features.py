"""What a busbar, a pad or an edge changes in a cell's current, beyond what the network's sheets show of it."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.junctions.calibration import Calibration
from gridsim.simulation.carriers.block import Block
from gridsim.simulation.carriers.curve import Points
from gridsim.simulation.carriers.sheets import SheetEquations, Sheets
from gridsim.simulation.carriers.transport import State, Transport

COARSEST, EXTRAPOLATED = (1,), (1, 2)
# These parts are in doubt: of what a feature adds in two and in three dimensions, and of what a finer mesh changes.
_DOUBT_OF_SECTION, _DOUBT_OF_SOLID, _DOUBT_OF_MISSED = 0.01, 0.03, 0.25


class Problem(NamedTuple):
    """A block, and the same as the network has it."""

    block: Block
    sheets: Sheets

    def with_block(self, **changes: Any) -> "Problem":
        return self._replace(block=replace(self.block, **changes))


class Change(NamedTuple):
    """The block around a feature, and the same without it."""

    weight: float
    """The part of the cell that such blocks take."""
    changed: Problem
    plain: Problem
    levels: tuple[int, ...] = COARSEST

    @property
    def undone(self) -> "Change":
        return self._replace(weight=-self.weight)

    @property
    def refined(self) -> "Change":
        return self._replace(levels=EXTRAPOLATED)

    def with_blocks(self, **changes: Any) -> "Change":
        return self._replace(changed=self.changed.with_block(**changes), plain=self.plain.with_block(**changes))

    def unseen(self, points: Points, calibration: Calibration) -> Floats:
        changed, plain = (_unseen(each, self.levels, points, calibration) for each in (self.changed, self.plain))
        return self.weight * (changed - plain)


class Contribution(NamedTuple):
    changes: tuple[Change, ...]
    doubt: float
    """The part of their sum that is uncertain."""


class Unseen(NamedTuple):
    """What a feature adds to the cell's current density at each point, beyond what the sheets show."""

    currents: Floats
    doubts: Floats


@dataclass(frozen=True)
class Feature:
    cause: str
    contributions: tuple[Contribution, ...]

    @classmethod
    def of_section(cls, cause: str, change: Change) -> "Feature":
        missed = Contribution((change.refined, change.undone), _DOUBT_OF_MISSED)
        return cls(cause, (Contribution((change,), _DOUBT_OF_SECTION), missed))

    @classmethod
    def of_solid(cls, cause: str, change: Change, as_coarse: Change, finer: Change) -> "Feature":
        """A block in three dimensions has the coarsest mesh alone. Two cheaper likenesses show what that misses."""
        missed = Contribution((finer.refined, as_coarse.undone), _DOUBT_OF_MISSED)
        return cls(cause, (Contribution((change,), _DOUBT_OF_SOLID), missed))

    @property
    def weight(self) -> float:
        return self.contributions[0].changes[0].weight

    def unseen(self, points: Points, calibration: Calibration) -> Unseen:
        sums = np.array(
            [sum(change.unseen(points, calibration) for change in each.changes) for each in self.contributions]
        )
        doubts = np.array([each.doubt for each in self.contributions])
        return Unseen(sums.sum(axis=0), doubts @ np.abs(sums))


def _unseen(problem: Problem, levels: tuple[int, ...], points: Points, calibration: Calibration) -> Floats:
    by_level = [_unseen_at(problem, level, points, calibration) for level in levels]
    return by_level[-1] + (by_level[-1] - by_level[0]) / 3


@lru_cache(256)
def _unseen_at(problem: Problem, level: int, points: Points, calibration: Calibration) -> Floats:
    of_sheets = SheetEquations(problem.sheets, points, level).solve(calibration).currents
    return np.asarray([state.current for state in _states(problem.block, level, points)] - of_sheets)


@lru_cache(16)
def _states(block: Block, level: int, points: Points) -> list[State]:
    lights = [(front, rear) for front, rear in points.photocurrents.tolist()]
    voltages = points.voltages.tolist()
    coarse = Transport(block, 1, points.scale + sum(lights[0]))
    if level > 1:
        fine = replace(coarse, level=level)
        return [fine.refined(coarse, *each) for each in zip(_states(block, 1, points), lights, strict=True)]
    # From the highest voltage down to short circuit, and then under the other light
    states = [coarse.open_circuit(lights[0])]
    for voltage in voltages[-2::-1]:
        states.append(coarse.at_voltage(voltage, states[-1], lights[0]))
    return [*states[:0:-1], coarse.at_voltage(voltages[-1], coarse.open_circuit(lights[-1]), lights[-1])]
