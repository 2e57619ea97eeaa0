"""Convert parts of a layout to the shapes of a design file, in micrometres."""

from typing import Any

import shapely

from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.geometry.layout import Layout

_DIGITS = 3


def bars_of(layout: Layout) -> Polygons:
    """Return the busbars and the metal that pads add, without the frame."""
    bars = (c.shapes for c in layout.conductors if c.role == "busbars" and not any(s.interiors for s in c.shapes))
    return polygons_of(shapely.intersection(joined(*bars), layout.cell))


def pads_of(layout: Layout) -> dict[str, Any]:
    return {"type": "shapes", "unit": "um", "shapes": as_shapes(polygons_of(layout.pad_metal))}


def as_shapes(polygons: Polygons) -> list[dict[str, Any]]:
    rounded = polygons_of(
        shapely.set_precision(
            shapely.transform(shapely.simplify(polygons, 1e-12), lambda points: 1e6 * points), 10.0**-_DIGITS
        )
    )
    shapes = []
    for polygon in rounded:
        shell, *holes = (
            (shapely.get_coordinates(ring)[:-1].round(_DIGITS) + 0.0).tolist() for ring in shapely.get_rings(polygon)
        )
        shapes.append({"polygon": shell, **({"holes": holes} if holes else {})})
    return shapes
