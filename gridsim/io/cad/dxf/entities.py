"""The outlines and the areas of single DXF entities."""

from typing import Any

import ezdxf.path
import numpy as np
import shapely
from ezdxf.lldxf.const import HATCH_STYLE_IGNORE, HATCH_STYLE_OUTERMOST, VTX_SPLINE_FRAME_CONTROL_POINT
from ezdxf.math import BoundingBox, Vec3
from ezdxf.render.trace import TraceBuilder
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.io.cad.drawing import CHORD_ERROR
from gridsim.io.cad.filling import even_odd, solid_within

FILLS = {"HATCH", "MPOLYGON", "SOLID", "TRACE"}
_LINES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "HELIX", "LWPOLYLINE", "POLYLINE"}


def is_readable(entity: Any) -> bool:
    is_mesh = entity.dxftype() == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)
    return entity.dxftype() in _LINES | FILLS and not is_mesh


def paths_of(entity: Any) -> list[Any]:
    """Return the ezdxf paths of a readable entity, in the coordinates of its block."""
    kind = entity.dxftype()
    if kind in ("HATCH", "MPOLYGON"):
        offset = Vec3(entity.dxf.offset_vector) if kind == "MPOLYGON" else Vec3()
        return [path for path in ezdxf.path.from_hatch(entity, offset) if len(path)]
    if kind == "POLYLINE":
        # The frame of a spline-fit polyline is stored among its vertices, but it is not drawn.
        entity.vertices[:] = [v for v in entity.vertices if not v.dxf.flags & VTX_SPLINE_FRAME_CONTROL_POINT]
    if kind == "SPLINE" and ((spline := entity.construction_tool()).degree != 3 or spline.is_rational):
        # ezdxf's path would only approximate such a spline, and would round off its corners.
        size = BoundingBox(spline.control_points).size.magnitude
        path = ezdxf.path.from_vertices(spline.flattening(CHORD_ERROR * size) if size else [])
    else:
        path = ezdxf.path.make_path(entity)
    return [path] if len(path) else []


def flatten(path: Any, chord_error: float) -> Floats:
    own = ezdxf.path.bbox([path], fast=True).size.magnitude
    points = path.flattening(max(min(chord_error, 1e-3 * own), 1e-300), segments=4)
    return np.array([(point.x, point.y) for point in points])


def fill_area(entity: Any, rings: list[Floats]) -> BaseGeometry:
    """Return the area of a hatch or a solid. A hatch's island style says how many levels of its rings count."""
    style = entity.dxf.hatch_style if entity.dxftype() == "HATCH" else None
    levels = {HATCH_STYLE_OUTERMOST: 2, HATCH_STYLE_IGNORE: 1}.get(style or 0)
    if levels is None or len(rings) <= levels:
        return even_odd(rings)
    solids = np.array([solid_within(ring) for ring in rings], dtype=object)
    outer, inner = shapely.STRtree(solids).query(solids, "covers")
    depths = np.bincount(inner[shapely.area(solids[outer]) > shapely.area(solids[inner])], minlength=len(rings))
    return even_odd([ring for ring, depth in zip(rings, depths, strict=True) if depth < levels])


def segment_widths(entity: Any) -> list[float]:
    """Return the greater width of each segment of a flat polyline, and nothing for any other entity."""
    if entity.dxftype() == "LWPOLYLINE":
        widths = [entity.dxf.const_width or max(pair) for pair in entity.get_points("se")]
    elif entity.dxftype() == "POLYLINE" and entity.is_2d_polyline:
        start, end = entity.dxf.default_start_width, entity.dxf.default_end_width
        widths = [max(v.dxf.get("start_width", start), v.dxf.get("end_width", end)) for v in entity.vertices]
    else:
        return []
    return widths if entity.is_closed else widths[:-1]


def trace_area(polyline: Any, matrix: Any) -> BaseGeometry:
    """Return the area of a polyline that has a width."""
    elevation = polyline.dxf.elevation if polyline.dxftype() == "LWPOLYLINE" else Vec3(polyline.dxf.elevation).z
    faces = TraceBuilder.from_polyline(polyline, segments=128).faces_wcs(polyline.ocs(), elevation)
    shapes = [
        shapely.MultiPoint([(point.x, point.y) for point in matrix.transform_vertices(face)]).convex_hull
        for face in faces
    ]
    hair = 1e-9 * max((shape.length for shape in shapes), default=0)
    return shapely.union_all(shapely.buffer(shapes, hair, join_style="mitre"))
