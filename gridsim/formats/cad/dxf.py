"""AutoCAD's DXF, through ezdxf."""

import io
import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import ezdxf
import ezdxf.path
import ezdxf.recover
import numpy as np
import shapely
from ezdxf.math import Matrix44
from ezdxf.render.trace import TraceBuilder

from gridsim.constants import Floats
from gridsim.errors import DesignError, excerpt
from gridsim.formats.cad.drawing import CHORD_ERROR, CadDrawing, CadOptions, count_shapes
from gridsim.formats.cad.filling import even_odd
from gridsim.formats.text import decode_text
from gridsim.geometry.layout import Polygons

# $INSUNITS, in metres.
_UNITS = {1: 0.0254, 2: 0.3048, 4: 1e-3, 5: 1e-2, 6: 1.0, 8: 2.54e-8, 9: 2.54e-5, 12: 1e-9, 13: 1e-6, 14: 0.1}
_LINES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}
_FILLS = {"HATCH", "MPOLYGON", "SOLID", "TRACE"}
_COLOURS = {"METAL": 8, "PADS": 1, "OUTLINE": 5, "BUSBARS": 3}

# It would otherwise report each repair on standard error.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def read(content: bytes, options: CadOptions) -> CadDrawing:
    document = _open(content)

    def contents(name: str) -> Iterator[tuple[str | None, int]]:
        for entity in (document.blocks.get(name) if name else document.modelspace()) or ():
            is_insert = entity.dxftype() == "INSERT"
            yield (entity.dxf.name.lower(), entity.mcount) if is_insert else (None, 1)

    count_shapes("", contents, options.max_shapes, "block")
    drawing = CadDrawing("a DXF drawing", _UNITS.get(document.header.get("$INSUNITS", 0)))
    entities = list(_expanded(document.modelspace(), "0", Matrix44()))
    paths = [[path.transform(matrix) for path in _paths_of(entity)] for entity, _, matrix in entities]
    extent = ezdxf.path.bbox((path for group in paths for path in group), fast=True)
    allowed = CHORD_ERROR * extent.size.magnitude if extent.has_data else 0
    skipped = Counter(entity.dxftype() for (entity, *_), group in zip(entities, paths, strict=True) if not group)
    for (entity, name, matrix), group in zip(entities, paths, strict=True):
        if not group:
            continue
        layer, lines = drawing.layers[name], [_flatten(path, allowed) for path in group]
        if entity.dxftype() in _FILLS:
            layer.filled.append(even_odd(lines))
        elif getattr(entity, "has_width", False):
            layer.filled.append(_trace(entity, matrix))
        else:
            layer.paths += lines
    for style in document.layers:
        if style.dxf.name in drawing.layers:
            drawing.layers[style.dxf.name].is_hidden = style.is_off() or style.is_frozen()
    if skipped:
        drawing.notes.append("left out: " + ", ".join(f"{count} {kind}" for kind, count in sorted(skipped.items())))
    return drawing


def _open(content: bytes) -> Any:
    if content.startswith(b"AutoCAD Binary DXF"):
        from ezdxf.document import Drawing
        from ezdxf.lldxf.tagger import binary_tags_loader

        return Drawing.load(binary_tags_loader(content))
    text = "\n".join(line.rstrip() for line in decode_text(content, "").split("\n"))
    if not text.rstrip().endswith("EOF"):
        raise DesignError("is cut short: it lacks the EOF that ends a DXF file")
    # The recovering reader would drop a loop of blocks in silence, so it is only the second choice.
    try:
        return ezdxf.read(io.StringIO(text.lstrip("\n")))  # type: ignore[attr-defined]
    except ezdxf.DXFError:  # type: ignore[attr-defined]
        return ezdxf.recover.read(io.BytesIO(text.lstrip("\n").encode()))[0]


def _expanded(entities: Iterable[Any], parent_layer: str, matrix: Any) -> Iterator[tuple[Any, str, Any]]:
    """Each with its layer and its transform; within a block, layer 0 is that of the reference."""
    for entity in (entity for entity in entities if not entity.dxf.get("invisible", 0)):
        layer = parent_layer if entity.dxf.get("layer", "0") == "0" else entity.dxf.layer
        if entity.dxftype() != "INSERT":
            yield entity, layer, matrix
        elif entity.block() is None:
            raise DesignError(f"refers to the block {excerpt(entity.dxf.name)}, which it does not hold")
        else:
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _expanded(entity.block(), layer, copy.matrix44() @ matrix)


def _paths_of(entity: Any) -> Iterator[Any]:
    kind = entity.dxftype()
    if kind in ("HATCH", "MPOLYGON"):
        yield from (part for path in ezdxf.path.from_hatch(entity) for part in path.sub_paths() if len(part))
    elif kind in _LINES | _FILLS and not (kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)):
        yield from filter(len, [ezdxf.path.make_path(entity)])


def _flatten(path: Any, allowed: float) -> Floats:
    own = ezdxf.path.bbox([path], fast=True).size.magnitude
    points = path.flattening(max(min(allowed, 1e-3 * own), 1e-300), segments=4)
    return np.array([(point.x, point.y) for point in points])


def _trace(polyline: Any, matrix: Any) -> shapely.geometry.base.BaseGeometry:
    faces = TraceBuilder.from_polyline(polyline, segments=128).faces_wcs(polyline.ocs(), 0)
    shapes = [
        shapely.MultiPoint([(point.x, point.y) for point in matrix.transform_vertices(face)]).convex_hull
        for face in faces
    ]
    hair = 1e-9 * max(shape.length for shape in shapes)
    return shapely.union_all(shapely.buffer(shapes, hair, join_style="mitre"))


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
