"""Convert values on mesh lines to pixels. Each pixel is an average, because sampling fine fingers causes moire."""

import numpy as np
from scipy import ndimage

from gridsim.base.arrays import Floats

# Detail that is finer than about two pixels causes aliasing, unless it is blurred first.
_BLUR_PIXELS = 0.8
_OVERSAMPLING = 2

Window = tuple[float, float, float, float]
"""The left, right, bottom and top edges of a view."""


def to_pixels(x: Floats, y: Floats, values: Floats, shape: tuple[int, int], window: Window | None = None) -> Floats:
    """Average `values`, indexed [y, x], over the pixels of `window` or of the whole map.

    A pixel that covers only NaN takes the value of the nearest other pixel.
    """
    left, right, bottom, top = window or (x[0], x[-1], y[0], y[-1])

    def average(values: Floats) -> Floats:
        return _average_rows(x, _average_rows(y, values, shape[0], bottom, top).T, shape[1], left, right).T

    known = np.isfinite(values)
    total = average(np.where(known, values, 0))
    if known.all():
        return total
    weight = average(known.astype(float))
    empty = weight < 1e-6 * max(weight.max(), 1e-3)
    if empty.all():
        return np.full(shape, np.nan)
    image = total / np.where(empty, 1, weight)
    nearest = np.asarray(ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True))
    return np.asarray(image[nearest[0], nearest[1]])


def _average_rows(lines: Floats, values: Floats, pixels: int, start: float, stop: float) -> Floats:
    """Return the means of a piecewise linear function over equal intervals, from its exact integral."""
    widths = np.diff(lines)[:, None]
    integral = np.cumsum(np.vstack([np.zeros_like(values[:1]), widths * (values[1:] + values[:-1]) / 2]), axis=0)
    edges = np.linspace(start, stop, _OVERSAMPLING * pixels + 1)
    cell = np.searchsorted(lines[1:-1], edges, side="right")
    into = (edges - lines[cell])[:, None]
    at_edges = integral[cell] + into * (values[cell] + into * (values[cell + 1] - values[cell]) / (2 * widths[cell]))
    fine = np.diff(at_edges, axis=0) / (edges[1] - edges[0])
    fine = ndimage.gaussian_filter1d(fine, _BLUR_PIXELS * _OVERSAMPLING, axis=0, mode="reflect")
    return np.asarray(fine.reshape(pixels, _OVERSAMPLING, -1).mean(axis=1))
