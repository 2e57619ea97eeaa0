"""The samples on which the laws of a cell with maps, regions or sharp light are evaluated."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Indices, Mask, renumber, sum_by_index
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.cell.fields.raster import Drawn, Raster, rotate
from gridsim.cell.fields.region import Inside
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.pieces import Pieces, PixelLines, cut_into_pieces
from gridsim.mesh.tensor_projection import TensorProjection

_PURE = 1e-6
_MOST_SHAPE_LINES = 1500
_LINES_ALONG_CURVE = 48
_MOST_FOREIGN_LINES = 1200


def sharp_fields(profiles: Iterable[Profile]) -> list[Raster | Inside]:
    """Return the distinct maps and shapes of which the profiles are made."""
    found: list[Raster | Inside] = []
    for profile in profiles:
        if isinstance(profile, Drawn | Mixture):
            found += sharp_fields(profile.factors if isinstance(profile, Drawn) else profile.parts)
        elif isinstance(profile, Raster | Inside):
            found.append(profile)
    return list(dict.fromkeys(found))


@dataclass(frozen=True, eq=False)
class Samples:
    """The samples of a mesh. Each piece is one sample, or one on each side of a shape's edge that crosses it."""

    mesh: Mesh
    lines: PixelLines
    pieces: Pieces
    piece: Indices
    """The piece of each sample."""
    area: Floats
    zone: Indices
    """A number that is equal for samples that lie in the same shapes."""
    zones_inside: dict[Inside, Mask]
    is_exact: bool
    """This is false if some map is rotated against the pixel lines, and is thus read at each piece's centre."""
    _means: WeakKeyDictionary[Profile, Floats] = field(default_factory=WeakKeyDictionary)

    @cached_property
    def element(self) -> Indices:
        return self.pieces.element[self.piece]

    @cached_property
    def centres(self) -> Floats:
        return self.pieces.centres[self.piece]

    @cached_property
    def in_corners(self) -> tuple[Indices, Indices, Floats]:
        """Each overlap of a sample with a control volume: the sample, the corner of its element, and their area."""
        if self.pieces.corner is not None:
            return np.arange(self.area.size), self.pieces.corner[self.piece], self.area
        shares = self.mesh.corner_areas / self.mesh.corner_areas.sum(axis=0)
        corner, sample = np.divmod(np.arange(3 * self.area.size), self.area.size)
        return sample, corner, (shares[:, self.element] * self.area).ravel()

    @cached_property
    def in_z_order(self) -> tuple[Indices, Indices]:
        """The order of the samples by element and then along a Z-order curve, and their keys on that curve."""
        column, row = self.pieces.place[:, self.piece]
        numbers = np.arange(max(column.max(), row.max()) + 1)
        with_gaps = np.sum([(numbers >> bit & 1) << 2 * bit for bit in range(numbers.size.bit_length())], axis=0)
        keys = with_gaps[column] + 2 * with_gaps[row]
        order = np.argsort(self.element * (int(keys.max()) + 1) + keys, kind="stable")
        return order, keys[order]

    def means(self, profile: Profile, part: Indices | slice = slice(None)) -> Floats:
        """Return the profile's mean over each sample, or over the samples in `part`."""
        if isinstance(profile, Inside):
            return self._evaluate(profile)[part]  # This is quick, and too many shapes may exist to cache.
        if profile not in self._means:
            self._means[profile] = self._evaluate(profile)
        return self._means[profile][part]

    def _evaluate(self, profile: Profile) -> Floats:
        if isinstance(profile, Drawn):
            return np.asarray(np.prod([self._evaluate(factor) for factor in profile.factors], axis=0))
        if isinstance(profile, Mixture):
            parts = zip(profile.weights, profile.parts, strict=True)
            return sum((weight * self.means(part) for weight, part in parts if weight), np.zeros_like(self.area))
        if isinstance(profile, Raster):
            return profile.at(self.centres)
        if isinstance(profile, Inside) and profile in self.zones_inside:
            return self.zones_inside[profile][self.zone].astype(np.float64)
        return np.ones_like(self.area) if type(profile) is Profile else self.pieces.means(profile)[self.piece]

    def corner_integrals(self, values: Floats) -> Floats:
        """Return the integral over each corner's part of each element, with the shape (corners, elements)."""
        (sample, corner, area), shape = self.in_corners, self.mesh.corners.shape
        index = corner * shape[1] + self.element[sample]
        return sum_by_index(index, area * values[sample], self.mesh.corners.size).reshape(shape)


def sample_mesh(mesh: Mesh, fields: Sequence[Raster | Inside]) -> Samples:
    rasters = [profile for profile in fields if isinstance(profile, Raster)]
    shapes = [profile for profile in fields if isinstance(profile, Inside)]
    # A triangle mesh follows the edges of all shapes.
    lines = _pixel_lines(rasters, shapes if isinstance(mesh.projection, TensorProjection) else [], mesh.points)
    pieces = cut_into_pieces(mesh, lines)
    piece, area, zone = np.arange(pieces.area.size), pieces.area, np.zeros(pieces.area.size, dtype=np.intp)
    members: list[frozenset[bytes]] = [frozenset()]
    for outline, shape in {shape.shape.wkb: shape for shape in shapes}.items():
        share = pieces.means(shape)[piece]
        crossed = np.flatnonzero((share > _PURE) & (share < 1 - _PURE))
        inside = np.r_[np.flatnonzero(share >= 1 - _PURE), piece.size + np.arange(crossed.size)]
        piece, area, zone = (
            np.r_[piece, piece[crossed]],
            np.r_[area, area[crossed] * share[crossed]],
            np.r_[zone, zone[crossed]],
        )
        area[crossed] *= 1 - share[crossed]
        earlier, number = renumber(zone[inside])
        zone[inside] = len(members) + number
        members += [members[each] | {outline} for each in earlier]
    outlines = {shape: shape.shape.wkb for shape in shapes}
    zones_inside = {shape: np.array([outline in each for each in members]) for shape, outline in outlines.items()}
    is_exact = all(raster.angle == lines.angle for raster in rasters)
    return Samples(mesh, lines, pieces, piece, area, zone, zones_inside, is_exact)


def _pixel_lines(rasters: Sequence[Raster], shapes: Sequence[Inside], points: Floats) -> PixelLines:
    """Return the lines at which any map changes, in the first map's frame, and lines through the shapes' corners."""
    angle = rasters[0].angle if rasters else 0.0
    spans, found = rotate(points[:, 0], points[:, 1], -angle), []
    for axis, span in enumerate(spans):
        lines = [raster.upright.steps(axis) for raster in rasters if raster.angle == angle]
        if pitches := [np.diff(raster.upright.x).mean() for raster in rasters if raster.angle != angle]:
            count = min(3 * np.ptp(span) / min(pitches), _MOST_FOREIGN_LINES)
            lines.append(np.linspace(span.min(), span.max(), int(count) + 2))
        corners = [] if angle else [_corner_lines(shape, axis) for shape in shapes]
        lines += corners if sum(map(len, corners)) <= _MOST_SHAPE_LINES else []
        merged = np.unique(np.concatenate([np.empty(0), *lines]))
        found.append(merged[np.diff(merged, prepend=-np.inf) > 1e-7 * np.ptp(span)])
    x, y = found
    return PixelLines(x, y, angle)


def _corner_lines(shape: Inside, axis: int) -> Floats:
    lines = np.unique(shapely.get_coordinates(shape.shape)[:, axis])
    if shape.runs_along_axes or not lines.size:
        return lines
    return np.linspace(lines[0], lines[-1], _LINES_ALONG_CURVE + 1)
