"""The partition of any layout along all its edges into triangles, each of which is homogeneous."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.base.linework import Linework
from gridsim.base.polygons import Polygons, joined, polygons_of, to_multipolygon
from gridsim.cell.fields.profile import Profile
from gridsim.cell.fields.region import Inside
from gridsim.cell.geometry.canvas import format_point
from gridsim.cell.geometry.layout import Layout
from gridsim.errors import DesignError, within
from gridsim.mesh.partition_graph import NO_PAD, OUTSIDE, PartitionGraph, joining_distance, too_many_unknowns
from gridsim.mesh.symmetry import Symmetry
from gridsim.mesh.triangulation import Triangulation, triangulate

_LEAST_TOLERANCE = 1e-9
_NOTCH = 8  # in multiples of the tolerance
_UNKNOWNS_AT_CORNER = 30
_SAMPLED_SHAPES = 100
# These index `Regions.layers`, and the base-256 digits of the code that classifies a point.
_METAL, _SHADOW, _PADS, _REAR_METAL, _REAR_PADS = range(5)


@dataclass(frozen=True)
class Regions:
    """The merged shapes of a layout, by which points are classified."""

    cell: BaseGeometry
    layers: list[list[BaseGeometry]]
    """The front's conductors, shadow and pads, the rear's conductors and pads, and the defects' areas."""
    is_backed: bool

    @property
    def shapes(self) -> list[BaseGeometry]:
        return [self.cell, *(shape for layer in self.layers for shape in layer)]

    def classify(self, points: Floats) -> Indices:
        digits = np.zeros((len(self.layers), len(points)), dtype=np.intp)
        for row, layer in zip(digits, self.layers, strict=True):
            for number, shape in reversed(list(enumerate(layer, 1))):
                is_inside = shapely.contains_xy(shape, *points.T)
                row[is_inside] = number + (row[is_inside] * 31 % 2**20 if layer is self.layers[-1] else 0)
        digits[_PADS] *= digits[_METAL] > 0
        digits[_REAR_PADS] *= (digits[_REAR_METAL] > 0) | self.is_backed
        return np.where(shapely.contains_xy(self.cell, *points.T), (256 ** np.arange(len(digits))) @ digits, -1)

    def less(self, metal_notches: BaseGeometry, cell_notches: BaseGeometry) -> "Regions":
        layers = [
            [s.difference(metal_notches) for s in layer] if i in (_METAL, _REAR_METAL) else layer
            for i, layer in enumerate(self.layers)
        ]
        return replace(self, cell=self.cell.difference(cell_notches), layers=layers)


def _digit(kinds: Indices, place: int) -> Indices:
    return kinds >> (8 * place) & 255


def face_of(kinds: Indices, is_rear: bool) -> tuple[NDArray[np.int8], Mask]:
    """Return each triangle's conductor, and whether it lies in a pad, for one face of the cell."""
    metal, pads = (_REAR_METAL, _REAR_PADS) if is_rear else (_METAL, _PADS)
    return (_digit(kinds, metal) - 1).astype(np.int8), _digit(kinds, pads) > 0


def shadow_of(kinds: Indices) -> Mask:
    return _digit(kinds, _SHADOW) > 0


@dataclass(frozen=True)
class TrianglePartition:
    """A triangulation of the part of the cell that lies to the right of and above its mirror lines."""

    layout: Layout
    regions: Regions
    triangulation: Triangulation
    symmetry: Symmetry
    tolerance: float
    warnings: tuple[str, ...]

    def _face_graph(self, is_rear: bool) -> PartitionGraph:
        triangulation = self.triangulation
        triangle, side = np.nonzero(triangulation.neighbours >= 0)
        conductor, pad = face_of(triangulation.kinds, is_rear)
        if not pad.any():
            raise DesignError(NO_PAD, ("pads",))
        pairs = np.array([triangle, triangulation.neighbours[triangle, side]])
        return PartitionGraph(triangulation.areas * self.symmetry.copies, triangulation.centres, pairs, conductor, pad)

    @cached_property
    def graph(self) -> PartitionGraph:
        if self.layout.rear is None:
            return self._face_graph(False)
        with within("rear"):
            rear = self._face_graph(True)
        return replace(self._face_graph(False), rear=None if self.layout.rear.is_backed else rear)

    def unshaded(self, profile: Profile) -> float:
        """Return the approximate integral of a profile over the unshaded part of the cell."""
        triangulation = self.triangulation
        is_lit = ~shadow_of(triangulation.kinds) & (triangulation.kinds != OUTSIDE)
        corners = triangulation.points[triangulation.corners[is_lit]]
        means = profile.means(triangulation.centres[is_lit], np.ptp(corners, axis=1) / 2, self.layout.bounds)
        return float(means @ triangulation.areas[is_lit]) * self.symmetry.copies


def cut_into_triangles(
    layout: Layout, fields: Profile | None, max_unknowns: int, followed: Polygons
) -> TrianglePartition:
    """Triangulate a layout, using the mirror lines that it shares with `fields`, or none if `fields` is None.

    The triangles follow the edges of the `followed` shapes as well as those of the layout.
    """
    _refuse_too_many_corners(layout, max_unknowns)
    regions = _regions_of(layout, followed)
    low, high = np.reshape(layout.bounds, (2, 2))
    size, width = float((high - low).max()), 2 * layout.metal.area / (layout.metal.length or 1)
    tolerance = max(joining_distance(size, width), _LEAST_TOLERANCE * size)
    centre = (low + high) / 2

    def is_mirrored(axis: int) -> bool:
        own = regions.shapes[: len(regions.shapes) - followed.size]  # The others are as symmetric as the fields.
        shapes = (Inside(shape, slack=tolerance / 4) for shape in own)
        return fields is not None and all(part.is_mirrored(axis, centre[axis]) for part in (fields, *shapes))

    symmetry = Symmetry((is_mirrored(0), is_mirrored(1)))
    part = shapely.box(*np.where(symmetry.mirrored, centre, low - size), *(high + size))
    regions = replace(regions, cell=to_multipolygon(regions.cell.intersection(part)))
    triangulation = _triangulate_regions(regions, tolerance)
    warnings: tuple[str, ...] = ()
    # A point contact conducts nothing, but a node there would, so the point is cut away.
    of_metal = np.vstack(
        [triangulation.pinches(face_of(triangulation.kinds, is_rear)[0] >= 0) for is_rear in (False, True)]
    )
    of_cell = triangulation.pinches(triangulation.kinds >= 0)
    if len(points := np.vstack([of_metal, of_cell])):
        notches = (shapely.MultiPoint(at).buffer(_NOTCH * tolerance, quad_segs=2) for at in (of_metal, of_cell))
        regions = regions.less(*notches)
        triangulation, what = (
            _triangulate_regions(regions, tolerance),
            "pieces of metal" if len(of_metal) else "parts of the cell",
        )
        warnings = (f"two {what} touch only at the point {format_point(*points[0])}, which conducts nothing",)
    return TrianglePartition(layout, regions, triangulation, symmetry, tolerance, warnings)


def _regions_of(layout: Layout, followed: Polygons) -> Regions:
    def merged(*parts: Polygons) -> list[BaseGeometry]:
        return [shapely.union_all(part) for part in parts]

    rear, shadows = layout.rear, joined(*(conductor.shadow for conductor in layout.conductors))
    is_plain = all(conductor.shadow is conductor.shapes for conductor in layout.conductors)
    layers = [
        merged(*(conductor.shapes for conductor in layout.conductors)),
        [layout.metal] if is_plain else merged(shadows),
        merged(layout.pads),
        merged(*(conductor.shapes for conductor in rear.conductors)) if rear else [],
        merged(rear.pads) if rear else [],
        [*merged(*layout.defects.values()), *followed],
    ]
    layers[_SHADOW] = [to_multipolygon(shadow) for shadow in layers[_SHADOW]]
    return Regions(layout.cell, layers, is_backed=bool(rear and rear.is_backed))


def _triangulate_regions(regions: Regions, tolerance: float) -> Triangulation:
    shapely.prepare(regions.shapes)
    left, bottom, right, top = regions.cell.buffer(20 * tolerance).bounds
    rings = shapely.get_rings(polygons_of(np.array(regions.shapes, dtype=object)))
    # Rounding first makes the search for crossings robust where edges almost coincide.
    noded = shapely.union_all(shapely.clip_by_rect(rings, left, bottom, right, top), grid_size=tolerance / 1024)
    first = triangulate(Linework.of_lines(noded, tolerance).snapped(tolerance), regions.classify, tolerance)
    return triangulate(first.needed_linework().straightened(tolerance), regions.classify, tolerance)


def _refuse_too_many_corners(layout: Layout, max_unknowns: int) -> None:
    """Refuse an oversized layout before its shapes are merged, which takes a time proportional to their crossings."""
    shapes = joined(*(c.shapes for face in (layout, layout.rear) if face for c in face.conductors))
    sample = shapes[:: shapes.size // _SAMPLED_SHAPES + 1]
    crossings = (
        (shapely.STRtree(shapes).query(sample, "intersects").shape[1] / (sample.size or 1) - 1) * shapes.size / 2
    )
    corners = int(shapely.get_num_coordinates(shapes).sum()) + 4 * crossings
    # At best, symmetry reduces the mesh to a quarter.
    if (least := _UNKNOWNS_AT_CORNER * corners / 4) > max_unknowns:
        raise too_many_unknowns(least, max_unknowns)
