"""The construction of a design's layout."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.limits import MAX_SHAPES
from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.geometry.canvas import ORIGIN_HINT, Canvas, admit_shapes, busbars, format_length
from gridsim.cell.geometry.layout import Conductor, Layout, Wire
from gridsim.cell.geometry.shapes import disc, draw_shapes
from gridsim.cell.metallisation.damage import apply_defects
from gridsim.cell.metallisation.pads import draw_pads, pads_off_metal
from gridsim.cell.metallisation.patterns import draw_pattern
from gridsim.cell.metallisation.rows import draw_rows
from gridsim.design.design import Design, source_of
from gridsim.design.masks import FileOutline
from gridsim.design.materials import Cell
from gridsim.design.patterns import AnyPads, PadRows, Pattern, ShapePads, ShapesPattern
from gridsim.design.rear import Rear
from gridsim.errors import DesignError, within


def build_layout(design: Design, max_shapes: int = MAX_SHAPES) -> Layout:
    folder = source_of(design).folder
    outline, notes = _outline(design.cell, folder, max_shapes)
    cell = cast(shapely.Polygon, shapely.union_all(outline))
    canvas = Canvas(cell, *cell.bounds, max_shapes, folder)
    front = _face(design.pattern, design.pads, outline, canvas)
    damage = apply_defects(design, list(front.conductors), cell, max_shapes)
    role_thickness = {"fingers": design.pattern.finger_thickness, "busbars": design.pattern.busbar_thickness}
    with within("rear"):
        rear = _rear(design.rear, outline, canvas)
    return replace(
        front,
        conductors=tuple(damage.conductors),
        thicknesses=tuple(c.thickness or role_thickness[c.role] or design.metal.thickness for c in front.conductors),
        warnings=front.warnings + tuple(f"at the rear, {warning}" for warning in (rear.warnings if rear else ())),
        notes=(*notes, *front.notes, *(rear.notes if rear else ()), *damage.notes),
        rear=rear,
        defects=damage.areas,
        details=joined(damage.gaps, *damage.areas.values()),
    )


def _face(
    pattern: Pattern | None, keys: AnyPads | None, outline: Polygons, canvas: Canvas, rear: Rear | None = None
) -> Layout:
    conductors = [busbars(_frame(canvas.cell, pattern.frame))] if pattern and pattern.frame else []
    conductors += draw_pattern(pattern, canvas) if pattern else []
    wires: tuple[Wire, ...] = ()
    if isinstance(keys, PadRows):
        rows = draw_rows(keys, conductors, canvas)
        pads, conductors, wires = rows.pads, rows.conductors + conductors, rows.wires
    else:
        pads = outline if rear and keys is None else draw_pads(keys, pattern, conductors, canvas)
    is_backed = bool(rear and rear.covers_cell)
    warnings = tuple(_misplaced_shapes(pattern, keys, [busbars(outline)] if is_backed else conductors, pads, canvas))
    warnings += tuple(warning for conductor in conductors for warning in conductor.warnings)
    notes = tuple(note for conductor in conductors for note in conductor.notes)
    return Layout(outline, tuple(conductors), (), pads, warnings, notes, wires, is_backed)


def _rear(rear: Rear | None, outline: Polygons, canvas: Canvas) -> Layout | None:
    if rear is None or (rear.pattern is None and rear.pads is None):
        return None
    face = _face(rear.pattern, rear.pads, outline, canvas, rear)
    if rear.pattern and not face.conductors:
        raise DesignError("the pattern draws no metal, so nothing contacts the cell", ("pattern",))
    return replace(face, conductors=tuple(replace(conductor, shadow=joined()) for conductor in face.conductors))


def _outline(cell: Cell, folder: Path, max_shapes: int) -> tuple[Polygons, list[str]]:
    """Return the cell's outline [m] and the notes from reading it."""
    if cell.size is not None:
        x, y, chamfer = cell.size[0] / 2, cell.size[1] / 2, cell.chamfer or 0
        shape: BaseGeometry = shapely.box(-x, -y, x, y)
        if chamfer:
            reach = x + y - chamfer
            shape = shape.intersection(shapely.Polygon([(reach, 0), (0, reach), (-reach, 0), (0, -reach)]))
        return polygons_of(
            shape.intersection(disc(0, 0, cell.corner_diameter / 2)) if cell.corner_diameter else shape
        ), []
    if cell.outline is None:
        assert cell.diameter is not None
        return polygons_of(disc(0, 0, cell.diameter / 2)), []
    if isinstance(cell.outline, FileOutline):
        from gridsim.cell.masks.from_drawing import read_outline

        with within("cell", "outline"):
            outline, note = read_outline(cell.outline, folder, max_shapes)
        return outline, [note]
    key = ("cell", "outline", "shapes")
    admit_shapes(len(cell.outline.shapes), max_shapes, key)
    return draw_shapes(cell.outline.shapes, cell.outline.scale, key), []


def _frame(cell: shapely.Polygon, width: float) -> Polygons:
    inside = cell.buffer(-width, join_style="mitre")
    if inside.area < 1e-9 * cell.area:
        raise DesignError(f"a frame of {format_length(width)} covers the whole cell", ("pattern", "frame"))
    return np.asarray(shapely.get_parts(cell.difference(inside)), dtype=object)


def _misplaced_shapes(
    pattern: Pattern | None, keys: AnyPads | None, conductors: list[Conductor], pads: Polygons, canvas: Canvas
) -> Iterator[str]:
    if isinstance(pattern, ShapesPattern) and conductors:
        drawn = np.concatenate([conductor.shapes for conductor in conductors])
        inside = shapely.intersection(drawn, canvas.cell.envelope)
        # The limit is below one half, because a line that is centred on the cell's edge is deliberate.
        outside = np.count_nonzero(shapely.area(inside) < 0.45 * shapely.area(drawn))
        if outside:
            yield f"{outside} of the pattern's shapes lie mostly outside the cell and are cut off; {ORIGIN_HINT}"
    if isinstance(keys, ShapePads):
        unused = pads_off_metal(pads, conductors)
        if len(unused) == len(pads):
            of_image = "; for an image, also check `shade`" if pattern and pattern.type == "file" else ""
            raise DesignError(f"no pad on any metal; {ORIGIN_HINT}{of_image}", ("pads", "shapes"))
        if unused:
            yield f"{len(unused)} of the pads cover no metal and do nothing; the first is pads.shapes.{unused[0]}"
