"""Richardson extrapolation of results on successively finer meshes, and an estimate of its error."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from gridsim.base.arrays import Floats

Value = TypeVar("Value", float, Floats)

FIRST_LEVELS = (1, 2, 3)
# Two extrapolations can agree by chance, so this fraction of the last correction is always added to the error.
_SAFETY_FRACTION = 0.1


def next_level(level: int) -> int:
    """Return the next refinement level in 4, 6, 8, 12, 16, 24, ... Each about doubles the unknowns of a sheet."""
    return level * 4 // 3 if level % 3 == 0 else level * 3 // 2


def extrapolate(levels: Sequence[int], values: Sequence[Value]) -> Value:
    """Return the Richardson extrapolation of the last two values, whose errors are proportional to 1/level^2."""
    return values[-1] + (values[-1] - values[-2]) / ((levels[-1] / levels[-2]) ** 2 - 1)


def extrapolation_error(levels: Sequence[int], values: Sequence[Value]) -> float:
    """Estimate the largest error of `extrapolate`, assuming that the convergence is at least of first order.

    A first-order error c/level leaves c/(a + b) in the extrapolation from levels a and b, so c follows from
    the extrapolations of the last three values.
    """
    a, b, c = levels[-3:]
    latest = extrapolate(levels, values)
    first_order = np.abs(latest - extrapolate(levels[:-1], values[:-1])) * (a + b) / (c - a)
    return float(np.max(first_order + _SAFETY_FRACTION * np.abs(latest - values[-1])))
