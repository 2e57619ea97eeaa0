"""The pieces into which the pixels of a map cut the elements of a mesh.

A map is constant over each piece, so a material law that is evaluated on the pieces is integrated exactly.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, ranges
from gridsim.cell.fields.raster import rotate

# A piece below this fraction of both its pixel and its element comes from round-off along a shared edge.
_SLIVER = 1e-4
_PAIRS_AT_ONCE = 20_000


@dataclass(frozen=True)
class PixelLines:
    """The borders of pixels, in a frame that is turned anticlockwise by `angle` about the origin."""

    x: Floats
    y: Floats
    angle: float = 0.0


def cut_polygons(vertices: Floats, lines: PixelLines) -> tuple[Indices, Indices, Floats, Floats]:
    """Cut convex polygons, whose vertices are indexed [vertex, polygon, axis] and run anticlockwise.

    Return each piece's polygon, its column and row, its part of the polygon's area, and its centroid.
    """
    u, v = rotate(vertices[..., 0], vertices[..., 1], -lines.angle)
    x, y = (np.union1d(own, [c.min() - np.ptp(c), c.max() + np.ptp(c)]) for own, c in ((lines.x, u), (lines.y, v)))
    polygon, row = spanned(y, v.min(axis=0), v.max(axis=0))
    start, end, height = _within_rows(u[:, polygon], v[:, polygon], y[row], y[row + 1])
    is_crossed = height[0] != height[1]
    left = np.where(is_crossed, np.minimum(start, end), np.inf).min(axis=0)
    right = np.where(is_crossed, np.maximum(start, end), -np.inf).max(axis=0)
    strip, column = spanned(x, np.minimum(left, u.max()), np.maximum(right, u.min()))
    polygon, row = polygon[strip], row[strip]

    area_and_centroid = np.empty((3, strip.size))
    for first in range(0, strip.size, _PAIRS_AT_ONCE):
        part = slice(first, first + _PAIRS_AT_ONCE)
        low, high = np.maximum(x[column[part]], left[strip[part]]), np.minimum(x[column[part] + 1], right[strip[part]])
        bottom = height[0][:, strip[part]].min(axis=0)
        area, moment_x, moment_y = _moments(
            start[:, strip[part]] - low, end[:, strip[part]] - low, height[:, :, strip[part]] - bottom, high - low
        )
        area_and_centroid[:, part] = (
            area,
            low + moment_x / np.maximum(area, 1e-300),
            bottom + moment_y / np.maximum(area, 1e-300),
        )
    area, centre_u, centre_v = area_and_centroid
    kept = area > _SLIVER * np.minimum(np.bincount(polygon, area)[polygon], np.diff(x)[column] * np.diff(y)[row])
    polygon, area, centre_u, centre_v = polygon[kept], area[kept], centre_u[kept], centre_v[kept]
    centres = np.column_stack(rotate(centre_u, centre_v, lines.angle))
    return polygon, np.array([column[kept], row[kept]]), area / np.bincount(polygon, area)[polygon], centres


def spanned(lines: Floats, low: Floats, high: Floats, of_lines: bool = False) -> tuple[Indices, Indices]:
    """Return each pair of a span from `low` to `high` and an interval between the lines that it overlaps.

    With `of_lines`, pair each span with the lines within it instead.
    """
    first = np.searchsorted(lines, low, side="right") - (not of_lines)
    span, number = ranges(np.maximum(np.searchsorted(lines, high) - first, 0))
    return span, first[span] + number


def _within_rows(u: Floats, v: Floats, bottom: Floats, top: Floats) -> tuple[Floats, Floats, Floats]:
    """Clip each polygon's sides to a row. Return u at their starts and their ends, and v at both."""
    next_u, next_v = np.roll(u, -1, axis=0), np.roll(v, -1, axis=0)
    height = np.clip([v, next_v], bottom, top)
    along = np.clip(np.divide(height - v, next_v - v, out=np.zeros_like(height), where=next_v != v), 0, 1)
    start, end = u + along * (next_u - u)
    return start, end, height


def _moments(start: Floats, end: Floats, height: Floats, width: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the area between u = 0 and u = `width`, and its first moments, by Green's theorem over the sides."""
    run = np.where(end == start, 1e-300, end - start)
    enters, leaves = np.sort(np.clip([-start, width - start], np.minimum(run, 0), np.maximum(run, 0)) / run, axis=0)
    along = np.array([np.zeros_like(run), enters, leaves, np.ones_like(run)])
    u, v = np.clip(start + along * run, 0, width), height[0] + along * (height[1] - height[0])
    u0, u1, v0, v1, rise = u[:-1], u[1:], v[:-1], v[1:], np.diff(v, axis=0)
    return (
        (rise * (u0 + u1)).sum(axis=(0, 1)) / 2,
        (rise * (u0 * u0 + u0 * u1 + u1 * u1)).sum(axis=(0, 1)) / 6,
        (rise * (u0 * (2 * v0 + v1) + u1 * (v0 + 2 * v1))).sum(axis=(0, 1)) / 6,
    )
