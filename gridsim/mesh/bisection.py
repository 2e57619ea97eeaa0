"""Local refinement of a triangulation, by splitting edges and then flipping others until it is Delaunay again.

The cost is proportional to the number of triangles that change, whereas a new triangulation would cost the whole cell.
Each pass changes at once as many edges as share no triangle.
"""

import numpy as np

from gridsim.base.arrays import Floats, Indices, cross, dot
from gridsim.mesh.triangulation import Triangulation

# Four points on one circle, such as the corners of a rectangle, must not be flipped back and forth by round-off.
_LEAST_GAIN = 1e-6


def following(half_edges: Indices) -> Indices:
    return np.asarray(half_edges + np.where(half_edges % 3 == 2, -2, 1))


def preceding(half_edges: Indices) -> Indices:
    return np.asarray(half_edges + np.where(half_edges % 3 == 0, 2, -1))


class Bisector:
    """A triangulation that is being refined. `starts`, `twins` and `is_fixed` have a value for each half-edge."""

    def __init__(self, triangulation: Triangulation, intended_areas: Floats, narrowings: Floats) -> None:
        self.points, self.kinds = triangulation.points, triangulation.kinds
        self.starts, self.twins = triangulation.corners.flatten(), triangulation.twins.flatten()
        self.is_fixed = triangulation.is_fixed.flatten()
        self._is_changed = np.zeros(len(self.kinds), dtype=bool)
        self.ancestors = np.arange(len(self.kinds))
        """The original triangle from which each triangle descends. After a flip, a part of it may lie in another."""
        self.intended_areas = intended_areas
        """The largest area [m2] that was intended for any original triangle which each triangle may overlap."""
        self.narrowings = narrowings
        """The product of this vector [1/m] with a side of each triangle was intended to be at most one."""

    @property
    def triangulation(self) -> Triangulation:
        corners, twins = self.starts.reshape(-1, 3), self.twins.reshape(-1, 3)
        return Triangulation(self.points, corners, twins, self.is_fixed.reshape(-1, 3), self.kinds)

    def distinct(self, half_edges: Indices) -> Indices:
        """Return the positions in `half_edges` of the first mention of each edge."""
        return np.unique(np.maximum(half_edges, self.twins[half_edges]), return_index=True)[1]

    def split(self, half_edges: Indices, fractions: Floats) -> Indices:
        """Put a new point on each of these distinct edges, and return the half-edges along their two parts.

        The new points are appended to `points` in the order of the edges.
        """
        start, end = self.points[self.starts[half_edges]], self.points[self.starts[following(half_edges)]]
        middles = len(self.points) + np.arange(half_edges.size)
        self.points = np.vstack([self.points, start + fractions[:, None] * (end - start)])
        parts, waiting = np.array([half_edges, half_edges]), np.arange(half_edges.size)
        while waiting.size:
            is_chosen = self._independent(parts[0, waiting])
            chosen, waiting = waiting[is_chosen], waiting[~is_chosen]
            second_parts, moved = self._split_apart(parts[0, chosen], middles[chosen])
            parts = moved[parts]
            parts[1, chosen] = second_parts
        return parts

    def restore_delaunay(self) -> Indices:
        """Flip edges until the triangulation is Delaunay. Return the triangles that changed since the last call."""
        suspects = np.flatnonzero(np.repeat(self._is_changed, 3))
        while (suspects := self._not_delaunay(suspects)).size:
            is_chosen = self._independent(suspects)
            flipped, moved = self._flip_apart(suspects[is_chosen])
            suspects = np.r_[flipped, moved[suspects[~is_chosen]]]
        changed = np.flatnonzero(self._is_changed)
        self._is_changed[:] = False
        return changed

    def _independent(self, half_edges: Indices) -> np.ndarray:
        """Choose edges of which no two share a triangle."""
        # A scrambled order of precedence keeps a row of neighbours from being served one at a time.
        rank = (half_edges * 2654435761) % 2**32
        own, other = half_edges // 3, np.where(self.twins[half_edges] < 0, half_edges, self.twins[half_edges]) // 3
        best = np.full(len(self.kinds), -1)
        np.maximum.at(best, np.r_[own, other], np.r_[rank, rank])
        return np.asarray((best[own] == rank) & (best[other] == rank))

    def _split_apart(self, half_edges: Indices, middles: Indices) -> tuple[Indices, Indices]:
        """Split each triangle (a, b, c) beside these edges into (a, m, c), which keeps its place, and (m, b, c).

        Return the half-edges from m to b, and the new number of each earlier half-edge.
        """
        count, inner = half_edges.size, np.flatnonzero(self.twins[half_edges] >= 0)
        old, middles = np.r_[half_edges, self.twins[half_edges[inner]]], np.r_[middles, middles[inner]]
        after, new = following(old), self.starts.size + 3 * np.arange(old.size)
        corners = np.column_stack([middles, self.starts[after], self.starts[preceding(old)]])
        fixed = np.column_stack([self.is_fixed[old], self.is_fixed[after], np.zeros(old.size, dtype=bool)])
        self.starts, self.is_fixed = np.r_[self.starts, corners.ravel()], np.r_[self.is_fixed, fixed.ravel()]
        self.twins = np.r_[self.twins, np.full(corners.size, -1)]
        self.kinds, self.ancestors = (np.r_[each, each[old // 3]] for each in (self.kinds, self.ancestors))
        self.intended_areas = np.r_[self.intended_areas, self.intended_areas[old // 3]]
        self.narrowings = np.r_[self.narrowings, self.narrowings[old // 3]]
        self._is_changed = np.r_[self._is_changed, np.ones(old.size, dtype=bool)]
        self._is_changed[old // 3] = True
        moved = self._move(after, new + 1)
        self.starts[after], self.is_fixed[after] = middles, False
        self._join(np.r_[after, old[inner], new[inner]], np.r_[new + 2, new[count:], old[count:]])
        return new[:count], moved

    def _flip_apart(self, half_edges: Indices) -> tuple[Indices, Indices]:
        """Turn each pair of triangles (a, b, c) and (b, a, d) into (c, a, d) and (d, b, c).

        Return the half-edges around the pairs, and the new number of each earlier half-edge.
        """
        both = np.r_[half_edges, self.twins[half_edges]]
        others, firsts = np.roll(both, half_edges.size), both - both % 3
        old, new = np.r_[preceding(both), following(others)], np.r_[firsts, firsts + 1]
        apexes = self.starts[preceding(others)]
        self.starts[new], self.is_fixed[new] = self.starts[old], self.is_fixed[old]
        moved = self._move(old, new)
        self.starts[firsts + 2], self.is_fixed[firsts + 2] = apexes, False
        self.twins[firsts + 2] = np.roll(firsts, half_edges.size) + 2
        self._is_changed[both // 3] = True
        self.intended_areas[both // 3] = np.maximum(self.intended_areas[both // 3], self.intended_areas[others // 3])
        own, other = self.narrowings[both // 3], self.narrowings[others // 3]
        self.narrowings[both // 3] = np.where((dot(own, own) < dot(other, other))[:, None], own, other)
        return new, moved

    def _move(self, old: Indices, new: Indices) -> Indices:
        """Give half-edges new numbers while keeping their twins. Return the new number of every half-edge."""
        moved = np.arange(self.twins.size + 1)
        moved[old], moved[-1] = new, -1
        twins = moved[self.twins[old]]
        self.twins[new] = twins
        self.twins[twins[twins >= 0]] = new[twins >= 0]
        return moved

    def _join(self, first: Indices, second: Indices) -> None:
        self.twins[first], self.twins[second] = second, first

    def _not_delaunay(self, half_edges: Indices) -> Indices:
        """Return the distinct free edges whose two opposite angles add up to more than 180 degrees."""
        half_edges = half_edges[~self.is_fixed[half_edges] & (self.twins[half_edges] >= 0)]
        twins = self.twins[half_edges]
        a, b, c, d = self.points[self.starts[[half_edges, twins, preceding(half_edges), preceding(twins)]]]
        at_c, at_d = dot(a - c, b - c) / cross(a - c, b - c), dot(b - d, a - d) / cross(b - d, a - d)
        is_bad = at_c + at_d < -_LEAST_GAIN * (1 + np.abs(at_c))
        return np.unique(np.maximum(half_edges, twins)[is_bad])
