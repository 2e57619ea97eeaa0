"""A pattern from a drawing or an image."""

from dataclasses import replace

import numpy as np
import shapely

from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.geometry.canvas import Canvas, busbars
from gridsim.cell.geometry.layout import Conductor
from gridsim.cell.metallisation.patterns.drawn import drawn_fingers, needs_width
from gridsim.design.patterns import FilePattern, OneWidthPattern
from gridsim.errors import DesignError, within
from gridsim.io.cad.drawing import MAX_CAD_BYTES
from gridsim.io.image import decode_picture, is_image
from gridsim.io.text import read_bytes

_OF_IMAGES = {"shade", "levels"}
_OF_BOTH = {"file", "size", "invert", *OneWidthPattern.model_fields}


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
    lines, bars = joined(mask.metal, mask.pads), mask.busbars
    if bars.size and (needs_width(pattern) or not pattern.busbar_contact):
        lines, bars = _apart(lines, bars, mask.pads)
    fingers = drawn_fingers(pattern, lines)
    drawn = [busbars(bars), fingers]
    # A conductor without shapes is dropped, so the mask's remarks go with one that has some.
    own = int(lines.size > 0)
    drawn[own] = replace(drawn[own], pads=mask.pads, notes=(*mask.notes, *fingers.notes), warnings=mask.warnings)
    return drawn


def _apart(metal: Polygons, bars: Polygons, pads: Polygons) -> tuple[Polygons, Polygons]:
    """Return the fingers alone, and the busbars with the pads that lie on them."""
    on_bars = pads[np.unique(shapely.STRtree(pads).query(bars, "intersects")[1])]
    whole = shapely.union_all(joined(bars, on_bars))
    lines = polygons_of(shapely.union_all(metal).difference(whole))
    hair = 1e-8 * whole.envelope.length
    return lines[shapely.area(lines) > hair * shapely.length(lines)], polygons_of(whole)
