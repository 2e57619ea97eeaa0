"""The exact area of any polygon within each rectangle of a grid."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.base.polygons import polygons_of, runs_along_axes
from gridsim.cell.fields.profile import Profile, sampling_lines

_SLANTED_STEPS = 400


def areas_within(geometry: shapely.Geometry, x: Floats, y: Floats) -> Floats:
    """Return the area within each rectangle, indexed [x, y].

    The edges are split at the grid's lines, and the signed area to the right of each piece is summed.
    """
    inside = polygons_of(shapely.clip_by_rect(geometry, x[0], y[0], x[-1], y[-1]))
    rings = shapely.get_rings(shapely.orient_polygons(inside))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    is_edge = ring[:-1] == ring[1:]
    start, step = corners[:-1][is_edge], np.diff(corners, axis=0)[is_edge]

    # All edges share one parameter, in which edge k runs from 2k to 2k + 1.
    origins = 2.0 * np.arange(len(start))
    cuts = [origins, origins + 1]
    for axis, lines in enumerate((x, y)):
        low, high = np.sort([start[:, axis], start[:, axis] + step[:, axis]], axis=0)
        first = np.searchsorted(lines, low, side="right")
        counts = np.maximum(np.searchsorted(lines, high) - first, 0)
        edge = np.repeat(np.arange(len(start)), counts)
        crossed = lines[np.arange(edge.size) + (first - np.cumsum(counts) + counts)[edge]]
        cuts.append(origins[edge] + (crossed - start[edge, axis]) / step[edge, axis])
    parameter = np.sort(np.concatenate(cuts))
    middle = (parameter[:-1] + parameter[1:]) / 2
    on_edge = middle % 2 < 1
    edge = (middle[on_edge] // 2).astype(np.intp)
    centre = start[edge] + (middle[on_edge] % 2)[:, None] * step[edge]
    fall = -np.diff(parameter)[on_edge] * step[edge, 1]
    column, row = np.searchsorted(x[1:-1], centre[:, 0]), np.searchsorted(y[1:-1], centre[:, 1])

    own, beyond = np.zeros((2, x.size, y.size - 1))
    np.add.at(own, (column, row), fall * (x[column + 1] - centre[:, 0]))
    np.add.at(beyond, (column + 1, row), fall)
    whole = np.outer(np.diff(x), np.diff(y))
    areas = own[:-1] + np.cumsum(beyond[:-1], axis=0) * np.diff(x)[:, None]
    # Rectangles that are empty or full to within round-off are made exactly so.
    return np.asarray(np.where(areas < 1e-7 * whole, 0, np.where(areas > (1 - 1e-7) * whole, whole, areas)))


def grid_over(cell: BaseGeometry, profile: Profile, steps: int) -> tuple[Floats, Floats, Floats]:
    """Return lines that resolve the profile and the outline, and the fraction of each rectangle inside the cell."""
    corners = shapely.get_coordinates(cell)
    if not runs_along_axes(polygons_of(cell)).all():
        corners, steps = (
            np.reshape(cell.bounds, (2, 2)),
            max(steps, _SLANTED_STEPS * bool(profile.detail_lines(0).size + profile.detail_lines(1).size)),
        )
    x, y = (sampling_lines(profile, axis, lines, steps) for axis, lines in enumerate(corners.T))
    if cell.area > (1 - 1e-12) * cell.envelope.area:
        return x, y, np.ones((x.size - 1, y.size - 1))
    return x, y, areas_within(cell, x, y) / np.outer(np.diff(x), np.diff(y))
