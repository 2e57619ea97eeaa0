"""From a design to its layout."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np
import shapely

from gridsim.design.design import Design
from gridsim.design.materials import Cell
from gridsim.design.patterns import AnyPads, Pattern, ShapePads, ShapesPattern
from gridsim.design.rear import Rear
from gridsim.errors import DesignError, within
from gridsim.geometry.canvas import ORIGIN_HINT, Canvas, admit_shapes, busbars, format_length
from gridsim.geometry.damage import apply_defects
from gridsim.geometry.layout import Conductor, Layout, Polygons, boxes, joined
from gridsim.geometry.pads import draw_pads, pads_off_metal
from gridsim.geometry.patterns import PATTERNS
from gridsim.geometry.shapes import draw_shapes
from gridsim.limits import MAX_SHAPES


def build_layout(design: Design, max_shapes: int = MAX_SHAPES) -> Layout:
    outline = _outline(design.cell, max_shapes)
    left, bottom, right, top = map(float, shapely.total_bounds(outline))
    canvas = Canvas(left, bottom, right, top, max_shapes)
    pattern = design.pattern
    conductors = _draw_pattern(pattern, outline, canvas)
    pads = draw_pads(design.pads, pattern, conductors, canvas)
    warnings = tuple(_misplaced_shapes(pattern, design.pads, conductors, pads, canvas))
    damage = apply_defects(design, conductors, cast(shapely.Polygon, shapely.union_all(outline)), max_shapes)
    role_thickness = {"fingers": pattern.finger_thickness, "busbars": pattern.busbar_thickness}
    with within("rear"):
        rear = _rear(design.rear, outline, canvas)
    return Layout(
        outline,
        tuple(damage.conductors),
        tuple(c.thickness or role_thickness[c.role] or design.metal.thickness for c in conductors),
        pads,
        warnings + tuple(f"at the rear, {warning}" for warning in (rear.warnings if rear else ())),
        damage.notes,
        rear=rear,
        defects=damage.areas,
        details=joined(damage.cuts, *damage.areas.values()),
    )


def _draw_pattern(pattern: Pattern, outline: Polygons, canvas: Canvas) -> list[Conductor]:
    conductors = [busbars(_frame(outline, pattern.frame))] if pattern.frame else []
    conductors += PATTERNS[pattern.type](pattern, canvas)
    return [conductor for conductor in conductors if conductor.shapes.size]


def _rear(rear: Rear | None, outline: Polygons, canvas: Canvas) -> Layout | None:
    if rear is None or (rear.pattern is None and rear.pads is None):
        return None
    conductors = _draw_pattern(rear.pattern, outline, canvas) if rear.pattern else []
    if rear.pattern and not conductors:
        raise DesignError("draws no metal, so nothing touches the cell", ("pattern",))
    pads = draw_pads(rear.pads, rear.pattern, conductors, canvas) if rear.pads else outline
    metal = [busbars(outline)] if rear.covers_cell else conductors
    warnings = tuple(_misplaced_shapes(rear.pattern, rear.pads, metal, pads, canvas))
    unshading = tuple(replace(conductor, shadow=joined()) for conductor in conductors)
    return Layout(outline, unshading, (), pads, warnings, is_backed=rear.covers_cell)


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


def _misplaced_shapes(
    pattern: Pattern | None, keys: AnyPads | None, conductors: list[Conductor], pads: Polygons, canvas: Canvas
) -> Iterator[str]:
    if isinstance(pattern, ShapesPattern):
        drawn = np.concatenate([conductor.shapes for conductor in conductors])
        inside = shapely.clip_by_rect(drawn, canvas.left, canvas.bottom, canvas.right, canvas.top)
        # Less than half: a line centred on the cell's edge is deliberate.
        outside = np.count_nonzero(shapely.area(inside) < 0.45 * shapely.area(drawn))
        if outside:
            yield f"{outside} of the pattern's shapes lie mostly outside the cell and are cut off; {ORIGIN_HINT}"
    if isinstance(keys, ShapePads):
        unused = pads_off_metal(pads, conductors)
        if len(unused) == len(pads):
            raise DesignError(f"no pad on any metal; {ORIGIN_HINT}", ("pads", "shapes"))
        if unused:
            yield f"{len(unused)} of the pads cover no metal and do nothing; the first is pads.shapes.{unused[0]}"
