"""The pieces into which the pixels of a map cut the elements of a mesh.

A map is constant over each piece, so a material law that is evaluated on the pieces is integrated exactly.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, ranges
from gridsim.cell.fields.raster import rotate

# A piece below this fraction of both its pixel and its element comes from round-off along a shared edge.
_SLIVER = 1e-4
_PAIRS_AT_ONCE = 4000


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

    # Only the pixels at the ends of a strip need the general formula. Those between are rectangles.
    is_rising = height[1] > height[0]
    inner_left = np.where(is_crossed & ~is_rising, np.maximum(start, end), -np.inf).max(axis=0)[strip]
    inner_right = np.where(is_rising, np.minimum(start, end), np.inf).min(axis=0)[strip]
    lowest, highest = height[0].min(axis=0)[strip], height[0].max(axis=0)[strip]
    area_and_centroid = np.array(
        [np.diff(x)[column] * (highest - lowest), (x[column] + x[column + 1]) / 2, (lowest + highest) / 2]
    )
    partial = np.flatnonzero((x[column] < inner_left) | (x[column + 1] > inner_right))
    for first in range(0, partial.size, _PAIRS_AT_ONCE):
        part = partial[first : first + _PAIRS_AT_ONCE]
        low, high = np.maximum(x[column[part]], left[strip[part]]), np.minimum(x[column[part] + 1], right[strip[part]])
        bottom = lowest[part]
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
    run, rise = np.where(end == start, 1e-300, end - start), height[1] - height[0]
    least, most = np.minimum(run, 0), np.maximum(run, 0)
    first, second = np.clip(-start, least, most) / run, np.clip(width - start, least, most) / run
    enters, leaves = np.minimum(first, second), np.maximum(first, second)
    # Each side has three stretches. Along the first and the last, u is held at a border of the pixel.
    u0, u1, v0, v3 = np.clip(start, 0, width), np.clip(end, 0, width), height[0], height[1]
    v1, v2 = v0 + enters * rise, v0 + leaves * rise
    before, within, after = u0 * (v1 - v0), v2 - v1, u1 * (v3 - v2)
    return (
        (before + within * (u0 + u1) / 2 + after).sum(axis=0),
        (before * u0 + within * (u0 * u0 + u0 * u1 + u1 * u1) / 3 + after * u1).sum(axis=0) / 2,
        (before * (v0 + v1) + within * (u0 * (2 * v1 + v2) + u1 * (v1 + 2 * v2)) / 3 + after * (v2 + v3)).sum(axis=0)
        / 2,
    )
