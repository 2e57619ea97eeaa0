"""A design with its outline, metal and pads turned by an angle."""

import shapely
from shapely import affinity

from gridsim.cell.geometry.layout import shapes_of
from gridsim.cell.metallisation.build import build_layout


def _drawn(polygons, degrees):
    """In millimetres, to the digits that a person would paste."""
    shapes = []
    for polygon in polygons:
        rings = shapely.get_rings(affinity.rotate(polygon, degrees, (0, 0)))
        shell, *holes = ((1e3 * shapely.get_coordinates(ring)[:-1]).round(6).tolist() for ring in rings)
        shapes.append({"polygon": shell, "holes": holes})
    return shapes


def turned(design, degrees):
    layout = build_layout(design)
    metal = {role: _drawn(shapes_of(layout.conductors, role), degrees) for role in ("fingers", "busbars")}
    return design.replace(
        {
            "cell.outline": {"unit": "mm", "shapes": _drawn(layout.outline, degrees)},
            "pattern": {"type": "shapes", "unit": "mm", "shapes": metal["fingers"], "busbar_shapes": metal["busbars"]},
            "pads": {"type": "shapes", "unit": "mm", "shapes": _drawn(layout.pads, degrees)},
        }
    )
