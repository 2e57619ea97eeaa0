"""The trenches that divide a cell into segments in series, and the contacts of their lateral conduction layer."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.polygons import Polygons, joined, polygons_of, to_multipolygon
from gridsim.cell.geometry.canvas import ORIGIN_HINT, Canvas, format_point
from gridsim.cell.geometry.layout import Segments
from gridsim.cell.geometry.shapes import draw_shapes
from gridsim.design.interconnect import DrawnSegments, Sectors
from gridsim.errors import DesignError

# Two segments may overlap by this fraction of the cell, as rounded coordinates do.
_OVERLAP = 1e-6
_SLIVER = 1e-9


def draw_segments(keys: Sectors | DrawnSegments, canvas: Canvas) -> Segments:
    canvas.admit(3 * keys.count, ("interconnect",))
    if isinstance(keys, Sectors):
        territories, ledges = _sectors(keys, canvas)
    else:
        territories = _drawn(keys, canvas)
        drawn = draw_shapes(keys.contacts, keys.scale, ("interconnect", "contacts"))
        ledges = np.array([shapely.union_all(drawn)] * keys.count)
    islands = []
    for number, own in enumerate(territories):
        others = shapely.union_all(np.delete(territories, number))
        islands.append(_without_slivers(own.difference(others.buffer(keys.trench / 2, join_style="mitre")), canvas))
    contacts = [_without_slivers(each, canvas) for each in shapely.intersection(islands, ledges)]
    mesas = [_without_slivers(each, canvas) for each in shapely.difference(islands, ledges)]
    for number, (island, contact, mesa) in enumerate(zip(islands, contacts, mesas, strict=True)):
        if mesa.is_empty:
            raise DesignError(f"the trenches and the contacts leave segment {number} no junction", ("interconnect",))
        _require_each(island, contact, f"a piece of segment {number} has no contact", ("interconnect", "contacts"))
    trenches = polygons_of(_without_slivers(canvas.cell.difference(shapely.union_all(islands)), canvas))
    return Segments(np.array(islands), np.array(mesas), joined(*map(polygons_of, contacts)), trenches)


def require_pads(segments: Segments, pad_metal: BaseGeometry) -> None:
    for number, mesa in enumerate(segments.mesas):
        _require_each(mesa, pad_metal, f"a piece of segment {number} has no pad on metal", ("pads",))


def _require_each(pieces: BaseGeometry, needed: BaseGeometry, reason: str, key: tuple[str, ...]) -> None:
    for piece in polygons_of(pieces):
        if piece.intersection(needed).area <= _SLIVER * piece.area:
            raise DesignError(f"{reason}, at {format_point(*piece.point_on_surface().coords[0])}", key)


def _without_slivers(shape: BaseGeometry, canvas: Canvas) -> BaseGeometry:
    parts = polygons_of(shape)
    return to_multipolygon(parts[shapely.area(parts) > _SLIVER * canvas.cell.area])


def _sectors(keys: Sectors, canvas: Canvas) -> tuple[Polygons, Polygons]:
    """Return each sector, and the strip along its anticlockwise side."""
    centre, reach = np.array(canvas.centre), 2 * np.hypot(canvas.width, canvas.height)
    angles = keys.rotation + 2 * np.pi / keys.count * (np.arange(keys.count)[:, None] + np.linspace(0, 1, 4))
    rims = centre + reach * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    wedges = np.array([shapely.Polygon([centre, *rim]) for rim in rims])
    sides = np.array([shapely.LineString([centre, rim[-1]]) for rim in rims])
    strips = shapely.buffer(sides, keys.trench / 2 + keys.contact_width, cap_style="square")
    return np.asarray(shapely.intersection(wedges, canvas.cell)), strips


def _drawn(keys: DrawnSegments, canvas: Canvas) -> Polygons:
    key = ("interconnect", "shapes")
    shapes = np.asarray(shapely.intersection(draw_shapes(keys.shapes, keys.scale, key), canvas.cell))
    for number in np.flatnonzero(shapely.area(shapes) == 0).tolist():
        raise DesignError(f"this segment lies outside the cell; {ORIGIN_HINT}", (*key, number))
    for first, second in shapely.STRtree(shapes).query(shapes, "intersects").T.tolist():
        common = shapes[first].intersection(shapes[second])
        if first < second and common.area > _OVERLAP * canvas.cell.area:
            place = format_point(*common.point_on_surface().coords[0])
            raise DesignError(f"this segment overlaps segment {first} at {place}", (*key, second))
    return shapes
