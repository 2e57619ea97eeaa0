"""A constrained Delaunay triangulation of linework, with the classification of each triangle."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pythoncdt

from gridsim.base.arrays import Floats, Indices, Mask, cross, dot, sum_by_index
from gridsim.base.linework import Linework, components
from gridsim.errors import SolveError

Classify = Callable[[Floats], Indices]
"""Returns a code for each point that is equal where the layout is the same, and negative outside the cell."""

NEXT, PREVIOUS = [1, 2, 0], [2, 0, 1]
_SNAPPING_ROUNDS = 3


@dataclass(frozen=True)
class Triangles:
    """The shapes of some anticlockwise triangles.

    Arrays of shape (triangles, 3) hold a value for each corner, or for the side from that corner to the next.
    """

    points: Floats
    corners: Indices

    @cached_property
    def steps(self) -> Floats:
        corners = self.points[self.corners]
        return np.asarray(corners[:, NEXT] - corners)

    @cached_property
    def lengths(self) -> Floats:
        return np.sqrt(dot(self.steps, self.steps))

    @cached_property
    def areas(self) -> Floats:
        return cross(self.steps[:, 0], self.steps[:, 1]) / 2

    @cached_property
    def centres(self) -> Floats:
        return np.asarray(self.points[self.corners[:, 0]] + (self.steps[:, 0] - self.steps[:, 2]) / 3)

    @cached_property
    def cotangents(self) -> Floats:
        """The cotangent of the angle opposite each side."""
        return dot(self.steps[:, NEXT], self.steps[:, PREVIOUS]) / -np.maximum(2 * self.areas, 1e-300)[:, None]

    @property
    def feet(self) -> Floats:
        """The foot of the perpendicular from the opposite corner, as a fraction of each side."""
        return -dot(self.steps[:, PREVIOUS], self.steps) / self.lengths**2


@dataclass(frozen=True)
class Triangulation(Triangles):
    """Triangles that fill the cell. Side s of triangle t is also known as the half-edge 3 t + s."""

    twins: Indices
    """The half-edge that runs the other way along each side, or -1 at the outline."""
    is_fixed: Mask
    """Whether each side lies on the linework."""
    kinds: Indices

    @property
    def neighbours(self) -> Indices:
        return self.twins // 3

    def ends(self, sides: Mask) -> Indices:
        """Return the points at the start and the end of the chosen sides, with the shape (2, sides)."""
        return np.array([self.corners[sides], self.corners[:, NEXT][sides]])

    @property
    def is_first(self) -> Mask:
        """Exactly one of the half-edges along each edge is marked."""
        return np.asarray(self.twins < np.arange(self.twins.size).reshape(-1, 3))

    def angles_of(self, triangles: Mask) -> Floats:
        """Return the sum of these triangles' angles at each point."""
        angles = np.arctan2(1, self.cotangents[triangles][:, NEXT])
        return sum_by_index(self.corners[triangles], angles, len(self.points))

    def borders(self, triangles: Mask) -> Mask:
        """Return which sides lie on the boundary of this set of triangles."""
        return np.asarray(triangles[:, None] & ~np.append(triangles, False)[self.neighbours])

    def separates(self, labels: Indices) -> Mask:
        """Return which sides lie on the outline, or between triangles with different labels, which are not negative."""
        return np.asarray(labels[:, None] != np.append(labels, -1)[self.neighbours])

    def pinches(self, triangles: Mask) -> Floats:
        """Return the points at which two groups of these triangles touch."""
        return self.points[np.bincount(self.corners[self.borders(triangles)], minlength=len(self.points)) > 1]

    def needed_linework(self) -> Linework:
        """Return only the segments that separate triangles of different kinds."""
        return Linework(self.points, self.ends(self.separates(self.kinds) & self.is_first).T)


def triangulate(linework: Linework, classify: Classify, tolerance: float) -> Triangulation:
    """Triangulate the linework, and keep the triangles within the cell."""
    return _classified(_delaunay(linework, tolerance), classify)


def triangulate_snapped(linework: Linework, classify: Classify, tolerance: float) -> Triangulation:
    """Triangulate the linework after routing each segment through the points within `tolerance` of it."""
    whole = _delaunay(linework, tolerance)
    for _ in range(_SNAPPING_ROUNDS):
        is_sliver = whole.is_fixed & (whole.cotangents < 0) & (2 * whole.areas[:, None] < tolerance * whole.lengths)
        if not is_sliver.any():
            break
        half_edges = np.flatnonzero(whole.is_fixed & whole.is_first)
        slivers = np.flatnonzero(is_sliver)
        segment = np.searchsorted(half_edges, np.maximum(slivers, whole.twins.ravel()[slivers]))
        lines = Linework(whole.points, whole.ends(whole.is_fixed & whole.is_first).T)
        snapped = lines.split(segment, whole.points[whole.corners[:, PREVIOUS][is_sliver]]).merged(tolerance)
        whole = _delaunay(snapped, tolerance)
    return _classified(whole, classify)


def _classified(whole: Triangulation, classify: Classify) -> Triangulation:
    # Each region between segments is homogeneous. It is classified at its largest incircle's centre, which snapping
    # cannot have moved into another region.
    triangle, side = np.nonzero(~whole.is_fixed & whole.is_first & (whole.twins >= 0))
    region = components(np.array([triangle, whole.twins[triangle, side] // 3]), len(whole.corners))
    order = np.argsort(whole.areas / whole.lengths.sum(axis=1))
    roomiest = np.empty(region.max() + 1, dtype=np.intp)
    roomiest[region[order]] = order
    weights = whole.lengths[roomiest][:, NEXT, None]
    kinds = classify((whole.points[whole.corners[roomiest]] * weights).sum(axis=1) / weights.sum(axis=1))[region]
    kept = kinds >= 0
    renumbered = np.append(np.where(np.repeat(kept, 3), np.cumsum(np.repeat(kept, 3)) - 1, -1), -1)
    return Triangulation(
        whole.points, whole.corners[kept], renumbered[whole.twins[kept]], whole.is_fixed[kept], kinds[kept]
    )


def _delaunay(linework: Linework, tolerance: float) -> Triangulation:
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
    vertices, corners = solver.vertices_array(), solver.triangles_array()["vertices"].astype(np.intp)
    # Segments that crossed or ran through a point have been split there.
    segments = np.array([(edge.v1, edge.v2) for edge in solver.fixed_edges_iter()]) if is_changed else linework.segments
    count = len(linework.points)
    kept = ~((corners >= count) & (corners < count + 4)).any(axis=1)
    points = np.delete(np.column_stack([vertices["x"], vertices["y"]]), np.s_[count : count + 4], axis=0)
    corners, segments = (index - 4 * (index >= count) for index in (corners[kept], segments))
    keys, sides = np.sort(_edge_keys(*segments.T)), _edge_keys(corners, corners[:, NEXT])
    is_fixed = keys[np.minimum(np.searchsorted(keys, sides), keys.size - 1)] == sides
    return Triangulation(points, corners, twins_of(corners), is_fixed, np.empty(0, dtype=np.intp))


def twins_of(corners: Indices) -> Indices:
    """Return the half-edge that runs the other way along each side, or -1 if there is none."""
    keys = _edge_keys(corners, corners[:, NEXT]).ravel()
    order = np.argsort(keys)
    pair = np.flatnonzero(np.diff(keys[order]) == 0)
    twins = np.full(keys.size, -1)
    twins[order[pair]], twins[order[pair + 1]] = order[pair + 1], order[pair]
    return twins.reshape(-1, 3)


def _edge_keys(first: Indices, second: Indices) -> Indices:
    return np.asarray(np.minimum(first, second) << 31 | np.maximum(first, second))
