"""The edges of a layout as one clean graph of segments.

Edges that nearly coincide, as a pad's and its busbar's do after a rotation, would leave slivers that no solver
handles. Corners within the tolerance are therefore merged, and an edge that passes as near a corner is snapped to it.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridsim.base.arrays import Floats, Indices, close_pairs, cross, dot, renumber
from gridsim.base.polygons import segments_of

# Two segments that meet at less than this angle [rad] are straight to within round-off.
_STRAIGHT = 1e-8


@dataclass(frozen=True)
class Linework:
    points: Floats
    segments: Indices
    """The indices of each segment's two end points, with shape (segments, 2)."""

    @classmethod
    def of_lines(cls, lines: shapely.Geometry | np.ndarray, tolerance: float) -> "Linework":
        ends = segments_of(shapely.get_parts(lines)).reshape(-1, 2)
        return cls(ends, np.arange(len(ends)).reshape(-1, 2)).merged(tolerance)

    def lines(self) -> np.ndarray:
        return np.asarray(shapely.linestrings(self.points[self.segments]), dtype=object)

    def noded(self, tolerance: float) -> "Linework":
        """Return the graph with a point wherever two segments cross, or one ends within `tolerance` of another."""
        lines = self.lines()
        one, other = shapely.STRtree(lines).query(lines, "dwithin", distance=tolerance)
        one, other = one[one < other], other[one < other]
        # Each pair appears in both orders, so the ends of either segment are held against the other.
        own, foreign = np.r_[one, other], np.r_[other, one]
        start, end = self.points[self.segments[own].T]
        step, offsets = end - start, self.points[self.segments[foreign].T] - start
        length = np.sqrt(dot(step, step))
        along, across = dot(offsets, step) / length, cross(step, offsets) / length
        touches = (np.abs(across) <= tolerance) & (along > -tolerance) & (along < length + tolerance)
        end_index, pair = np.nonzero(touches & (along > tolerance) & (along < length - tolerance))
        straddles = (across[0] * across[1] < 0) & ~touches.any(axis=0)
        crossing = np.flatnonzero(straddles[: one.size] & straddles[one.size :])
        before, after = across[:, crossing, None]
        at = start[crossing] + (offsets[1, crossing] * before - offsets[0, crossing] * after) / (before - after)
        touching = self.points[self.segments[foreign[pair], end_index]]
        return self.split(np.r_[own[pair], one[crossing], other[crossing]], np.vstack([touching, at, at])).merged(
            tolerance
        )

    def straightened(self, tolerance: float) -> "Linework":
        """Return the graph without the points that lie within a straight edge, or on no segment."""
        ends = self.segments.ravel()
        order = np.argsort(ends, kind="stable")
        order = order[np.bincount(ends)[ends[order]] == 2].reshape(-1, 2)
        point, beside = ends[order[:, 0]], ends[order ^ 1]
        back, onward = (self.points[beside[:, side]] - self.points[point] for side in range(2))
        lengths = np.sqrt([dot(back, back), dot(onward, onward)])
        bend = np.where(dot(back, onward) < 0, np.abs(cross(back, onward)), np.inf)
        # Small bends add up along a finely divided curve, so only an isolated one is straightened.
        is_slight = np.zeros(len(self.points), dtype=bool)
        is_slight[point] = bend < tolerance / 2 * lengths.sum(axis=0)
        is_dropped = (bend < _STRAIGHT * lengths.prod(axis=0)) | (is_slight[point] & ~is_slight[beside].any(axis=1))
        chain = components((order[is_dropped] // 2).T, len(self.segments))
        kept = np.ones(ends.size, dtype=bool)
        kept[order[is_dropped]] = False
        used, segments = renumber(ends[kept][np.argsort(np.repeat(chain, 2)[kept], kind="stable")])
        return Linework(self.points[used], _distinct(segments.reshape(-1, 2), used.size))

    def split(self, segment: Indices, at: Floats) -> "Linework":
        """Return the graph with each point of `at` inserted into the corresponding segment."""
        start, end = self.points[self.segments[segment].T]
        count = len(self.segments)
        owner = np.r_[np.arange(count), segment, np.arange(count)]
        along = np.r_[np.full(count, -np.inf), dot(at - start, end - start), np.full(count, np.inf)]
        order = np.lexsort((along, owner))
        chain = np.r_[self.segments[:, 0], len(self.points) + np.arange(segment.size), self.segments[:, 1]][order]
        is_link = owner[order][:-1] == owner[order][1:]
        return Linework(np.vstack([self.points, at]), np.column_stack([chain[:-1], chain[1:]])[is_link])

    def merged(self, tolerance: float) -> "Linework":
        """Return the graph in which points within `tolerance` of each other are one."""
        distinct, index = np.unique(self.points @ (1, 1j), return_inverse=True)
        points = np.column_stack([distinct.real, distinct.imag])
        label = components(close_pairs(points, points, tolerance), len(points))
        first = np.unique(label, return_index=True)[1]
        return Linework(points[first], _distinct(label[index][self.segments], first.size))


def components(pairs: Indices, count: int) -> Indices:
    """Return a label for each of `count` items that is equal for those that `pairs`, of shape (2, n), connect."""
    first, second = pairs
    graph = coo_array((np.ones(first.size, dtype=bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.intp)


def _distinct(segments: Indices, point_count: int) -> Indices:
    low, high = np.minimum(*segments.T), np.maximum(*segments.T)
    keys = np.sort((low * point_count + high)[low != high])
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], point_count))
