"""Cracks among the tiles. Each becomes a staircase, which cuts the links between the tiles on its two sides."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.base.polygons import segments_of
from gridsim.mesh.tiles.scan import Frame, NoTwoScales

# A crack runs within the metal of a finger for at most this fraction of the pitch.
_LONGEST_IN_FINGER = 0.5


@dataclass(frozen=True)
class Cracks:
    segments: Floats
    """The straight pieces in the frame, with the shape (segments, 2, 2)."""

    @classmethod
    def of(cls, lines: Iterable[shapely.Geometry], frame: Frame) -> "Cracks":
        # A crack ends a hair beyond its last point, so that one which ends on another or on a line of tiles cuts it.
        segments = frame.points(segments_of(shapely.get_parts(np.array(list(lines), dtype=object))))
        steps = segments[:, 1] - segments[:, 0]
        lengths = np.hypot(*steps.T)[:, None]
        reach = frame.tolerance * steps / lengths.clip(frame.tolerance)
        return cls((segments + np.stack([-reach, reach], axis=1))[lengths[:, 0] > frame.tolerance])

    @property
    def length(self) -> float:
        return float(np.hypot(*(self.segments[:, 1] - self.segments[:, 0]).T).sum())

    def beside_ends(self, distance: float, cell: Floats) -> Floats:
        """Return a point on either side, [side, end], a little behind each end of a piece within the cell's bounds."""
        steps = self.segments[:, 1] - self.segments[:, 0]
        inwards = distance * np.stack([steps, -steps], axis=1) / np.hypot(*steps.T)[:, None, None]
        is_inside = ((self.segments > cell[0]) & (self.segments < cell[1])).all(axis=2)
        behind, aside = (self.segments + inwards)[is_inside], inwards[is_inside][:, ::-1] * (1, -1)
        return np.array([behind + aside, behind - aside])

    def require_across(self, axes: Floats, reaches: Floats) -> None:
        for (x0, y0), (x1, y1) in self.segments.tolist():
            is_met = (axes + reaches > min(x0, x1)) & (axes - reaches < max(x0, x1))
            in_metal = abs(y1 - y0) * np.minimum(2 * reaches[is_met] / max(abs(x1 - x0), 1e-300), 1)
            if (in_metal > _LONGEST_IN_FINGER * np.median(np.diff(axes))).any():
                raise NoTwoScales("a crack runs along a finger")

    def cuts(self, axes: Floats) -> tuple[Indices, Floats]:
        """Return a cut where a crack crosses an axis, and in the two columns beside each of its corners."""
        start, end = self.segments.transpose(1, 0, 2)
        segment, column = np.nonzero((start[:, :1] < axes) != (end[:, :1] < axes))
        steps = (end - start)[segment]
        crossings = start[segment, 1] + (axes[column] - start[segment, 0]) * steps[:, 1] / steps[:, 0]
        x, y = self.segments.reshape(-1, 2).T
        right = np.searchsorted(axes, x)
        return np.r_[column, (right - 1).clip(0), right.clip(max=axes.size - 1)], np.r_[crossings, y, y]

    def crossings(self, starts: Floats, ends: Floats) -> Floats:
        """Return the fraction of each straight path at which a crack crosses it, or NaN."""
        found, steps = np.full(len(starts), np.nan), ends - starts
        for first, last in self.segments:
            before, after = (_cross(last - first, each - first) for each in (starts, ends))
            is_between = (_cross(steps, first - starts) > 0) != (_cross(steps, last - starts) > 0)
            is_cut: Mask = is_between & ((before > 0) != (after > 0))
            found[is_cut] = before[is_cut] / (before - after)[is_cut]
        return found


def _cross(first: Floats, second: Floats) -> Floats:
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])
