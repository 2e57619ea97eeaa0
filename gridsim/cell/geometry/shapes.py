"""A design's `shapes` as shapely polygons."""

from typing import cast

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons
from gridsim.design.shapes import Shape
from gridsim.errors import DesignError, KeyPath

Points = tuple[tuple[float, float], ...]

_ALIGNMENT = 1e-10
_DISC_SIDES = 256


def draw_shapes(shapes: tuple[Shape, ...], scale: float, key: KeyPath) -> Polygons:
    """Return one polygon for each shape, in metres."""
    polygons = np.empty(len(shapes), dtype=object)
    for index, shape in enumerate(shapes):
        polygons[index] = _draw(shape, (*key, index))
    return np.asarray(shapely.transform(polygons, lambda points: points * scale), dtype=object)


def _draw(shape: Shape, key: KeyPath) -> shapely.Polygon:
    if shape.rectangle is not None:
        x0, y0, x1, y1 = shape.rectangle
        if x0 == x1 or y0 == y1:
            raise DesignError(
                "the rectangle has no area; give two opposite corners as [x0, y0, x1, y1]", (*key, "rectangle")
            )
        return shapely.box(min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))
    if shape.polygon is not None:
        polygon = shapely.Polygon(shape.polygon, shape.holes)
        if not polygon.is_valid:
            raise DesignError(
                f"the shape is not a simple polygon: {shapely.is_valid_reason(polygon)}", (*key, "polygon")
            )
        return polygon
    if shape.line is not None and shape.width is not None:
        return _draw_line(shape.line, shape.width, (*key, "line"))
    assert shape.circle is not None
    if shape.circle[2] <= 0:
        raise DesignError("the circle has no area; give [x, y, radius]", (*key, "circle"))
    return disc(*shape.circle)


def disc(x: float, y: float, radius: float) -> shapely.Polygon:
    return cast(shapely.Polygon, discs(np.array([[x, y, radius]]), _DISC_SIDES)[0])


def discs(circles: Floats, sides: int) -> Polygons:
    """Return a regular polygon with the circle's area for each row of x, y and radius."""
    step = 2 * np.pi / sides
    angles = step * np.arange(sides)
    unit = np.column_stack([np.cos(angles), np.sin(angles)]) * np.sqrt(step / np.sin(step))
    return np.asarray(shapely.polygons(circles[:, None, :2] + circles[:, None, 2:] * unit), dtype=object)


def tapered_lines(points: Floats, widths: Floats) -> Polygons:
    """Return straight lines through `points`, of shape (lines, stations, 2), with a width at each station."""
    direction = points[:, -1] - points[:, 0]
    across = direction[:, None, ::-1] * (-1, 1) / np.hypot(*direction.T)[:, None, None] * widths[..., None] / 2
    return np.asarray(shapely.polygons(np.hstack([points - across, (points + across)[:, ::-1]])), dtype=object)


def _draw_line(path: Points, width: float, key: KeyPath) -> shapely.Polygon:
    """Return a line with flat ends and square bends.

    Shapely's buffer alone would round off segments that are shorter than the width.
    """
    if _first_slanted(path) is not None:
        return shapely.LineString(path).buffer(width / 2, cap_style="flat", join_style="mitre")
    points = np.array(path)
    points = points[np.r_[True, np.any(np.diff(points, axis=0) != 0, axis=1)]]
    if len(points) < 2:
        raise DesignError("the line has no length", key)
    start, end = points[:-1], points[1:]
    along = np.abs(end - start).argmax(axis=1)
    half_width = width / 2 * (np.arange(2) != along[:, None])
    bends = points[1:] if np.array_equal(points[0], points[-1]) else points[1:-1]
    low = np.vstack([np.minimum(start, end) - half_width, bends - width / 2])
    high = np.vstack([np.maximum(start, end) + half_width, bends + width / 2])
    line = shapely.union_all(shapely.box(*low.T, *high.T))
    assert isinstance(line, shapely.Polygon)
    return line


def _first_slanted(points: Points) -> int | None:
    steps = np.abs(np.diff(points, axis=0))
    slanted = np.flatnonzero(steps.min(axis=1) > _ALIGNMENT * steps.max())
    return int(slanted[0]) if slanted.size else None
