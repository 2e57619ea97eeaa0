"""The array types that are used throughout, and small operations on them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Value = float | Floats
"""A single number for all branches, or an array with one number for each."""


def pick(value: Value, part: Indices | slice) -> Value:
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
