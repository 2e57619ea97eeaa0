"""A design's mask, by layer."""

import json
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.polygons import Polygons, polygons_of
from gridsim.cell.geometry.layout import Layout, shapes_of
from gridsim.cell.metallisation.build import back_contact_layers, build_layout
from gridsim.cell.metallisation.patterns.drawn import median_width
from gridsim.design.design import Design
from gridsim.design.pads import AnyPads, WirePads


def mask_layers(design: Design, max_shapes: int, file: str = "mask.dxf") -> tuple[dict[str, Polygons], list[str]]:
    """Return the layers without the design's defects and offsets, and warnings about what a mask cannot store."""
    perfect: dict[str, Any] = {"defects": []}
    perfect |= {"rear.offset": None} if design.rear and any(design.rear.offset) else {}
    selective = design.emitter.selective
    perfect |= {"emitter.selective.offset": None} if selective and any(selective.offset) else {}
    layout = build_layout(design.replace(perfect), max_shapes)
    layers = back_contact_layers(design, max_shapes) if design.back_contact else _layers(design, layout)
    hair = 1e-10 * layout.cell.length
    cleaned = {name: polygons_of(shape.simplify(hair)) for name, shape in layers.items()}
    cleaned = {name: parts[shapely.area(parts) > hair * shapely.length(parts)] for name, parts in cleaned.items()}
    return {name: parts for name, parts in cleaned.items() if parts.size}, [
        *layout.warnings,
        *(() if design.back_contact else _not_held(design, layout, file)),
    ]


def _layers(design: Design, layout: Layout) -> dict[str, BaseGeometry]:
    bars = shapes_of(layout.conductors, "busbars")
    layers = {
        "METAL": layout.metal,
        "PADS": layout.pad_metal,
        "OUTLINE": layout.cell,
        "BUSBARS": shapely.union_all(bars).intersection(layout.cell),
    }
    if layout.rear and design.rear:
        layers |= {"REAR_METAL": layout.rear.metal} | ({"REAR_PADS": layout.rear.pad_metal} if design.rear.pads else {})
        layers["REAR_BUSBARS"] = shapely.union_all(shapes_of(layout.rear.conductors, "busbars")) & layout.cell
    layers["SELECTIVE"] = shapely.union_all(layout.selective) & layout.cell
    if scribes := layout.scribes:
        layers |= {name: shapely.union_all(own) for name, own in scribes.masks.items()}
    return layers


def _not_held(design: Design, layout: Layout, file: str) -> Iterator[str]:
    """Say which keys give the design's own result from its mask."""
    faces: list[tuple[str, AnyPads | None, Layout, float | None]]
    faces = [("pattern", design.pads, layout, design.metal.thickness)]
    if design.rear and design.rear.pattern and layout.rear:
        faces.append(("rear.pattern", design.rear.pads, layout.rear, design.rear.thickness))
    processes = [dict(_process_keys(face, thickness)) for _, _, face, thickness in faces]
    changes = []
    for (path, pads, face, _), process in zip(faces, processes, strict=True):
        keys = {"type": "file", "file": json.dumps(file, ensure_ascii=False)}
        if face is not layout:
            keys["layer"] = "REAR_METAL"
            keys |= {"busbar_layer": "REAR_BUSBARS"} if shapes_of(face.conductors, "busbars").size else {}
            keys |= {"pad_layer": "REAR_PADS"} if pads and not face.is_backed else {}
        keys |= {"pad_layer": "[]"} if isinstance(pads, WirePads) else {}
        changes.append(f"{path}: {{{', '.join(f'{key}: {value}' for key, value in (keys | process).items())}}}")
        if getattr(pads, "taper_width", None):
            changes.append(f"{path.replace('pattern', 'pads')}.taper_width: null")
        if unlike := [key for key, own in _by_key(face).items() if np.ptp(own) > 1e-6 * max(own)]:
            yield f"the lines of `{path}` differ in their {unlike[0]}, and one mask cannot hold that"
    if (selective := design.emitter.selective) and selective.width:
        widths = [each.width for each in layout.conductors if each.width]
        changes.append(f"emitter.selective.margin: {_micrometres((selective.width - max(widths)) / 2)}")
    if any(processes) or len(changes) > 1 or layout.wires:
        advice = " and ".join(f"`{each}`" for each in changes)
        yield f"a mask holds no thickness, shadow, contact or ribbon; to read it back, set {advice}, and keep the rest"


def _by_key(face: Layout) -> dict[str, list[float]]:
    """Return the value that each of a face's kinds of line needs, by the key of a drawn pattern."""
    values: dict[str, list[float]] = {}
    for line, thickness in zip_longest(face.conductors, face.thicknesses):
        if line.shapes.size and thickness:
            values.setdefault(f"{line.role.removesuffix('s')}_thickness", []).append(thickness)
        if line.role == "fingers" and any(
            each.shadow is not each.shapes for each in face.conductors if each.shapes.size
        ):
            width = median_width(line.shadow) if line.shadow.size else 0.0
            values.setdefault("optical_finger_width", []).append(width)
    return values


def _process_keys(face: Layout, usual_thickness: float | None) -> Iterator[tuple[str, str]]:
    for key, values in _by_key(face).items():
        if not (key.endswith("thickness") and values[0] == usual_thickness):
            yield key, _micrometres(values[0])
    if not all(each.makes_contact for each in face.conductors):
        yield "busbar_contact", "false"


def _micrometres(metres: float) -> str:
    return f"{1e6 * metres:.5g} um"
