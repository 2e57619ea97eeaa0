"""Regions that change the J0 of a silicon wafer's contacts.

The network spreads that recombination over the gaps between the fingers. So a region that holds more or less contact
than its area's share is widened to the gaps, and its change is diluted until the total is right.
"""

from collections.abc import Sequence

import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.geometry.layout import Conductor
from gridsim.design.changes import parse_path
from gridsim.design.design import Design

_FAIR_SHARE = 0.02
_MOST_OF_CELL = 0.97
_REACH = 0.6  # of the pitch


def face_that_spreads(design: Design, path: str) -> str | None:
    """Return the face whose contacts have the J0 at this path, if the network spreads it."""
    if not design.base.doping_type or design.back_contact:
        return None
    faces = {"j0_rear_metal": "rear"} | ({"j0_metal": "front"} if len(design.subcells) == 1 else {})
    return faces.get(str(parse_path(path)[-1]))


def around_contacts(
    area: Polygons, conductors: Sequence[Conductor], cell: shapely.Polygon
) -> tuple[Polygons, float] | None:
    """Return the widened area and the dilution, or None for a region that holds its fair share of the contacts."""
    fingers, bars = (
        shapely.union_all(joined(*(each.shapes for each in conductors if each.makes_contact and each.role == role)))
        for role in ("fingers", "busbars")
    )
    fingers, region = fingers.intersection(cell), shapely.union_all(area)
    if fingers.is_empty:
        return None

    def in_network(shape: BaseGeometry) -> float:
        on_bars = shapely.intersection(shape, bars).area
        return float(on_bars + (shape.area - on_bars) * fingers.area / cell.area)

    held = region.intersection(fingers.union(bars))
    if abs(held.area / in_network(region) - 1) < _FAIR_SHARE:
        return None
    pitch = 2 * cell.area / fingers.length
    widened = region.union(held.buffer(_REACH * pitch, join_style="mitre")).intersection(cell)
    if widened.area > _MOST_OF_CELL * cell.area:
        return polygons_of(cell.envelope), min(held.area / in_network(cell), 1.0)
    return polygons_of(widened), min(held.area / in_network(widened), 1.0)
