"""The choice of where to refine a triangulation, from the error in each of its elements."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, sum_by_index
from gridsim.mesh.elements import FULL, STRIP, WHOLE_SIDES
from gridsim.mesh.grading import Marks
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.triangulation import Triangulation
from gridsim.simulation.adapt.indicators import Indicators

# An edge is halved if its departure from a parabola is this fraction of the largest in its element.
_SIGNIFICANT = 0.15
_RIGHT_ANGLE = 0.12  # as a cotangent weight


class _Remedy(NamedTuple):
    """A kind of refinement, with what each step of it gains and costs."""

    gain: float
    """The factor by which one step divides an error."""
    most_steps: int
    cost: float
    """The unknowns that the first step adds, relative to those of halving an edge."""
    growth: float
    """The factor by which each step costs more than the one before."""

    def steps(self, errors: Floats, threshold: float) -> Indices:
        """Return how many steps bring each error per cost below the threshold."""
        excess = np.maximum(errors / (self.cost * threshold), 1)
        steps = np.ceil(np.log(excess) / np.log(self.gain * self.growth))
        return np.asarray(steps.clip(0, self.most_steps), dtype=np.intp)


# An element that is slender, or whose solution bends along only some edges, is halved along those. It can thus stay or
# become long and thin, as a boundary layer needs.
_HALVING = _Remedy(gain=8.0, most_steps=2, cost=1.0, growth=2.0)
# Any other triangle is bisected, which also puts points inside the small areas between crossing lines.
_BISECTION = _Remedy(gain=3.1, most_steps=4, cost=0.5, growth=2.0)
# A singular corner or a finger joint gets rings of smaller elements.
_AT_CORNER = _Remedy(gain=2.2, most_steps=5, cost=2.0, growth=1.0)
_AT_JOINT = _AT_CORNER._replace(cost=10.0)


def _threshold(sources: Sequence[tuple[Floats, _Remedy]], reduction: float) -> float:
    """Return the largest threshold whose steps multiply the total error by `reduction`, by bisection."""
    total = sum(float(errors.sum()) for errors, _ in sources)
    low, high = total * 1e-3 / sources[0][0].size, total
    while high > 1.1 * low:
        middle, remaining, out_of_reach = (low * high) ** 0.5, 0.0, 0.0
        for errors, remedy in sources:
            steps = remedy.steps(errors, middle)
            after = errors * remedy.gain**-steps
            remaining += after.sum()
            out_of_reach += after[steps == remedy.most_steps].sum()
        # What is beyond one round's reach must not make every other element be refined in its place.
        low, high = (middle, high) if remaining <= max(reduction * total, 1.5 * out_of_reach) else (low, middle)
    return low


def mark(mesh: Mesh, triangulation: Triangulation, errors: Indicators, reduction: float) -> Marks:
    """Return the refinements that should multiply the total error by `reduction`.

    The error is spread evenly over the elements, which is the cheapest way to reach a total.
    """
    elements, lengths = mesh.elements, mesh.link_lengths[2 : 3 * errors.surplus.size : 3]
    edges, has_direction = _edges_to_halve(mesh, errors.surplus, lengths)
    is_bisected = (elements.shapes == FULL) & ~mesh.is_slender & ~has_direction
    sources = (
        (errors.smooth * ~is_bisected, _HALVING),
        (errors.smooth * is_bisected, _BISECTION),
        (sum_by_index(elements.corners, errors.singular, mesh.node_count), _AT_CORNER),
        (errors.of_joints, _AT_JOINT),
    )
    threshold = _threshold(sources, reduction)
    halvings, of_areas, of_nodes, of_joints = (remedy.steps(own, threshold) for own, remedy in sources)

    bisections = np.zeros(len(triangulation.corners), dtype=np.intp)
    bisections[elements.half_edges[0] // 3] = of_areas
    sides = np.zeros(triangulation.corners.size, dtype=np.intp)
    np.maximum.at(sides, elements.half_edges[:3], halvings * edges)
    # The first bisection is made with the halvings, which could otherwise flip its edge away.
    longest = 3 * np.flatnonzero(bisections) + triangulation.lengths[bisections > 0].argmax(axis=1)
    sides[longest] = np.maximum(sides[longest], 1)

    # A corner's size is that of its shortest edge that has a node in the middle, or the width of its joint.
    local, sizes = np.full((2, mesh.node_count), np.inf)
    is_split = elements.edge_nodes[2] >= 0
    for ends in elements.edge_nodes[:2]:
        np.minimum.at(local, ends[is_split], lengths[is_split])
        np.minimum.at(sizes, ends[of_joints > 0], (lengths * 2.0 ** (1 - of_joints))[of_joints > 0])
    sizes = np.where(of_nodes > 0, np.minimum(sizes, local / 2.0**of_nodes), sizes)
    corner_sizes = np.full(len(triangulation.points), np.inf)
    starts = triangulation.corners.ravel()[elements.half_edges]
    is_strip = elements.shapes == STRIP
    corner_sizes[starts[:3]] = sizes[elements.corners[[0, 1, 3]]]
    corner_sizes[starts[3, is_strip]] = sizes[elements.corners[2, is_strip]]
    return Marks(sides.reshape(-1, 3), bisections, corner_sizes)


def _edges_to_halve(mesh: Mesh, surplus: Floats, lengths: Floats) -> tuple[Mask, Mask]:
    """Choose the edges of each element along which it needs refining, and say whether those are only some of them.

    The diagonal of a rectangle is left to follow its sides, so that elements can become long or thin as needed.
    """
    edges, weights = mesh.elements.edges[:3], mesh.coarse.sides[WHOLE_SIDES[:3]] / mesh.copies
    is_split, is_strip = mesh.elements.edge_nodes[2, edges] >= 0, mesh.elements.shapes == STRIP
    is_longest = lengths[edges] == lengths[edges].max(axis=0)
    is_diagonal = is_longest & (np.abs(weights) < _RIGHT_ANGLE) & (mesh.elements.beside_edges[1, edges] >= 0)
    is_leg = is_split & ~(is_diagonal & (is_diagonal.sum(axis=0) == 1) & ~is_strip)
    is_bent = is_leg & (surplus[edges] >= _SIGNIFICANT * surplus[edges].max(axis=0))
    is_long = is_leg & (lengths[edges] >= 0.6 * (lengths[edges] * is_leg).max(axis=0))
    chosen = np.where(is_bent.any(axis=0) & ~is_strip, is_bent, is_long)
    has_direction = is_bent.any(axis=0) & (is_bent != is_leg).any(axis=0)
    return np.where(chosen.any(axis=0), chosen, is_longest), np.asarray(has_direction)
