"""The outline of a cell, the cuts that divide it, and the stretches of it that recombine."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, joined, polygons_of, segments_of
from gridsim.cell.geometry.canvas import ORIGIN_HINT, admit_shapes
from gridsim.cell.geometry.layout import Stretch
from gridsim.cell.geometry.shapes import disc, draw_shapes
from gridsim.design.design import Design
from gridsim.design.edges import Edge
from gridsim.design.masks import FileOutline
from gridsim.design.materials import Cell
from gridsim.design.wafers import WAFERS, Cut
from gridsim.errors import DesignError, within

_OUTWARDS = {"right": (1, 0), "top": (0, 1), "left": (-1, 0), "bottom": (0, -1)}


@dataclass(frozen=True)
class Outline:
    shapes: Polygons
    notes: tuple[str, ...] = ()
    cuts: tuple[tuple[int, float], ...] = ()
    """Each cut edge, as the axis across it and its position [m] on that axis."""

    def shares_of(self, sides: tuple[str, ...] | None) -> tuple[Floats, Floats]:
        """Return the outline's straight pieces, and the fraction of each that belongs to the chosen sides.

        A piece belongs to the side that its outward normal is nearest to.
        """
        cell = shapely.orient_polygons(polygons_of(shapely.union_all(self.shapes)))
        segments = segments_of(shapely.get_rings(cell))
        steps, size = segments[:, 1] - segments[:, 0], np.ptp(segments)
        segments, steps = (each[np.hypot(*steps.T) > 1e-12 * size] for each in (segments, steps))
        facing = steps @ np.array([[0, -1], [1, 0]]) @ np.transpose(list(_OUTWARDS.values()))
        is_nearest = facing >= (1 - 1e-6) * facing.max(axis=1, keepdims=True)
        shares = dict(zip(_OUTWARDS, (is_nearest / is_nearest.sum(axis=1, keepdims=True)).T, strict=True))
        is_cut = np.zeros(len(segments))
        for axis, position in self.cuts:
            is_cut += (np.abs(segments[..., axis] - position) < 1e-9 * size).all(axis=1)
        shares |= {"cut": is_cut, "uncut": 1 - is_cut}
        for side in sides or ():
            if not shares[side].any():
                advice = "; give `cell.cut`" if side == "cut" else ""
                raise DesignError(f"the outline has no {side} side{advice}", ("sides",))
        return segments, np.minimum(sum(shares[side] for side in sides or ("cut", "uncut")), 1)


def draw_outline(cell: Cell, folder: Path, max_shapes: int) -> Outline:
    whole = _uncut(cell, folder, max_shapes)
    return _piece(whole, cell.cut) if cell.cut else whole


def _uncut(cell: Cell, folder: Path, max_shapes: int) -> Outline:
    if cell.wafer:
        width, height, diameter = WAFERS[cell.wafer]
        return Outline(_rectangle((width, height), 0, diameter))
    if cell.size is not None:
        return Outline(_rectangle(cell.size, cell.chamfer or 0, cell.corner_diameter))
    if cell.outline is None:
        assert cell.diameter is not None
        return Outline(polygons_of(disc(0, 0, cell.diameter / 2)))
    if isinstance(cell.outline, FileOutline):
        from gridsim.cell.masks.from_drawing import read_outline

        with within("cell", "outline"):
            shapes, note = read_outline(cell.outline, folder, max_shapes)
        return Outline(shapes, (note,))
    key = ("cell", "outline", "shapes")
    admit_shapes(len(cell.outline.shapes), max_shapes, key)
    return Outline(draw_shapes(cell.outline.shapes, cell.outline.scale, key))


def _rectangle(size: tuple[float, float], chamfer: float, corner_diameter: float | None) -> Polygons:
    x, y = size[0] / 2, size[1] / 2
    shape: BaseGeometry = shapely.box(-x, -y, x, y)
    if chamfer:
        reach = x + y - chamfer
        shape = shape.intersection(shapely.Polygon([(reach, 0), (0, reach), (-reach, 0), (0, -reach)]))
    return polygons_of(shape.intersection(disc(0, 0, corner_diameter / 2)) if corner_diameter else shape)


def _piece(whole: Outline, cut: Cut) -> Outline:
    """Return one piece of a cut cell, moved so that the centre of its bounds is the origin."""
    cell, axis = shapely.union_all(whole.shapes), int(cut.along == "x")
    low, high = np.reshape(cell.bounds, (2, 2))
    ends = low[axis] + (high - low)[axis] * np.array([cut.index, cut.index + 1]) / cut.pieces
    low[axis], high[axis] = ends
    if not (piece := polygons_of(cell.intersection(shapely.box(*low, *high)))).size:
        raise DesignError("this piece holds no part of the cell", ("cell", "cut"))
    centre = shapely.total_bounds(piece).reshape(2, 2).mean(axis=0)
    cuts = ends[[cut.index > 0, cut.index < cut.pieces - 1]] - centre[axis]
    moved = np.asarray(shapely.transform(piece, lambda points: points - centre), dtype=object)
    return replace(whole, shapes=moved, cuts=tuple((axis, position) for position in cuts.tolist()))


def recombining_edges(design: Design, outline: Outline, max_shapes: int) -> tuple[tuple[Stretch, ...], Polygons]:
    """Return the stretches of all junctions' edges, and the shapes that limit them."""
    stretches, windows = [], joined()
    for subcell, (key, junction) in enumerate(design.subcells):
        for index, edge in enumerate(junction.edges):
            with within(*key, "edges", index):
                own, window = _stretches_of(edge, outline, max_shapes)
            stretches += [Stretch(subcell, index, segments, share) for segments, share in own]
            windows = joined(windows, window)
    return tuple(stretches), windows


def _stretches_of(edge: Edge, outline: Outline, max_shapes: int) -> tuple[list[tuple[Floats, float]], Polygons]:
    segments, shares = outline.shares_of(edge.sides)
    found = [(segments[shares == share], share) for share in np.unique(shares[shares > 0]).tolist()]
    if edge.within is None:
        return found, joined()
    admit_shapes(len(edge.within.shapes), max_shapes, ("within", "shapes"))
    window = shapely.union_all(draw_shapes(edge.within.shapes, edge.within.scale, ("within", "shapes")))
    # A shape whose own edge lies on the outline must not lose that stretch to round-off.
    window = window.buffer(1e-9 * np.ptp(segments), join_style="mitre")
    clipped = [(shapely.get_parts(shapely.multilinestrings(own) & window), share) for own, share in found]
    found = [(segments_of(parts[shapely.length(parts) > 1e-7 * np.ptp(segments)]), share) for parts, share in clipped]
    if not (found := [(own, share) for own, share in found if own.size]):
        raise DesignError(f"these shapes cover no part of the edge; {ORIGIN_HINT}", ("within", "shapes"))
    return found, polygons_of(window)
