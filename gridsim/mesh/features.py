"""The features of maps and of sharp light that a mesh must follow, found from the error in each of its elements."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.base.polygons import Polygons, boxes, joined, polygons_of
from gridsim.cell.fields.raster import Raster
from gridsim.cell.fields.region import Inside
from gridsim.mesh.samples import Samples
from gridsim.mesh.symmetry import Symmetry
from gridsim.mesh.tensor_projection import TensorProjection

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
    places: Polygons = field(default_factory=joined)
    """The mesh is graded towards these shapes, but does not follow their edges."""
    pixel_corners: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """A tensor mesh has lines through each of these points."""
    widest: float = math.inf
    """The widest interval [m] at mesh level 1."""
    class_narrowing: float = 1.0
    """The factor by which the classes of samples that share a branch are narrowed."""

    def __bool__(self) -> bool:
        return bool(self.outlines.size or self.places.size or self.pixel_corners.size or self.class_narrowing < 1)


def worst_elements(errors: Floats) -> Indices | None:
    """Return the few elements that hold most of the error, worst first, or None if the error is diffuse."""
    order = np.argsort(-errors)
    count = int(np.searchsorted(np.cumsum(errors[order]), _MARKED_SHARE * errors.sum())) + 1
    return order[:count] if count <= max(_DIFFUSE_SHARE * errors.size, _FEW_ELEMENTS) else None


def every_pixel(samples: Samples) -> Features:
    """Return features that put a tensor mesh's lines on all pixel edges, for maps that vary strongly everywhere."""
    lines = samples.lines
    if lines.angle or not isinstance(samples.mesh.projection, TensorProjection) or min(lines.x.size, lines.y.size) < 2:
        return Features()
    corners = np.column_stack([np.resize(v, max(lines.x.size, lines.y.size)) for v in (lines.x, lines.y)])
    return Features(pixel_corners=corners, widest=2.5 * min(float(np.median(np.diff(v))) for v in (lines.x, lines.y)))


def find_features(
    samples: Samples, marked: Indices, strengths: Mapping[Raster, Strength], cell: shapely.Polygon, known: Polygons
) -> Features:
    """Return the features that cross the `marked` elements, and their mirror images, except the `known` ones."""
    mesh = samples.mesh
    waiting = np.asarray(shapely.polygons(mesh.points[mesh.corners[:, marked]].transpose(1, 0, 2)))
    outlines: list[BaseGeometry] = []
    places: list[BaseGeometry] = []
    for _ in range(_MOST_FEATURES_AT_ONCE):
        if not marked.size:
            break
        is_done = np.arange(marked.size) == 0
        for shape, is_sharp in _features_in(samples, np.flatnonzero(samples.element == marked[0]), strengths):
            (outlines if is_sharp else places).append(shape)
            is_done |= shapely.intersects(waiting, shape.boundary if is_sharp else shape)
        marked, waiting = marked[~is_done], waiting[~is_done]
    centre = np.reshape(cell.bounds, (2, 2)).mean(axis=0)
    symmetry = mesh.projection.symmetry
    new_outlines, new_places = (_new(_mirrored(each, symmetry, centre), cell, known) for each in (outlines, places))
    return Features(outlines=new_outlines, places=new_places)


def _features_in(
    samples: Samples, inside: Indices, strengths: Mapping[Raster, Strength]
) -> Iterator[tuple[BaseGeometry, bool]]:
    """Yield each shape that crosses the element of these samples, and whether its edge is sharp."""
    centres = samples.centres[inside]
    for shape, is_inside in samples.zones_inside.items():
        if np.ptp(is_inside[samples.zone[inside]].astype(int)):
            yield from ((part, True) for part in _parts_near(shape, centres))
    changes = {raster: float(np.ptp(strength(raster.at(centres)))) for raster, strength in strengths.items()}
    for raster, change in changes.items():
        if change > 0 and change >= _COMPARABLE * max(changes.values()):
            yield _feature_of(raster, strengths[raster], centres)


def _parts_near(shape: Inside, centres: Floats) -> Polygons:
    parts, window = polygons_of(shape.shape), shapely.MultiPoint(centres).envelope
    distances = shapely.distance(shapely.boundary(parts), window)
    return np.asarray(parts[distances <= distances.min()])


def _feature_of(raster: Raster, strength: Strength, centres: Floats) -> tuple[BaseGeometry, bool]:
    """Return the outline of the connected pixels that stand out at these points, and whether it is sharp."""
    from scipy import ndimage  # This import is slow.

    upright, seen = raster.upright, raster.pixels_at(centres)
    scaled = strength(np.pad(upright.values, 1))
    here = scaled[seen]
    middle = (here.min() + here.max()) / 2
    stands_out = scaled > middle if middle > np.median(scaled[1:-1, 1:-1]) else scaled < middle
    labels = ndimage.label(stands_out, np.ones((3, 3)))[0]
    whole = np.isin(labels, labels[seen][stands_out[seen]])
    if whole[0, 0]:  # The selected region is the background, which extends beyond the map.
        whole = ~whole
    corners = np.count_nonzero(np.diff(np.diff(whole.astype(np.int8), axis=0), axis=1))
    jumps = np.concatenate([np.abs(np.diff(scaled, axis=axis))[np.diff(whole, axis=axis)] for axis in range(2)])
    is_sharp = corners <= _FEW_CORNERS or (corners <= _MOST_CORNERS and np.median(jumps) >= _SHARP * np.ptp(here))
    if not is_sharp:
        chosen, whole = whole[seen], np.zeros_like(whole)
        whole[seen[0][chosen].min() : seen[0][chosen].max() + 1, seen[1][chosen].min() : seen[1][chosen].max() + 1] = (
            True
        )
    return affinity.rotate(_outline(whole[1:-1, 1:-1], upright), raster.angle, (0, 0), use_radians=True), bool(is_sharp)


def _outline(pixels: Mask, raster: Raster) -> BaseGeometry:
    column, row = np.nonzero(np.diff(np.pad(pixels, ((0, 0), (1, 1))), axis=1))
    runs = boxes(raster.x[column[::2]], raster.y[row[::2]], raster.x[column[::2] + 1], raster.y[row[1::2]])
    return shapely.union_all(runs).simplify(0)


def _mirrored(shapes: list[BaseGeometry], symmetry: Symmetry, centre: Floats) -> Polygons:
    found = polygons_of(np.array(shapes, dtype=object))
    matrices = [np.diag([-1, 1]), np.diag([1, -1]), np.array([[0, 1], [1, 0]])]
    for matrix, is_used in zip(matrices, (*symmetry.mirrored, symmetry.diagonal), strict=True):
        if is_used:
            found = joined(found, shapely.transform(found, lambda points, m=matrix: (points - centre) @ m + centre))  # type: ignore[misc]
    return found


def _new(shapes: Polygons, cell: shapely.Polygon, known: Polygons) -> Polygons:
    """Return the parts of the shapes within the cell's bounds, without duplicates or `known` shapes."""
    parts = polygons_of(shapely.intersection(shapes, cell.envelope))

    def marks(polygons: Polygons) -> list[tuple[float, ...]]:
        measures = np.column_stack([shapely.bounds(polygons).reshape(-1, 4), np.sqrt(shapely.area(polygons))])
        return list(map(tuple, np.round(measures / cell.length, 8)))

    first = dict(zip(marks(parts), parts, strict=True))
    return np.array([first[mark] for mark in sorted(first.keys() - set(marks(known)))], dtype=object)
