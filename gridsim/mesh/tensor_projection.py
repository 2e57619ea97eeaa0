"""The projection of fields onto a tensor mesh, and of its nodal values onto maps."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.cell.fields.profile import Profile
from gridsim.cell.fields.raster import Raster
from gridsim.mesh.symmetry import Symmetry

CORNER_OFFSETS = ((0, 0), (1, 0), (1, 1), (0, 1))


@dataclass(frozen=True)
class TensorProjection:
    lines: tuple[Floats, Floats]
    """The x and y lines of the meshed part, which lies to the right of and above the mirror lines."""
    symmetry: Symmetry
    nodes: Indices
    """The node at each crossing, indexed [x, y]; -1 outside the cell."""
    column: Indices
    """The column of each element."""
    row: Indices

    @property
    def half_lines(self) -> tuple[Floats, Floats]:
        """The lines of the mesh, and those midway between them, which bound the control volumes."""
        x, y = (np.interp(np.arange(2 * v.size - 1) / 2, np.arange(v.size), v) for v in self.lines)
        return x, y

    def means(self, profile: Profile, areas: Floats) -> Floats:
        """Return the profile's mean over each corner's part of each element."""
        x, y = self.half_lines
        quarters = profile.integrate(x, y) / np.outer(np.diff(x), np.diff(y))
        return np.array([quarters[2 * self.column + i, 2 * self.row + j] for i, j in CORNER_OFFSETS])

    def surrounding(self, points: Floats) -> tuple[Indices, Floats]:
        """Return the four nodes around each point, and their weights in a bilinear interpolation."""
        places = [np.interp(points[:, axis], lines, np.arange(lines.size)) for axis, lines in enumerate(self.lines)]
        column, row = (
            np.minimum(p.astype(np.intp), lines.size - 2) for p, lines in zip(places, self.lines, strict=True)
        )
        nodes = np.array([self.nodes[column + i, row + j] for i, j in CORNER_OFFSETS])
        weights = np.array(
            [(1 - abs(places[0] - column - i)) * (1 - abs(places[1] - row - j)) for i, j in CORNER_OFFSETS]
        )
        return np.maximum(nodes, 0), weights * (nodes >= 0)

    def spread(self, amounts: Floats, node_areas: Floats) -> Raster:
        """Return the density, over the whole cell, of the amounts in the nodes' control volumes."""
        x, y = (np.r_[v[0], (v[:-1] + v[1:]) / 2, v[-1]] for v in map(self.whole_lines, (0, 1)))
        in_control_volumes = self.whole_map(amounts / node_areas, node_areas) * self.whole_areas(node_areas)
        return Raster.of_integrals(x, y, np.nan_to_num(in_control_volumes.T))

    def whole_lines(self, axis: int) -> Floats:
        return self.symmetry.unfold_lines(self.lines[axis], axis)

    def whole_map(self, node_values: Floats, node_areas: Floats) -> Floats:
        """Return the values over the whole cell, indexed [y, x] like an image, with NaN outside it."""
        return self.symmetry.unfold(np.append(node_values, np.nan)[self.nodes]).T

    def whole_areas(self, node_areas: Floats) -> Floats:
        sites = self.whole_map(np.arange(node_areas.size, dtype=float), node_areas)
        return self.whole_map(node_areas / np.bincount(sites[np.isfinite(sites)].astype(np.intp)), node_areas)
