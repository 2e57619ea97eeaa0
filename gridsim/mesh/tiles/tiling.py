"""The cutting of each screen's columns into tiles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.mesh.tiles.fingers import numbered_stretches
from gridsim.mesh.tiles.scan import middles
from gridsim.mesh.tiles.screen import Screen, Screens
from gridsim.mesh.tiles.tiles import Cuts, Tiles

# A longer stretch of a finger without contact, as a fraction of the pitch, gets tiles of its own.
_LONGEST_UNCONTACTED = 0.15


@dataclass(frozen=True)
class Tiling:
    """The tiles of all faces. The cuts at the fingers' joints and ends are made in any case."""

    screens: Screens
    cuts: tuple[Cuts, ...]
    """The further cuts of each face."""
    marks: Floats
    """Further lines [m] between rows, which cut no tile."""

    @classmethod
    def of(cls, screens: Screens) -> "Tiling":
        nothing = np.empty(0, dtype=np.intp), np.empty(0)
        return cls(screens, (nothing,) * len(screens.faces), np.empty(0))

    def cut(self, more: list[Cuts]) -> "Tiling":
        cuts = tuple((np.r_[own[0], new[0]], np.r_[own[1], new[1]]) for own, new in zip(self.cuts, more, strict=True))
        return Tiling(self.screens, cuts, self.marks)

    def unfolded(self, whole: Screens) -> "Tiling":
        """Return the tiles of the `whole` screens, of which these may be the upper half."""
        if self.screens.copies == 1:
            return self
        mirror, cuts = self.screens.lines[0], []
        for screen, (columns, y) in zip(whole.faces, self.cuts, strict=True):
            every = np.arange(screen.axes.size)
            cuts.append((np.r_[columns, columns, every], np.r_[y, 2 * mirror - y, np.full(every.size, mirror)]))
        return Tiling(whole, tuple(cuts), np.r_[self.marks, 2 * mirror - self.marks])

    @cached_property
    def faces(self) -> tuple[Tiles, ...]:
        screens = self.screens
        cuts = [_with_joints_and_ends(*each, screens.lines) for each in zip(screens.faces, self.cuts, strict=True)]
        added = np.concatenate([self.marks, *(y for _, y in cuts)]).clip(*screens.lines[[0, -1]])
        lines = screens.frame.distinct(np.r_[screens.lines, added])
        centres = middles(lines)
        rows = np.searchsorted(screens.lines[1:-1], centres)
        return tuple(
            Tiles(screen, lines, rows, _starts(screen, rows, columns, np.searchsorted(centres, y)))
            for screen, (columns, y) in zip(screens.faces, cuts, strict=True)
        )


def _with_joints_and_ends(screen: Screen, cuts: Cuts, lines: Floats) -> Cuts:
    fingers = screen.fingers
    is_insulated = (fingers.conductors >= 0) & (screen.contact[screen.first_finger :][: fingers.axes.size] == 0)
    stretches = numbered_stretches(is_insulated)
    lengths = np.bincount(stretches.ravel() + 1, (np.diff(lines) * is_insulated).ravel())
    is_drained = (fingers.conductors >= 0) & (lengths[stretches + 1] < _LONGEST_UNCONTACTED * screen.pitch)
    finger, row = np.nonzero(np.diff(fingers.conductors >= 0, axis=1) | np.diff(is_drained, axis=1))
    x, y = fingers.joint_points.T
    columns = np.r_[finger + screen.first_finger, np.searchsorted(screen.borders[1:-1], x)]
    cracked = screen.cracks.cuts(screen.axes)
    return np.r_[cuts[0], columns, cracked[0]], np.r_[cuts[1], lines[row + 1], y, cracked[1]]


def _starts(screen: Screen, screen_rows: Indices, columns: Indices, lines: Indices) -> Mask:
    starts = np.zeros((screen.axes.size, screen_rows.size + 1), dtype=bool)
    starts[columns, lines] = True
    # A margin follows the finger beside it.
    first, last = screen.first_finger, screen.first_finger + screen.fingers.axes.size - 1
    starts[:first] |= starts[first]
    starts[last + 1 :] |= starts[last]

    is_inside = screen.halves.sum(axis=0)[:, screen_rows] > 0
    starts = starts[:, :-1] & is_inside
    starts[:, 1:] &= is_inside[:, :-1]
    starts[:, 0] = True
    return np.asarray(starts)
