"""Round voids: in an array, or at random."""

import math

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.cell.geometry.canvas import admit_shapes, format_length, spread
from gridsim.design.voids import RandomVoids, VoidArray
from gridsim.errors import DesignError

# Randomly placed equal discs jam at 54.7 % of a plane, and unequal ones at a somewhat higher fraction.
_JAMMED = 0.75
_THROWS = (8, 64, 512, 4096)


def array_of_discs(keys: VoidArray, cell: shapely.Polygon, max_shapes: int) -> Floats:
    """Return a row of x, y and radius [m] for each disc."""
    (columns, rows), (left, bottom, right, top) = keys.count, cell.bounds
    admit_shapes(columns * rows, max_shapes, ("count",))
    tile = (right - left) / columns, (top - bottom) / rows
    radius = keys.diameter / 2 if keys.diameter else math.sqrt((keys.fraction or 0) * math.prod(tile) / math.pi)
    if 2 * radius > min(tile) * (1 + 1e-9):
        most = 100 * math.pi * min(tile) / (4 * max(tile))
        raise DesignError(
            f"discs of {format_length(2 * radius)} do not fit tiles of {' x '.join(map(format_length, tile))}; "
            f"a {columns} x {rows} array of discs reaches at most {most:.1f} % of the area",
            ("diameter" if keys.diameter else "fraction",),
        )
    x, y = np.meshgrid(left + spread(columns, right - left), bottom + spread(rows, top - bottom))
    return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, radius)])


def random_discs(keys: RandomVoids, cell: shapely.Polygon, max_shapes: int) -> Floats:
    """Return discs that lie inside the cell and do not overlap. The largest are placed first."""
    # This generator's stream is frozen, so a stored seed gives the same voids under any later numpy.
    random = np.random.RandomState(keys.seed)
    radii = np.sort(_radii(keys, cell.area, random, max_shapes))[::-1]
    key, wanted = ("diameter" if keys.fraction is None else "fraction",), np.pi * (radii @ radii) / cell.area
    unreachable = f"random discs that do not overlap cannot fill {100 * wanted:.3g} % of the cell"
    if wanted > _JAMMED:
        raise DesignError(f"{unreachable}; they jam near 55 %", key)
    discs = np.column_stack([np.zeros((radii.size, 2)), radii])
    shapely.prepare(cell)
    for index, radius in enumerate(radii):
        if (place := _free_place(radius, discs[:index], cell, random)) is None:
            reached = 100 * np.pi * (radii[:index] @ radii[:index]) / cell.area
            raise DesignError(
                f"{unreachable}: at {reached:.3g} %, a disc of {format_length(2 * radius)} found no room", key
            )
        discs[index, :2] = place
    return discs


def _radii(keys: RandomVoids, area: float, random: np.random.RandomState, max_shapes: int) -> Floats:
    count = keys.count
    if count is None:
        mean_area = np.pi / 4 * (keys.diameter or 0) ** 2 * math.exp(2 * keys.spread**2)
        count = max(round((keys.fraction or 0) * area / mean_area), 1)
    admit_shapes(count, max_shapes, ("count" if keys.count else "diameter",))
    sizes = np.exp(keys.spread * random.standard_normal(count))
    if keys.fraction is None:
        return sizes * (keys.diameter or 0) / 2
    return sizes * math.sqrt(keys.fraction * area / (np.pi * (sizes @ sizes)))


def _free_place(radius: float, placed: Floats, cell: shapely.Polygon, random: np.random.RandomState) -> Floats | None:
    low, high = np.reshape(cell.bounds, (2, 2)) + np.array([[radius], [-radius]])
    if (low > high).any():
        return None
    for count in _THROWS:
        points = low + (high - low) * random.random_sample((count, 2))
        for others in np.array_split(placed, len(placed) * count // 200_000 + 1):
            squares = (points[:, :1] - others[:, 0]) ** 2 + (points[:, 1:] - others[:, 1]) ** 2
            points = points[(squares > (others[:, 2] + radius) ** 2).all(axis=1)]
        for point in points:
            if shapely.contains_xy(cell, *point) and cell.boundary.distance(shapely.Point(point)) >= radius:
                return np.asarray(point)
    return None
