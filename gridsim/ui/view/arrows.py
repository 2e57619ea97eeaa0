"""The arrows that show the direction of a sheet's current."""

from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.ui.view.raster import Window, to_pixels

_LEAST_ACROSS, _MOST_ACROSS = 20, 40
# Each arrow's direction is that of the mean over the middle one of so many pixels along its square.
_PIXELS_IN_SQUARE = 5
# Where the mean of the vectors is below this fraction of the mean of their lengths, they have no one direction.
_LEAST_AGREEMENT = 0.6
_LEAST_CURRENT = 0.01


class Arrows(NamedTuple):
    """Arrows of equal length, with their middles and their steps in metres."""

    x: Floats
    y: Floats
    dx: Floats
    dy: Floats


def arrows_of(x: Floats, y: Floats, vectors: Floats, window: Window, pitch: float) -> Arrows:
    """Return evenly spaced arrows for vectors that are indexed [component, y, x].

    The current turns round at each finger. If the window holds too many lines at their `pitch` [m] to draw an arrow on
    either side of each, arrows would alias, so they show only a direction that is common to a whole pitch.
    """
    left, right, bottom, top = window
    size = max(right - left, top - bottom)
    is_resolved = 3 * size / pitch <= _MOST_ACROSS
    across = float(np.clip(4 * size / pitch, _LEAST_ACROSS, _MOST_ACROSS)) if is_resolved else _LEAST_ACROSS
    rows, columns = (max(round(across * side / size), 3) for side in (top - bottom, right - left))
    step = _PIXELS_IN_SQUARE if is_resolved else 1
    along_x, along_y, length, is_known = (
        to_pixels(x, y, each, (rows * step, columns * step), window)[step // 2 :: step, step // 2 :: step]
        for each in (*vectors, np.hypot(*vectors), np.isfinite(vectors[0]).astype(float))
    )
    mean = np.hypot(along_x, along_y)
    is_shown = (is_known > 0.5) & (mean > _LEAST_AGREEMENT * length) & (mean > _LEAST_CURRENT * length.max())
    row, column = np.nonzero(is_shown)
    width, height = (right - left) / columns, (top - bottom) / rows
    scale = 0.8 * min(width, height) / mean[is_shown]
    return Arrows(
        left + (column + 0.5) * width,
        bottom + (row + 0.5) * height,
        along_x[is_shown] * scale,
        along_y[is_shown] * scale,
    )
