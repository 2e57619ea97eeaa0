"""AutoCAD's DXF, through ezdxf. Model space is read as it is seen from above.

ezdxf's drawing front end is not used, since it would open the files of images, and would cut a clipped outline
into open lines before the area within it is known.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ezdxf
import ezdxf.path
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, to_multipolygon
from gridsim.errors import DesignError
from gridsim.io.cad.drawing import CHORD_ERROR, CadDrawing, CadLayer, CadOptions, count_shapes
from gridsim.io.cad.dxf import entities
from gridsim.io.cad.dxf.blocks import LayerTable, Placement, attribute, expanded
from gridsim.io.cad.dxf.loading import load
from gridsim.io.cad.filling import solid_within

# $INSUNITS, in metres.
_UNITS = {1: 0.0254, 2: 0.3048, 4: 1e-3, 5: 1e-2, 6: 1.0, 8: 2.54e-8, 9: 2.54e-5, 12: 1e-9, 13: 1e-6, 14: 0.1}
_COLOURS = {"METAL": 8, "PADS": 1, "OUTLINE": 5, "BUSBARS": 3}
# These can be no metal. XLINE and RAY are infinite construction lines.
_NEVER_METAL = {"POINT", "VIEWPORT", "LIGHT", "XLINE", "RAY"}
_ANNOTATIONS = {
    *("TEXT", "MTEXT", "ATTRIB", "ATTDEF", "ACAD_TABLE", "TOLERANCE"),
    *("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "LEADER", "MLEADER", "MULTILEADER"),
    *("IMAGE", "OLE2FRAME", "PDFUNDERLAY", "DWFUNDERLAY", "DGNUNDERLAY"),
}
# Colour number 7 is black on white paper, but number 255 and this true colour are always white.
_WHITE_INDEX, _WHITE = 255, 0xFFFFFF


def read(content: bytes, options: CadOptions) -> CadDrawing:
    document, unit_code = load(content)

    def contents(name: str) -> Iterator[tuple[str | None, int]]:
        for entity in (document.blocks.get(name) if name else document.modelspace()) or ():
            is_insert = entity.dxftype() == "INSERT"
            yield (entity.dxf.name.lower(), entity.mcount) if is_insert else (None, 1)

    count_shapes("", contents, options.max_shapes, "block")
    drawing, table = CadDrawing("a DXF drawing", _UNITS.get(unit_code)), LayerTable(document)
    shown = list(expanded(document.modelspace(), table, Placement()))
    paths = [
        [path.transform(place.matrix) for path in entities.paths_of(entity)] if entities.is_readable(entity) else []
        for entity, place in shown
    ]
    extent = ezdxf.path.bbox((path for group in paths for path in group), fast=True)
    if not all(np.isfinite(point.xyz).all() for group in paths for path in group for point in path.control_vertices()):
        raise DesignError("has coordinates that are not finite numbers")
    chord_error = CHORD_ERROR * extent.size.magnitude if extent.has_data else 0
    covers: list[tuple[str, BaseGeometry]] = []
    white_fills: dict[str, CadLayer] = {}
    for (entity, place), group in zip(shown, paths, strict=True):
        layer, lines = drawing.layers[place.layer], [entities.flatten(path, chord_error) for path in group]
        layer.is_hidden = table.is_hidden(place.layer)
        is_white = attribute(entity, "true_color", None) == _WHITE or attribute(entity, "color", 0) == _WHITE_INDEX
        if entity.dxftype() == "WIPEOUT":
            corners = place.matrix.transform_vertices(entity.boundary_path_wcs())
            if not layer.is_hidden:
                covers.append((entity.dxf.handle, solid_within(np.array([(corner.x, corner.y) for corner in corners]))))
        elif is_white and entity.dxftype() in entities.FILLS and not place.fault:
            _add(entity, place, lines, white_fills.setdefault(place.layer, CadLayer()))
        else:
            _add(entity, place, lines, layer)
    _flag_covered_layers(drawing, covers, white_fills)
    if any(entity.dxftype() != "VIEWPORT" for sheet in document.layouts if sheet.is_any_paperspace for entity in sheet):
        drawing.notes.append("only model space is read, and not what is drawn in paper space")
    return drawing


def _add(entity: Any, place: Placement, lines: list[Floats], layer: CadLayer) -> None:
    """Put an entity on its layer, or record there why it cannot be read."""
    kind, widths = entity.dxftype(), entities.segment_widths(entity)
    name = f"the {kind} with the handle {entity.dxf.handle}"
    dashes = f"{name} has the dashed linetype {place.linetype.upper()}; make it continuous, or draw each dash"
    if place.fault:
        layer.fault = place.fault
    elif kind in _ANNOTATIONS:
        layer.annotations[kind] += 1
    elif not entities.is_readable(entity):
        if kind not in _NEVER_METAL:
            layer.fault = f"{name} is of a kind that is not read; explode it into flat polylines or hatches"
    elif kind in entities.FILLS or any(widths):
        if not all(widths):
            layer.fault = f"{name} has segments with a width and others without; give them all one"
        elif widths and _is_dashed(entity, place.linetype):
            layer.fault = dashes
        area = entities.trace_area(entity, place.matrix) if widths else entities.fill_area(entity, lines)
        if (area := area if place.window is None else to_multipolygon(area & place.window)).area:
            layer.filled.append(area)
    elif lines:
        layer.add_paths(lines, place.window)
        if _is_dashed(entity, place.linetype) and not np.array_equal(lines[0][0], lines[0][-1]):
            layer.line_fault = dashes


def _is_dashed(entity: Any, linetype: str) -> bool:
    linetypes = entity.doc.linetypes
    return linetype in linetypes and len(linetypes.get(linetype).simplified_line_pattern()) > 1


def _flag_covered_layers(
    drawing: CadDrawing, wipeouts: list[tuple[str, BaseGeometry]], white_fills: dict[str, CadLayer]
) -> None:
    """Mark the layers that a wipeout or a white fill may hide in part.

    These hide shapes from the eye only, and whether they do depends on the order of drawing. A white fill that
    overlaps nothing on its layer is a fill like any other.
    """
    for name, layer in drawing.layers.items():
        whites = white_fills.get(name, CadLayer()).filled
        if any(_overlaps(white, layer.filled) for white in whites):
            layer.fault = (
                "a white fill overlaps another, so it may be metal or an opening; make it an island of the hatch"
            )
        layer.filled += whites
        shapes = [*layer.filled, *map(_reach_of, layer.all_paths)] if wipeouts else []
        for handle, cover in wipeouts:
            if _overlaps(cover, shapes):
                layer.fault = f"the WIPEOUT with the handle {handle} may hide part of it; trim the shapes, or remove it"


def _reach_of(path: Floats) -> BaseGeometry:
    return shapely.LineString(path).convex_hull


def _overlaps(cover: BaseGeometry, shapes: list[BaseGeometry]) -> bool:
    return bool(shapely.relate_pattern(cover, np.array(shapes, dtype=object), "T********").any())


def write(layers: dict[str, Polygons], path: Path) -> None:
    document = ezdxf.new("R2010", units=4)  # type: ignore[attr-defined]
    space = document.modelspace()
    for name, polygons in layers.items():
        document.layers.add(name, color=_COLOURS.get(name, 7))
        for polygon in polygons:
            rings = [
                (shapely.get_coordinates(ring)[:-1] * 1e3).round(9).tolist() for ring in shapely.get_rings(polygon)
            ]
            for ring in rings:
                space.add_lwpolyline(ring, close=True, dxfattribs={"layer": name})
            if name != "OUTLINE":
                hatch = space.add_hatch(color=256, dxfattribs={"layer": name})
                for index, ring in enumerate(rings):
                    hatch.paths.add_polyline_path(ring, flags=16 if index else 1)
    document.saveas(path)
