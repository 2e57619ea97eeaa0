"""From a layer's outlines, lines and hatches to the area that they mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.constants import Floats
from gridsim.errors import DesignError
from gridsim.formats.cad.drawing import MAX_CORNERS, CadLayer
from gridsim.geometry.layout import Polygons, as_one, joined, polygons_of
from gridsim.geometry.linework import Linework

# Parts of the layer's size, and of an open outline's length.
_SAME_POINT = 1e-7
_MENDED_GAP = 0.02
_STRAY_GAP = 0.6
_SAME_AREA = 5e-3


def _solid(ring: Floats) -> BaseGeometry:
    return (
        as_one(shapely.make_valid(shapely.Polygon(ring)))
        if len(ring) > 2 + (ring[0] == ring[-1]).all()
        else shapely.Polygon()
    )


def even_odd(rings: Sequence[Floats]) -> BaseGeometry:
    solids = np.array([_solid(ring) for ring in rings], dtype=object)
    while solids.size > 1:
        pairs = solids.size // 2
        solids = np.append(shapely.symmetric_difference(solids[:pairs], solids[pairs : 2 * pairs]), solids[2 * pairs :])
    return as_one(solids)


def nonzero(rings: Sequence[Floats]) -> BaseGeometry:
    """Where the rings wind around a point more often one way than the other."""
    closed = [np.vstack([ring, ring[:1]]) for ring in rings if len(ring) > 2]
    if len(closed) == 1 and shapely.Polygon(closed[0]).is_valid:
        return shapely.Polygon(closed[0])
    faces = polygons_of(shapely.polygonize([shapely.union_all([shapely.LineString(ring) for ring in closed])]))
    points, winding = shapely.get_coordinates(shapely.point_on_surface(faces)) @ (1, 1j), np.zeros(faces.size)
    for ring in closed:
        near = np.flatnonzero(shapely.intersects_xy(shapely.LineString(ring).envelope, points.real, points.imag))
        offsets = ring @ (1, 1j) - points[near, None]
        winding[near] += np.angle(offsets[:, 1:] * offsets[:, :-1].conj()).sum(axis=1)
    return shapely.union_all(faces[np.abs(winding) > np.pi])


@dataclass(frozen=True)
class Filled:
    area: Polygons
    substrate: BaseGeometry | None = None
    """An outline around all the rest, which is not metal."""
    notes: list[str] = field(default_factory=list)


def fill_layer(layer: CadLayer, line_width: float | None = None, substrate: bool | None = False) -> Filled:
    """`substrate` is None where it is to be guessed. Places in messages are in the file's own coordinates."""
    if sum(map(len, layer.paths)) + shapely.get_num_coordinates(layer.filled).sum() > MAX_CORNERS:
        raise DesignError(f"has more corners than the limit of {MAX_CORNERS:,}")
    notes: list[str] = []
    rings, strokes = _closed_outlines(layer.paths, line_width, notes)
    filled = polygons_of(np.array([*layer.filled, *strokes], dtype=object))
    rings = _unrepeated(rings, filled)
    area = shapely.union_all(joined(filled, _nested(rings)))
    candidates = joined(rings, filled)
    if substrate is False or candidates.size < 2:
        return Filled(polygons_of(area), None, notes)
    largest = int(np.argmax(shapely.area(candidates)))
    outer, others = candidates[largest], np.delete(candidates, largest)
    is_around = shapely.area(shapely.intersection(others, outer)).sum() > 0.9 * shapely.area(others).sum()
    if substrate or (is_around and area.area > outer.area / 2):
        rest = shapely.union_all(joined(filled[filled != outer], _nested(rings[rings != outer])))
        if substrate or rest.area < area.area:
            notes.append("its outermost outline is taken for the substrate's, and not for metal")
            return Filled(polygons_of(rest), outer, notes)
    return Filled(polygons_of(area), None, notes)


def _place(point: Sequence[float] | Floats) -> str:
    return f"({point[0]:z.6g}, {point[1]:z.6g})"


def _closed_outlines(
    paths: list[Floats], line_width: float | None, notes: list[str]
) -> tuple[Polygons, list[BaseGeometry]]:
    """The area within each; and, if lines have a width, the others."""
    if not paths:
        return joined(), []
    tolerance = _SAME_POINT * float(np.ptp(np.vstack(paths), axis=0).max())
    is_closed = [len(path) > 3 and np.hypot(*(path[0] - path[-1])) <= tolerance for path in paths]
    closed = [path[:-1] for path, flag in zip(paths, is_closed, strict=True) if flag]
    pieces = [shapely.LineString(path) for path, flag in zip(paths, is_closed, strict=True) if not flag]
    strokes: list[BaseGeometry] = []
    if line_width is not None:
        strokes = [piece.buffer(line_width / 2, cap_style="flat", join_style="mitre") for piece in pieces]
    elif pieces:
        closed += _chained(pieces, tolerance, notes)
    solids = []
    for ring in closed:
        polygon = shapely.Polygon(ring)
        if (
            not polygon.is_valid
            and "Ring Self" not in (reason := str(shapely.is_valid_reason(polygon)))
            and "[" in reason
        ):
            crossing = [float(number) for number in reason.partition("[")[2].rstrip("]").split()]
            notes.append(f"an outline crosses itself at {_place(crossing)}, and is filled on both sides")
        solids.append(_solid(ring))
    return np.array([solid for solid in solids if solid.area], dtype=object), strokes


def _chained(pieces: list[shapely.LineString], tolerance: float, notes: list[str]) -> list[Floats]:
    """Separate lines and arcs, joined end to end."""
    lines = Linework.of_lines(np.array(pieces, dtype=object), 10 * tolerance).lines()
    faces, *rest = shapely.polygonize_full(lines)
    rings = [shapely.get_coordinates(face.exterior)[:-1] for face in polygons_of(faces)]
    rings += [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_parts(rest[2])]
    strays = 0
    for chain in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(shapely.get_parts(rest[:2]))))):
        points = shapely.get_coordinates(chain)
        gap = float(np.hypot(*(points[0] - points[-1])))
        opening = f"an outline is open between {_place(points[0])} and {_place(points[-1])}"
        is_thin_bar = len(points) == 4 and gap < 0.1 * chain.length
        if len(points) > 3 and (gap <= _MENDED_GAP * chain.length or is_thin_bar):
            notes.append(f"{opening}, and is closed there")
            rings.append(points)
        elif len(points) > 3 and gap < _STRAY_GAP * chain.length:
            raise DesignError(f"{opening}; close it, or give `line_width` if it is a line of metal")
        else:
            strays, stray = strays + 1, points[0]
    if strays:
        notes.append(
            f"{strays} lines of no width are left out, such as one at {_place(stray)}; `line_width` keeps them"
        )
    return rings


def _unrepeated(rings: Polygons, filled: Polygons) -> Polygons:
    """Without those that an earlier one, or the edge of a hatch, repeats."""
    known = joined(np.asarray(shapely.polygons(shapely.get_rings(filled)), dtype=object), rings)
    offset, areas, bounds = known.size - rings.size, shapely.area(known), shapely.bounds(known)
    later, earlier = shapely.STRtree(known).query(rings)
    sizes = np.sqrt(areas[later + offset])
    is_like = (earlier < later + offset) & (
        np.abs(bounds[later + offset] - bounds[earlier]).max(axis=1, initial=0) < 0.01 * sizes
    )
    later, earlier = later[is_like], earlier[is_like]
    difference = shapely.area(shapely.symmetric_difference(rings[later], known[earlier]))
    return np.delete(rings, later[difference < _SAME_AREA * areas[earlier]])


def _nested(rings: Polygons) -> Polygons:
    """An outline well inside a solid one is a hole, unless it overlaps a larger hole: then it is a line across that."""
    rings = rings[np.argsort(-shapely.area(rings), kind="stable")]
    tree = shapely.STRtree(rings)
    holes: dict[int, int] = {}
    solids: dict[int, list[BaseGeometry]] = {}
    shapely.prepare(rings)
    for index, ring in enumerate(rings):
        larger = [
            other for other in sorted(tree.query(ring).tolist()) if other < index and rings[other].intersects(ring)
        ]
        parent = next((other for other in reversed(larger) if shapely.contains_properly(rings[other], ring)), None)
        if parent in solids and not any(holes.get(other) == parent for other in larger):
            holes[index] = parent
            solids[parent].append(ring)
        else:
            solids[index] = []
    return np.array(
        [rings[index].difference(shapely.union_all(inner)) for index, inner in solids.items()], dtype=object
    )
