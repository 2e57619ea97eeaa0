"""Where the metal is held at the terminal voltage."""

import numpy as np
import shapely

from gridsim.design.patterns import AnyPads, BusbarPads, Comb, EdgeMidpointPads, Pattern
from gridsim.errors import DesignError
from gridsim.geometry.canvas import Canvas, format_length
from gridsim.geometry.layout import Conductor, Polygons, boxes, joined
from gridsim.geometry.shapes import draw_shapes


def draw_pads(pads: AnyPads, pattern: Pattern | None, conductors: list[Conductor], canvas: Canvas) -> Polygons:
    if isinstance(pads, BusbarPads):
        bars = joined(*(conductor.shapes for conductor in conductors if conductor.role == "busbars"))
        if not bars.size:
            raise DesignError(
                "no pad on any metal: the pattern has no busbar and no frame; add one, or use `type: shapes`",
                ("pads", "type"),
            )
        return bars
    if isinstance(pads, EdgeMidpointPads):
        assert pattern is not None
        return _edge_midpoints(pattern, pads.length, canvas)
    canvas.admit(len(pads.shapes), ("pads", "shapes"))
    return draw_shapes(pads.shapes, pads.scale, ("pads", "shapes"))


def pads_off_metal(pads: Polygons, conductors: list[Conductor]) -> list[int]:
    """The indices of the pads that cover no metal."""
    metal = shapely.STRtree(joined(*(conductor.shapes for conductor in conductors)))
    # A pad that only touches an edge of the metal holds none of it.
    hair = 1e-6 * np.sqrt(shapely.area(pads))
    insides = shapely.buffer(pads, -hair, join_style="mitre")
    return [index for index, inside in enumerate(insides) if not metal.query(inside, "intersects").size]


def _edge_midpoints(pattern: Pattern, length: float, canvas: Canvas) -> Polygons:
    sides = top = bottom = pattern.frame or 0.0
    if isinstance(pattern, Comb) and pattern.busbar_width:
        top = max(top, pattern.busbar_width)
        bottom = top if pattern.busbars == 2 else bottom
    if not top:
        raise DesignError(
            "no pad on any metal: the pattern has no frame and no busbar along an edge; "
            "add one, or use another type of pad",
            ("pads", "type"),
        )
    longest = max(canvas.width, canvas.height) if sides else canvas.width
    if length > longest * (1 + 1e-9):
        raise DesignError(f"is longer than the cell's side of {format_length(longest)}", ("pads", "length"))
    (x, y), half = canvas.centre, length / 2
    pads = (
        (top, boxes(x - half, canvas.top - top, x + half, canvas.top)),
        (bottom, boxes(x - half, canvas.bottom, x + half, canvas.bottom + bottom)),
        (sides, boxes(canvas.left, y - half, canvas.left + sides, y + half)),
        (sides, boxes(canvas.right - sides, y - half, canvas.right, y + half)),
    )
    return joined(*(pad for bar_width, pad in pads if bar_width))
