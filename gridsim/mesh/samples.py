"""The samples on which the laws of a cell with maps are evaluated."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.cell.fields.raster import Drawn, Raster, rotate
from gridsim.cell.fields.region import Inside
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.pieces import PixelLines, cut_polygons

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


def rasters_in(profiles: Iterable[Profile]) -> list[Raster]:
    return [each for each in sharp_fields(profiles) if isinstance(each, Raster)]


@dataclass(frozen=True, eq=False)
class Samples:
    """The overlaps of a mesh's elements with the pixels of its maps. Each array has a value for each sample."""

    mesh: Mesh
    element: Indices
    area: Floats
    """The area [m2], including mirror images."""
    centres: Floats
    """The centroids [m], with the shape (samples, 2)."""
    place: Indices
    """The column and the row, with the shape (2, samples). They serve only to identify neighbours."""
    is_exact: bool
    """This is false if some map is rotated against the pixel lines, and is thus read at each sample's centre."""
    _means: WeakKeyDictionary[Profile, Floats] = field(default_factory=WeakKeyDictionary)

    @cached_property
    def in_z_order(self) -> tuple[Indices, Indices]:
        """The order of the samples by element and then along a Z-order curve, and their keys on that curve."""
        column, row = self.place
        numbers = np.arange(max(column.max(), row.max()) + 1)
        with_gaps = np.sum([(numbers >> bit & 1) << 2 * bit for bit in range(numbers.size.bit_length())], axis=0)
        keys = with_gaps[column] + 2 * with_gaps[row]
        order = np.argsort(self.element * (int(keys.max()) + 1) + keys, kind="stable")
        return order, keys[order]

    def means(self, profile: Profile, part: Indices | slice = slice(None)) -> Floats:
        """Return the profile's mean over each sample, or over the samples in `part`."""
        if isinstance(profile, Inside):
            # Too many shapes may exist to cache, and each element lies wholly inside or outside.
            return profile.at(self.mesh.centres)[self.element[part]]
        if profile not in self._means:
            self._means[profile] = self._evaluate(profile)
        return self._means[profile][part]

    def _evaluate(self, profile: Profile) -> Floats:
        if isinstance(profile, Drawn):
            return np.asarray(np.prod([self.means(factor) for factor in profile.factors], axis=0))
        if isinstance(profile, Mixture):
            parts = zip(profile.weights, profile.parts, strict=True)
            return sum((weight * self.means(part) for weight, part in parts if weight), np.zeros_like(self.area))
        # A smooth profile's slope within an element is added when the samples are shared out among the nodes.
        return profile.at(self.centres) if isinstance(profile, Raster) else self.mesh.means(profile)[self.element]


def sample_mesh(mesh: Mesh, rasters: Sequence[Raster]) -> Samples:
    lines = _pixel_lines(rasters, mesh.points)
    element, place, share, centres = cut_polygons(mesh.points[mesh.elements.corners], lines)
    is_exact = all(raster.angle == lines.angle for raster in rasters)
    return Samples(mesh, element, share * mesh.element_areas[element], centres, place, is_exact)


def _pixel_lines(rasters: Sequence[Raster], points: Floats) -> PixelLines:
    """Return the lines at which any map changes, in the first map's frame."""
    angle = rasters[0].angle
    spans, found = rotate(points[:, 0], points[:, 1], -angle), []
    for axis, span in enumerate(spans):
        lines = [raster.upright.steps(axis) for raster in rasters if raster.angle == angle]
        if pitches := [np.diff(raster.upright.x).mean() for raster in rasters if raster.angle != angle]:
            count = min(3 * np.ptp(span) / min(pitches), _MOST_FOREIGN_LINES)
            lines.append(np.linspace(span.min(), span.max(), int(count) + 2))
        merged = np.unique(np.concatenate(lines))
        found.append(merged[np.diff(merged, prepend=-np.inf) > 1e-7 * np.ptp(span)])
    x, y = found
    return PixelLines(x, y, angle)
