"""A constrained Delaunay triangulation of linework, with the classification of each triangle."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pythoncdt
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridsim.base.arrays import Floats, Indices, Mask, sum_by_index
from gridsim.base.linework import Linework
from gridsim.errors import SolveError

Classify = Callable[[Floats], Indices]
"""Returns a code for each point that is equal where the layout is the same, and negative outside the cell."""


@dataclass(frozen=True)
class Triangulation:
    """Arrays of shape (triangles, 3) hold a value for each corner, or for the side from that corner to the next."""

    linework: Linework
    corners: Indices
    neighbours: Indices
    """The triangle beyond each side, or -1 at the outline."""
    segment: Indices
    """The linework's segment along each side, or -1 for an unconstrained side."""
    kinds: Indices

    @property
    def points(self) -> Floats:
        return self.linework.points

    @cached_property
    def steps(self) -> Floats:
        corners = self.points[self.corners]
        return np.asarray(np.roll(corners, -1, axis=1) - corners)

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(np.hypot(self.steps[..., 0], self.steps[..., 1]))

    @cached_property
    def areas(self) -> Floats:
        return np.asarray(self.steps[:, 0, 0] * self.steps[:, 1, 1] - self.steps[:, 0, 1] * self.steps[:, 1, 0]) / 2

    @cached_property
    def centres(self) -> Floats:
        return np.asarray(self.points[self.corners].mean(axis=1))

    @cached_property
    def cotangents(self) -> Floats:
        """The cotangent of the angle opposite each side."""
        products = -(np.roll(self.steps, -1, axis=1) * np.roll(self.steps, 1, axis=1)).sum(axis=2)
        return np.asarray(products / np.maximum(2 * self.areas, 1e-300)[:, None])

    def angles_of(self, triangles: Mask) -> Floats:
        """Return the sum of these triangles' angles at each point."""
        angles = np.arctan2(1, np.roll(self.cotangents[triangles], -1, axis=1))
        return sum_by_index(self.corners[triangles], angles, len(self.points))

    def borders(self, triangles: Mask) -> Mask:
        """Return which sides lie on the boundary of this set of triangles."""
        return np.asarray(triangles[:, None] & ~np.append(triangles, False)[self.neighbours])

    def pinches(self, triangles: Mask) -> Floats:
        """Return the points at which two groups of these triangles touch."""
        return self.points[np.bincount(self.corners[self.borders(triangles)], minlength=len(self.points)) > 1]

    def needed_linework(self) -> Linework:
        """Return only the segments that separate triangles of different kinds."""
        differs = self.kinds[:, None] != np.append(self.kinds, -1)[self.neighbours]
        return Linework(self.points, self.linework.segments[np.unique(self.segment[differs])])


def triangulate(linework: Linework, classify: Classify, tolerance: float) -> Triangulation:
    linework, corners, neighbours = _delaunay(linework, tolerance)
    whole = Triangulation(linework, corners, neighbours, _segments_along(corners, linework), np.empty(0, dtype=np.intp))
    # Each region between segments is homogeneous. It is classified at its largest incircle's centre, which snapping
    # cannot have moved into another region.
    triangle, side = np.nonzero((whole.segment < 0) & (neighbours >= 0))
    graph = coo_array((np.ones(triangle.size), (triangle, neighbours[triangle, side])), shape=(len(corners),) * 2)
    area = connected_components(graph, directed=False)[1]
    order = np.argsort(-whole.areas / whole.lengths.sum(axis=1))
    roomiest = order[np.unique(area[order], return_index=True)[1]]
    weights = np.roll(whole.lengths[roomiest], -1, axis=1)[..., None]
    kinds = classify((linework.points[corners[roomiest]] * weights).sum(axis=1) / weights.sum(axis=1))[area]
    kept = kinds >= 0
    renumbered = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
    return Triangulation(linework, corners[kept], renumbered[neighbours[kept]], whole.segment[kept], kinds[kept])


def _delaunay(linework: Linework, tolerance: float) -> tuple[Linework, Indices, Indices]:
    low, high = linework.points.min(axis=0), linework.points.max(axis=0)
    far = (low + high) / 2 + np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * 2 * (high - low).max()
    solver = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.TRY_RESOLVE, tolerance / 1000
    )
    try:
        solver.insert_vertices(np.vstack([linework.points, far]).ravel().data)
        solver.insert_edges(np.ascontiguousarray(linework.segments, dtype=np.uint32).ravel().data)
    except RuntimeError as error:
        raise SolveError(f"the layout could not be triangulated: {str(error).splitlines()[0][:200]}") from None
    is_changed = solver.piece_to_originals_count() > 0
    solver.erase_super_triangle()
    vertices, triangles = solver.vertices_array(), solver.triangles_array()
    corners, neighbours = (triangles[name].astype(np.intp) for name in ("vertices", "neighbors"))
    # Segments that crossed or ran through a point have been split there.
    segments = np.array([(edge.v1, edge.v2) for edge in solver.fixed_edges_iter()]) if is_changed else linework.segments
    count = len(linework.points)
    is_far = (corners >= count) & (corners < count + 4)
    kept = ~is_far.any(axis=1)
    renumbered = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
    points = np.delete(np.column_stack([vertices["x"], vertices["y"]]), np.s_[count : count + 4], axis=0)
    corners, segments = (index - 4 * (index >= count) for index in (corners[kept], segments))
    return Linework(points, segments), corners, renumbered[np.minimum(neighbours[kept], kept.size)]


def side_keys(corners: Indices, count: int) -> Indices:
    """Return a key for each side that is the same in both of its triangles."""
    following = np.roll(corners, -1, axis=1)
    return np.asarray(np.minimum(corners, following) * count + np.maximum(corners, following))


def _segments_along(corners: Indices, linework: Linework) -> Indices:
    count = len(linework.points)
    keys, sides = side_keys(linework.segments, count)[:, 0], side_keys(corners, count)
    order = np.argsort(keys)
    found = order[np.minimum(np.searchsorted(keys, sides, sorter=order), keys.size - 1)]
    return np.where(keys[found] == sides, found, -1)
