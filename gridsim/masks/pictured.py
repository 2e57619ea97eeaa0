"""A mask from an image."""

import numpy as np
import shapely
from scipy import ndimage

from gridsim.constants import Floats
from gridsim.design.patterns import FilePattern
from gridsim.errors import DesignError
from gridsim.formats.image import Image, pixel_edges
from gridsim.geometry.layout import Polygons, joined
from gridsim.masks.mask import Bounds, Mask
from gridsim.masks.tracing import trace

# Solcore's grey levels for a finger and for a pad.
_FINGER, _PAD = 55.5 / 255, 200.5 / 255
_LEAST_CONTRAST = 0.1
# Of the contrast: what compression leaves around an edge is no metal.
_NOISE = 0.06
_MOST_EDGE_PIXELS = 600_000


def mask_of_image(keys: FilePattern, image: Image, file: str, cell: Bounds) -> Mask:
    grey, opacity = image.grey, image.opacity
    x, y = pixel_edges(grey.shape, cell, keys.size, file)
    pads = joined()
    if keys.levels == "solcore" or (keys.levels is None and keys.shade is None and _has_solcore_levels(grey * opacity)):
        coverage, meaning = (grey * opacity > _FINGER).astype(float), "Solcore's grey levels, in which white is a pad"
        pads = trace((grey * opacity > _PAD).astype(float)) if (grey * opacity > _PAD).any() else pads
    elif opacity.min() < 0.5 and np.ptp(grey[opacity > 0.5] if opacity.max() > 0.5 else 0) < 0.5 and keys.shade is None:
        coverage, meaning = _stretched(opacity, file), "what is opaque is metal"
    else:
        # Behind what is transparent lies the background, whichever shade that has.
        is_opaque = opacity > 0.5
        behind = float(keys.shade == "dark" or (keys.shade is None and (grey[is_opaque] > 0.5).mean() > 0.5))
        bright = _stretched(grey * opacity + behind * (1 - opacity), file)
        shade = keys.shade or ("bright" if bright.mean() < 0.5 else "dark")
        coverage, meaning = bright if shade == "bright" else 1 - bright, f"what is {shade} is metal"
    edges = sum(np.count_nonzero(np.diff(coverage > 0.5, axis=axis)) for axis in range(2))
    if edges > _MOST_EDGE_PIXELS:
        raise DesignError(f"has {edges:,} pixels of edge, over the limit of {_MOST_EDGE_PIXELS:,}", file=file)
    if not (metal := trace(coverage)).size:
        raise DesignError("shows no metal", file=file)

    def placed(shapes: Polygons) -> Polygons:
        return np.asarray(shapely.transform(shapes, lambda points: points * (x[1] - x[0], y[1] - y[0]) + (x[0], y[0])))

    note = (
        f"{file}: a {image.format} image of {grey.shape[0]} x {grey.shape[1]} pixels, {1e3 * np.ptp(x):.5g} x "
        f"{1e3 * np.ptp(y):.5g} mm; {meaning}: {100 * coverage.mean():.3f} % of the image, and "
        f"{100 * shapely.area(metal).sum() / coverage.size:.3f} % as traced"
    )
    return Mask(placed(metal), pads=placed(pads), notes=(note,))


def _has_solcore_levels(grey: Floats) -> bool:
    """Black, white, and one grey that stands on its own, unlike the fringe of an anti-aliased edge."""
    is_grey, is_white = (grey > _FINGER) & (grey <= _PAD), grey > _PAD
    if not (is_grey.any() and is_white.any() and (grey < 0.02).mean() > 0.3):
        return False
    usual = np.abs(grey - np.median(grey[is_grey])) < 0.01
    return bool(np.count_nonzero(usual & ~ndimage.binary_dilation(is_white)) > np.count_nonzero(is_grey) / 2)


def _stretched(levels: Floats, file: str) -> Floats:
    """From 0 at the darker of its two levels to 1 at the brighter."""
    if np.ptp(levels) < _LEAST_CONTRAST:
        raise DesignError("has no contrast, so metal cannot be told from the rest", file=file)
    low, high = float(levels.min()), float(levels.max())
    # Each level is the commonest near its end of the range.
    ends = (levels[np.abs(levels - end) < 0.12 * (high - low)] for end in (low, high))
    dark, bright = (float(np.median(values)) for values in ends)
    stretched = (levels - dark) / (bright - dark)
    return np.where(stretched < _NOISE, 0, np.where(stretched > 1 - _NOISE, 1, stretched))
