"""The tensor mesher, which puts a line along x or y on every edge of the layout."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.cell.fields.profile import Profile
from gridsim.mesh.block_partition import BlockPartition, enclosing
from gridsim.mesh.finger_joints import FingerJoints, find_finger_joints
from gridsim.mesh.mesh import Face, Mesh
from gridsim.mesh.partition_graph import OUTSIDE
from gridsim.mesh.spacing import Needs, Spacing, plan_spacing
from gridsim.mesh.symmetry import Symmetry, find_symmetry, with_mirror_lines
from gridsim.mesh.tensor_projection import CORNER_OFFSETS, TensorProjection


@dataclass(frozen=True)
class TensorMesher:
    """A family of meshes of one layout, whose spacing is proportional to 1/level."""

    partition: BlockPartition
    symmetry: Symmetry
    spacings: tuple[Spacing, Spacing]
    resolves_corners: bool
    full_sheets: int
    """The number of sheets that cover the whole cell."""

    first_levels = (1, 2, 3)

    @cached_property
    def finger_joints(self) -> FingerJoints:
        return find_finger_joints(self.partition)

    @cached_property
    def rear_finger_joints(self) -> FingerJoints | None:
        return find_finger_joints(self.partition.rear) if self.partition.rear else None

    def unknowns(self, level: float) -> int:
        """Estimate the number of unknowns at a mesh level, without building the mesh."""
        columns, rows = (spacing.counts(level) for spacing in self.spacings)
        covered = (self.partition.covered & ~self.partition.pad)[-columns.size :, -rows.size :]
        # Each piece of metal has a last line of nodes beyond its elements.
        ends_x = covered & ~np.pad(covered[1:], ((0, 1), (0, 0)))
        ends_y = covered & ~np.pad(covered[:, 1:], ((0, 0), (0, 1)))
        metal = columns @ covered @ rows + (ends_x @ rows).sum() + (columns @ ends_y).sum()
        return int(self.full_sheets * (columns.sum() + 1) * (rows.sum() + 1) + metal) // (1 + self.symmetry.diagonal)

    def mesh(self, level: float) -> Mesh:
        x, y = (spacing.lines(level) for spacing in self.spacings)
        block_x, block_y = enclosing(self.partition.lines[0], x), enclosing(self.partition.lines[1], y)
        kept = (self.partition.conductor != OUTSIDE)[np.ix_(block_x, block_y)]
        column, row = np.nonzero(np.tril(kept) if self.symmetry.diagonal else kept)
        nodes, points = self._number_nodes(kept, x, y)
        corners = np.array([nodes[column + i, row + j] for i, j in CORNER_OFFSETS])

        # Edge 2n runs from node n towards +x, and edge 2n + 1 towards +y.
        sides = np.array([2 * corners[0], 2 * corners[1] + 1, 2 * corners[3], 2 * corners[0] + 1])
        copies = np.full(column.size, float(self.symmetry.copies))
        if self.symmetry.diagonal:
            halved = np.flatnonzero(column == row)
            copies[halved] /= 2
            sides[2, halved], sides[3, halved] = sides[1, halved], sides[0, halved]
        edges = np.tile(np.arange(2 * len(points)) // 2, (2, 1))
        for side, far_corner in enumerate((1, 2, 2, 3)):
            edges[1, sides[side]] = corners[far_corner]

        width, height = np.diff(x)[column], np.diff(y)[row]
        along_x, along_y = copies * height / (2 * width), copies * width / (2 * height)
        block = block_x[column], block_y[row]
        side_weights = np.array([along_x, along_y, along_x, along_y])

        def face(finger_joints: FingerJoints) -> Face:
            partition = finger_joints.partition
            conductor = partition.conductor[block]
            metal = np.flatnonzero(conductor >= 0)
            if partition.is_backed:
                return Face(
                    conductor,
                    partition.pad[block],
                    partition.shaded[block],
                    side_weights[:, metal],
                    np.zeros((4, metal.size)),
                )
            weights, unresolved_weights = (
                copies[metal] * part for part in finger_joints.weigh(x, y, column[metal], row[metal])
            )
            return Face(
                conductor,
                partition.pad[block],
                partition.shaded[block],
                weights,
                unresolved_weights * (not self.resolves_corners),
            )

        return Mesh(
            points=points,
            edges=edges,
            corners=corners,
            sides=sides,
            corner_areas=np.broadcast_to(copies * width * height / 4, corners.shape),
            side_weights=side_weights,
            copies=copies,
            front=face(self.finger_joints),
            rear=face(self.rear_finger_joints) if self.rear_finger_joints else None,
            projection=TensorProjection((x, y), self.symmetry, nodes, column, row),
        )

    def _number_nodes(self, kept: Mask, x: Floats, y: Floats) -> tuple[Indices, Floats]:
        padded = np.pad(kept, 1)
        used = padded[:-1, :-1] | padded[1:, :-1] | padded[:-1, 1:] | padded[1:, 1:]
        column, row = np.nonzero(np.tril(used) if self.symmetry.diagonal else used)
        nodes = np.full(used.shape, -1)
        nodes[column, row] = np.arange(column.size)
        if self.symmetry.diagonal:
            nodes = np.maximum(nodes, nodes.T)
        return nodes, np.column_stack([x[column], y[row]])


def plan_mesh(
    partition: BlockPartition,
    fields: Profile,
    spots: Profile,
    needs: Needs,
    full_sheets: int,
    use_symmetry: bool = True,
) -> TensorMesher:
    """Return a tensor mesher. It uses only mirror lines that `fields` share, and is graded towards `spots`."""
    symmetry = find_symmetry(partition, fields)
    partition = with_mirror_lines(partition, symmetry)
    if not use_symmetry:
        symmetry = Symmetry()
    along_x = plan_spacing(partition, spots.spots(0), needs)
    along_y = plan_spacing(partition.transposed(), spots.spots(1), needs)
    if symmetry.diagonal:
        along_y = Spacing(along_y.edges, along_x.cumulative)
    spacings = (
        along_x.upper_half() if symmetry.mirrored[0] else along_x,
        along_y.upper_half() if symmetry.mirrored[1] else along_y,
    )
    return TensorMesher(partition, symmetry, spacings, needs.resolves_corners, full_sheets)
