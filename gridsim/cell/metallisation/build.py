"""The construction of a design's layout."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.base.limits import MAX_SHAPES
from gridsim.base.polygons import Polygons, clipped_to, joined, polygons_of
from gridsim.cell.geometry.canvas import ORIGIN_HINT, Canvas, busbars, format_length
from gridsim.cell.geometry.layout import Conductor, Layout, Segments, Wire
from gridsim.cell.metallisation.damage import apply_defects
from gridsim.cell.metallisation.interdigitated import back_contact_masks, draw_back_contact
from gridsim.cell.metallisation.joints import with_open_joints
from gridsim.cell.metallisation.outline import Outline, draw_outline, recombining_edges
from gridsim.cell.metallisation.pads import draw_pads, pads_off_metal
from gridsim.cell.metallisation.patterns import draw_pattern, with_pattern_keys
from gridsim.cell.metallisation.rows import draw_rows, draw_wires, ribbons_over
from gridsim.cell.metallisation.scribes import draw_scribes, front_pieces, in_each_stripe
from gridsim.cell.metallisation.segments import draw_segments, require_pads
from gridsim.design.back_contact import BackContact
from gridsim.design.chance import random_defects
from gridsim.design.changes import value_at
from gridsim.design.design import Design, source_of
from gridsim.design.files import file_names
from gridsim.design.interconnect import Monolithic
from gridsim.design.materials import SelectiveEmitter
from gridsim.design.pads import AnyPads, FilePads, PadRows, ShapePads, WirePads, soldered_ribbon
from gridsim.design.patterns import FilePattern, Pattern, ShapesPattern, parts_of
from gridsim.design.rear import Rear
from gridsim.errors import DesignError, within

_MOST_OFFSET = 0.2
_CUT_HINT = "on the piece that cell.cut leaves; the origin is the centre of that piece"
_last_faces: dict[tuple[str, int], tuple[Layout, Layout | None]] = {}


def build_layout(design: Design, max_shapes: int = MAX_SHAPES) -> Layout:
    outline, canvas = _outline(design, max_shapes)
    cell = canvas.cell
    try:
        front, rear = _shared_faces(design, outline.shapes, canvas)
    except DesignError as error:
        if design.cell.cut and error.reason.startswith("no pad on any metal;"):
            raise DesignError(f"no pad on any metal {_CUT_HINT}", error.key) from None
        raise
    selective = _selective_stripes(design.emitter.selective, front.conductors)
    damage = apply_defects(design, (front.conductors, rear.conductors if rear else ()), selective, cell, max_shapes)
    front = _finished(replace(front, conductors=tuple(damage.faces["front"])), design, canvas, is_rear=False)
    front = with_open_joints(front, design, "front")
    if rear:
        with within("rear"):
            rear = _finished(replace(rear, conductors=tuple(damage.faces["rear"])), design, canvas, is_rear=True)
        rear = with_open_joints(rear, design, "rear")
        if not design.is_bifacial:
            rear = replace(rear, conductors=tuple(each.without_shadow() for each in rear.conductors))
    if isinstance(front.scribes, Segments):  # The walls of the mesas recombine as the cell's own edge does.
        outline = replace(outline, shapes=polygons_of(shapely.union_all(front.scribes.mesas)))
    edges, windows = recombining_edges(design, outline, max_shapes)
    return replace(
        front,
        warnings=front.warnings + tuple(f"at the rear, {warning}" for warning in (rear.warnings if rear else ())),
        notes=(*outline.notes, *front.notes, *(rear.notes if rear else ()), *damage.notes),
        rear=rear,
        defects=damage.areas,
        shunts=tuple(damage.shunts),
        cracks=damage.cracks,
        dilutions=damage.dilutions,
        details=joined(*damage.gaps, *damage.areas.values()),
        selective=selective,
        stripe_offset=design.emitter.selective.offset if design.emitter.selective else (0.0, 0.0),
        edges=edges,
        edge_windows=windows,
    )


def _outline(design: Design, max_shapes: int) -> tuple[Outline, Canvas]:
    folder = source_of(design).folder
    outline = draw_outline(design.cell, folder, max_shapes)
    cell = cast(shapely.Polygon, shapely.union_all(outline.shapes))
    return outline, Canvas(cell, *cell.bounds, max_shapes, folder)


def _shared_faces(design: Design, outline: Polygons, canvas: Canvas) -> tuple[Layout, Layout | None]:
    """The samples of a design differ only in their defects, so they share its faces, unless a file could change."""
    if not random_defects(design):
        return _faces(design, outline, canvas)
    data = {key: value for key, value in design.to_dict().items() if key != "defects"}
    if any(file_names(data)):
        return _faces(design, outline, canvas)
    key = repr(data), canvas.max_shapes
    faces = _last_faces.get(key) or _faces(design, outline, canvas)
    _last_faces.clear()
    _last_faces[key] = faces
    return faces


def _faces(design: Design, outline: Polygons, canvas: Canvas) -> tuple[Layout, Layout | None]:
    if design.back_contact:
        both = draw_back_contact(design, outline, canvas, _within_rim(design.back_contact, canvas))
        return both, both.rear
    if isinstance(design.interconnect, Monolithic):
        front = _module(design, design.interconnect, outline, canvas)
    elif design.interconnect:
        front = _in_segments(
            _face(design.pattern, design.pads, outline, canvas), draw_segments(design.interconnect, canvas)
        )
    else:
        front = _face(design.pattern, design.pads, outline, canvas)
    with within("rear"):
        return front, _rear(design, outline, canvas)


def _within_rim(keys: BackContact, canvas: Canvas) -> Canvas:
    return _within_gap(canvas, keys.edge_gap, "back_contact")


def width_within_rim(design: Design) -> float:
    """Return the width [m] across which a back-contact cell's stripes lie."""
    assert design.back_contact
    return _within_rim(design.back_contact, _outline(design, MAX_SHAPES)[1]).width


def back_contact_layers(design: Design, max_shapes: int) -> dict[str, BaseGeometry]:
    assert design.back_contact
    outline, canvas = _outline(design, max_shapes)
    return back_contact_masks(design, outline.shapes, canvas, _within_rim(design.back_contact, canvas))


def _face(
    pattern: Pattern | None, keys: AnyPads | None, outline: Polygons, whole: Canvas, rear: Rear | None = None
) -> Layout:
    canvas = _within_gap(whole, pattern.edge_gap if pattern else None)
    conductors = _conductors(pattern, whole, canvas) if pattern else []
    wires: tuple[Wire, ...] = ()
    ribbons = joined()
    if isinstance(keys, PadRows):
        assert pattern is not None
        rows = draw_rows(keys, conductors, canvas, whole.cell, is_rear=rear is not None)
        added = [with_pattern_keys(each, pattern) for each in rows.conductors]
        pads, conductors, wires, ribbons = rows.pads, added + conductors, rows.wires, rows.ribbons
    elif isinstance(keys, WirePads):
        pads = joined()
    else:
        pads = outline if rear and keys is None else draw_pads(keys, pattern, conductors, canvas)
    is_backed = bool(rear and rear.covers_cell)
    warnings = tuple(_misplaced_shapes(pattern, keys, [busbars(outline)] if is_backed else conductors, pads, whole))
    warnings += tuple(warning for conductor in conductors for warning in conductor.warnings)
    notes = tuple(note for conductor in conductors for note in conductor.notes)
    if canvas is not whole:
        conductors = [_clipped(conductor, canvas.cell) for conductor in conductors]
    if isinstance(keys, ShapePads | FilePads) and (ribbon := soldered_ribbon(keys)):
        on_metal = pads if is_backed else np.delete(pads, pads_off_metal(pads, conductors))
        rows = ribbons_over(on_metal, ribbon, conductors, whole.cell, is_rear=rear is not None)
        conductors, wires, ribbons = conductors + rows.conductors, rows.wires, rows.ribbons
    return Layout(outline, tuple(conductors), (), pads, warnings, notes, wires, is_backed, ribbons=ribbons)


def _is_drawn(pattern: Pattern) -> bool:
    return all(isinstance(part, FilePattern | ShapesPattern) for _, part in parts_of(pattern))


def _conductors(pattern: Pattern, whole: Canvas, within_gap: Canvas) -> list[Conductor]:
    frame = [with_pattern_keys(busbars(_frame(within_gap.cell, pattern.frame)), pattern)] if pattern.frame else []
    # A drawing keeps its coordinates, and an image its size.
    return frame + draw_pattern(pattern, whole if _is_drawn(pattern) else within_gap)


def _module(design: Design, keys: Monolithic, outline: Polygons, whole: Canvas) -> Layout:
    pattern, scribes = design.pattern, draw_scribes(keys, whole)

    def draw(canvas: Canvas) -> list[Conductor]:
        inside = _within_gap(canvas, pattern.edge_gap)
        return [_clipped(each, inside.cell) for each in _conductors(pattern, canvas, inside)]

    if not _is_drawn(pattern) and any(_is_drawn(part) for _, part in parts_of(pattern)):
        raise DesignError("in a module, a union cannot mix drawings with patterns that fill each stripe", ("pattern",))
    conductors = draw(whole) if _is_drawn(pattern) else in_each_stripe(keys, scribes, whole, draw)
    if conductors and (_is_drawn(pattern) or keys.point_contacts):
        uncut = front_pieces(scribes, whole.cell)
        conductors = [_clipped(conductor, uncut) for conductor in conductors]
    pads = draw_pads(design.pads, pattern, conductors, whole) if design.pads else joined()
    warnings = tuple(_misplaced_shapes(pattern, design.pads, conductors, pads, whole))
    warnings += tuple(warning for conductor in conductors for warning in conductor.warnings)
    notes = tuple(note for conductor in conductors for note in conductor.notes)
    return Layout(outline, tuple(conductors), (), pads, warnings, notes, scribes=scribes)


def _in_segments(face: Layout, segments: Segments) -> Layout:
    mesas, segments = shapely.union_all(segments.mesas), replace(segments, uncut_metal=face.metal)
    cut = replace(face, conductors=tuple(_clipped(each, mesas) for each in face.conductors), scribes=segments)
    require_pads(segments, cut.pad_metal)
    return cut


def _rear(design: Design, outline: Polygons, canvas: Canvas) -> Layout | None:
    if (rear := design.rear) is None or (rear.pattern is None and rear.pads is None):
        return None
    face = _face(rear.pattern, rear.pads, outline, canvas, rear)
    if any(rear.offset):
        face = _moved(face, rear, canvas)
    if rear.pattern and not face.conductors:
        raise DesignError("the pattern draws no metal, so nothing contacts the cell", ("pattern",))
    return face


def _moved(face: Layout, keys: Rear, canvas: Canvas) -> Layout:
    """Move the rear by its `offset`. A ribbon still runs from edge to edge, so it moves only across itself."""
    offset = np.array(keys.offset)
    if np.hypot(*offset) > _MOST_OFFSET * min(canvas.width, canvas.height):
        raise DesignError(f"is more than {100 * _MOST_OFFSET:g} % of the cell's side", ("offset",))

    def moved(shapes: Polygons, by: Floats = offset) -> Polygons:
        return clipped_to(np.asarray(shapely.transform(shapes, lambda points: points + by)), canvas.cell)

    across = offset - (offset @ face.wires[0].direction) * face.wires[0].direction if face.wires else offset
    wires = tuple(
        replace(
            each,
            start=each.start + across,
            end=each.end + across,
            pad_spans=each.pad_spans + (offset - across) @ each.direction,
        )
        for each in face.wires
    )
    conductors = tuple(
        replace(each, shapes=moved(each.shapes), shadow=moved(each.shadow, offset if each.shapes.size else across))
        for each in face.conductors
    )
    pads = moved(face.pads) if keys.pads else face.pads
    return replace(face, conductors=conductors, pads=pads, wires=wires, ribbons=moved(face.ribbons, across))


def _finished(face: Layout, design: Design, canvas: Canvas, is_rear: bool) -> Layout:
    """Lay any wires onto the metal that the defects have left, and give each conductor its thickness."""
    keys, metal = (design.rear, design.rear) if is_rear and design.rear else (design, design.metal)
    if isinstance(keys.pads, WirePads) and not design.back_contact:
        offset = design.rear.offset if is_rear and design.rear else (0.0, 0.0)
        rows = draw_wires(keys.pads, joined(*(each.shapes for each in face.conductors)), canvas, is_rear, offset)
        conductors = (*face.conductors, *rows.conductors)
        face = replace(face, pads=rows.pads, wires=rows.wires, conductors=conductors, ribbons=rows.ribbons)
    if metal.thickness is None:
        return face
    resistivity = metal.resistivity or (getattr(metal, "sheet_resistance", None) or 0) * metal.thickness
    if not resistivity and any(line.has_line_resistance for line in face.conductors):
        raise DesignError("needs a metal whose resistivity is above zero", ("pattern", "finger_line_resistance"))
    thicknesses = []
    for line in face.conductors:
        section = value_at(keys.pattern, line.section_key) if line.section_key else metal.thickness
        thicknesses.append(float(line.mean_thickness(section, resistivity)))
    return replace(face, thicknesses=tuple(thicknesses))


def _within_gap(canvas: Canvas, gap: float | None, section: str = "pattern") -> Canvas:
    if not gap:
        return canvas
    if (inside := canvas.cell.buffer(-gap, join_style="mitre")).area < 1e-9 * canvas.cell.area:
        raise DesignError(f"a gap of {format_length(gap)} leaves no room for any metal", (section, "edge_gap"))
    return canvas.filling(inside)


def _clipped(conductor: Conductor, area: BaseGeometry) -> Conductor:
    if not conductor.shapes.size:
        return conductor  # A ribbon runs on beyond the printed metal.
    shapes = clipped_to(conductor.shapes, area)
    shadow = shapes if conductor.shadow is conductor.shapes else clipped_to(conductor.shadow, area)
    return replace(conductor, shapes=shapes, shadow=shadow)


def _selective_stripes(keys: SelectiveEmitter | None, conductors: tuple[Conductor, ...]) -> Polygons:
    if keys is None:
        return joined()
    stripes = []
    for each in (conductor for conductor in conductors if conductor.role == "fingers"):
        margin = (keys.width - (each.width or 0)) / 2 if keys.width else keys.margin
        stripes.append(shapely.buffer(each.shapes, margin, join_style="mitre") if margin else each.shapes)
    if not stripes:
        raise DesignError("the pattern has no fingers for the stripes to lie under", ("emitter", "selective"))
    if not any(keys.offset):
        return joined(*stripes)
    return np.asarray(shapely.transform(joined(*stripes), lambda points: points + keys.offset))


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
