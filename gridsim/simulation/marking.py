"""The choice of where to refine a triangulation, from the error in each of its elements."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, sum_by_index
from gridsim.mesh.elements import STRIP, WHOLE_SIDES
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.triangulation import Triangulation

# One halving divides the error by these factors, in a smooth element and at a singular corner.
_SMOOTH_GAIN, _CORNER_GAIN = 5.5, 2.2
_MOST_HALVINGS, _MOST_AT_CORNER = 2, 5
# An edge is halved if its departure from a parabola is this fraction of the largest in its element.
_SIGNIFICANT = 0.3
_RIGHT_ANGLE = 0.12  # as a cotangent weight


@dataclass(frozen=True)
class Indicators:
    """The errors on a coarse mesh, as in `MeshError`, in units of the error that is allowed."""

    smooth: Floats
    singular: Floats
    of_joints: Floats
    surplus: Floats

    def __add__(self, other: "Indicators") -> "Indicators":
        """Combine the errors of two results, each of which has its own allowance."""
        return Indicators(*(np.maximum(own, getattr(other, name)) for name, own in vars(self).items()))


class _Source(NamedTuple):
    """Errors of one kind, and what refining them gains and costs."""

    errors: Floats
    gain: float
    """The factor by which one halving divides an error."""
    most_halvings: int
    cost: float
    """The unknowns that one halving adds, relative to those of a smooth element."""

    def halvings(self, threshold: float) -> Indices:
        """Return how many halvings bring each error per cost below the threshold."""
        excess = np.maximum(self.errors / (self.cost * threshold), 1)
        return np.asarray(np.ceil(np.log(excess) / np.log(self.gain)).clip(0, self.most_halvings), dtype=np.intp)


def _threshold(sources: Sequence[_Source], reduction: float) -> float:
    """Return the largest threshold whose halvings multiply the total error by `reduction`, by bisection."""
    total = sum(float(source.errors.sum()) for source in sources)
    low, high = total * 1e-3 / sources[0].errors.size, total
    while high > 1.1 * low:
        middle, remaining, out_of_reach = (low * high) ** 0.5, 0.0, 0.0
        for source in sources:
            halvings = source.halvings(middle)
            after = source.errors * source.gain**-halvings
            remaining += after.sum()
            out_of_reach += after[halvings == source.most_halvings].sum()
        # What is beyond one round's reach must not make every other element be refined in its place.
        low, high = (middle, high) if remaining <= max(reduction * total, 1.5 * out_of_reach) else (low, middle)
    return low


def mark(mesh: Mesh, triangulation: Triangulation, errors: Indicators, reduction: float) -> tuple[Indices, Floats]:
    """Return the arguments of `Graded.refined` that should multiply the total error by `reduction`.

    The error is spread evenly over the elements, which is the cheapest way to reach a total.
    """
    elements = mesh.elements
    at_nodes = sum_by_index(elements.corners, errors.singular, mesh.node_count)
    sources = (
        _Source(errors.smooth, _SMOOTH_GAIN, _MOST_HALVINGS, cost=1.0),
        _Source(at_nodes, _CORNER_GAIN, _MOST_AT_CORNER, cost=2.0),
        _Source(errors.of_joints, _CORNER_GAIN, _MOST_AT_CORNER, cost=10.0),
    )
    threshold = _threshold(sources, reduction)
    of_elements, of_nodes, of_joints = (source.halvings(threshold) for source in sources)

    lengths = mesh.link_lengths[2 : 3 * errors.surplus.size : 3]
    sides = np.zeros(triangulation.corners.size, dtype=np.intp)
    np.maximum.at(sides, elements.half_edges[:3], of_elements * _edges_to_halve(mesh, errors.surplus, lengths))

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
    return sides.reshape(-1, 3), corner_sizes


def _edges_to_halve(mesh: Mesh, surplus: Floats, lengths: Floats) -> Mask:
    """Choose the edges of each element along which it needs refining.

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
    return np.asarray(np.where(chosen.any(axis=0), chosen, is_longest))
