"""Arrays of shapely polygons."""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from gridsim.base.arrays import Floats

Polygons = NDArray[np.object_]
"""An array of shapely polygons, which may overlap and may reach past the outline."""

_LONGEST_TIP = 100  # The outline of a corner of over a degree is thin for fewer widths than this.


def boxes(left: ArrayLike, bottom: ArrayLike, right: ArrayLike, top: ArrayLike) -> Polygons:
    """Return rectangles from coordinates that broadcast against each other."""
    x0, y0, x1, y1 = (np.atleast_1d(np.asarray(side, dtype=float)) for side in (left, bottom, right, top))
    return shapely.box(x0, y0, x1, y1)


def polygons_of(geometry: shapely.Geometry | Polygons) -> Polygons:
    """Return the parts of a geometry that have a non-zero area."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return np.asarray(parts[shapely.area(parts) > 0], dtype=object)


def runs_along_axes(polygons: Polygons) -> NDArray[np.bool_]:
    """Return, for each polygon, whether all its edges are parallel to x or y to within round-off."""
    rings, owner = shapely.get_rings(polygons, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    steps = np.abs(np.diff(corners, axis=0))
    is_slanted = (ring[:-1] == ring[1:]) & (steps.min(axis=1) > 1e-11 * np.abs(corners).max(initial=0))
    return np.asarray(np.bincount(owner[ring[:-1][is_slanted]], minlength=polygons.size) == 0)


def has_room_for(polygons: Polygons, radius: float) -> NDArray[np.bool_]:
    """Return, for each polygon, whether a disc of this radius fits into it anywhere."""
    fits = np.asarray(shapely.area(polygons) > np.pi * radius**2)
    fits[fits] = ~shapely.is_empty(shapely.buffer(polygons[fits], -radius, quad_segs=2))
    return fits


def hairlines(polygons: Polygons, width: float) -> Polygons:
    """Return the polygons that are narrower than `width`, and such tails of the others, but no mere sharp corners."""
    cores = shapely.buffer(polygons, -width / 2, join_style="mitre")
    is_thin = shapely.is_empty(cores)
    tails = polygons_of(
        shapely.difference(polygons[~is_thin], shapely.buffer(cores[~is_thin], width, join_style="mitre"))
    )
    return joined(polygons[is_thin], tails[shapely.length(tails) > _LONGEST_TIP * width])


def to_multipolygon(geometry: shapely.Geometry | Polygons) -> shapely.MultiPolygon:
    """Collect the parts that have a non-zero area into one multipolygon. They must not overlap."""
    return shapely.MultiPolygon(list(polygons_of(geometry)))


def segments_of(lines: Polygons) -> Floats:
    """Return the start and the end of each straight piece of some lines or rings, with shape (segments, 2, 2)."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    return np.asarray(np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]])


def joined(*parts: Polygons) -> Polygons:
    return np.concatenate([np.empty(0, dtype=object), *parts])


def clipped_to(shapes: Polygons, area: shapely.Geometry) -> Polygons:
    """Return the parts of the shapes within an area. Most shapes lie wholly within it, which is far quicker to see."""
    shapely.prepare(area)
    is_cut = ~shapely.covers(area, shapes)
    parts = shapes.copy()
    parts[is_cut] = shapely.intersection(shapes[is_cut], area)
    return polygons_of(parts)
