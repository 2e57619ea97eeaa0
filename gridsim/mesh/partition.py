"""The partition of a layout along all its edges into triangles, each of which is homogeneous."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.base.linework import Linework
from gridsim.base.polygons import Polygons, hairlines, joined, to_multipolygon
from gridsim.cell.fields.integrals import integral_within
from gridsim.cell.fields.profile import Profile
from gridsim.cell.geometry.canvas import format_length, format_point
from gridsim.cell.geometry.layout import Layout, Scribes, Segments
from gridsim.errors import DesignError, within
from gridsim.mesh.partition_graph import NO_PAD, PartitionGraph, joining_distance, too_many_unknowns
from gridsim.mesh.regions import Regions, face_of, metal_of, shadow_of
from gridsim.mesh.symmetry import Symmetry, find_symmetry
from gridsim.mesh.triangulation import Triangulation, triangulate_snapped

_LEAST_TOLERANCE = 1e-9
_NOTCH = 8  # in multiples of the tolerance
_UNKNOWNS_AT_CORNER = 10
_SAMPLED_SHAPES = 100


@dataclass(frozen=True, eq=False)
class Partition:
    """A triangulation of the part of the cell that its mirror lines leave."""

    layout: Layout
    regions: Regions
    triangulation: Triangulation
    symmetry: Symmetry
    tolerance: float
    """The distance [m] within which edges have been merged."""
    warnings: tuple[str, ...] = ()

    def _face_graph(self, is_rear: bool) -> PartitionGraph:
        triangulation = self.triangulation
        triangle, side = np.nonzero((triangulation.twins >= 0) & triangulation.is_first)
        conductor, pad = face_of(triangulation.kinds, is_rear)
        if not pad.any() and not self.layout.scribes:
            raise DesignError(NO_PAD, ("pads",))
        pairs = np.array([triangle, triangulation.neighbours[triangle, side]])
        is_contact = np.array([*(each.makes_contact for each in self.layout.faces[is_rear].conductors), False])[
            conductor
        ]
        areas = triangulation.areas * self.symmetry.copies
        return PartitionGraph(areas, triangulation.centres, pairs, conductor, pad, is_contact)

    @cached_property
    def graph(self) -> PartitionGraph:
        if self.layout.rear is None:
            return self._face_graph(False)
        with within("rear"):
            rear = self._face_graph(True)
        return replace(self._face_graph(False), rear=None if self.layout.rear.is_backed else rear)

    @cached_property
    def area(self) -> float:
        return self.graph.area

    def conductor_areas(self, is_rear: bool) -> Floats | None:
        """Return the area [m2] of each conductor, or None if the face has no grid."""
        if (graph := self.graph.rear if is_rear else self.graph) is None:
            return None
        count = len(self.layout.faces[is_rear].conductors)
        return sum_by_index(graph.conductor[graph.covered].astype(np.intp), graph.areas[graph.covered], count)

    def has_floating_metal(self, is_rear: bool) -> bool:
        graph = self.graph.rear if is_rear else self.graph
        return bool(graph and graph.floating.any())

    @cached_property
    def rim_lengths(self) -> tuple[float, float]:
        """The length [m] of the edges between metal and open area, on the front and on the rear of the whole cell."""
        triangulation = self.triangulation
        rims = (triangulation.borders(metal_of(triangulation.kinds, is_rear)) for is_rear in (False, True))
        front, rear = (float(triangulation.lengths[rim & (triangulation.twins >= 0)].sum()) for rim in rims)
        return front * self.symmetry.copies, rear * self.symmetry.copies

    @cached_property
    def tips(self) -> Floats:
        """The points [m] that have metal on either face around less than a third of them."""
        triangulation = self.triangulation
        is_tip = np.zeros(len(triangulation.points), dtype=bool)
        for is_rear in (False, True):
            is_metal = metal_of(triangulation.kinds, is_rear)
            of_metal = triangulation.angles_of(is_metal)
            is_tip |= (of_metal > 0) & (2 * of_metal < triangulation.angles_of(~is_metal))
        return np.asarray(triangulation.points[is_tip])

    @cached_property
    def gaps(self) -> tuple[float, float]:
        """The typical distance [m] between lines on the front and on the rear. It is infinite without lines."""
        areas = self.triangulation.areas * self.symmetry.copies
        front, rear = (
            2 * float(areas[~metal_of(self.triangulation.kinds, is_rear)].sum()) / rim if rim else np.inf
            for is_rear, rim in zip((False, True), self.rim_lengths, strict=True)
        )
        if isinstance(scribes := self.layout.scribes, Scribes):
            front = min(
                front,
                float(np.diff(scribes.borders).min())
                - scribes.dead_area / (self.layout.size[1] * (scribes.borders.size - 1)),
            )
        return front, rear

    def unshaded(self, profile: Profile, is_rear: bool = False) -> float:
        """Return the approximate integral of a profile over the unshaded part of the cell."""
        triangulation, layout = self.triangulation, self.layout
        if is_rear and layout.rear is None:
            return integral_within(profile, layout.cell)
        amounts = profile.at(triangulation.centres) * triangulation.areas * self.symmetry.copies
        lit, whole = (
            float(amounts[~shadow_of(triangulation.kinds, is_rear)].sum()),
            integral_within(profile, layout.cell),
        )
        if whole / 4 < lit < 4 * whole:
            return whole * lit / float(amounts.sum())
        # The triangles are too coarse for this light, or most of it falls on the metal.
        shadow = shapely.union_all(joined(*(conductor.shadow for conductor in layout.faces[is_rear].conductors)))
        return integral_within(profile, to_multipolygon(layout.cell.difference(shadow)))


def partition_layout(layout: Layout, fields: Profile | None, max_unknowns: int, followed: Polygons) -> Partition:
    """Triangulate a layout, using the mirror lines that it shares with `fields`, or none if `fields` is None.

    The triangles follow the edges of the `followed` shapes as well as those of the layout.
    """
    _refuse_too_many_corners(layout, max_unknowns)
    regions, tolerance = Regions.of(layout, followed), _tolerance(layout)
    _refuse_lost_defects(layout, tolerance)
    symmetry = Symmetry() if fields is None else layout_symmetry(layout, fields)
    part = symmetry.part(layout.centre, float(layout.size.max()))
    regions = replace(regions, cell=to_multipolygon(regions.cell.intersection(part)))
    triangulation = _triangulate_regions(regions, tolerance)
    warnings: tuple[str, ...] = ()
    # A point contact conducts nothing, but a node there would, so the point is cut away.
    of_metal = np.vstack([triangulation.pinches(metal_of(triangulation.kinds, is_rear)) for is_rear in (False, True)])
    of_cell = triangulation.pinches(triangulation.kinds >= 0)
    if len(points := np.vstack([of_metal, of_cell])):
        notches = (shapely.MultiPoint(at).buffer(_NOTCH * tolerance, quad_segs=2) for at in (of_metal, of_cell))
        regions = regions.less(*notches)
        triangulation = _triangulate_regions(regions, tolerance)
        what = "pieces of metal" if len(of_metal) else "parts of the cell"
        warnings = (f"two {what} touch only at the point {format_point(*points[0])}, which conducts nothing",)
    return Partition(layout, regions, triangulation, symmetry, tolerance, warnings)


def layout_symmetry(layout: Layout, fields: Profile) -> Symmetry:
    """Return the mirror lines that a layout shares with `fields`, which include the areas of its defects."""
    if isinstance(layout.scribes, Segments):
        return Symmetry()  # The order in series has none.
    return find_symmetry(layout.cell, Regions.of(layout, joined()).groups, fields, _tolerance(layout))


def _tolerance(layout: Layout) -> float:
    shapes, size = joined(*(conductor.shapes for conductor in layout.conductors)), float(layout.size.max())
    shapes = joined(shapes, *layout.scribes.all) if layout.scribes else shapes
    # The line widths are weighted by length, so that a few wide shapes do not hide many fine lines.
    widths, lengths = 2 * shapely.area(shapes) / np.maximum(shapely.length(shapes), 1e-300), shapely.length(shapes)
    order = np.argsort(widths)
    typical = widths[order][np.searchsorted(np.cumsum(lengths[order]), lengths.sum() / 2)] if shapes.size else 0.0
    return max(joining_distance(size, float(typical)), _LEAST_TOLERANCE * size)


def _triangulate_regions(regions: Regions, tolerance: float) -> Triangulation:
    shapely.prepare(regions.cell)
    low, high = np.reshape(regions.cell.bounds, (2, 2))
    rings = shapely.get_rings(shapely.get_parts(joined(*regions.groups, regions.zones)))
    lines = shapely.clip_by_rect(rings, *low - 20 * tolerance, *high + 20 * tolerance)
    return triangulate_snapped(Linework.of_lines(lines, tolerance).noded(tolerance), regions.classify, tolerance)


def _refuse_lost_defects(layout: Layout, tolerance: float) -> None:
    """Refuse a region or a shunt that would vanish when the edges within `tolerance` [m] are merged."""
    for index, area in layout.defects.items():
        if (lost := hairlines(area, 2 * tolerance)).size:
            place = format_point(*lost[0].point_on_surface().coords[0])
            reason = (
                f"is narrower than the {format_length(2 * tolerance)} that a mesh of this cell resolves, at {place}"
            )
            raise DesignError(reason, ("defects", index))


def _refuse_too_many_corners(layout: Layout, max_unknowns: int) -> None:
    """Refuse an oversized layout before its crossings are found, which takes a time proportional to their number."""
    shapes = joined(*(c.shapes for face in (layout, layout.rear) if face for c in face.conductors))
    sample = shapes[:: shapes.size // _SAMPLED_SHAPES + 1]
    crossings = (
        (shapely.STRtree(shapes).query(sample, "intersects").shape[1] / (sample.size or 1) - 1) * shapes.size / 2
    )
    corners = int(shapely.get_num_coordinates(shapes).sum()) + 4 * crossings
    # At best, symmetry reduces the mesh to an eighth.
    if (least := _UNKNOWNS_AT_CORNER * corners / 8) > max_unknowns:
        raise too_many_unknowns(least, max_unknowns)
