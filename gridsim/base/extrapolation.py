"""From results on several meshes to one answer and its error."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from gridsim.base.arrays import Floats

Value = TypeVar("Value", float, Floats)

FIRST_LEVELS = (1, 2, 3)
# Two extrapolations can agree by chance, so this part of the last correction is always in doubt.
_CORRECTION_IN_DOUBT = 0.1


def next_level(level: int) -> int:
    """4, 6, 8, 12, 16, 24 and so on: each about doubles the unknowns of a sheet."""
    return level * 4 // 3 if level % 3 == 0 else level * 3 // 2


def extrapolate(levels: Sequence[int], values: Sequence[Value]) -> Value:
    """Richardson's extrapolation of the last two values, whose errors go as 1/level^2."""
    return values[-1] + (values[-1] - values[-2]) / ((levels[-1] / levels[-2]) ** 2 - 1)


def extrapolation_error(levels: Sequence[int], values: Sequence[Value]) -> float:
    """The largest error of `extrapolate` if, at worst, the convergence is only of first order.

    A first-order error c/level leaves c/(a + b) in the extrapolation from levels a and b, so c follows from
    the extrapolations of the last three values.
    """
    a, b, c = levels[-3:]
    latest = extrapolate(levels, values)
    first_order = np.abs(latest - extrapolate(levels[:-1], values[:-1])) * (a + b) / (c - a)
    return float(np.max(first_order + _CORRECTION_IN_DOUBT * np.abs(latest - values[-1])))
