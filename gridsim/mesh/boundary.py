"""The edges of a mesh that lie along a stretch of the cell's outline. A mirror line is no part of the outline."""

from typing import NamedTuple

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Indices
from gridsim.cell.fields.profile import Profile
from gridsim.cell.geometry.layout import Stretch
from gridsim.mesh.mesh import Mesh

# The mesh may have moved the outline by this multiple of its tolerance.
_MOVED = 3.0


class BoundaryNodes(NamedTuple):
    """A node appears once for each edge of the mesh to which it belongs."""

    nodes: Indices
    lengths: Floats
    """The length [m] that each takes, including mirror images."""
    elements: Indices
    slots: Indices
    """The place of each node in its element."""

    def values(self, mesh: Mesh, profile: Profile) -> Floats:
        return mesh.values(profile)[self.slots, self.elements]


def nodes_along(mesh: Mesh, stretch: Stretch) -> BoundaryNodes:
    """Return the nodes on a stretch, with the weights of Simpson's rule. The stretch must share the mesh's symmetry."""
    beside = mesh.elements.beside_edges
    has_junction = np.append(mesh.has_junction, False)[beside]
    edges, tree = np.flatnonzero(has_junction[0] != has_junction[1]), shapely.STRtree(stretch.lines)
    start, end = mesh.points[mesh.elements.edge_nodes[:2, edges]]
    is_near = np.zeros((3, edges.size), dtype=bool)
    for near, points in zip(is_near, (start, end, (start + end) / 2), strict=True):
        near[tree.query(shapely.points(points), "dwithin", distance=_MOVED * mesh.partition.tolerance)[0]] = True
    edges = edges[is_near.all(axis=0)]
    return nodes_on(mesh, edges, np.where(has_junction[0], *beside)[edges], stretch.share)


def nodes_on(mesh: Mesh, edges: Indices, elements: Indices, share: float = 1.0) -> BoundaryNodes:
    """Return the nodes on some edges, each of which belongs to one of the `elements`."""
    nodes = mesh.elements.edge_nodes[:, edges]
    middle = mesh.extrapolate(np.full(elements.size, 0.5), np.zeros(elements.size)) * (nodes[2] >= 0)
    whole = np.hypot(*(mesh.points[nodes[1]] - mesh.points[nodes[0]]).T) * share * mesh.copies
    lengths = whole * np.array([(1 - middle) / 2, (1 - middle) / 2, middle])
    place, edge = np.nonzero(lengths)
    slots = (mesh.nodes[:, elements[edge]] == nodes[place, edge]).argmax(axis=0)
    return BoundaryNodes(nodes[place, edge], lengths[place, edge], elements[edge], slots)
