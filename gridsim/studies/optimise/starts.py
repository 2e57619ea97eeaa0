"""The centre lines from which a free-form grid grows."""

from dataclasses import dataclass

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, polygons_of
from gridsim.cell.geometry.canvas import spread
from gridsim.cell.geometry.layout import Layout, shapes_of
from gridsim.cell.metallisation.rows import bar_axis

STARTS = ("pattern", "lattice", "fan")

_MAX_FAN_PADS = 16
_SMALL_PAD = 0.12  # A small pad's radius is at most this fraction of the cell's size.
_RAYS_TRIED = 3600


@dataclass(frozen=True)
class Lines:
    ends: Floats
    """The end points [m] have the shape (lines, 2, 2)."""
    widths: Floats


def axes_of(shapes: Polygons) -> Lines | None:
    """Return the centre lines of the shapes, or None if any shape is not a straight bar."""
    axes = [bar_axis(shape, least_slenderness=1) for shape in shapes]
    straight = [axis for axis in axes if axis is not None]
    if len(straight) < len(axes):
        return None
    ends = np.array([(start, end) for start, end, _ in straight]).reshape(-1, 2, 2)
    return Lines(ends, np.array([width for _, _, width in straight]))


def start_lines(name: str, layout: Layout, pitch: float, width: float) -> Lines | None:
    """Return the lines of the starting layout `name`, or None if this layout cannot provide it."""
    if name == "pattern":
        return axes_of(shapes_of(layout.conductors, "fingers"))
    ends = _lattice(layout, pitch) if name == "lattice" else _fan(layout, pitch)
    return None if ends is None else Lines(ends, np.full(len(ends), width))


def _lattice(layout: Layout, pitch: float) -> Floats:
    """Return an odd number of lines in each direction, so that one runs through the middle of each side."""
    low, high = np.reshape(layout.bounds, (2, 2))
    lines = []
    for axis in range(2):
        side = high[axis] - low[axis]
        ends = np.tile([low, high], (int(side / pitch) // 2 * 2 + 1, 1, 1))
        ends[..., axis] = low[axis] + spread(len(ends), side)[:, None]
        lines.append(ends)
    return np.vstack(lines)


def _fan(layout: Layout, pitch: float) -> Floats | None:
    """Return rays from each small pad, so that all current takes the shortest path. Their tips are a pitch apart."""
    pads, size = polygons_of(layout.pad_metal), np.sqrt(layout.cell.area)
    if pads.size > _MAX_FAN_PADS or shapely.minimum_bounding_radius(pads).max() > _SMALL_PAD * size:
        return None
    centres = shapely.get_coordinates(shapely.centroid(pads)) @ (1, 1j)
    middle = complex(*np.reshape(layout.bounds, (2, 2)).mean(axis=0))
    lines = []
    for centre in centres:
        facing = (middle - centre) / abs(middle - centre) if abs(middle - centre) > 1e-6 * size else 1
        angles = np.linspace(-np.pi, np.pi, _RAYS_TRIED + 1)
        reach = _reach(centre, facing * np.exp(1j * angles), centres, layout.cell)
        span = np.r_[0, np.cumsum((reach[1:] + reach[:-1]) / 2 * np.diff(angles))]
        chosen = facing * np.exp(
            1j * np.interp(spread(max(round(span[-1] / pitch / 4), 1) * 4, span[-1]), span, angles)
        )
        tips = centre + chosen * (_reach(centre, chosen, centres, layout.cell) - pitch / 3).clip(0)
        lines += [[(centre.real, centre.imag), (tip.real, tip.imag)] for tip in tips if abs(tip - centre) > pitch]
    return np.array(lines).reshape(-1, 2, 2)


def _reach(centre: complex, directions: np.ndarray, pads: np.ndarray, cell: shapely.Polygon) -> Floats:
    """Return the distance [m] along each direction to the outline, or to where another pad is nearer."""
    far, origin = centre + directions * cell.length, shapely.Point(centre.real, centre.imag)
    rays = shapely.linestrings(
        np.stack([np.full((far.size, 2), origin.coords[0]), np.column_stack([far.real, far.imag])], axis=1)
    )
    outside = shapely.distance(origin, shapely.difference(rays, cell))
    others = pads[pads != centre, None] - centre
    towards = (others.conj() * directions).real
    to_border = np.where(towards > 0, np.abs(others) ** 2 / (2 * np.maximum(towards, 1e-300)), np.inf)
    return np.asarray(np.minimum(outside, to_border.min(axis=0, initial=np.inf)))
