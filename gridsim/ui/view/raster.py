"""Convert values on mesh lines to pixels. Each pixel is an average, because sampling fine fingers causes moire."""

from functools import lru_cache

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_array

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

    along_x, along_y = _averaging(x.tobytes(), shape[1], left, right), _averaging(y.tobytes(), shape[0], bottom, top)

    def average(values: Floats) -> Floats:
        return np.asarray(along_y @ (along_x @ values.T).T)

    known = np.isfinite(values)
    total = average(np.where(known, values, 0))
    if known.all():
        return total
    weight = average(known.astype(float))
    empty = weight < 1e-6 * max(weight.max(), 1e-3)
    if empty.all():
        return np.full(shape, np.nan)
    image = total / np.where(empty, 1, weight)
    if not empty.any():
        return image
    nearest = np.asarray(ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True))
    return np.asarray(image[nearest[0], nearest[1]])


@lru_cache(maxsize=8)
def _averaging(lines_as_bytes: bytes, pixels: int, start: float, stop: float) -> csr_array:
    """Return the matrix that takes a piecewise linear function's values to its blurred means over equal intervals."""
    lines = np.frombuffer(lines_as_bytes)
    edges = np.linspace(start, stop, _OVERSAMPLING * pixels + 1)
    cuts = np.union1d(edges, lines[(lines > start) & (lines < stop)])
    middles, shares = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts) / (edges[1] - edges[0])
    interval, cell = np.searchsorted(edges[1:-1], middles), np.searchsorted(lines[1:-1], middles)
    along = (middles - lines[cell]) / np.diff(lines)[cell]
    places = np.tile(interval, 2), np.r_[cell, cell + 1]
    exact = csr_array((np.r_[shares * (1 - along), shares * along], places), shape=(edges.size - 1, lines.size))
    # The blur is symmetric, so it can be applied to each pixel's own intervals.
    own = np.repeat(np.eye(pixels), _OVERSAMPLING, axis=1) / _OVERSAMPLING
    return csr_array(csr_array(ndimage.gaussian_filter1d(own, _BLUR_PIXELS * _OVERSAMPLING, mode="reflect")) @ exact)
