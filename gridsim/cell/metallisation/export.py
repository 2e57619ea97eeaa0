"""A design's mask, by layer."""

from collections.abc import Iterator

import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.polygons import Polygons, polygons_of
from gridsim.cell.geometry.layout import Layout, shapes_of
from gridsim.cell.metallisation.build import back_contact_layers, build_layout
from gridsim.design.design import Design


def mask_layers(design: Design, max_shapes: int) -> tuple[dict[str, Polygons], list[str]]:
    """Return the mask's layers without the design's defects, and warnings about what a mask cannot store."""
    layout = build_layout(design.replace({"defects": []}), max_shapes)
    layers = back_contact_layers(design, max_shapes) if design.back_contact else _layers(design, layout)
    hair = 1e-10 * layout.cell.length
    cleaned = {name: polygons_of(shape.simplify(hair)) for name, shape in layers.items()}
    cleaned = {name: parts[shapely.area(parts) > hair * shapely.length(parts)] for name, parts in cleaned.items()}
    return {name: parts for name, parts in cleaned.items() if parts.size}, [
        *layout.warnings,
        *(() if design.back_contact else _not_held(design, layout)),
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
        layers |= {
            f"P{number}": shapely.union_all(own) for number, own in enumerate((scribes.p1, scribes.p2, scribes.p3), 1)
        }
    return layers


def _not_held(design: Design, layout: Layout) -> Iterator[str]:
    if set(layout.thicknesses) - {design.metal.thickness}:
        yield "a mask holds no thickness; set finger_thickness and busbar_thickness in the pattern that reads it back"
    if any(conductor.shadow is not conductor.shapes and conductor.shapes.size for conductor in layout.conductors):
        yield "a mask holds no optical width; when it is read back, each line casts a shadow as wide as itself"
    if any(not conductor.makes_contact for face in layout.faces for conductor in face.conductors):
        yield "a mask does not say which metal contacts the cell; set busbar_contact in the pattern that reads it back"
    if any(face.wires for face in layout.faces):
        yield "a mask holds no ribbons; keep the design's `pads` to read it back with them"
