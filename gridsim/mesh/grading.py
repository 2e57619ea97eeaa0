"""A triangulation to which points are added until no triangle is too large or too flat.

Triangles may be long and thin, as a finger is. Only angles near 180 degrees are harmful, so a vertex that faces a line
at such an angle gets a matching vertex on that line. Matching vertices cross metal freely, but only one open gap. A
local refinement therefore stays local, and the cost of a mesh is the sum of its features and not their product.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, dot
from gridsim.mesh.bisection import Bisector
from gridsim.mesh.regions import metal_of
from gridsim.mesh.triangulation import NEXT, PREVIOUS, Triangles, Triangulation

CORNER, ADDED, MATCHED = range(3)
"""The origins of a vertex: a corner of the layout, a point of refinement, or the match of one across an open gap."""

# A diagonal is longer than the step, and must not be halved for that.
_SLACK = 1.45
_MOST_ROUNDS = 200
_ACROSS = 0.8  # the cosine of a side's angle to the direction of a narrowing
_SLENDER = 2.0  # the longest side over the shortest
# These are the cotangents of 115 and 140 degrees.
_FLAT_IN_LINE, _FLAT_IN_GAP = -0.466, -1.19
_SHORTEST_SPLIT = 4  # in multiples of the tolerance
# Towards a singular corner, each ring of triangles is at least this fraction of the size of the one before.
_STEEPEST_GRADING = 0.125


@dataclass(frozen=True)
class Marks:
    """The places at which a triangulation is to be refined."""

    halvings: Indices | None = None
    """How often each side of each triangle is to be halved."""
    bisections: Indices | None = None
    """How often each triangle's area is to be halved, each time across the longest side."""
    corner_sizes: Floats | None = None
    """The longest edge [m] that may end at each vertex."""
    size_at: Callable[[Floats], Floats] = lambda points: np.full(len(points), np.inf)
    """A function that gives the longest step [m] at any points."""


@dataclass(frozen=True)
class Graded:
    triangulation: Triangulation
    origins: Indices
    sliver_width: float
    """An open area that is narrower than this [m] is matched across like a line of metal."""
    tolerance: float

    def refined(self, marks: Marks) -> "Graded":
        grader = _Grader(self, marks)
        if marks.halvings is not None:
            grader.halve(marks.halvings.ravel())
        if marks.bisections is not None:
            grader.bisect(np.where(marks.bisections > 0, self.triangulation.areas / 2.0**marks.bisections, np.inf))
        grader.improve()
        return replace(self, triangulation=grader.bisector.triangulation, origins=grader.origins)


def _narrowings(triangulation: Triangulation, halvings: Indices) -> Floats:
    """Return the `Bisector.narrowings` of the slender triangles whose shortest side is halved, and otherwise zero."""
    every = np.arange(len(halvings))
    lengths = triangulation.lengths
    shortest = lengths.argmin(axis=1)
    # A line of the layout gives the direction in which the triangle is long, and a diagonal does not.
    ranks = np.where(triangulation.is_fixed, lengths / 2, lengths)
    ranks[every, shortest] = np.inf
    along = triangulation.steps[every, ranks.argmin(axis=1)]
    is_slender = lengths.max(axis=1) > _SLENDER * lengths.min(axis=1)
    parts = np.where(is_slender & (halvings[every, shortest] > 0), 2.0 ** halvings[every, shortest], 0)
    return np.asarray(along[:, ::-1] * [1, -1] * (parts / (2 * triangulation.areas))[:, None])


class _Grader:
    def __init__(self, graded: Graded, marks: Marks) -> None:
        intended = np.full(len(graded.triangulation.kinds), np.inf)
        narrowings = np.zeros((intended.size, 2))
        if marks.halvings is not None:
            halvings = marks.halvings.reshape(-1, 3)
            intended = graded.triangulation.areas / 2.0 ** halvings.max(axis=1)
            narrowings = _narrowings(graded.triangulation, halvings)
        self.bisector = Bisector(graded.triangulation, intended, narrowings)
        self.origins = graded.origins
        self._sliver_width, self._shortest = graded.sliver_width, _SHORTEST_SPLIT * graded.tolerance
        self._corner_sizes = np.full(self.origins.size, np.inf) if marks.corner_sizes is None else marks.corner_sizes
        self._size_at = marks.size_at
        self._steps = self._size_at(graded.triangulation.points)

    def halve(self, halvings: Indices) -> None:
        bisector, lengths = self.bisector, self.bisector.triangulation.lengths.ravel()
        half_edges = np.argsort(-halvings, kind="stable")[: np.count_nonzero(halvings)]
        half_edges = half_edges[bisector.distinct(half_edges)]
        most = np.log2(lengths[half_edges] / self._shortest).astype(np.intp)
        left = np.minimum(halvings[half_edges], most)
        while (is_left := left > 0).any():
            half_edges = self._split_in_half(half_edges[is_left]).ravel()
            left = np.tile(left[is_left] - 1, 2)

    def bisect(self, largest_areas: Floats) -> None:
        """Halve longest sides until the parts of each original triangle are within its largest area [m2]."""
        bisector = self.bisector
        for _ in range(_MOST_ROUNDS):
            bisector.restore_delaunay()
            active = np.flatnonzero(np.isfinite(largest_areas)[bisector.ancestors])
            shapes = Triangles(bisector.points, bisector.starts.reshape(-1, 3)[active])
            is_large = shapes.areas > _SLACK * largest_areas[bisector.ancestors[active]]
            is_large &= shapes.lengths.max(axis=1) > 2 * self._shortest
            if not is_large.any():
                return
            half_edges = (3 * active + shapes.lengths.argmax(axis=1))[is_large]
            self._split_in_half(half_edges[bisector.distinct(half_edges)])

    def _split_in_half(self, half_edges: Indices) -> Indices:
        return self._split(half_edges, np.full(half_edges.size, 0.5), np.full(half_edges.size, ADDED))

    def improve(self) -> None:
        self.bisector.restore_delaunay()
        active = np.arange(len(self.bisector.kinds))
        for _ in range(_MOST_ROUNDS):
            is_wanted, fractions, origins = self._wanted_splits(active)
            half_edges = 3 * active[:, None] + np.arange(3)
            # Lines are split first, because halving the diagonal of a strip would put a point beside both its edges.
            on_lines = is_wanted & self.bisector.is_fixed[half_edges]
            is_chosen = on_lines if on_lines.any() else is_wanted
            if (is_wide := self._too_wide(active)).any():
                is_chosen, is_wanted = is_wide, is_wanted | is_wide
                fractions[:], origins[:] = 0.5, MATCHED
            if not is_chosen.any():
                return
            first = self.bisector.distinct(half_edges[is_chosen])
            self._split(half_edges[is_chosen][first], fractions[is_chosen][first], origins[is_chosen][first])
            active = np.union1d(active[is_wanted.any(axis=1)], self.bisector.restore_delaunay())

    def _split(self, half_edges: Indices, fractions: Floats, origins: Indices) -> Indices:
        parts = self.bisector.split(half_edges, fractions)
        self._steps = np.r_[self._steps, self._size_at(self.bisector.points[self.origins.size :])]
        self.origins = np.r_[self.origins, origins]
        self._corner_sizes = np.r_[self._corner_sizes, np.full(origins.size, np.inf)]
        return parts

    def _too_wide(self, active: Indices) -> Mask:
        """Return which sides lie across an element that was to be narrower, as new points on its long sides cause."""
        shapes = Triangles(self.bisector.points, self.bisector.starts.reshape(-1, 3)[active])
        narrowings = self.bisector.narrowings[active, None]
        widths = np.abs(dot(shapes.steps, narrowings))
        is_across = widths > _ACROSS * shapes.lengths * np.sqrt(dot(narrowings, narrowings))
        return np.asarray(is_across & (widths > _SLACK) & (shapes.lengths > 2 * self._shortest))

    def _wanted_splits(self, active: Indices) -> tuple[Mask, Floats, Indices]:
        """Return which sides of these triangles need a point, where along each it goes, and the point's origin."""
        bisector = self.bisector
        corners, is_fixed = bisector.starts.reshape(-1, 3)[active], bisector.is_fixed.reshape(-1, 3)[active]
        shapes, kinds = Triangles(bisector.points, corners), bisector.kinds[active]
        lengths, facing = shapes.lengths, self.origins[corners[:, PREVIOUS]]

        is_covered = metal_of(kinds, is_rear=False) | metal_of(kinds, is_rear=True)
        is_line = is_covered[:, None] | (2 * shapes.areas[:, None] < self._sliver_width * lengths)
        is_flat = is_fixed & np.where(
            is_line, shapes.cotangents < _FLAT_IN_LINE, (shapes.cotangents < _FLAT_IN_GAP) & (facing != MATCHED)
        )

        at_start = self._corner_sizes[corners]
        size = np.minimum(at_start, at_start[:, NEXT])
        is_long = lengths > _SLACK * size
        from_corner = np.where(at_start == at_start[:, NEXT], 0.5, np.clip(size / lengths, _STEEPEST_GRADING, 0.5))
        graded = np.where(at_start == size, from_corner, 1 - from_corner)

        preferred = lengths * np.where(is_fixed, _SLACK, 1)
        is_large = preferred == preferred.max(axis=1, keepdims=True)
        # Flips around a new point on one side of a gap can merge thin elements into one that spans the whole gap again.
        has_grown = (~is_covered & (shapes.areas > _SLACK * bisector.intended_areas[active]))[:, None]
        is_large &= has_grown | (lengths.max(axis=1) > _SLACK * self._steps[corners].min(axis=1))[:, None]
        is_flat |= is_large & has_grown & is_fixed & (np.abs(shapes.feet - 0.5) < 0.25)

        fractions = np.where(is_flat, shapes.feet, np.where(is_long, graded, 0.5))
        has_room = np.minimum(fractions, 1 - fractions) * lengths > self._shortest
        origins = np.where(is_flat, np.where(is_line, np.maximum(facing, ADDED), MATCHED), ADDED)
        return (is_flat | is_long | is_large) & has_room, fractions, origins
