"""The lines of a tensor mesh: the way from fields to the mesh, and from the mesh to maps."""

from dataclasses import dataclass

import numpy as np

from gridsim.constants import Floats, Indices
from gridsim.fields.profile import Profile
from gridsim.fields.raster import Raster
from gridsim.mesh.symmetry import Symmetry

CORNER_OFFSETS = ((0, 0), (1, 0), (1, 1), (0, 1))


@dataclass(frozen=True)
class Grid:
    lines: tuple[Floats, Floats]
    """x and y of the meshed part, which lies right of and above the mirror lines."""
    symmetry: Symmetry
    nodes: Indices
    """The node at each crossing, indexed [x, y]; -1 outside the cell."""
    column: Indices
    """Of each element."""
    row: Indices

    def integrate(self, profile: Profile) -> Floats:
        """The integral over each corner's part of each element, without its mirror images."""
        x, y = (np.interp(np.arange(2 * v.size - 1) / 2, np.arange(v.size), v) for v in self.lines)
        quarters = profile.integrate(x, y)
        return np.array([quarters[2 * self.column + i, 2 * self.row + j] for i, j in CORNER_OFFSETS])

    def surrounding(self, points: Floats) -> tuple[Indices, Floats]:
        """The four nodes around each point, and their weights in a bilinear interpolation."""
        places = [np.interp(points[:, axis], lines, np.arange(lines.size)) for axis, lines in enumerate(self.lines)]
        column, row = (
            np.minimum(p.astype(np.intp), lines.size - 2) for p, lines in zip(places, self.lines, strict=True)
        )
        nodes = np.array([self.nodes[column + i, row + j] for i, j in CORNER_OFFSETS])
        weights = np.array(
            [(1 - abs(places[0] - column - i)) * (1 - abs(places[1] - row - j)) for i, j in CORNER_OFFSETS]
        )
        return np.maximum(nodes, 0), weights * (nodes >= 0)

    def spread(self, densities: Floats) -> Raster:
        """Over the whole cell, from a density in each node's box. At the outline, a box may reach past it."""
        x, y = (np.r_[v[0], (v[:-1] + v[1:]) / 2, v[-1]] for v in map(self.whole_lines, (0, 1)))
        return Raster(x, y, np.nan_to_num(self.whole_map(densities).T))

    def whole_lines(self, axis: int) -> Floats:
        lines = self.lines[axis]
        return np.r_[2 * lines[0] - lines[:0:-1], lines] if self.symmetry.mirrored[axis] else lines

    def whole_map(self, node_values: Floats) -> Floats:
        """Values over the whole cell, indexed [y, x] as images are; NaN outside it."""
        values = np.append(node_values, np.nan)[self.nodes]
        if self.symmetry.mirrored[0]:
            values = np.concatenate([values[:0:-1], values], axis=0)
        if self.symmetry.mirrored[1]:
            values = np.concatenate([values[:, :0:-1], values], axis=1)
        return values.T
