"""The narrowest line and the narrowest gap of some metal."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.base.polygons import polygons_of, segments_of
from gridsim.cell.geometry.layout import Layout, Segments

# Two edges face each other if they are this near to antiparallel. So a corner is no narrow place, but a spike is.
_FACING = np.cos(np.radians(25))
_WIDTH_TOLERANCE = 1e-3  # A file's grid rounds a width by about this fraction.
_ROUND_OFF = 1e-7  # This is a fraction of the cell's size.


@dataclass(frozen=True)
class NarrowestFeature:
    """The narrowest line or gap of a layout, and the places that violate a process rule."""

    least: float | None
    """The smallest width [m], or None if no two edges face each other."""
    place: tuple[float, float] | None
    violations: Floats
    """The places that are narrower than the rule."""


def narrowest_feature(layout: Layout, of_gaps: bool, rule: float | None, reach: float = np.inf) -> NarrowestFeature:
    """Return the narrowest line, or with `of_gaps` the narrowest gap, and the places narrower than `rule` [m].

    The search ends once it has looked as far as `reach` [m].
    """
    nothing = NarrowestFeature(None, None, np.empty((0, 2)))
    if not reach:
        return nothing
    size = float(np.sqrt(layout.cell.area))
    uncut = layout.scribes.uncut_metal if isinstance(layout.scribes, Segments) else None
    metal = _cleaned(uncut or layout.metal, _ROUND_OFF * size)
    if not (perimeter := metal.length):
        return nothing
    piece = max(8 * layout.cell.area / perimeter, size / 200)
    rings = shapely.get_rings(shapely.orient_polygons(polygons_of(metal.segmentize(piece))))
    ends = segments_of(rings)
    lines = np.asarray(shapely.linestrings(ends), dtype=object)
    tree, search_radius = shapely.STRtree(lines), max(2 * metal.area / perimeter / 2, rule or 0)
    while True:
        first, second = tree.query(lines, "dwithin", distance=search_radius)
        first, second = first[first < second], second[first < second]
        first, second = np.array([first, second])[:, _face_each_other(ends[first], ends[second], of_gaps)]
        widths = shapely.distance(lines[first], lines[second])
        # The probe lies well within the stretch that the edges share, since a slot ends in metal.
        opposite = _nearest_on(ends[second], ends[first].mean(axis=1))
        places = (opposite + _nearest_on(ends[first], opposite)) / 2
        is_real = (widths > _ROUND_OFF * size) & (shapely.intersects_xy(metal, *places.T) != of_gaps)
        widths, places = widths[is_real], places[is_real]
        if widths.size:
            x, y = places[np.argmin(widths)].tolist()
            return NarrowestFeature(float(widths.min()), (x, y), places[widths < (rule or 0) * (1 - _WIDTH_TOLERANCE)])
        if not 0 < search_radius < min(2 * size, reach):
            return NarrowestFeature(None, None, places)
        search_radius *= 2


def _nearest_on(ends: Floats, points: Floats) -> Floats:
    """Return the point of each segment that is nearest to its given point, but 1 % or more from either end."""
    steps = ends[:, 1] - ends[:, 0]
    along = ((points - ends[:, 0]) * steps).sum(axis=1) / (steps**2).sum(axis=1)
    return np.asarray(ends[:, 0] + along.clip(0.01, 0.99)[:, None] * steps)


def _cleaned(metal: BaseGeometry, tolerance: float) -> BaseGeometry:
    """Return the metal without the hairlines that round-off leaves between pieces that are meant to touch."""
    closed = metal.buffer(tolerance, join_style="mitre").buffer(-tolerance, join_style="mitre").simplify(tolerance)
    shapely.prepare(closed)
    return closed


def _face_each_other(first: Floats, second: Floats, across_gap: bool) -> np.ndarray:
    """Return which pairs of edges face each other opposite a gap or opposite metal, which lies left of each edge."""
    one, other = (np.diff(ends, axis=1)[:, 0] @ (1, 1j) for ends in (first, second))
    to_other = (second.mean(axis=1) - first.mean(axis=1)) @ (1, 1j)
    side = ((one / np.abs(one) - other / np.abs(other)).conj() * to_other).imag
    return np.asarray(((one.conj() * other).real < -_FACING * np.abs(one * other)) & ((side < 0) == across_gap))
