"""Rows of pads on the busbars, wires that lie straight on the fingers, and the resistors of both."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.geometry.canvas import Canvas, busbars, require_gaps, spread
from gridsim.cell.geometry.layout import Conductor, Wire, shapes_of
from gridsim.cell.geometry.shapes import tapered_lines
from gridsim.design.pads import PadRows, Ribbon, WirePads, soldered_ribbon
from gridsim.errors import DesignError

# A pad is an equipotential, so a wire has no resistance along it. More than this share of its length draws a warning.
_MOST_ON_METAL = 0.3


@dataclass(frozen=True)
class Rows:
    pads: Polygons
    conductors: list[Conductor]
    """The pads' own metal, and the ribbons' shadow."""
    wires: tuple[Wire, ...]
    ribbons: Polygons
    warnings: tuple[str, ...] = ()


def draw_rows(keys: PadRows, conductors: list[Conductor], canvas: Canvas, is_rear: bool) -> Rows:
    bars = polygons_of(shapely.intersection(shapes_of(conductors, "busbars"), canvas.cell))
    axes = [axis for bar in bars if (axis := bar_axis(bar)) is not None]
    if not axes:
        raise DesignError("no pad on any metal: the pattern has no straight busbar; add one", ("pads", "type"))
    canvas.admit(keys.count * len(axes), ("pads", "count"))
    pads, tapers, shadows, ribbons, wires = [], [], [], [], []
    for start, end, width in axes:
        length = float(np.hypot(*(end - start)))
        require_gaps(keys.count, length, keys.length, "pads", ("pads", "length"))
        direction, along = (end - start) / length, spread(keys.count, length)
        ends = along[:, None] + np.array([-0.5, 0.5]) * keys.length
        pads.append(tapered_lines(start + ends[..., None] * direction, np.full(2, keys.width or width)))
        if keys.taper_width:
            if keys.taper_width < width * (1 - 1e-6):
                raise DesignError("must not be below the width of the busbars", ("pads", "taper_width"))
            stations = np.linspace(start, end, 2 * keys.count + 1)
            tapers.append(tapered_lines(stations[None], np.resize([width, keys.taper_width], len(stations))))
        if ribbon := soldered_ribbon(keys):
            shadows.append(tapered_lines(np.array([[start, end]]), np.full(2, ribbon.shadow_width)))
            ribbons.append(tapered_lines(np.array([[start, end]]), np.full(2, ribbon.real_width)))
            wires += _wires(ribbon, start + along[:, None] * direction, np.r_[0, ends.ravel(), length], is_rear)
    added = [busbars(joined(*pads * bool(keys.width), *tapers))] if keys.width or tapers else []
    if any(not each.makes_contact for each in conductors):
        added = [replace(each, makes_contact=False) for each in added]
    return Rows(joined(*pads), added + _shadow(joined(*shadows)), tuple(wires), joined(*ribbons))


def draw_wires(keys: WirePads, metal: Polygons, canvas: Canvas, is_rear: bool) -> Rows:
    """Return wires along x. Each piece of metal under a wire is a pad."""
    canvas.admit(keys.count, ("pads", "count"))
    require_gaps(keys.count, canvas.height, max(keys.real_width, keys.shadow_width), "wires", ("pads", "count"))
    heights, tree = canvas.bottom + spread(keys.count, canvas.height), shapely.STRtree(metal)
    strips, ribbon, wires, crossings = canvas.horizontal_bars(heights, keys.real_width), soldered_ribbon(keys), [], 0
    on_metal = 0.0
    for strip in shapely.intersection(strips, canvas.cell):
        pads = polygons_of(shapely.union_all(shapely.intersection(metal[tree.query(strip, "intersects")], strip)))
        canvas.admit(crossings := crossings + pads.size, ("pads", "count"))
        if ribbon and pads.size:
            pads = pads[np.argsort(shapely.bounds(pads)[:, 0])]
            ends = np.r_[strip.bounds[0], shapely.bounds(pads)[:, ::2].ravel(), strip.bounds[2]]
            on_metal = max(on_metal, np.diff(ends)[1::2].sum() / (ends[-1] - ends[0]))
            wires += _wires(ribbon, shapely.get_coordinates(shapely.point_on_surface(pads)), ends, is_rear)
    if not crossings:
        raise DesignError("no pad on any metal: the wires run along x, and cross no line of the pattern", ("pads",))
    shadow = _shadow(canvas.horizontal_bars(heights, ribbon.shadow_width if ribbon else 0))
    warning = (
        f"a wire lies on metal over {100 * min(on_metal, 1):.0f} % of its length, and its resistance there is left "
        "out; for a wire on a busbar, give the pads as `type: rows`"
    )
    warnings = (warning,) if on_metal > _MOST_ON_METAL else ()
    return Rows(strips, shadow, tuple(wires), strips if ribbon else joined(), warnings)


def _shadow(shapes: Polygons) -> list[Conductor]:
    return [Conductor("busbars", joined(), shaded)] if (shaded := polygons_of(shapes)).size else []


def bar_axis(bar: shapely.Polygon, least_slenderness: float = 4) -> tuple[Floats, Floats, float] | None:
    """Return a busbar's two ends, the left or lower one first, and its width. Return None for a frame or a patch."""
    # An upright box is preferred, because a bar that the outline has clipped would fit a slightly tilted one best.
    box = bar.envelope if bar.envelope.area < 1.2 * bar.oriented_envelope.area else bar.oriented_envelope
    corners = shapely.get_coordinates(box)[:4]
    corners = (
        corners
        if np.hypot(*(corners[1] - corners[0])) < np.hypot(*(corners[2] - corners[1]))
        else np.roll(corners, 1, axis=0)
    )
    ends = corners.reshape(2, 2, 2).mean(axis=1)
    width, step = float(np.hypot(*(corners[1] - corners[0]))), ends[1] - ends[0]
    if bar.interiors or bar.area < 0.4 * box.area or np.hypot(*step) < least_slenderness * width:
        return None
    ends = ends if step[np.argmax(np.abs(step))] > 0 else ends[::-1]
    return ends[0], ends[1], width


def _wires(ribbon: Ribbon, centres: Floats, ends: Floats, is_rear: bool) -> list[Wire]:
    """Return the ribbon's resistors between the pads, and from the last pad to the ribbon's end.

    Each pad is an equipotential. `ends` are the distances [m] along the ribbon of its start, of both ends of each pad,
    and of its end.
    """
    points = [(x, y) for x, y in centres.tolist()]
    before, *between, after = (ribbon.line_resistance * np.maximum(np.diff(ends)[::2], 0)).tolist()
    wires = [Wire(*pair, resistance) for pair, resistance in zip(pairwise(points), between, strict=True)]
    exits = [Wire(points[-1], None, after), Wire(points[0], None, before)]
    return wires + (exits if ribbon.exits == 2 else [exits[is_rear]])
