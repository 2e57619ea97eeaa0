"""What a busbar, a pad or an edge changes in a cell's current, beyond what the network's sheets show of it."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.junctions.calibration import Calibration
from gridsim.simulation.carriers.block import Block
from gridsim.simulation.carriers.curve import Points
from gridsim.simulation.carriers.sheets import SheetEquations, Sheets
from gridsim.simulation.carriers.transport import Transport

_COARSEST, _EXTRAPOLATED = (1,), (1, 2)
# These parts of what a feature adds are in doubt, without and with a finer mesh, and the last of what that changed.
_DOUBT, _DOUBT_IF_REFINED, _DOUBT_OF_MISSED = 0.12, 0.03, 0.25


class Problem(NamedTuple):
    """A block, and the same as the network has it."""

    block: Block
    sheets: Sheets


class Unseen(NamedTuple):
    """What a feature adds to the cell's current density at each point, beyond what the sheets show."""

    currents: Floats
    doubts: Floats


@dataclass(frozen=True)
class Feature:
    """The block around one feature, and the same without it.

    A block that varies in three dimensions has the coarsest mesh alone, whose error is nearly the same in both.
    """

    cause: str
    weight: float
    """The part of the cell that such blocks take."""
    changed: Problem
    plain: Problem
    flat: "Feature | None" = None
    """The same with all that varies along x spread out, which shows what the coarsest mesh misses."""
    doubt: float = 0.0
    """The part of its weight that is uncertain."""

    @property
    def levels(self) -> tuple[int, ...]:
        plan = self.changed.block.plan
        return _COARSEST if len(plan.x) > 2 and len(plan.y) > 2 else _EXTRAPOLATED

    def change(self, points: Points, levels: tuple[int, ...] | None = None) -> Floats:
        """Return what the feature adds to the cell's current density at each point."""
        changed, plain = (_currents(each.block, levels or self.levels, points) for each in (self.changed, self.plain))
        return self.weight * (changed - plain)

    def _unseen(self, points: Points, calibration: Calibration, levels: tuple[int, ...]) -> Floats:
        changed, plain = (
            SheetEquations(each.sheets, points, levels[-1] ** 2).solve(calibration).currents
            for each in (self.changed, self.plain)
        )
        return self.change(points, levels) - self.weight * (changed - plain)

    def unseen(self, points: Points, calibration: Calibration) -> Unseen:
        currents = self._unseen(points, calibration, self.levels)
        if self.flat is None:
            of_mesh = _DOUBT if self.levels == _COARSEST else _DOUBT_IF_REFINED
            return Unseen(currents, (of_mesh + self.doubt) * np.abs(currents))
        sizes = self.changed.block.depth_sizes
        changed, plain = (
            each._replace(block=replace(each.block, corners=sizes)) for each in (self.flat.changed, self.flat.plain)
        )
        flat = replace(self.flat, changed=changed, plain=plain)
        missed = flat._unseen(points, calibration, _EXTRAPOLATED) - flat._unseen(points, calibration, _COARSEST)
        return Unseen(currents + missed, _DOUBT_IF_REFINED * np.abs(currents) + _DOUBT_OF_MISSED * np.abs(missed))


@lru_cache(128)
def _currents(block: Block, levels: tuple[int, ...], points: Points) -> Floats:
    lights = [(front, rear) for front, rear in points.photocurrents.tolist()]
    voltages = points.voltages.tolist()
    coarse = Transport(block, levels[0], points.scale + sum(lights[0]))
    # From the highest voltage down to short circuit, and then under the other light
    states = [coarse.open_circuit(lights[0])]
    for voltage in voltages[-2::-1]:
        states.append(coarse.at_voltage(voltage, states[-1], lights[0]))
    states = [*states[:0:-1], coarse.at_voltage(voltages[-1], coarse.open_circuit(lights[-1]), lights[-1])]
    currents = np.array([state.current for state in states])
    if len(levels) == 1:
        return currents
    fine = Transport(block, levels[1], coarse.current_scale)
    finer = np.array([fine.refined(coarse, *each).current for each in zip(states, lights, strict=True)])
    return np.asarray(finer + (finer - currents) / 3)
