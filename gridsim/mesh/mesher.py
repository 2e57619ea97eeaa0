"""The meshes on one triangulation.

Mesh level 1 has a quadratic element on each triangle, and each further level halves the elements of the one before.
Level 0 has no nodes but the triangles' corners.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from gridsim.base.arrays import Indices, Mask
from gridsim.mesh.elements import FULL, SIDE_BETWEEN, STRIP, Elements, Subdivision, elements_of, shape_functions
from gridsim.mesh.first_mesh import Needs, first_mesh, step_of
from gridsim.mesh.grading import Graded, Marks
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.partition import Partition
from gridsim.mesh.partition_graph import too_many_unknowns
from gridsim.mesh.regions import face_of
from gridsim.mesh.thin_edges import thin_edges
from gridsim.mesh.triangulation import NEXT

COARSE, FINE = 1, 2
"""Results come from the fine level, and their errors from its difference to the coarse one."""


@dataclass(frozen=True)
class Nesting:
    """How the elements of one mesh level lie within those of the level before."""

    parents: Indices
    """The coarse element that holds each fine one."""
    prolongation: csr_array
    """It interpolates the values at the coarse nodes to the fine nodes."""
    fine_nodes: Indices
    """The fine node at each coarse node."""
    quarter_nodes: Indices
    """The two fine nodes between the ends and the middle of each coarse edge, or -1 for a thin edge."""
    parent_edges: Indices
    """The coarse edge along each fine edge, or one more than the last where that lies within a coarse element."""


@dataclass(frozen=True, eq=False)
class Mesher:
    partition: Partition
    graded: Graded
    needs: Needs
    full_sheets: int
    """The number of sheets that cover the whole cell."""

    @classmethod
    def of(cls, partition: Partition, needs: Needs, full_sheets: int, max_unknowns: int) -> "Mesher":
        steps = partition.triangulation.areas.sum() / step_of(partition, needs) ** 2
        if (least := steps * full_sheets) > max_unknowns:
            raise too_many_unknowns(least * 4**FINE, max_unknowns)
        return cls(partition, first_mesh(partition, needs), needs, full_sheets)

    @cached_property
    def _is_thin(self) -> Mask:
        return thin_edges(self.graded)

    @cached_property
    def _elements(self) -> Elements:
        return elements_of(self.graded.triangulation, self._is_thin)

    def refined(self, marks: Marks) -> "Mesher":
        return replace(self, graded=self.graded.refined(marks))

    def with_steps_below(self, widest: float) -> "Mesher":
        return self.refined(Marks(size_at=lambda points: np.full(len(points), widest)))

    def with_longest_halved(self, count: int) -> "Mesher":
        """Return the mesher in which about `count` of the longest edges are halved."""
        lengths = self.graded.triangulation.lengths
        halvings = np.zeros(lengths.size, dtype=np.intp)
        halvings[np.argsort(-lengths.ravel(), kind="stable")[: min(2 * count, lengths.size // 3)]] = 1
        return self.refined(Marks(halvings))

    def unknowns(self, level: int) -> int:
        """Estimate the number of unknowns at a mesh level, without building the mesh."""
        corners, edges, triangles = self._counts
        inner = (1 << level) - 1
        return corners + inner * edges + inner * (inner - 1) // 2 * triangles

    @cached_property
    def _counts(self) -> list[int]:
        """The numbers of corners, of edges with a middle node and of full triangles, summed over the sheets."""
        elements, (start, end, middle), total = self._elements, self._elements.edge_nodes, np.zeros(3, dtype=int)
        sheets = [(np.ones(elements.count, dtype=bool), self.full_sheets)]
        for is_rear in (False, True):
            conductor, pad = face_of(elements.kinds, is_rear)
            sheets.append(((conductor >= 0) & ~pad, not (is_rear and self.partition.regions.is_backed)))
        for is_present, count in sheets:
            edges = np.append(is_present, False)[elements.beside_edges].any(axis=0)
            present = (
                np.bincount(np.r_[start[edges], end[edges]]),
                middle[edges] >= 0,
                is_present[elements.of_shape(FULL)],
            )
            total += count * np.array([np.count_nonzero(each) for each in present])
        return list(map(int, total))

    def mesh(self, level: int) -> Mesh:
        triangulation = self.graded.triangulation
        elements = self._elements if level else elements_of(triangulation, np.ones_like(triangulation.is_fixed))
        for _ in range(1, level):
            parts = Subdivision.of(elements)
            elements = elements_of(parts.triangulation, parts.is_thin)
        return Mesh(self.partition, elements)


def subdivide(coarse: Mesh) -> tuple[Mesh, Nesting]:
    """Return the mesh of the next level, and how it lies within this one."""
    parts = Subdivision.of(coarse.elements)
    fine = elements_of(parts.triangulation, parts.is_thin)
    triangle, side = np.divmod(fine.half_edges, 3)
    fine_nodes = np.empty(coarse.node_count, dtype=np.intp)
    fine_nodes[parts.triangulation.corners[triangle[:2], side[:2]]] = fine.nodes[:2]
    fine_nodes[parts.triangulation.corners[triangle[2], side[2]]] = fine.corners[3]
    strips = fine.of_shape(STRIP)
    fine_nodes[parts.triangulation.corners[triangle[3, strips], side[3, strips]]] = fine.nodes[2, strips]

    half_edges = np.empty(fine.edge_nodes.shape[1], dtype=np.intp)
    half_edges[fine.edges] = fine.half_edges
    middles = fine.edge_nodes[2]
    triangle_of, side_of = np.divmod(half_edges, 3)
    parent = parts.parents[triangle_of]
    slots = parts.slots[triangle_of, side_of], parts.slots[triangle_of, np.array(NEXT)[side_of]]
    is_split, edge_count = middles >= 0, coarse.elements.edge_nodes.shape[1]
    side = SIDE_BETWEEN[coarse.elements.shapes[parent], *slots]
    is_inside = (side >= 9) & ~((side == 10) & (coarse.elements.shapes[parent] == STRIP))
    links = coarse.elements.sides[side, parent]
    quarter_nodes = np.full(3 * edge_count, -1)
    quarter_nodes[links[is_split & ~is_inside]] = middles[is_split & ~is_inside]

    weights = shape_functions()[coarse.elements.shapes[parent], *slots] * is_split[:, None]
    new, slot = np.nonzero(weights)
    entries = np.r_[np.ones(coarse.node_count), weights[new, slot]]
    rows = np.r_[fine_nodes, middles[new]]
    columns = np.r_[np.arange(coarse.node_count), coarse.nodes[slot, parent[new]]]
    prolongation = csr_array((entries, (rows, columns)), shape=(len(fine.points), coarse.node_count))
    quarters, parent_edges = quarter_nodes.reshape(-1, 3).T[:2], np.where(is_inside, edge_count, links // 3)
    nesting = Nesting(parts.parents[triangle[0]], prolongation, fine_nodes, quarters, parent_edges)
    return Mesh(coarse.partition, fine), nesting
