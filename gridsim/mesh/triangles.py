"""The triangle mesher. Mesh level m divides each triangle of the coarsest mesh into m^2 similar triangles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.mesh.finger_joints import JOINT_DEPTH, PASSING_ERROR, SPREADING, THROUGH_ERROR
from gridsim.mesh.mesh import Face, Mesh
from gridsim.mesh.triangle_partition import TrianglePartition, face_of, shadow_of
from gridsim.mesh.triangle_projection import TriangleProjection
from gridsim.mesh.triangulation import Triangulation, side_keys


@dataclass(frozen=True)
class _Lattice:
    """The subdivision of one triangle. Each part lists its corners in the same order as the parent."""

    weights: Indices
    """The barycentric coordinates of the points, with the shape (points, 3). They add up to the mesh level."""
    corners: Indices
    """The corners of the parts, with the shape (parts, 3). The upright parts come first."""
    sides: Indices
    """The sides of the parts, each numbered as 3 times an upright part's index plus that part's side."""
    upright: Indices
    """The least barycentric coordinates of each upright part.

    A zero means that the opposite side lies on the parent's.
    """

    @classmethod
    def of_level(cls, level: int) -> "_Lattice":
        def summing_to(total: int) -> Indices:
            rows = [(total - j - k, j, k) for k in range(total + 1) for j in range(total + 1 - k)]
            return np.array(rows, dtype=np.intp).reshape(-1, 3)

        def number(weights: Indices, total: int) -> Indices:
            j, k = weights[..., 1], weights[..., 2]
            return k * (total + 1) - k * (k - 1) // 2 + j

        unit, upright, inverted = np.eye(3, dtype=np.intp), summing_to(level - 1), summing_to(level - 2)
        corners = number(np.vstack([upright[:, None] + unit, inverted[:, None] + 1 - unit]), level)
        beside = number(inverted[:, None] + unit[[2, 0, 1]], level - 1)
        return cls(
            summing_to(level),
            corners,
            3 * np.vstack([np.arange(len(upright))[:, None].repeat(3, 1), beside]) + np.arange(3),
            upright,
        )


@dataclass(frozen=True)
class TriangleMesher:
    partition: TrianglePartition
    coarse: Triangulation
    step: float
    """The approximate length [m] of the coarsest mesh's longest sides."""
    resolves_corners: bool
    full_sheets: int

    first_levels = (2, 3, 4)

    @cached_property
    def _edges(self) -> Indices:
        """The number of the edge along each side."""
        keys = side_keys(self.coarse.corners, len(self.coarse.points))
        return np.unique(keys, return_inverse=True)[1].reshape(keys.shape)

    def unknowns(self, level: float) -> int:
        triangulation, parts = self.coarse, max(int(level), 1)
        conductor, pad = face_of(triangulation.kinds, is_rear=False)
        sheets = ((triangulation.kinds >= 0, self.full_sheets), ((conductor >= 0) & ~pad, 1))
        return int(
            sum(
                count * (parts**2 * part.sum() + parts * triangulation.borders(part).sum()) / 2
                for part, count in sheets
            )
        )

    def mesh(self, level: float) -> Mesh:
        triangulation, parts = self.coarse, max(int(level), 1)
        lattice, copies = _Lattice.of_level(parts), self.partition.symmetry.copies
        nodes, points = self._number_nodes(lattice, parts)
        corners = nodes[:, lattice.corners].reshape(-1, 3).T.copy()
        sides = self._number_edges(lattice, parts)[:, lattice.sides].reshape(-1, 3).T.copy()
        edges = np.zeros((2, sides.max() + 1), dtype=np.intp)
        edges[:, sides.ravel()] = corners.ravel(), np.roll(corners, -1, axis=0).ravel()

        def to_parts(values: np.ndarray) -> np.ndarray:
            return np.repeat(values.T, parts**2, axis=-1)

        weights = _weights(triangulation)

        def face(is_rear: bool) -> Face:
            conductor, pad = face_of(triangulation.kinds, is_rear)
            metal = conductor >= 0
            rear = self.partition.layout.rear
            has_joints = not (is_rear and rear and rear.is_backed)
            metal_weights, unresolved_weights = _weights_with_finger_joints(
                triangulation, metal, weights, lattice, parts, has_joints
            )
            unresolved_weights *= copies * (not self.resolves_corners)
            return Face(
                to_parts(conductor),
                to_parts(pad),
                to_parts(shadow_of(triangulation.kinds) & (not is_rear)),
                copies * metal_weights,
                unresolved_weights,
            )

        return Mesh(
            points=points,
            edges=edges,
            corners=corners,
            sides=sides,
            corner_areas=to_parts(_corner_areas(triangulation) * (copies / parts**2)),
            side_weights=to_parts(weights * copies),
            copies=np.full(corners.shape[1], float(copies)),
            front=face(False),
            rear=face(True) if self.partition.layout.rear else None,
            projection=TriangleProjection(points, corners, self.partition.symmetry, self.partition.layout),
        )

    def _number_nodes(self, lattice: _Lattice, parts: int) -> tuple[Indices, Floats]:
        """Return the node at each lattice point of each triangle, and the positions of the nodes."""
        triangulation, weights = self.coarse, lattice.weights
        first_inner = len(triangulation.points) + (self._edges.max() + 1) * parts
        nodes = first_inner + np.arange(len(triangulation.corners) * len(weights)).reshape(-1, len(weights))
        for side, following, facing in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            on_side = weights[:, facing] == 0
            rises = (triangulation.corners[:, side] < triangulation.corners[:, following])[:, None]
            along = np.where(rises, weights[on_side, following], weights[on_side, side])
            nodes[:, on_side] = len(triangulation.points) + self._edges[:, side, None] * parts + along
        nodes[:, weights.argmax(axis=0)] = triangulation.corners
        places = (weights / parts) @ triangulation.points[triangulation.corners]
        # Nodes are numbered in the order of the triangles, so that neighbours are close in memory.
        first = np.full(nodes.max() + 1, nodes.size)
        first[nodes.ravel()[::-1]] = np.arange(nodes.size)[::-1]
        is_first = first[nodes.ravel()] == np.arange(nodes.size)
        return (np.cumsum(is_first) - 1)[first[nodes]], places.reshape(-1, 2)[is_first]

    def _number_edges(self, lattice: _Lattice, parts: int) -> Indices:
        """Return the edge along each side of each upright part of each triangle."""
        triangulation, upright = self.coarse, lattice.upright
        edges = (self._edges.max() + 1) * parts + np.arange(len(triangulation.corners) * upright.size).reshape(
            -1, *upright.shape
        )
        for side, following, facing in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            on_side = upright[:, facing] == 0
            rises = (triangulation.corners[:, side] < triangulation.corners[:, following])[:, None]
            along = np.where(rises, upright[on_side, following], upright[on_side, side])
            edges[:, on_side, side] = self._edges[:, side, None] * parts + along
        return np.asarray(edges.reshape(len(triangulation.corners), -1))


def _weights(triangulation: Triangulation) -> Floats:
    """Return the cotangent weights. A side opposite a right angle gets exactly zero, and not a round-off error."""
    weights = triangulation.cotangents / 2
    return np.where(np.abs(weights) < 1e-4 * np.median(weights, axis=1, keepdims=True), 0, weights)


def _corner_areas(triangulation: Triangulation) -> Floats:
    """Return each corner's Voronoi area, except that an obtuse corner takes half the triangle (Meyer et al. 2003)."""
    of_side = triangulation.cotangents * triangulation.lengths**2 / 8
    is_obtuse = np.roll(triangulation.cotangents, -1, axis=1) < 0
    areas = np.where(is_obtuse.any(axis=1, keepdims=True), 1 + is_obtuse, of_side + np.roll(of_side, 1, axis=1))
    return np.asarray(areas * (triangulation.areas / areas.sum(axis=1))[:, None])


def _weights_with_finger_joints(
    triangulation: Triangulation, metal: np.ndarray, weights: Floats, lattice: _Lattice, parts: int, has_joints: bool
) -> tuple[Floats, Floats]:
    """Return the metal's weights and their unresolved parts, with finger joints treated as in `FingerJoints.weigh`."""
    angles, is_border = triangulation.angles_of(metal), triangulation.borders(metal)
    ends = np.array([angles[triangulation.corners], np.roll(angles[triangulation.corners], -1, axis=1)])
    on_rim = np.zeros(len(triangulation.points), dtype=bool)
    on_rim[triangulation.corners[is_border]] = True
    is_across = (
        metal[:, None] & ~is_border & on_rim[triangulation.corners] & np.roll(on_rim[triangulation.corners], -1, axis=1)
    )
    rim_lengths = np.where(is_border, triangulation.lengths, 0)
    is_joint = (
        is_across
        & (ends.max(axis=0) > np.radians(215))
        & (rim_lengths.max(axis=1, keepdims=True) > triangulation.lengths)
    )
    # Where a thin line joins a wide one, the joint belongs to the thin line.
    thinnest = np.full(len(triangulation.points), np.inf)
    for end in (triangulation.corners, np.roll(triangulation.corners, -1, axis=1)):
        np.minimum.at(thinnest, end[is_across], triangulation.lengths[is_across])
    thinnest = np.where(angles > np.radians(215), thinnest, np.inf)[triangulation.corners]
    is_joint &= triangulation.lengths < 1.5 * np.minimum(thinnest, np.roll(thinnest, -1, axis=1))
    is_joint &= has_joints & (triangulation.lengths == triangulation.lengths.min(axis=1, keepdims=True))
    triangle, side = np.nonzero(is_joint)
    width, others = triangulation.lengths[triangle, side], weights[triangle[:, None], (side[:, None] + (1, 2)) % 3]
    depth, neighbour = 2 * triangulation.areas[triangle] / width / parts, triangulation.neighbours[triangle, side]
    # Beside an obtuse angle, a smaller conductance than this would let the element generate power.
    least = -2 * others.prod(axis=1) / others.sum(axis=1)
    capped = np.minimum(weights[triangle, side], np.maximum(JOINT_DEPTH * parts, least))
    unresolved = np.minimum(depth / width, 1) ** (4 / 3)
    through = THROUGH_ERROR * unresolved + SPREADING * np.log(
        np.maximum(2 * triangulation.areas[neighbour] / width**2 / parts, 1)
    )

    rank = np.cumsum(metal) - 1
    metal_weights = np.repeat(weights[metal].T[..., None], parts**2, axis=-1)
    unresolved_weights = np.zeros_like(metal_weights)
    on_side = np.array([np.flatnonzero(lattice.upright[:, facing] == 0) for facing in (2, 0, 1)])[side]
    place = rank[triangle, None], on_side
    metal_weights[side[:, None], *place] = capped[:, None]
    unresolved_weights[side[:, None], *place] = (PASSING_ERROR * unresolved * parts)[:, None]
    unresolved_weights[others.argmax(axis=1)[:, None] + side[:, None] - 2, *place] = (
        through * (width / depth) ** 2 / parts
    )[:, None]
    return metal_weights.reshape(3, -1), unresolved_weights.reshape(3, -1)
