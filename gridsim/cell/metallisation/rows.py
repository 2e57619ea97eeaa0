"""Rows of pads on the busbars, wires that lie straight on the fingers, and the paths of the ribbons."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, clipped_to, joined, polygons_of
from gridsim.cell.geometry.canvas import Canvas, busbars, format_point, require_gaps, spread
from gridsim.cell.geometry.layout import Conductor, Wire, shapes_of
from gridsim.cell.geometry.shapes import tapered_lines
from gridsim.design.pads import PadRows, Ribbon, WirePads, soldered_ribbon
from gridsim.errors import DesignError

# Busbars lie on one line, and so share a ribbon, if their axes are within this fraction of their width.
_IN_LINE = 0.25
_SOLID = 0.4  # of its box
_DIRECTIONS = {"x": np.array([1.0, 0.0]), "y": np.array([0.0, 1.0])}


@dataclass(frozen=True)
class Rows:
    pads: Polygons
    conductors: list[Conductor]
    """The pads' own metal, and the ribbons' shadow."""
    wires: tuple[Wire, ...]
    ribbons: Polygons


def draw_rows(
    keys: PadRows, conductors: list[Conductor], printed: Canvas, cell: shapely.Polygon, is_rear: bool
) -> Rows:
    """Return pads on the busbars within the `printed` area, and ribbons that run on to the edges of the `cell`."""
    bars = clipped_to(shapes_of(conductors, "busbars"), printed.cell)
    axes = [axis for bar in bars if (axis := bar_axis(bar)) is not None]
    if not axes:
        raise DesignError("no pad on any metal: the pattern has no straight busbar; add one", ("pads", "type"))
    printed.admit(keys.count * len(axes), ("pads", "count"))
    pads, tapers = [], []
    for start, end, width in axes:
        length = float(np.hypot(*(end - start)))
        require_gaps(keys.count, length, keys.length, "pads", ("pads", "length"))
        ends = spread(keys.count, length)[:, None] + np.array([-0.5, 0.5]) * keys.length
        pads.append(tapered_lines(start + ends[..., None] * (end - start) / length, np.full(2, keys.width or width)))
        if keys.taper_width:
            if keys.taper_width < width * (1 - 1e-6):
                raise DesignError("must not be below the width of the busbars", ("pads", "taper_width"))
            stations = np.linspace(start, end, 2 * keys.count + 1)
            tapers.append(tapered_lines(stations[None], np.resize([width, keys.taper_width], len(stations))))
    added = [busbars(joined(*pads * bool(keys.width), *tapers))] if keys.width or tapers else []
    if any(not each.makes_contact for each in conductors):
        added = [replace(each, makes_contact=False) for each in added]
    if not (ribbon := soldered_ribbon(keys)):
        return Rows(joined(*pads), added, (), joined())
    wires = tuple(
        _wire_over(joined(*(pads[bar] for bar in line)), *axes[line[0]][:2], ribbon, cell, is_rear)
        for line in _in_line(axes)
    )
    return Rows(joined(*pads), added + _shadow(wires, ribbon), wires, _bands(wires, ribbon.real_width))


def ribbons_over(
    pads: Polygons, ribbon: Ribbon, conductors: list[Conductor], cell: shapely.Polygon, is_rear: bool
) -> Rows:
    """Return one straight ribbon for each row that the pads form."""
    separate = polygons_of(shapely.union_all(pads).intersection(cell))
    axes = [axis for bar in shapes_of(conductors, "busbars") if (axis := bar_axis(bar)) is not None]
    if ribbon.along:
        directions = [_DIRECTIONS[ribbon.along]]
    elif axes:
        start, end, _ = max(axes, key=lambda axis: float(np.hypot(*(axis[1] - axis[0]))))
        directions = [(end - start) / np.hypot(*(end - start))]
    else:
        directions = list(_DIRECTIONS.values())
    direction = min(directions, key=lambda each: len(_rows_of(separate, each)))
    wires = []
    for row in _rows_of(separate, direction):
        across = _spans(row, _normal(direction))
        if across[:, 0].max() >= across[:, 1].min():
            place = format_point(*row[0].centroid.coords[0])
            raise DesignError(f"no straight ribbon crosses all the pads of the row at {place}", ("pads", "ribbon"))
        start = (across[:, 0].max() + across[:, 1].min()) / 2 * _normal(direction)
        wires.append(_wire_over(row, start, start + direction, ribbon, cell, is_rear))
    return Rows(pads, _shadow(wires, ribbon), tuple(wires), _bands(wires, ribbon.real_width))


def _spans(pads: Polygons, direction: Floats) -> Floats:
    """Return where [m] each pad begins and ends in a direction."""
    corners, pad = shapely.get_coordinates(pads, return_index=True)
    along, firsts = corners @ direction, np.flatnonzero(np.diff(pad, prepend=-1))
    return np.column_stack([np.minimum.reduceat(along, firsts), np.maximum.reduceat(along, firsts)])


def _rows_of(pads: Polygons, direction: Floats) -> list[Polygons]:
    spans = _spans(pads, _normal(direction))
    order = np.argsort(spans[:, 0])
    is_apart = spans[order[1:], 0] >= np.maximum.accumulate(spans[order[:-1], 1])
    return np.split(pads[order], np.flatnonzero(is_apart) + 1)


def draw_wires(
    keys: WirePads, metal: Polygons, canvas: Canvas, is_rear: bool, offset: Sequence[float] = (0, 0)
) -> Rows:
    """Return evenly spaced wires, moved across themselves by `offset` [m]. Each piece of metal under one is a pad."""
    canvas.admit(keys.count, ("pads", "count"))
    along = keys.along or "x"
    across = int(along == "x")
    side = (canvas.width, canvas.height)[across]
    require_gaps(keys.count, side, max(keys.real_width, keys.shadow_width), "wires", ("pads", "count"))
    places = (canvas.left, canvas.bottom)[across] + offset[across] + spread(keys.count, side)
    strips = (canvas.vertical_bars, canvas.horizontal_bars)[across](places, keys.real_width)
    wires, crossings = [], 0
    for place, strip in zip(places, shapely.intersection(strips, canvas.cell), strict=True):
        if strip.is_empty:
            continue
        pads = _under(strip, metal)
        canvas.admit(crossings := crossings + pads.size, ("pads", "count"))
        start = np.array([canvas.left, canvas.bottom])
        start[across] = place
        wires.append(_wire_over(pads, start, start + _DIRECTIONS[along], keys, canvas.cell, is_rear))
    if not crossings:
        reason = f"no pad on any metal: the wires run along {along}, and cross no line of the pattern; see `along`"
        raise DesignError(reason, ("pads",))
    if not soldered_ribbon(keys):
        return Rows(strips, [], (), joined())
    soldered = tuple(wire for wire in wires if wire.pad_spans.size)
    return Rows(strips, _shadow(wires, keys), soldered, _bands(wires, keys.real_width))


def _under(strip: shapely.Polygon, metal: Polygons) -> Polygons:
    """Return the separate pieces of metal under a wire. Clipping is far quicker than intersecting, where it will do."""
    if strip.area < (1 - 1e-12) * strip.envelope.area:
        return polygons_of(shapely.union_all(shapely.intersection(metal[shapely.intersects(metal, strip)], strip)))
    pieces = polygons_of(shapely.clip_by_rect(metal, *strip.bounds))
    left, right = np.sort(shapely.bounds(pieces)[:, ::2], axis=0).T
    return pieces if (left[1:] > right[:-1]).all() else polygons_of(shapely.union_all(shapely.make_valid(pieces)))


def _in_line(axes: list[tuple[Floats, Floats, float]]) -> list[list[int]]:
    """Group the busbars that continue each other, as the segments of a dashed one do."""
    ends = np.array([axis[:2] for axis in axes])
    lines: dict[int, list[int]] = {}
    for bar, (start, end, width) in enumerate(axes):
        distances = np.abs((ends - start) @ _normal(end - start)).max(axis=1)
        lines.setdefault(int(np.argmax(distances <= _IN_LINE * width)), []).append(bar)
    return list(lines.values())


def _normal(step: Floats) -> Floats:
    return np.asarray(np.array([-step[1], step[0]]) / np.hypot(*step))


def _wire_over(
    pads: Polygons, start: Floats, end: Floats, ribbon: Ribbon, cell: shapely.Polygon, is_rear: bool
) -> Wire:
    """Return the ribbon that crosses the whole cell on the line through `start` and `end`."""
    direction = (end - start) / np.hypot(*(end - start))
    far_ends = start + np.array([[-1], [1]]) * cell.envelope.length * direction
    on_cell = shapely.intersection(tapered_lines(far_ends[None], np.full(2, ribbon.real_width)), cell)
    along = (shapely.get_coordinates(on_cell) - start) @ direction
    first, length = start + along.min() * direction, float(np.ptp(along))
    spans = sorted((_spans(pads, direction) - first @ direction).tolist())
    width = 2 * float(np.abs((shapely.get_coordinates(pads) - first) @ _normal(direction)).max(initial=0))
    exits = (0.0, length) if ribbon.exits == 2 else (0.0 if is_rear else length,)
    return Wire(first, first + length * direction, width, np.reshape(spans, (-1, 2)), exits)


def _bands(wires: Sequence[Wire], width: float) -> Polygons:
    return polygons_of(tapered_lines(np.array([[wire.start, wire.end] for wire in wires]), np.full(2, width)))


def _shadow(wires: Sequence[Wire], ribbon: Ribbon) -> list[Conductor]:
    return [Conductor("busbars", joined(), _bands(wires, ribbon.shadow_width))] if ribbon.shadow_width else []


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
    if bar.interiors or np.hypot(*step) < least_slenderness * width:
        return None
    if bar.area < _SOLID * box.area:
        # A mask's busbar is one shape with its pads, and its own width is the least.
        middles = ends[0] + np.linspace(0.001, 0.999, 41)[:, None] * step
        if not shapely.contains_xy(bar, *middles.T).all():
            return None
        cuts = shapely.linestrings(middles[:, None] + np.outer([-width, width], _normal(step)))
        width = float(shapely.length(shapely.intersection(cuts, bar)).min())
    ends = ends if step[np.argmax(np.abs(step))] > 0 else ends[::-1]
    return ends[0], ends[1], width
