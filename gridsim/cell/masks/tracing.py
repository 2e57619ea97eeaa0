"""The tracing of pixel coverage into polygons that keep its metal area and its connections."""

import numpy as np
import scipy
import shapely

from gridsim.base.arrays import Floats, Mask
from gridsim.base.polygons import Polygons, boxes, polygons_of, to_multipolygon
from gridsim.cell.geometry.contours import outlines_above

# With straight edges of this many pixels on average, the pixels are the drawing, and no staircase.
_STRAIGHT_RUN = 8
_MOST_SUBPIXELS = 17_000_000
_TOLERANCES = (0.3, 0.55, 0.8, 1.1)  # pixels; the larger ones remove whole pixels' steps, but would pinch a hairline
_FEW_CORNERS = 3000
_FAINTEST_LINE = 0.3
_SPECK_AREA, _FRAGMENT_AREA = 0.75, 4.0  # pixels


def trace(coverage: Floats) -> Polygons:
    """Return the metal's polygons, in pixels from the lower left corner. `coverage` is indexed [x, y]."""
    is_sharp = bool(((coverage == 0) | (coverage == 1)).all())
    if is_sharp and _is_rectilinear(coverage > 0):
        return _pixel_outlines(coverage > 0)
    factor = 1 if is_sharp else int(np.clip(np.sqrt(_MOST_SUBPIXELS / coverage.size), 1, 4))
    fine = _subpixels(coverage, factor)
    x, y = (np.arange(count + 1) / factor for count in fine.shape)
    # The level is just under a half, so that pixels which touch at a corner are joined.
    parts = outlines_above(fine.astype(float), 0.499, x, y)
    exact = shapely.MultiPolygon([_without_pinholes(part) for part in _without_fragments(parts)])
    tolerances = _TOLERANCES[: 2 if _has_hairlines(coverage > _FAINTEST_LINE) else None]
    for tolerance in tolerances[len(tolerances) // 2 * is_sharp :]:
        simple = shapely.simplify(exact, tolerance)
        if shapely.get_num_coordinates(simple) <= _FEW_CORNERS:
            break
    shape = _if_same_topology(_refitted(exact, simple, coverage.shape), simple)
    # The image's own edge must stay where it is.
    page = shapely.box(0, 0, *coverage.shape)
    free_edge = shape.length - shape.boundary.intersection(page.boundary).length
    offset = float(np.clip((coverage.sum() - shape.area) / (free_edge or 1), -0.45, 0.45))
    if abs(offset) > 1e-3:
        padded = shape.union(
            page.buffer(2, join_style="mitre").difference(page).intersection(shape.buffer(1, join_style="mitre"))
        )
        shape = _if_same_topology(
            to_multipolygon(padded.buffer(offset, join_style="mitre").intersection(page).simplify(1e-3)), shape
        )
    return polygons_of(shape)


def _has_hairlines(metal: Mask) -> bool:
    thin = metal & ~scipy.ndimage.binary_opening(metal, np.ones((2, 2), dtype=bool))
    return bool(np.count_nonzero(thin) > 0.05 * np.count_nonzero(metal & ~scipy.ndimage.binary_erosion(metal)))


def _is_rectilinear(metal: Mask) -> bool:
    padded = np.pad(metal, 1).astype(np.int8)
    along_x, along_y = np.diff(padded, axis=0), np.diff(padded, axis=1)
    corners = np.abs(np.diff(along_x, axis=1))
    edges = np.count_nonzero(along_x) + np.count_nonzero(along_y)
    lines = np.count_nonzero(corners.any(axis=0)) * np.count_nonzero(corners.any(axis=1))
    is_tidy = edges >= _STRAIGHT_RUN * np.count_nonzero(corners) and lines <= 30 * max(
        int(np.count_nonzero(corners)), 100
    )
    return bool(is_tidy and corners.max() < 2)


def _pixel_outlines(metal: Mask) -> Polygons:
    x, y = (np.flatnonzero(np.r_[True, np.diff(metal, axis=axis).any(axis=1 - axis), True]) for axis in range(2))
    steps = np.diff(np.pad(metal[np.ix_(x[:-1], y[:-1])], ((0, 0), (1, 1))).astype(np.int8), axis=1)
    (column, start), (_, stop) = np.nonzero(steps == 1), np.nonzero(steps == -1)
    return polygons_of(shapely.union_all(boxes(x[column], y[start], x[column + 1], y[stop])).simplify(0))


def _subpixels(coverage: Floats, factor: int) -> Mask:
    """Return a finer binary image, in which each pixel's metal goes to the subpixels nearest to other metal."""
    fine = (coverage >= 0.5).repeat(factor, axis=0).repeat(factor, axis=1)
    column, row = np.nonzero((coverage > 0) & (coverage < 1))
    across, up = np.divmod(np.arange(factor**2), factor)
    parts = np.array([factor * column[:, None] + across, factor * row[:, None] + up])
    nearness = scipy.ndimage.map_coordinates(coverage, (parts + 0.5) / factor - 0.5, order=1, mode="nearest")
    rank = np.argsort(np.argsort(-nearness, axis=1, kind="stable"), axis=1)
    fine[parts[0], parts[1]] = rank + 0.5 < factor**2 * coverage[column, row, None]
    if factor > 1:
        _reconnect_lines(fine, coverage, factor)
        _reconnect_lines(fine.T, coverage.T, factor)
    return fine


def _reconnect_lines(fine: Mask, coverage: Floats, factor: int) -> None:
    """Reconnect thin lines along x, which can break beside a crossing because their subpixels move towards it."""
    padded = np.pad(coverage, 1, mode="edge")
    before, first, second, after = (padded[start : start + len(coverage) - 1, 1:-1] for start in range(4))
    is_line = (np.minimum(first, second) > _FAINTEST_LINE) & (
        np.minimum(before - first, after - second) < _FAINTEST_LINE
    )
    touches = fine[factor - 1 : -1 : factor] & fine[factor::factor]
    column, row = np.nonzero(is_line & ~touches.reshape(len(touches), -1, factor).any(axis=2))
    below, above = (padded[column + 1, row + shift] + padded[column + 2, row + shift] for shift in (0, 2))
    track = factor * row + np.rint((factor - 1) * (above + 1e-9) / (above + below + 2e-9)).astype(np.intp)
    fine[factor * column[:, None] + np.arange(2 * factor), track[:, None]] = True


def _without_fragments(parts: Polygons) -> Polygons:
    """Return the polygons without specks, and without the fragments that thin lines leave where they cross."""
    areas = shapely.area(parts)
    small = np.flatnonzero(areas < _FRAGMENT_AREA)
    # The large parts make the query, since shapely indexes the edges of those that do.
    near = shapely.STRtree(parts[small]).query(parts[areas >= _FRAGMENT_AREA], "dwithin", distance=1.0)[1]
    return np.delete(parts, np.r_[small[near], np.flatnonzero(areas <= _SPECK_AREA)])


def _without_pinholes(polygon: shapely.Polygon) -> shapely.Polygon:
    return shapely.Polygon(
        polygon.exterior, [ring for ring in polygon.interiors if shapely.Polygon(ring).area > _SPECK_AREA]
    )


def _if_same_topology(changed: shapely.MultiPolygon, shape: shapely.geometry.base.BaseGeometry) -> shapely.MultiPolygon:
    """Return `changed` if it is valid and has as many parts and holes as `shape`, or else return `shape`."""
    counts = [(parts.size, shapely.get_rings(parts).size) for parts in map(polygons_of, (changed, shape))]
    return changed if changed.is_valid and counts[0] == counts[1] else to_multipolygon(shape)


def _refitted(exact: shapely.MultiPolygon, simple: shapely.Geometry, size: tuple[int, ...]) -> shapely.MultiPolygon:
    """Move each simplified edge to the middle of its pixel steps, since simplifying keeps the outermost corners."""
    polygons = []
    for whole, part in zip(exact.geoms, shapely.get_parts(simple), strict=True):
        rings = ([shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shape)] for shape in (whole, part))
        shell, *holes = (_refitted_ring(steps, corners, size) for steps, corners in zip(*rings, strict=True))
        polygons.append(shapely.Polygon(shell, holes))
    return shapely.MultiPolygon(polygons)


def _refitted_ring(exact: Floats, simple: Floats, size: tuple[int, ...]) -> Floats:
    points = exact @ (1, 1j)
    kept = np.flatnonzero(np.isin(points, simple @ (1, 1j)))
    points, kept = np.roll(points, -kept[0]), kept - kept[0]
    corners, chords = points[kept], np.roll(points[kept], -1) - points[kept]
    swept = np.add.reduceat((points.conj() * np.roll(points, -1)).imag, kept) - (corners.conj() * chords).imag
    lengths = np.maximum(np.abs(chords), 1e-9)
    normals, offsets = np.column_stack([chords.imag, -chords.real]) / lengths[:, None], swept / (2 * lengths)
    # Each corner moves so as to suit both its edges, the longer more, and no further than it must.
    matrices, wanted = (
        lengths[:, None, None] * normals[:, :, None] * normals[:, None],
        (lengths * offsets)[:, None] * normals,
    )
    matrices = matrices + np.roll(matrices, 1, axis=0)
    matrices += 0.02 * np.minimum(lengths, np.roll(lengths, 1))[:, None, None] * np.eye(2)
    moves = np.linalg.solve(matrices, (wanted + np.roll(wanted, 1, axis=0))[..., None])[..., 0]
    start = np.column_stack([corners.real, corners.imag])
    return np.asarray(np.where((start == 0) | (start == size), start, np.clip(start + moves.clip(-1, 1), 0, size)))
