"""A design's `shapes` as shapely polygons."""

import numpy as np
import shapely

from gridsim.design.shapes import Shape
from gridsim.errors import DesignError, KeyPath
from gridsim.geometry.layout import Polygons

_ALIGNMENT = 1e-10


def draw_shapes(shapes: tuple[Shape, ...], scale: float, key: KeyPath) -> Polygons:
    """One polygon for each shape, in metres."""
    polygons = np.empty(len(shapes), dtype=object)
    for index, shape in enumerate(shapes):
        polygons[index] = _draw(shape, (*key, index))
    return np.asarray(shapely.transform(polygons, lambda points: points * scale), dtype=object)


def _draw(shape: Shape, key: KeyPath) -> shapely.Polygon:
    if shape.rectangle is not None:
        x0, y0, x1, y1 = shape.rectangle
        if x0 == x1 or y0 == y1:
            raise DesignError("has no area; give two opposite corners as [x0, y0, x1, y1]", (*key, "rectangle"))
        return shapely.box(min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))
    if shape.polygon is not None:
        _require_axis_aligned((*shape.polygon, shape.polygon[0]), (*key, "polygon"))
        polygon = shapely.Polygon(shape.polygon)
        if not polygon.is_valid:
            raise DesignError(f"is not a simple polygon: {shapely.is_valid_reason(polygon)}", (*key, "polygon"))
        return polygon
    if shape.line is not None and shape.width is not None:
        _require_axis_aligned(shape.line, (*key, "line"))
        return _draw_line(np.array(shape.line), shape.width, (*key, "line"))
    raise DesignError("curves cannot be meshed; every edge must run along x or y", (*key, "circle"))


def _draw_line(points: np.ndarray, width: float, key: KeyPath) -> shapely.Polygon:
    """Flat ends and square bends. Shapely's buffer would round off segments shorter than the width."""
    points = points[np.r_[True, np.any(np.diff(points, axis=0) != 0, axis=1)]]
    if len(points) < 2:
        raise DesignError("has no length", key)
    start, end = points[:-1], points[1:]
    along = np.abs(end - start).argmax(axis=1)
    half_width = width / 2 * (np.arange(2) != along[:, None])
    bends = points[1:] if np.array_equal(points[0], points[-1]) else points[1:-1]
    low = np.vstack([np.minimum(start, end) - half_width, bends - width / 2])
    high = np.vstack([np.maximum(start, end) + half_width, bends + width / 2])
    line = shapely.union_all(shapely.box(*low.T, *high.T))
    assert isinstance(line, shapely.Polygon)
    return line


def _require_axis_aligned(points: tuple[tuple[float, float], ...], key: KeyPath) -> None:
    steps = np.abs(np.diff(points, axis=0))
    slanted = np.flatnonzero(steps.min(axis=1) > _ALIGNMENT * steps.max())
    if slanted.size:
        start, end = points[slanted[0]], points[slanted[0] + 1]
        raise DesignError(
            f"the edge from {list(start)} to {list(end)} is slanted; every edge must run along x or y", key
        )
