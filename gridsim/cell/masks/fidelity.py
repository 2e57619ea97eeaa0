"""Whether the polygons traced from an image still show what the image does."""

import numpy as np
import scipy
import shapely

from gridsim.base.arrays import Floats, Mask
from gridsim.base.polygons import Polygons, to_multipolygon
from gridsim.cell.fields.polygons import areas_within

_AREA_TOLERANCE = 0.02
# These are the smallest fractions of a pixel that count as a line, in a lossless image and in a JPEG.
_FAINTEST, _FAINTEST_IN_JPEG = 0.01, 0.2
# Anything shorter than this many pixels is a speck, and no line.
_SHORTEST_LINE = 6
_WIDEST_LINE = 7
# A grey that changes by less than this from pixel to pixel is an area, and no blurred edge.
_LEVEL_SLOPE = 0.01
# A third shade is refused if it leaves more than this fraction of the metal area in question.
_THIRD_SHADE_TOLERANCE = 0.01
# A colour that is further than this, in RGB from 0 to 1, from every blend of metal and background is a third one.
_COLOUR_TOLERANCE = 0.1
_LEAST_SAMPLE = 20
_NEIGHBOURS = np.ones((3, 3), dtype=bool)


def noise_level(levels: Floats, is_lossy: bool) -> float:
    """Return the smallest fraction of a pixel that stands clear of the image's noise.

    Args:
        levels: The metal fraction of each pixel, indexed [x, y].
        is_lossy: Whether the image's compression leaves ripples around its edges.
    """
    # Noise scatters to both sides of a level, whereas lines and gaps lie on one side only.
    samples = [-levels[levels < 0], levels[levels > 1] - 1]
    # Where black or white cuts the other side off, noise still shows as faint specks.
    for shown in (levels, 1 - levels):
        is_faint = (shown > _FAINTEST) & (shown < _FAINTEST_IN_JPEG)
        if is_faint.any():
            is_lone = scipy.ndimage.convolve((shown > _FAINTEST).astype(np.uint8), _NEIGHBOURS.astype(np.uint8)) == 1
            samples.append(shown[is_faint & is_lone])
    noise = [2 * float(np.quantile(part, 0.9)) for part in samples if part.size >= _LEAST_SAMPLE]
    return min(max([_FAINTEST_IN_JPEG if is_lossy else _FAINTEST, *noise]), 0.5)


def third_shade(coverage: Floats, colours: Floats | None, noise: float) -> str | None:
    """Return the start of a message if the image has a shade besides those of the metal and the background.

    Tracing takes every intermediate shade for an anti-aliased edge, and so would thin the metal that is painted in it.
    But an edge is never a plateau, and its colour is a blend of the two colours that meet there.

    Args:
        coverage: The metal fraction of each pixel, indexed [x, y].
        colours: The RGB values from 0 to 1, indexed [x, y, channel], or None if the image is grey.
        noise: The `noise_level` of the image.
    """
    allowed = _THIRD_SHADE_TOLERANCE * coverage.sum()
    if colours is not None:
        bare, metal = (np.median(colours[coverage == end], axis=0) for end in (coverage.min(), coverage.max()))
        offsets, direction = colours - bare, (metal - bare) / np.linalg.norm(metal - bare)
        squared_distance = np.einsum("xyc,xyc->xy", offsets, offsets) - (offsets @ direction) ** 2
        is_third = (squared_distance > max(_COLOUR_TOLERANCE, 2 * noise) ** 2) & (coverage < 1)
        if (1 - coverage[is_third]).sum() > allowed:
            return f"has a third colour at {_place(is_third)}, which may be metal or bare"
    is_partial = (coverage > 0) & (coverage < 1)
    if is_partial.any():
        is_flat = is_partial & (scipy.ndimage.morphological_gradient(coverage, size=(3, 3)) < _LEVEL_SLOPE)
        is_plateau = scipy.ndimage.binary_dilation(is_flat, _NEIGHBOURS)
        if np.minimum(coverage, 1 - coverage)[is_plateau].sum() > allowed:
            return f"has a grey area at {_place(is_plateau)}, which is neither metal nor bare"
    return None


def tracing_loss(levels: Floats, coverage: Floats, metal: Polygons, noise: float) -> str | None:
    """Return what the tracing has lost, as the start of a message, or None if it is true to the image.

    Args:
        levels: The metal fraction of each pixel, indexed [x, y], with the image's noise.
        coverage: The metal fraction without the noise, as it was traced.
        metal: The traced polygons, in pixels from the lower left corner.
        noise: The `noise_level` of the image.
    """
    if ((levels == 0) | (levels == 1)).all():
        return _lost_area(coverage, metal)
    traced = areas_within(to_multipolygon(metal), *(np.arange(count + 1.0) for count in levels.shape))
    is_grey = (coverage > 0.25) & (coverage < 0.75)
    if is_grey.any():
        is_grey &= scipy.ndimage.gaussian_gradient_magnitude(coverage, 1.0, truncate=2) < max(noise / 4, _LEVEL_SLOPE)
    if place := _longest_line(scipy.ndimage.binary_erosion(is_grey, np.ones((4, 4), dtype=bool))):
        return f"has a grey area at {place}, which is neither metal nor bare"
    for what, shown, kept in (("lines", levels, traced), ("gaps", 1 - levels, 1 - traced)):
        # The top hat keeps thin lines, and removes the slopes beside blurred edges.
        is_line = (shown > noise) & (scipy.ndimage.white_tophat(shown, (_WIDEST_LINE, _WIDEST_LINE)) > noise)
        is_lost = is_line & ~scipy.ndimage.binary_dilation(kept > 0.05, _NEIGHBOURS, iterations=2)
        if place := _longest_line(is_lost):
            return f"has {what} that are too thin or too faint to be traced, such as one at {place}"
    if place := _broken_line(coverage, traced) or _tear(coverage, metal):
        return f"has a line that is so thin that it breaks when it is traced, at {place}"
    return _lost_area(coverage, metal)


def _lost_area(coverage: Floats, metal: Polygons) -> str | None:
    shown, traced = float(coverage.mean()), float(shapely.area(metal).sum() / coverage.size)
    if abs(traced - shown) <= _AREA_TOLERANCE * shown:
        return None
    return f"has {100 * shown:.3g} % of metal, but {100 * traced:.3g} % once it is traced"


def _longest_line(pixels: Mask) -> str | None:
    """Return where the longest connected run of these pixels lies, unless all are specks."""
    labels, _ = scipy.ndimage.label(pixels, _NEIGHBOURS)
    lengths = [max(side.stop - side.start for side in box) for box in scipy.ndimage.find_objects(labels)]
    return _place(labels == np.argmax(lengths) + 1) if max(lengths, default=0) >= _SHORTEST_LINE else None


def _broken_line(coverage: Floats, traced: Floats) -> str | None:
    """Return where a stretch of line that was not traced is all that joins two pieces of metal, if anywhere."""
    # A line is a ridge in the image, whereas the fringes on the two sides of a narrow gap form a valley.
    padded = np.pad(coverage, 1, mode="edge")
    is_ridge = np.zeros(coverage.shape, dtype=bool)
    for before, after in ((padded[:-2, 1:-1], padded[2:, 1:-1]), (padded[1:-1, :-2], padded[1:-1, 2:])):
        is_ridge |= (coverage >= np.maximum(before, after)) & (coverage > np.minimum(before, after) + 0.1)
    is_metal = traced > 1e-3
    pieces, _ = scipy.ndimage.label(is_metal, _NEIGHBOURS)
    stretches, _ = scipy.ndimage.label(is_ridge & ~is_metal, _NEIGHBOURS)
    on_stretch = stretches > 0
    highest = scipy.ndimage.maximum_filter(pieces, 3)[on_stretch]
    lowest = scipy.ndimage.minimum_filter(np.where(is_metal, pieces, pieces.max() + 1), 3)[on_stretch]
    touched = np.column_stack([np.tile(stretches[on_stretch], 2), np.r_[highest, lowest]])[np.tile(highest > 0, 2)]
    bridges = np.flatnonzero(np.bincount(np.unique(touched, axis=0)[:, 0]) > 1)
    return _place(stretches == bridges[0]) if bridges.size else None


def _tear(coverage: Floats, metal: Polygons) -> str | None:
    """Return where two pieces lie under a pixel apart although the image shows no gap between them, if anywhere."""
    first, second = shapely.STRtree(metal).query(metal, "dwithin", distance=1.0)
    links = shapely.shortest_line(metal[first[first < second]], metal[second[first < second]])
    for start, end in shapely.get_coordinates(links).reshape(-1, 2, 2):
        if length := np.hypot(*(end - start)):
            points = (start + end) / 2 + np.outer([-1.5, 0, 1.5], (end - start) / length)
            before, middle, after = scipy.ndimage.map_coordinates(coverage, points.T - 0.5, order=1, mode="nearest")
            if middle > min(before, after) - 0.05:
                return f"column {int(points[1, 0]) + 1}, row {coverage.shape[1] - int(points[1, 1])}"
    return None


def _place(pixels: Mask) -> str:
    x, y = np.argwhere(pixels)[np.count_nonzero(pixels) // 2]
    return f"column {x + 1}, row {pixels.shape[1] - y}"
