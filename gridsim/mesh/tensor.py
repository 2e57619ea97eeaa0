"""The tensor mesher: lines along x and y, on every edge of the layout."""

from dataclasses import dataclass

import numpy as np

from gridsim.constants import Floats, Indices, Mask
from gridsim.fields.light import Profile
from gridsim.mesh.blocks import OUTSIDE, Blocks, enclosing, run_lengths
from gridsim.mesh.grid import CORNER_OFFSETS, Grid
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.spacing import Spacing, plan_spacing
from gridsim.mesh.symmetry import Symmetry, find_symmetry, with_mirror_lines

# Current along a bar dips into a side branch of width w as if that were a plain sheet this part of w deep.
# From Carter's conformal map of a slot: 0.16 for a narrow branch, 0.19 for a crossing of equal lines.
_MOUTH_DEPTH = 0.175


@dataclass(frozen=True)
class TensorMesher:
    """A family of meshes of one layout, whose spacing is proportional to 1/level."""

    blocks: Blocks
    symmetry: Symmetry
    spacings: tuple[Spacing, Spacing]
    mouth_depths: Floats
    """(4, x, y): for each side of each block, how deep its metal conducts along that side."""

    def unknowns(self, level: int) -> int:
        """About how many unknowns the mesh of a level has, without making it."""
        columns, rows = (spacing.counts(level) for spacing in self.spacings)
        covered = (self.blocks.covered & ~self.blocks.pad)[-columns.size :, -rows.size :]
        # Each piece of metal has a last line of nodes beyond its elements.
        ends_x = covered & ~np.pad(covered[1:], ((0, 1), (0, 0)))
        ends_y = covered & ~np.pad(covered[:, 1:], ((0, 0), (0, 1)))
        metal = columns @ covered @ rows + (ends_x @ rows).sum() + (columns @ ends_y).sum()
        return int((columns.sum() + 1) * (rows.sum() + 1) + metal) // (1 + self.symmetry.diagonal)

    def mesh(self, level: int) -> Mesh:
        x, y = (spacing.lines(level) for spacing in self.spacings)
        block_x, block_y = enclosing(self.blocks.lines[0], x), enclosing(self.blocks.lines[1], y)
        kept = (self.blocks.conductor != OUTSIDE)[np.ix_(block_x, block_y)]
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
        conductor = self.blocks.conductor[block]
        metal = np.flatnonzero(conductor >= 0)
        return Mesh(
            points=points,
            edges=edges,
            corners=corners,
            sides=sides,
            corner_areas=np.broadcast_to(copies * width * height / 4, corners.shape),
            side_weights=np.array([along_x, along_y, along_x, along_y]),
            metal_weights=copies[metal] * self._metal_weights(x, y, column[metal], row[metal]),
            copies=copies,
            conductor=conductor,
            shaded=self.blocks.shaded[block],
            pad=self.blocks.pad[block],
            grid=Grid((x, y), self.symmetry, nodes, column, row),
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

    def _metal_weights(self, x: Floats, y: Floats, column: Indices, row: Indices) -> Floats:
        """As the plain weights, except across the mouth of a branch.

        An element far longer than a finger is wide would otherwise short out the stretch of bar that the
        finger joins, an error that does not shrink until the mesh is as fine as the finger.
        """
        block_x, block_y = enclosing(self.blocks.lines[0], x), enclosing(self.blocks.lines[1], y)
        new_x, new_y = (np.r_[True, np.diff(index) != 0, True] for index in (block_x, block_y))
        on_block_side = np.array([new_y[row], new_x[column + 1], new_y[row + 1], new_x[column]])
        mouth = np.where(on_block_side, self.mouth_depths[:, block_x[column], block_y[row]], np.inf)
        width, height = np.diff(x)[column], np.diff(y)[row]
        lengths, depths = np.array([width, height] * 2), np.array([height, width] * 2) / 2
        return np.asarray(np.minimum(depths, mouth) / lengths)


def plan_mesh(blocks: Blocks, light: Profile, collection_length: float, *, grade_all: bool = False, use_symmetry: bool = True) -> TensorMesher:
    symmetry = find_symmetry(blocks, light)
    blocks = with_mirror_lines(blocks, symmetry)
    if not use_symmetry:
        symmetry = Symmetry()
    along_x = plan_spacing(blocks, light.spots(0), collection_length, grade_all)
    along_y = plan_spacing(blocks.transposed(), light.spots(1), collection_length, grade_all)
    if symmetry.diagonal:
        along_y = Spacing(along_y.edges, along_x.cumulative)
    spacings = (
        along_x.upper_half() if symmetry.mirrored[0] else along_x,
        along_y.upper_half() if symmetry.mirrored[1] else along_y,
    )
    below, above = _mouth_depths(blocks)
    left, right = (depths.T for depths in _mouth_depths(blocks.transposed()))
    return TensorMesher(blocks, symmetry, spacings, np.array([below, right, above, left]))


def _mouth_depths(blocks: Blocks) -> tuple[Floats, Floats]:
    """For the lower and the upper side of each block: finite where a strip along y opens into wider metal."""
    covered = blocks.covered
    start, end = run_lengths(covered, blocks.lines[0])
    lower, upper = np.full(covered.shape, np.inf), np.full(covered.shape, np.inf)
    before, after = np.s_[:, :-1], np.s_[:, 1:]
    for depths, strip, beyond in ((lower, after, before), (upper, before, after)):
        width = end[strip] - start[strip]
        opens = (start[beyond] <= start[strip]) & (end[beyond] >= end[strip])
        opens &= (end[beyond] - start[beyond] > width) & covered[strip] & covered[beyond]
        depths[strip] = np.where(opens, _MOUTH_DEPTH * width, np.inf)
    return lower, upper
