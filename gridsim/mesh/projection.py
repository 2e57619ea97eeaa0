"""The transfer of nodal values from a mesh to the lines of a map, or to the cells of any other grid."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from gridsim.base.arrays import Floats, Indices, Mask, cross, sum_by_index
from gridsim.cell.fields.profile import Profile
from gridsim.mesh.map_lines import MapLines
from gridsim.mesh.partition import Partition
from gridsim.mesh.pieces import PixelLines, cut_polygons, spanned
from gridsim.mesh.triangulation import NEXT

_TRIANGLES_AT_ONCE = 50_000
_ON_EDGE = 1e-6


@dataclass(frozen=True)
class Projection:
    """Maps cover the whole cell, and are indexed [y, x] like an image."""

    points: Floats
    corners: Indices
    """The triangles between the nodes, with the shape (3, triangles)."""
    partition: Partition
    lines: MapLines
    _cell_shares: dict[bytes, csr_array] = field(default_factory=dict)

    def within(self, is_kept: Mask) -> "Projection":
        """Return the projection of some triangles, whose maps are NaN beyond them."""
        return Projection(self.points, self.corners[:, is_kept], self.partition, self.lines)

    def whole_map(self, node_values: Floats, node_areas: Floats) -> Floats:
        """Return the means around the crossings of the lines, with NaN where no node has a value."""
        is_known = np.isfinite(node_values)
        total, area = (self._to_lines(each * node_areas) for each in (np.where(is_known, node_values, 0), is_known))
        return np.divide(total, area, out=np.full_like(area, np.nan), where=area > 0)

    def whole_vector_map(self, vectors: Floats, node_areas: Floats) -> Floats:
        """Return the means, indexed [component, y, x], of a vector field over `node_areas`, which may be zero."""
        shape = self.lines.x.size, self.lines.y.size
        sums = [(self._crossing_shares @ each).reshape(shape).T for each in (*(vectors * node_areas), node_areas)]
        return self._with_images(*sums)

    def vectors_at_crossings(self, vectors: Floats, is_present: Mask) -> Floats:
        """Return a vector field at the crossings themselves, in the triangles at all of whose corners it is present."""
        crossing, triangle, weights = self._interpolation
        corners = self.corners[:, triangle]
        counts = is_present[corners].all(axis=0).astype(float)
        x, y = ((weights * each[corners]).sum(axis=0) * counts for each in vectors)
        shape = self.lines.y.size, self.lines.x.size
        sums = [sum_by_index(crossing, each, shape[0] * shape[1]).reshape(shape) for each in (x, y, counts)]
        return self._with_images(*sums)

    def _with_images(self, x: Floats, y: Floats, weight: Floats) -> Floats:
        """Return the mean vectors on the whole cell, from their weighted sums on the meshed part."""
        symmetry = self.partition.symmetry
        weight = np.sum(symmetry.images_of(weight), axis=0)
        if symmetry.diagonal:
            x, y = x + y.T, y + x.T
        if symmetry.mirrored[0]:
            x, y = x - x[:, ::-1], y + y[:, ::-1]
        if symmetry.mirrored[1]:
            x, y = x + x[::-1], y - y[::-1]
        return np.asarray(np.array([x, y]) / np.where(weight > 0, weight, np.nan))

    def whole_areas(self, node_areas: Floats) -> Floats:
        areas = self._to_lines(node_areas)
        return np.where(areas > 0, areas, np.nan)

    def whole_potential(self, node_values: Floats, node_areas: Floats, bulges: Floats) -> Floats:
        """Return a sheet's potential at the crossings themselves. A mean would round off the cusp at each finger.

        `bulges` says how far the potential in the middle of each side of each triangle lies above the mean of its ends.
        """
        means, (crossing, triangle, weights) = self.whole_map(node_values, node_areas), self._interpolation
        own = np.full(means.shape, np.nan)
        terms = node_values[self.corners[:, triangle]] + 4 * weights[NEXT] * bulges[:, triangle]
        own.flat[crossing] = (weights * terms).sum(axis=0)
        values = np.fmax.reduce(self.partition.symmetry.images_of(own))
        return np.where(np.isfinite(values) & np.isfinite(means), values, means)

    def spread(self, amounts: Floats) -> Profile:
        """Return the density, over the whole cell, of the amounts in the nodes' control volumes."""
        return _Spread(self, amounts)

    def cell_shares(self, x: Floats, y: Floats) -> csr_array:
        """Return the share of each node's control volume in each rectangle between the lines, indexed [x, y]."""
        if (key := x.tobytes() + y.tobytes()) not in self._cell_shares:
            overlaps = [self._cell_overlaps(corners, x, y) for corners in self._images()]
            self._cell_shares[key] = _as_shares(csr_array(sum(overlaps[1:], overlaps[0])))
        return self._cell_shares[key]

    def _cell_overlaps(self, corners: Floats, x: Floats, y: Floats) -> csr_array:
        """Return the exact integrals of the nodes' hat functions over the rectangles, for one mirror image."""
        triangle, (column, row), _, weights = _pieces(corners, x, y)
        cells = _rows((column * (y.size - 1) + row)[None], np.ones((1, row.size)), (x.size - 1) * (y.size - 1))
        return csr_array(csr_array(cells.T) @ _rows(self.corners[:, triangle], weights, len(self.points)))

    def _to_lines(self, amounts: Floats) -> Floats:
        own = (self._crossing_shares @ amounts).reshape(self.lines.x.size, -1).T
        return np.ascontiguousarray(np.mean(self.partition.symmetry.images_of(own), axis=0))

    def _images(self) -> Iterator[Floats]:
        """Yield the corners of the triangles, indexed [corner, triangle, axis], in each mirror image of the mesh."""
        centre = self.partition.layout.centre
        for matrix in self.partition.symmetry.matrices:
            yield ((self.points - centre) @ matrix + centre)[self.corners]

    @cached_property
    def _crossing_shares(self) -> csr_array:
        """The overlaps of the nodes' hat functions with those of the crossings."""
        x, y = self.lines.x, self.lines.y
        overlap = csr_array((x.size * y.size, len(self.points)))
        for nodes in np.array_split(self.corners, 1 + self.corners.shape[1] // _TRIANGLES_AT_ONCE, axis=1):
            if not nodes.size:
                continue
            triangle, (column, row), (u, v), weights = _pieces(self.points[nodes], x, y)
            crossings = column * y.size + row + np.array([[0], [1], [y.size], [y.size + 1]])
            hats = np.array([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])
            targets = _rows(crossings, hats, x.size * y.size)
            overlap += csr_array(targets.T) @ _rows(nodes[:, triangle], weights, len(self.points))
        return _as_shares(overlap)

    @cached_property
    def _interpolation(self) -> tuple[Indices, Indices, Floats]:
        """The crossings that lie in a triangle, that triangle, and the barycentric weights of its corners."""
        x, y, corners, margin = self.lines.x, self.lines.y, self.points[self.corners], self.partition.tolerance
        low, high = corners.min(axis=0) - margin, corners.max(axis=0) + margin
        triangle, column = spanned(x, low[:, 0], high[:, 0], of_lines=True)
        pair, row = spanned(y, low[triangle, 1], high[triangle, 1], of_lines=True)
        triangle, column = triangle[pair], column[pair]
        first, second = corners[1] - corners[0], corners[2] - corners[0]
        first, second = (np.ascontiguousarray((step / cross(first, second)[:, None]).T) for step in (first, second))
        along_x, along_y = x[column] - corners[0, triangle, 0], y[row] - corners[0, triangle, 1]
        of_second = along_x * second[1][triangle] - along_y * second[0][triangle]
        of_third = along_y * first[0][triangle] - along_x * first[1][triangle]
        weights = np.array([1 - of_second - of_third, of_second, of_third])
        inside = weights.min(axis=0) > -_ON_EDGE
        return (row * x.size + column)[inside], triangle[inside], weights[:, inside]


@dataclass(frozen=True, eq=False)
class _Spread(Profile):
    projection: Projection
    amounts: Floats

    def integrate(self, x: Floats, y: Floats) -> Floats:
        return np.asarray((self.projection.cell_shares(x, y) @ self.amounts).reshape(x.size - 1, -1))


def _as_shares(overlap: csr_array) -> csr_array:
    """Scale each node's column so that it adds up to one."""
    totals = sum_by_index(overlap.indices.astype(np.intp), overlap.data, overlap.shape[1])
    overlap.data /= np.maximum(totals, 1e-300)[overlap.indices]
    return overlap


def _in_steps(places: Floats, x: Floats, y: Floats) -> Floats:
    """Return the positions as fractional numbers of the lines, with the axis first."""
    return np.array([np.interp(places[..., axis], lines, np.arange(lines.size)) for axis, lines in enumerate((x, y))])


def _pieces(corners: Floats, x: Floats, y: Floats) -> tuple[Indices, Indices, Floats, Floats]:
    """Cut triangles, whose corners are indexed [corner, triangle, axis], along the lines.

    Return each piece's triangle, the column and the row of its rectangle, its centroid as fractions of that rectangle,
    and the integrals over it of the three corners' hat functions, doubled.
    """
    twice_areas = cross(corners[1] - corners[0], corners[2] - corners[0])
    anticlockwise = corners if twice_areas.sum() > 0 else corners[::-1]
    triangle, _, parts, centres = cut_polygons(anticlockwise, PixelLines(x, y))
    steps = _in_steps(centres, x, y)
    rectangles = np.minimum(steps.astype(np.intp), [[x.size - 2], [y.size - 2]])
    offsets = corners[:, triangle] - centres
    return triangle, rectangles, steps - rectangles, np.abs(cross(offsets[[1, 2, 0]], offsets[[2, 0, 1]])) * parts


def _rows(columns: Indices, values: Floats, width: int) -> csr_array:
    """Return a sparse matrix with a row for each piece."""
    starts = np.arange(0, columns.size + 1, len(columns))
    return csr_array((values.T.ravel(), columns.T.ravel(), starts), shape=(columns.shape[1], width))
