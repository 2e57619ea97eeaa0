"""The pads, where the metal is held at the terminal voltage."""

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.geometry.canvas import Canvas, format_length
from gridsim.cell.geometry.layout import Conductor, shapes_of
from gridsim.cell.geometry.shapes import draw_shapes
from gridsim.design.pads import AnyPads, BusbarPads, EdgeMidpointPads, FilePads, ShapePads
from gridsim.design.patterns import Comb, FilePattern, Pattern, ShapesPattern, parts_of
from gridsim.errors import DesignError


def draw_pads(pads: AnyPads | None, pattern: Pattern | None, conductors: list[Conductor], canvas: Canvas) -> Polygons:
    """Return the pads. The pads that a mask marks are used if the design's own rule finds none."""
    marked = joined(*(conductor.pads for conductor in conductors))
    if pads is None or isinstance(pads, FilePads):
        if not marked.size:
            raise DesignError("the pattern's file marks no pads; give them here, or name its `pad_layer`", ("pads",))
        return marked
    if isinstance(pads, BusbarPads):
        bars = shapes_of(conductors, "busbars")
        if not bars.size and not marked.size:
            raise DesignError(
                "no pad on any metal: the pattern has no busbar and no frame; add one, or use `type: shapes`",
                ("pads", "type"),
            )
        return bars if bars.size else marked
    if isinstance(pads, EdgeMidpointPads):
        assert pattern is not None
        return _edge_midpoints(pattern, conductors, pads.length, canvas, marked)
    assert isinstance(pads, ShapePads)
    canvas.admit(len(pads.shapes), ("pads", "shapes"))
    return draw_shapes(pads.shapes, pads.scale, ("pads", "shapes"))


def pads_off_metal(pads: Polygons, conductors: list[Conductor]) -> list[int]:
    """Return the indices of the pads that cover no metal."""
    metal = shapely.STRtree(joined(*(conductor.shapes for conductor in conductors)))
    # A pad that only touches an edge of the metal does not cover it.
    hair = 1e-6 * np.sqrt(shapely.area(pads))
    insides = shapely.buffer(pads, -hair, join_style="mitre")
    return [index for index, inside in enumerate(insides) if not metal.query(inside, "intersects").size]


def _edge_midpoints(
    pattern: Pattern, conductors: list[Conductor], length: float, canvas: Canvas, marked: Polygons
) -> Polygons:
    (x, y), half = canvas.centre, length / 2
    if length > max(canvas.width, canvas.height) * (1 + 1e-9):
        raise DesignError(
            f"is longer than the cell's side of {format_length(max(canvas.width, canvas.height))}", ("pads", "length")
        )
    # The pads run inwards from the middle of the top, bottom, left and right sides.
    starts = np.array([[x, canvas.top], [x, canvas.bottom], [canvas.left, y], [canvas.right, y]])
    inwards = np.array([[0, -1], [0, 1], [1, 0], [-1, 0]])
    depths = np.full(4, pattern.frame or 0.0)
    for _, part in parts_of(pattern):
        if isinstance(part, Comb) and part.busbar_width:
            sides = [0, 1] if part.busbars == 2 else [int(part.busbar_side == "bottom")]
            depths[sides] = np.maximum(depths[sides], part.busbar_width)
        elif isinstance(part, FilePattern | ShapesPattern) and not pattern.frame:
            depths = np.maximum(depths, _bars_along_edges(conductors, canvas, starts, inwards))
    if not depths.any():
        if marked.size:
            return marked
        raise DesignError(
            "no pad on any metal: the pattern has no frame and no busbar along an edge; "
            "add one, or use another type of pad",
            ("pads", "type"),
        )
    if not depths[2:].any() and length > canvas.width * (1 + 1e-9):
        raise DesignError(f"is longer than the cell's side of {format_length(canvas.width)}", ("pads", "length"))
    pads = []
    for start, inward, depth in zip(starts[depths > 0], inwards[depths > 0], depths[depths > 0], strict=True):
        sideways = half * np.abs(inward[::-1])
        # On a curved or a stepped outline, the frame lies further in.
        is_straight = canvas.cell.buffer(1e-9 * length).covers(shapely.LineString([start - sideways, start + sideways]))
        reach = depth if is_straight or canvas.cell.area == canvas.cell.envelope.area else np.abs((x, y) - start).sum()
        corners = np.sort([start - sideways, start + sideways + reach * inward], axis=0)
        pad = shapely.box(*corners[0], *corners[1])
        pads.append(
            polygons_of(pad if reach == depth else pad.difference(canvas.cell.buffer(-depth, join_style="mitre")))
        )
    return joined(*pads)


def _bars_along_edges(conductors: list[Conductor], canvas: Canvas, starts: Floats, inwards: Floats) -> Floats:
    """Return the depth [m] of the metal that runs along the whole of each side of the bounding box."""
    box = shapely.box(canvas.left, canvas.bottom, canvas.right, canvas.top)
    parts = polygons_of(box.difference(shapely.union_all(joined(*(conductor.shapes for conductor in conductors)))))
    corners = shapely.get_coordinates(parts[shapely.area(parts) > 1e-6 * box.length * shapely.length(parts)])
    depths = ((corners[:, None] - starts) * inwards).sum(axis=2).min(axis=0, initial=np.inf)
    return np.asarray(np.where((depths > 1e-6 * box.length) & np.isfinite(depths), depths, 0))
