"""From a design to its layout."""

from collections.abc import Iterator

import numpy as np
import shapely

from gridsim.design.design import Design
from gridsim.design.materials import Cell
from gridsim.design.patterns import ShapePads, ShapesPattern
from gridsim.errors import DesignError
from gridsim.geometry.canvas import Canvas, admit_shapes, busbars, format_length
from gridsim.geometry.layout import Conductor, Layout, Polygons, boxes
from gridsim.geometry.pads import draw_pads, pads_off_metal
from gridsim.geometry.patterns import PATTERNS
from gridsim.geometry.shapes import draw_shapes
from gridsim.limits import MAX_SHAPES

_ORIGIN_HINT = "check the unit, and that the origin is the cell's centre"


def build_layout(design: Design, max_shapes: int = MAX_SHAPES) -> Layout:
    outline = _outline(design.cell, max_shapes)
    left, bottom, right, top = map(float, shapely.total_bounds(outline))
    canvas = Canvas(left, bottom, right, top, max_shapes)
    pattern = design.pattern
    conductors = [busbars(_frame(outline, pattern.frame))] if pattern.frame else []
    conductors += PATTERNS[pattern.type](pattern, canvas)
    conductors = [conductor for conductor in conductors if conductor.shapes.size]
    pads = draw_pads(design, conductors, canvas)
    role_thickness = {"fingers": pattern.finger_thickness, "busbars": pattern.busbar_thickness}
    thicknesses = tuple(c.thickness or role_thickness[c.role] or design.metal.thickness for c in conductors)
    warnings = tuple(_misplaced_shapes(design, conductors, pads, canvas))
    return Layout(outline, tuple(conductors), thicknesses, pads, warnings)


def _outline(cell: Cell, max_shapes: int) -> Polygons:
    if cell.size is not None:
        width, height = cell.size
        return boxes(-width / 2, -height / 2, width / 2, height / 2)
    if cell.outline is None:
        raise DesignError("a round cell cannot be meshed; every edge must run along x or y", ("cell", "diameter"))
    key = ("cell", "outline", "shapes")
    admit_shapes(len(cell.outline.shapes), max_shapes, key)
    return draw_shapes(cell.outline.shapes, cell.outline.scale, key)


def _frame(outline: Polygons, width: float) -> Polygons:
    cell = shapely.union_all(outline)
    inside = cell.buffer(-width, join_style="mitre")
    if inside.area < 1e-9 * cell.area:
        raise DesignError(f"a frame of {format_length(width)} covers the whole cell", ("pattern", "frame"))
    return np.asarray(shapely.get_parts(cell.difference(inside)), dtype=object)


def _misplaced_shapes(design: Design, conductors: list[Conductor], pads: Polygons, canvas: Canvas) -> Iterator[str]:
    if isinstance(design.pattern, ShapesPattern):
        drawn = np.concatenate([conductor.shapes for conductor in conductors])
        inside = shapely.clip_by_rect(drawn, canvas.left, canvas.bottom, canvas.right, canvas.top)
        # Less than half: a line centred on the cell's edge is deliberate.
        outside = np.count_nonzero(shapely.area(inside) < 0.45 * shapely.area(drawn))
        if outside:
            yield f"{outside} of the pattern's shapes lie mostly outside the cell and are cut off; {_ORIGIN_HINT}"
    if isinstance(design.pads, ShapePads):
        unused = pads_off_metal(pads, conductors)
        if len(unused) == len(pads):
            raise DesignError(f"no pad on any metal; {_ORIGIN_HINT}", ("pads", "shapes"))
        if unused:
            yield f"{len(unused)} of the pads cover no metal and do nothing; the first is pads.shapes.{unused[0]}"
