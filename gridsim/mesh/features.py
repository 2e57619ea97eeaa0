"""The features of maps that a mesh must follow, found from the error in each of its elements."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import scipy
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.base.polygons import Polygons, boxes, joined, polygons_of
from gridsim.cell.fields.raster import Raster
from gridsim.mesh.samples import Samples
from gridsim.mesh.symmetry import Symmetry

Strength = Callable[[Floats], Floats]
"""Maps values to a scale on which a difference of one changes a current or a resistance by a factor of e."""

_MOST_FEATURES_AT_ONCE = 60
# Elements are marked, worst first, until they hold this fraction of the error.
_MARKED_SHARE = 0.9
# If that takes more than this fraction of all elements, the error is diffuse and no single feature causes it.
_DIFFUSE_SHARE = 0.08
_FEW_ELEMENTS = 100
_FEW_CORNERS = 24
_MOST_CORNERS = 6000
# A feature's edge is sharp if it holds this fraction of the map's change within the element.
_SHARP = 0.4
# Within an element, a map is ignored if it changes by less than this fraction of the strongest map's change.
_COMPARABLE = 0.3


@dataclass(frozen=True)
class Features:
    outlines: Polygons = field(default_factory=joined)
    """The mesh follows the edges of these shapes, and is graded towards them."""
    bands: Polygons = field(default_factory=joined)
    """The mesh follows the edges of these shapes, such as rows of pixels, but is not graded towards them."""
    class_narrowing: float = 1.0
    """The factor by which the classes of samples that share a branch are narrowed."""

    def __bool__(self) -> bool:
        return bool(self.outlines.size or self.bands.size or self.class_narrowing < 1)


def worst_elements(errors: Floats) -> Indices | None:
    """Return the few elements that hold most of the error, worst first, or None if the error is diffuse."""
    order = np.argsort(-errors)
    count = int(np.searchsorted(np.cumsum(errors[order]), _MARKED_SHARE * errors.sum())) + 1
    return order[:count] if count <= max(_DIFFUSE_SHARE * errors.size, _FEW_ELEMENTS) else None


def find_features(
    samples: Samples, marked: Indices, strengths: Mapping[Raster, Strength], cell: shapely.Polygon, known: Polygons
) -> Polygons:
    """Return the outlines that cross the `marked` elements, and their mirror images, except the `known` ones."""
    mesh = samples.mesh
    waiting = np.asarray(shapely.polygons(mesh.points[mesh.elements.corners[:, marked]].transpose(1, 0, 2)))
    outlines: list[BaseGeometry] = []
    for _ in range(_MOST_FEATURES_AT_ONCE):
        if not marked.size:
            break
        is_done = np.arange(marked.size) == 0
        for shape in _features_in(samples.centres[samples.element == marked[0]], strengths):
            outlines.append(shape)
            is_done |= shapely.intersects(waiting, shape.boundary)
        marked, waiting = marked[~is_done], waiting[~is_done]
    return _new(_mirrored(outlines, mesh.partition.symmetry, mesh.partition.layout.centre), cell, known)


def _features_in(centres: Floats, strengths: Mapping[Raster, Strength]) -> Iterator[BaseGeometry]:
    """Yield each sharp outline that crosses the element of these samples."""
    changes = {raster: float(np.ptp(strength(raster.at(centres)))) for raster, strength in strengths.items()}
    for raster, change in changes.items():
        if change > 0 and change >= _COMPARABLE * max(changes.values()):
            yield from _feature_of(raster, strengths[raster], centres)


def _feature_of(raster: Raster, strength: Strength, centres: Floats) -> Iterator[BaseGeometry]:
    """Yield the outline of the connected pixels that stand out at these points, if it is sharp."""
    upright, seen = raster.upright, raster.pixels_at(centres)
    scaled = strength(np.pad(upright.values, 1))
    here = scaled[seen]
    middle = (here.min() + here.max()) / 2
    stands_out = scaled > middle if middle > np.median(scaled[1:-1, 1:-1]) else scaled < middle
    labels = scipy.ndimage.label(stands_out, np.ones((3, 3)))[0]
    whole = np.isin(labels, labels[seen][stands_out[seen]])
    if whole[0, 0]:  # The selected region is the background, which extends beyond the map.
        whole = ~whole
    corners = np.count_nonzero(np.diff(np.diff(whole.astype(np.int8), axis=0), axis=1))
    jumps = np.concatenate([np.abs(np.diff(scaled, axis=axis))[np.diff(whole, axis=axis)] for axis in range(2)])
    if corners <= _FEW_CORNERS or (corners <= _MOST_CORNERS and np.median(jumps) >= _SHARP * np.ptp(here)):
        yield affinity.rotate(_outline(whole[1:-1, 1:-1], upright), raster.angle, (0, 0), use_radians=True)


def _outline(pixels: Mask, raster: Raster) -> BaseGeometry:
    column, row = np.nonzero(np.diff(np.pad(pixels, ((0, 0), (1, 1))), axis=1))
    runs = boxes(raster.x[column[::2]], raster.y[row[::2]], raster.x[column[::2] + 1], raster.y[row[1::2]])
    return shapely.union_all(runs).simplify(0)


def _mirrored(shapes: list[BaseGeometry], symmetry: Symmetry, centre: Floats) -> Polygons:
    found = polygons_of(np.array(shapes, dtype=object))
    return joined(*(shapely.transform(found, partial(_reflect, matrix, centre)) for matrix in symmetry.matrices))


def _reflect(matrix: Floats, centre: Floats, points: Floats) -> Floats:
    return (points - centre) @ matrix + centre


def _new(shapes: Polygons, cell: shapely.Polygon, known: Polygons) -> Polygons:
    """Return the parts of the shapes within the cell's bounds, without duplicates or `known` shapes."""
    parts = polygons_of(shapely.intersection(shapes, cell.envelope))

    def marks(polygons: Polygons) -> list[tuple[float, ...]]:
        measures = np.column_stack([shapely.bounds(polygons).reshape(-1, 4), np.sqrt(shapely.area(polygons))])
        return list(map(tuple, np.round(measures / cell.length, 8)))

    first = dict(zip(marks(parts), parts, strict=True))
    return np.array([first[mark] for mark in sorted(first.keys() - set(marks(known)))], dtype=object)
