"""A pattern from a drawing or an image."""

from gridsim.base.polygons import joined
from gridsim.cell.geometry.canvas import Canvas, busbars
from gridsim.cell.geometry.layout import Conductor
from gridsim.design.patterns import FilePattern
from gridsim.errors import DesignError, within
from gridsim.io.cad.drawing import MAX_CAD_BYTES
from gridsim.io.image import decode_picture, is_image
from gridsim.io.text import read_bytes

_OF_IMAGES = {"shade", "levels"}
_OF_BOTH = {
    "type",
    "file",
    "size",
    "invert",
    "frame",
    "finger_thickness",
    "busbar_thickness",
    "busbar_contact",
    "edge_gap",
}


def draw(pattern: FilePattern, canvas: Canvas) -> list[Conductor]:
    path, bounds = canvas.folder / pattern.file, (canvas.left, canvas.bottom, canvas.right, canvas.top)
    content = read_bytes(path, MAX_CAD_BYTES)
    with within("pattern"):
        for key in sorted(pattern.model_fields_set - _OF_BOTH):
            if (key in _OF_IMAGES) != is_image(content) and getattr(pattern, key) != FilePattern.model_fields[
                key
            ].default:
                raise DesignError(
                    f"this key is only for {'an image' if key in _OF_IMAGES else 'a drawing'}, and the file is not one",
                    (key,),
                )
        if is_image(content):
            from gridsim.cell.masks.from_image import mask_of_image

            mask = mask_of_image(pattern, decode_picture(content, str(path)), str(path), bounds)
        else:
            from gridsim.cell.masks.from_drawing import read_mask

            mask = read_mask(pattern, content, path, canvas.cell, canvas.max_shapes)
    lines = joined(mask.metal, mask.pads)
    return [
        busbars(mask.busbars),
        Conductor("fingers", lines, lines, pads=mask.pads, notes=mask.notes, warnings=mask.warnings),
    ]
