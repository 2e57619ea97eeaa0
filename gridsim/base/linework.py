"""The edges of a layout as one clean graph of segments.

Edges that nearly coincide, as a pad's and its busbar's do after a rotation, would leave slivers that no solver
handles. Corners within the tolerance are therefore merged, and an edge that passes as near a corner is snapped to it.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from gridsim.base.arrays import Floats, Indices
from gridsim.base.polygons import segments_of

_SNAPPING_ROUNDS = 3


@dataclass(frozen=True)
class Linework:
    points: Floats
    segments: Indices
    """The indices of each segment's two end points, with shape (segments, 2)."""

    @classmethod
    def of_lines(cls, lines: shapely.Geometry | np.ndarray, tolerance: float) -> "Linework":
        ends = segments_of(shapely.get_parts(lines)).reshape(-1, 2)
        return cls(ends, np.arange(len(ends)).reshape(-1, 2))._merged(tolerance)

    def lines(self) -> np.ndarray:
        return np.asarray(shapely.linestrings(self.points[self.segments]), dtype=object)

    def snapped(self, tolerance: float) -> "Linework":
        """Return the graph with each segment routed through the points that lie within `tolerance` of it."""
        linework = self
        for _ in range(_SNAPPING_ROUNDS):
            segment, point = linework._near_misses(tolerance)
            if not segment.size:
                break
            linework = linework.split(segment, linework.points[point])._merged(tolerance)
        return linework

    def straightened(self, tolerance: float) -> "Linework":
        """Return the graph without the points that lie within a straight edge."""
        merged = shapely.line_merge(shapely.multilinestrings(self.lines()))
        return Linework.of_lines(shapely.simplify(merged, tolerance / 2), tolerance / 100)

    def split(self, segment: Indices, at: Floats) -> "Linework":
        """Return the graph with each point of `at` inserted into the corresponding segment."""
        start, end = self.points[self.segments[segment].T]
        count = len(self.segments)
        owner = np.r_[np.arange(count), segment, np.arange(count)]
        along = np.r_[np.full(count, -np.inf), ((at - start) * (end - start)).sum(axis=1), np.full(count, np.inf)]
        order = np.lexsort((along, owner))
        chain = np.r_[self.segments[:, 0], len(self.points) + np.arange(segment.size), self.segments[:, 1]][order]
        is_link = owner[order][:-1] == owner[order][1:]
        return Linework(np.vstack([self.points, at]), np.column_stack([chain[:-1], chain[1:]])[is_link])

    def with_points(self, points: Floats) -> "Linework":
        return Linework(np.vstack([self.points, points]), self.segments)

    def _near_misses(self, tolerance: float) -> tuple[Indices, Indices]:
        """Return the pairs of a segment and a point within `tolerance` of its interior, as two index arrays."""
        lines = self.lines()
        segment, point = shapely.STRtree(np.asarray(shapely.points(self.points))).query(
            lines, "dwithin", distance=tolerance
        )
        start, end = self.points[self.segments[segment].T]
        along = ((self.points[point] - start) * (end - start)).sum(axis=1) / ((end - start) ** 2).sum(axis=1)
        is_miss = (along > 0) & (along < 1) & (self.segments[segment] != point[:, None]).all(axis=1)
        return segment[is_miss], point[is_miss]

    def _merged(self, tolerance: float) -> "Linework":
        distinct, index = np.unique(self.points @ (1, 1j), return_inverse=True)
        points = np.column_stack([distinct.real, distinct.imag])
        first, second = KDTree(points).query_pairs(tolerance, output_type="ndarray").T
        graph = coo_array((np.ones(first.size), (first, second)), shape=(len(points), len(points)))
        label = connected_components(graph, directed=False)[1].astype(np.intp)
        segments = np.unique(np.sort(label[index][self.segments], axis=1), axis=0)
        return Linework(points[np.unique(label, return_index=True)[1]], segments[segments[:, 0] != segments[:, 1]])
