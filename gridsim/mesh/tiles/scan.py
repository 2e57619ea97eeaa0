"""The stretches along which polygons cover each row between some lines. This is far quicker than merging them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Indices, Value, ranges
from gridsim.base.polygons import Polygons, segments_of


class NoTwoScales(Exception):
    """The method of two scales does not apply. The message says why."""


@dataclass(frozen=True)
class Frame:
    """The cell's own axes, or those with x and y exchanged."""

    is_transposed: bool
    tolerance: float
    """The distance [m] within which two edges count as one."""

    def points(self, points: Floats) -> Floats:
        """Take points into the frame, or back out of it."""
        return points[..., ::-1] if self.is_transposed else points

    def edges(self, shapes: Polygons) -> Floats:
        """Return the edges of polygons with the shape (edges, 2, 2), anticlockwise around each."""
        edges = segments_of(shapely.get_rings(shapely.orient_polygons(shapes)))
        return transposed(edges) if self.is_transposed else edges

    def distinct(self, positions: Floats) -> Floats:
        positions = np.sort(positions)
        return np.asarray(positions[np.diff(positions, prepend=-np.inf) > self.tolerance])


def transposed(edges: Floats) -> Floats:
    """Exchange x and y, and keep the edges anticlockwise."""
    return edges[:, ::-1, ::-1]


def middles(lines: Floats) -> Floats:
    return np.asarray((lines[:-1] + lines[1:]) / 2)


@dataclass(frozen=True)
class Runs:
    """The stretches are sorted by row and then along it. Their ends are those in the middle of the row."""

    row: Indices
    ends: Floats
    """The lower and the higher end [m], with the shape (2, runs)."""
    slopes: Floats
    """How fast each end moves across its row."""
    reach: float
    """No end is further than this from zero."""

    @classmethod
    def of(cls, edges: Floats, lines: Floats, tolerance: float) -> "Runs":
        """Scan the union of some polygons. There must be a line of constant y through each of their corners."""
        centres = middles(lines)
        start, end = edges[:, 0], edges[:, 1]
        first, last = np.searchsorted(centres, np.sort(edges[:, :, 1].T, axis=0))
        edge, number = ranges(last - first)
        row = first[edge] + number
        across, along = (end - start).T
        slope = np.divide(across, along, out=np.zeros_like(along), where=along != 0)[edge]
        x = start[:, 0][edge] + slope * (centres[row] - start[:, 1][edge])
        opens = np.where(along < 0, 1, -1)[edge]
        reach = 1.0 + float(np.abs(edges).max(initial=0))

        # A shape opens a little early and closes a little late, so that it joins any that it touches.
        order = np.argsort(2 * reach * row + x - opens * tolerance / 2)
        depth = np.cumsum(opens[order])
        at_ends = np.array([order[(depth == 1) & (opens[order] > 0)], order[depth == 0]])
        return cls(row[at_ends[0]], x[at_ends], slope[at_ends], reach)

    @property
    def widths(self) -> Floats:
        return np.asarray(self.ends[1] - self.ends[0])

    @property
    def centres(self) -> Floats:
        return np.asarray(self.ends.mean(axis=0))

    def _key(self, rows: Indices, x: Value) -> Floats:
        return np.asarray(2 * self.reach * rows + x)

    @cached_property
    def _keys(self) -> Floats:
        return self._key(self.row, self.ends)

    def _covered_up_to(self, rows: Indices, x: Floats) -> Floats:
        """Return the covered length before each place. It is quickest if the places are in the order of the runs."""
        if not self.row.size:
            return np.zeros(np.broadcast_shapes(rows.shape, x.shape))
        after = np.cumsum(self.widths)
        covered = np.column_stack([after - self.widths, after])
        return np.asarray(np.interp(self._key(rows, x), self._keys.T.ravel(), covered.ravel()))

    def covered(self, rows: Indices, low: Floats, high: Floats) -> Floats:
        return self._covered_up_to(rows, high) - self._covered_up_to(rows, low)

    def between(self, borders: Floats) -> Floats:
        """Return the covered length between each two neighbours of some ascending places, indexed [place, row]."""
        rows = np.arange(borders.shape[1])[:, None]
        return np.ascontiguousarray(np.diff(self._covered_up_to(rows, np.ascontiguousarray(borders.T))).T)

    def meeting(self, rows: Indices, low: Floats, high: Floats) -> tuple[Indices, Indices]:
        """Return the first of the runs that reach into each interval, and their number."""
        first = np.searchsorted(self._keys[1], self._key(rows, low))
        return first, np.searchsorted(self._keys[0], self._key(rows, high)) - first
