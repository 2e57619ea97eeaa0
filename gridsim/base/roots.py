"""Roots of cheap, vectorised functions."""

from collections.abc import Callable

import numpy as np

from gridsim.base.arrays import Floats

_GRID = np.linspace(0, 1, 129)


def first_zero_crossing(function: Callable[[Floats], Floats], low: float, high: float) -> float:
    """Return the first point between `low` and `high` at which `function` falls to zero.

    The result is `low` if the function is not positive there, and `high` if it stays positive.

    scipy.optimize would do, but importing it takes longer than solving a small cell.
    """
    for _ in range(4):
        grid = low + (high - low) * _GRID
        values = function(grid)
        if values[0] <= 0 or (values > 0).all():
            return float(grid[0] if values[0] <= 0 else grid[-1])
        after = int(np.argmax(values <= 0))
        low, high = float(grid[after - 1]), float(grid[after])
    return low + (high - low) * float(values[after - 1] / (values[after - 1] - values[after]))
