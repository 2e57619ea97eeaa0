"""The projection of fields onto a triangle mesh, and of its nodal values onto maps with evenly spaced lines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import csr_array

from gridsim.base.arrays import Floats, Indices, sum_by_index
from gridsim.cell.fields.integrals import integral_within
from gridsim.cell.fields.profile import Profile
from gridsim.cell.fields.raster import Raster
from gridsim.cell.fields.region import Inside
from gridsim.cell.geometry.layout import Layout
from gridsim.mesh.symmetry import Symmetry

_PIXELS_IN_PITCH = 7
_LEAST_PIXELS, _MOST_PIXELS = 160, 900
_SAMPLES_IN_PIXEL = 1.2


@dataclass(frozen=True)
class TriangleProjection:
    points: Floats
    corners: Indices
    symmetry: Symmetry
    layout: Layout

    def means(self, profile: Profile, areas: Floats) -> Floats:
        """Return the profile's mean over each corner's part of each element. `areas` include the mirror images."""
        if type(profile) is Profile:
            return np.ones(1)
        corners = self.points[self.corners]
        centres = corners.mean(axis=0)
        if isinstance(profile, Inside):
            return np.array(
                [shapely.contains_xy(profile.shape, *(0.625 * centres + 0.375 * corner).T) for corner in corners],
                dtype=float,
            )
        # Each triangle takes the mean over a rectangle of equivalent extent.
        means = profile.means(centres, np.sqrt(((corners - centres) ** 2).sum(axis=0) / 4), self.layout.bounds)
        total = float(means @ areas.sum(axis=0))
        if means.min() >= 0 < total:
            return means * (integral_within(profile, self.layout.cell) / total)
        return means

    @cached_property
    def lines(self) -> tuple[Floats, Floats]:
        """The maps' x and y lines over the meshed part of the cell."""
        low, high = np.reshape(self.layout.bounds, (2, 2))
        size, pitch = (high - low).max(), 2 * self.layout.cell.area / self.layout.metal.length
        wanted = max(_PIXELS_IN_PITCH * size / pitch, np.sqrt(len(self.points) * self.symmetry.copies))
        pixel = size / np.clip(wanted, _LEAST_PIXELS, _MOST_PIXELS)
        low = np.where(self.symmetry.mirrored, (low + high) / 2, low)
        x, y = (np.linspace(a, b, max(round((b - a) / pixel), 4) + 1) for a, b in zip(low, high, strict=True))
        return x, y

    def whole_lines(self, axis: int) -> Floats:
        return self.symmetry.unfold_lines(self.lines[axis], axis)

    @cached_property
    def _overlap(self) -> csr_array:
        """The overlap integrals (crossings, nodes) of the maps' and the mesh's hat functions, found by sampling."""
        corners, (x, y) = self.points[self.corners], self.lines
        lengths = np.hypot(*(np.roll(corners, -1, axis=0) - corners).transpose(2, 0, 1))
        # The samples run outwards from the corner that faces the shortest side, and then across.
        order = (lengths.argmin(axis=0) + np.array([[2], [0], [1]])) % 3
        nodes, pixel = np.take_along_axis(self.corners, order, axis=0), (x[1] - x[0]) / _SAMPLES_IN_PIXEL
        counts = np.ceil(np.array([lengths.max(axis=0), lengths.min(axis=0)]) / pixel).astype(np.intp)
        first, second = corners[1] - corners[0], corners[2] - corners[0]
        areas = (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2
        overlap = csr_array((x.size * y.size, len(self.points)))
        total = np.cumsum(counts.prod(axis=0))
        for part in np.split(np.arange(areas.size), np.searchsorted(total, np.arange(500_000, total[-1], 500_000))):
            each = counts[:, part].prod(axis=0)
            element = np.repeat(part, each)
            row, column = np.divmod(
                np.arange(element.size) - np.repeat(np.cumsum(each) - each, each), counts[1, element]
            )
            out = 2 / 3 * ((row + 1) ** 3 - row**3) / (2 * row + 1) / counts[0, element]
            across = (column + 0.5) / counts[1, element]
            weights = np.array([1 - out, out * (1 - across), out * across])
            share = areas[element] * (2 * row + 1) / (counts[0, element] ** 2 * counts[1, element])
            places = (self.points[nodes[:, element]] * weights[..., None]).sum(axis=0)
            to_nodes = _rows(nodes[:, element], weights * share, len(self.points))
            overlap += csr_array(_rows(*_bilinear(places, x, y), x.size * y.size).T) @ to_nodes
        return overlap

    def _to_lines(self, amounts: Floats) -> Floats:
        """Transfer amounts from the control volumes to the maps' line crossings, conserving their sum."""
        on_lines = self._overlap @ (
            amounts / sum_by_index(self._overlap.indices.astype(np.intp), self._overlap.data, amounts.size)
        )
        return np.asarray(on_lines.reshape(self.lines[0].size, -1))

    def whole_map(self, node_values: Floats, node_areas: Floats) -> Floats:
        """Return means over the whole cell, indexed [y, x] like an image, with NaN where no node has a value."""
        is_known = np.isfinite(node_values)
        total, area = (
            self._to_lines(np.where(is_known, node_values, 0) * node_areas),
            self._to_lines(is_known * node_areas),
        )
        return self.symmetry.unfold(np.divide(total, area, out=np.full_like(area, np.nan), where=area > 0)).T

    def whole_areas(self, node_areas: Floats) -> Floats:
        areas = self._to_lines(node_areas / self.symmetry.copies)
        areas[0] *= 1 + self.symmetry.mirrored[0]
        areas[:, 0] *= 1 + self.symmetry.mirrored[1]
        return self.symmetry.unfold(np.where(areas > 0, areas, np.nan)).T

    def spread(self, amounts: Floats, node_areas: Floats) -> Raster:
        """Return the density, over the whole cell, of the amounts in the nodes' control volumes."""
        x, y = (np.r_[v[0], (v[:-1] + v[1:]) / 2, v[-1]] for v in map(self.whole_lines, (0, 1)))
        densities = np.nan_to_num(self.whole_map(amounts / node_areas, node_areas).T)
        return Raster.of_integrals(x, y, densities * Inside(self.layout.cell).integrate(x, y))


def _bilinear(places: Floats, x: Floats, y: Floats) -> tuple[Indices, Floats]:
    steps = np.array([np.interp(places[:, axis], lines, np.arange(lines.size)) for axis, lines in enumerate((x, y))])
    before = np.minimum(steps.astype(np.intp), np.array([[x.size - 2], [y.size - 2]]))
    offsets = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])[..., None]
    crossings = before + offsets
    return crossings[:, 0] * y.size + crossings[:, 1], (1 - np.abs(steps - crossings)).prod(axis=1)


def _rows(columns: Indices, values: Floats, width: int) -> csr_array:
    """Return a sparse matrix with a row for each sample."""
    starts = np.arange(0, columns.size + 1, len(columns))
    return csr_array((values.T.ravel(), columns.T.ravel(), starts), shape=(columns.shape[1], width))
