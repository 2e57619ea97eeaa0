"""Rows of pads on the busbars, and the ribbons that join them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.geometry.canvas import Canvas, busbars, require_gaps, spread
from gridsim.cell.geometry.layout import Conductor, Wire, shapes_of
from gridsim.cell.geometry.shapes import tapered_lines
from gridsim.design.patterns import PadRows, Ribbon
from gridsim.errors import DesignError


@dataclass(frozen=True)
class Rows:
    pads: Polygons
    conductors: list[Conductor]
    """The pads' own metal, and the ribbons' shadow."""
    wires: tuple[Wire, ...]


def draw_rows(keys: PadRows, conductors: list[Conductor], canvas: Canvas) -> Rows:
    bars = polygons_of(shapely.intersection(shapes_of(conductors, "busbars"), canvas.cell))
    axes = [axis for bar in bars if (axis := bar_axis(bar)) is not None]
    if not axes:
        raise DesignError("no pad on any metal: the pattern has no straight busbar; add one", ("pads", "type"))
    canvas.admit(keys.count * len(axes), ("pads", "count"))
    pads, shadows, wires = [], [], []
    for start, end, width in axes:
        length = float(np.hypot(*(end - start)))
        require_gaps(keys.count, length, keys.length, "pads", ("pads", "length"))
        direction, along = (end - start) / length, spread(keys.count, length)
        ends = along[:, None] + np.array([-0.5, 0.5]) * keys.length
        pads.append(tapered_lines(start + ends[..., None] * direction, np.full(2, keys.width or width)))
        if keys.ribbon:
            shadow = keys.ribbon.width if keys.ribbon.optical_width is None else keys.ribbon.optical_width
            shadows.append(tapered_lines(np.array([[start, end]]), np.full(2, shadow)))
            wires += _wires(keys.ribbon, start + along[:, None] * direction, length / keys.count, keys.length)
    added = [busbars(joined(*pads))] if keys.width else []
    shaded = polygons_of(joined(*shadows))
    return Rows(joined(*pads), added + ([Conductor("busbars", joined(), shaded)] if shaded.size else []), tuple(wires))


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


def _wires(ribbon: Ribbon, centres: Floats, pitch: float, pad_length: float) -> list[Wire]:
    """Return the ribbon's resistors between the pads, and from the last pad to the cell's edge.

    Each pad is an equipotential.
    """
    per_metre, points = ribbon.resistivity / (ribbon.width * ribbon.thickness), [(x, y) for x, y in centres.tolist()]
    wires = [Wire(first, second, per_metre * (pitch - pad_length)) for first, second in pairwise(points)]
    exits = [points[-1], points[0]] if ribbon.exits == 2 else [points[-1]]
    return wires + [Wire(point, None, per_metre * (pitch - pad_length) / 2) for point in exits]
