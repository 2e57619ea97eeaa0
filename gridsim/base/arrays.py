"""The array types that are used throughout, and small operations on them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Value = float | Floats
"""A single number for all branches, or an array with one number for each."""


def pick(value: Value, part: Indices | slice | int) -> Value:
    """Index an array, and return a scalar unchanged."""
    return value[part] if isinstance(value, np.ndarray) and value.ndim else value


def reciprocal(value: Value) -> Floats:
    """Return 1 / value, which is infinite for zero."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.divide(1.0, value))


def sum_by_index(index: Indices, values: Floats, size: int) -> Floats:
    return np.bincount(index.ravel(), values.ravel(), size).astype(np.float64, copy=False)


def renumber(keys: Indices) -> tuple[Indices, Indices]:
    """Return the distinct keys in ascending order, and the index of each key among them."""
    if not keys.size or keys.max() - keys.min() > 8 * keys.size:
        return np.unique(keys, return_inverse=True)
    least = keys.min()
    is_used = np.zeros(keys.max() - least + 1, dtype=bool)
    is_used[keys - least] = True
    return np.flatnonzero(is_used) + least, (np.cumsum(is_used) - 1)[keys - least]


def dot(first: Floats, second: Floats) -> Floats:
    """Return the dot products of plane vectors, whose components lie along the last axis."""
    return np.asarray(first[..., 0] * second[..., 0] + first[..., 1] * second[..., 1])


def cross(first: Floats, second: Floats) -> Floats:
    """Return the cross products of plane vectors, whose components lie along the last axis."""
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def ranges(counts: Indices) -> tuple[Indices, Indices]:
    """Repeat each index `counts` times. Return the indices, and the numbers from 0 within each run."""
    owner = np.repeat(np.arange(counts.size), counts)
    return owner, np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]


def close_pairs(points: Floats, others: Floats, distance: float) -> Indices:
    """Return the indices, with the shape (2, pairs), of the `points` and the `others` within a small distance.

    Only those are compared that lie as close along a direction which no layout has. A k-d tree is slower, and its
    import takes as long as a small cell's solve.
    """
    direction = np.sin(np.arange(1, points.shape[1] + 1))
    direction /= np.linalg.norm(direction)
    places = others @ direction
    order = np.argsort(places)
    low = np.searchsorted(places[order], points @ direction - distance)
    high = np.searchsorted(places[order], points @ direction + distance, side="right")
    first, number = ranges(high - low)
    second = order[low[first] + number]
    is_close = np.linalg.norm(points[first] - others[second], axis=1) <= distance
    return np.array([first[is_close], second[is_close]])


def in_quadrature(errors: Floats) -> Floats:
    """Scale errors of random sign so that they add up to the root of the sum of their squares."""
    return np.asarray(errors**2 / (np.linalg.norm(errors) or 1))


def second_moments(offsets: Floats, weights: Floats) -> Floats:
    """Return the weighted sums of x x, x y and y y, for `offsets` that are indexed [axis, point, set of points]."""
    x, y = offsets
    return np.array([(product * weights).sum(axis=0) for product in (x * x, x * y, y * y)])


def gradient_with_moments(inertia: Floats, moments: Floats) -> Floats:
    """Return the gradient of the linear function that has these first `moments`, along x and y, on each set of points.

    `inertia` holds the sets' `second_moments` about their centroids.
    """
    (xx, xy, yy), (along_x, along_y) = inertia, moments
    determinant = np.maximum(xx * yy - xy * xy, 1e-13 * xx * yy) + 1e-300
    return np.asarray(np.array([yy * along_x - xy * along_y, xx * along_y - xy * along_x]) / determinant)
