"""Roots of cheap, vectorised functions."""

from collections.abc import Callable

import numpy as np

from gridsim.base.arrays import Floats

_GRID = np.linspace(0, 1, 129)

_MAX_NEWTON_STEPS = 120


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


@np.errstate(all="ignore")
def rising_root(
    function: Callable[[Floats], tuple[Floats, Floats]], wanted: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """Return where a rising function takes each wanted value, and its slope there.

    The function returns its values and its slopes. Newton's method starts at `high`, and is kept within its bracket,
    which must be finite.
    """
    place, step, is_open = high, np.full_like(high, np.inf), np.ones_like(high, dtype=bool)
    for _ in range(_MAX_NEWTON_STEPS):
        value, slope = function(place)
        low, high = np.where(value < wanted, place, low), np.where(value > wanted, place, high)
        target = np.where(value == wanted, place, place - (value - wanted) / slope)
        margin = 1e-12 * np.abs(target)
        is_inside = (target >= low - margin) & (target <= high + margin) & np.isfinite(target)
        # Newton's method creeps down an exponential, and may circle around a knee.
        is_quick = np.abs(target - place) <= np.maximum(0.7 * np.abs(step), 1e4 * margin)
        target = np.where(is_open, np.where(is_inside & is_quick, target, (low + high) / 2), place)
        step, place = target - place, target
        if not (is_open := np.abs(step) > 1e-10 * np.abs(place)).any():
            break
    return place, slope
