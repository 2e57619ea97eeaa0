"""A mask from an image."""

import numpy as np
import scipy
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, joined
from gridsim.cell.masks.fidelity import noise_level, third_shade, tracing_loss
from gridsim.cell.masks.mask import Bounds, MetalMask
from gridsim.cell.masks.tracing import trace
from gridsim.design.patterns import FilePattern
from gridsim.errors import DesignError
from gridsim.io.image import Image, pixel_edges

# Solcore's grey levels for a finger and for a pad.
_FINGER, _PAD = 55.5 / 255, 200.5 / 255
_LEAST_CONTRAST = 0.1
# At most this fraction of the contrast is removed as noise, since the rest may be the fringe of an edge.
_NOISE = 0.06
_MOST_EDGE_PIXELS = 600_000
# Anti-aliasing leaves no square of this size at one grey level, and a line that holds one has its full shade.
_PLATEAU = np.ones((3, 3), dtype=bool)
_STRAIGHT_RUN = np.ones((1, 8), dtype=bool)


def mask_of_image(keys: FilePattern, image: Image, file: str, cell: Bounds) -> MetalMask:
    grey, opacity = image.grey, image.opacity
    x, y = pixel_edges(grey.shape, cell, keys.size, file)
    grey = grey if keys.levels == "solcore" else _at_full_scale(grey, image)
    pads, colours = joined(), None
    warnings: list[str] = []
    is_solcore = keys.levels == "solcore"
    if keys.levels is None and keys.shade is None and not keys.invert:
        is_solcore, warnings = _guess_solcore_levels(grey * opacity)
    if is_solcore:
        if keys.invert:
            raise DesignError(
                "cannot be combined with Solcore's grey levels, in which black is never metal", ("invert",)
            )
        levels, meaning = (grey * opacity > _FINGER).astype(float), "Solcore's grey levels, in which white is a pad"
        pads = trace((grey * opacity > _PAD).astype(float)) if (grey * opacity > _PAD).any() else pads
    else:
        levels, colours, meaning = _metal_levels(keys, grey, image, file)
    noise = noise_level(levels, is_lossy=image.format in ("JPEG", "MPO"))
    floor = min(noise, _NOISE)
    coverage = np.where(levels < floor, 0, np.where(levels > 1 - floor, 1, levels))
    if found := third_shade(coverage, colours, noise):
        raise DesignError(f"{found}; paint all the metal in one colour and the rest in another", file=file)
    edges = sum(np.count_nonzero(np.diff(coverage > 0.5, axis=axis)) for axis in range(2))
    if edges > _MOST_EDGE_PIXELS:
        raise DesignError(f"has {edges:,} pixels of edge, over the limit of {_MOST_EDGE_PIXELS:,}", file=file)
    if not (metal := trace(coverage)).size:
        raise DesignError("shows no metal", file=file)
    if loss := tracing_loss(levels, coverage, metal, noise):
        raise DesignError(f"{loss}; export it with more pixels and in two plain shades, or use a drawing", file=file)

    def placed(shapes: Polygons) -> Polygons:
        return np.asarray(shapely.transform(shapes, lambda points: points * (x[1] - x[0], y[1] - y[0]) + (x[0], y[0])))

    note = (
        f"{keys.file}: a {image.format} image of {grey.shape[0]} x {grey.shape[1]} pixels, {1e3 * np.ptp(x):.5g} x "
        f"{1e3 * np.ptp(y):.5g} mm; {meaning}: {100 * coverage.mean():.3f} % of the image, and "
        f"{100 * shapely.area(metal).sum() / coverage.size:.3f} % as traced"
    )
    return MetalMask(
        placed(metal), pads=placed(pads), notes=(note,), warnings=tuple(f"{keys.file}: {text}" for text in warnings)
    )


def _at_full_scale(grey: Floats, image: Image) -> Floats:
    """Return the grey levels with white at 1, even if the image uses only some of its bits, as 12 of 16 or 1 of 8."""
    largest = image.pixels.max()
    if grey.max() <= 0 or (image.pixels.dtype == np.uint8 and largest > 1):
        return grey
    return np.asarray(grey / grey.max())


def _metal_levels(keys: FilePattern, grey: Floats, image: Image, file: str) -> tuple[Floats, Floats | None, str]:
    """Return the metal fraction of each pixel with its noise, its colour, and a note on which shade is the metal.

    The colours are None for a grey image, and for one in which the opacity marks the metal.
    """
    opacity, colours = image.opacity, None
    is_opaque = opacity > opacity.max() / 2
    if opacity.min() < 0.5 and (not is_opaque.any() or np.ptp(grey[is_opaque]) < 0.5) and keys.shade is None:
        shades, is_high, names = opacity, True, ("transparent", "opaque")
    else:
        # Behind what is transparent lies the background, whichever shade that has.
        behind = float(keys.shade == "dark" or (keys.shade is None and (grey[is_opaque] > 0.5).mean() > 0.5))
        shades, names = grey * opacity + behind * (1 - opacity), ("dark", "bright")
        if image.has_colours:
            colours = (image.rgb - behind) * opacity[..., None].astype(np.float32) + behind
        is_high = keys.shade == "bright" if keys.shade else bool(_stretched(shades, file).mean() < 0.5)
    is_high ^= keys.invert
    levels = _stretched(shades, file) if is_high else 1 - _stretched(shades, file)
    is_saturated = colours is not None or (shades.max() > 1 - _NOISE if is_high else shades.min() < _NOISE)
    if not (is_saturated or keys.levels == "two" or scipy.ndimage.binary_erosion(levels > 0.8, _PLATEAU).any()):
        raise DesignError(
            "shows only thin grey lines, which may be narrower than a pixel; export it with more pixels, "
            "or give `levels: two` if that grey is solid metal",
            file=file,
        )
    return levels, colours, f"what is {names[is_high]} is metal"


def _guess_solcore_levels(grey: Floats) -> tuple[bool, list[str]]:
    """Return whether an image has Solcore's levels, and a warning if it might be read either way.

    Those levels are black, white and one grey. But anti-aliasing also gives one grey to thin lines that all lie
    alike on the pixels.
    """
    is_grey, is_white = (grey > _FINGER) & (grey <= _PAD), grey > _PAD
    if not (is_grey.any() and is_white.any() and (grey < 0.02).mean() > 0.3):
        return False, []
    beside_white = scipy.ndimage.binary_dilation(is_white)
    usual = (np.abs(grey - np.median(grey[is_grey])) < 0.01) & ~beside_white
    if np.count_nonzero(usual) <= np.count_nonzero(is_grey) / 2:
        return False, []
    if scipy.ndimage.binary_erosion(usual, _PLATEAU).any():
        return True, []
    # Anti-aliasing keeps one grey only along the rows and columns, and it gives the other edges greys of their own.
    straight = scipy.ndimage.binary_opening(usual, _STRAIGHT_RUN) | scipy.ndimage.binary_opening(usual, _STRAIGHT_RUN.T)
    is_fringe = (grey > 0.02) & (grey < 0.98) & (np.abs(grey - np.median(grey[is_grey])) >= 0.01)
    if is_fringe.any() and np.count_nonzero(straight) > 0.9 * np.count_nonzero(usual):
        return False, ["its thin grey lines are taken for anti-aliased; give `levels: two`, or else `levels: solcore`"]
    return True, [
        "its thin grey lines are taken for solid fingers, as in Solcore; "
        "give `levels: solcore`, or `levels: two` if they are anti-aliased"
    ]


def _stretched(shades: Floats, file: str) -> Floats:
    """Return the shades scaled to run from 0 at the darker of the two main levels to 1 at the brighter."""
    if np.ptp(shades) < _LEAST_CONTRAST:
        raise DesignError("has no contrast, so metal cannot be told from the rest", file=file)
    low, high = float(shades.min()), float(shades.max())
    # Each level is the commonest near its end of the range.
    ends = (shades[np.abs(shades - end) < 0.12 * (high - low)] for end in (low, high))
    dark, bright = (float(np.median(values)) for values in ends)
    return np.asarray((shades - dark) / (bright - dark))
