"""The segmentation of a noisy, unevenly lit X-ray image into voids and solder.

The image is modelled as a smooth grey value for the solder, plus a smooth contrast over the voids. The method
alternates between fitting both to the pixels' classes and classifying the pixels by the fit, until neither changes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from gridsim.base.arrays import Floats, Mask
from gridsim.errors import DesignError

_FIT_PIXELS = 40_000
_LIGHT_DEGREE = 4
_BLURS = (0.0, 0.7, 1.2, 2.0, 3.5)
# The separation is the contrast divided by the noise. Pure noise that is split in half gives 2.7, and a ramp 3.5.
_LEAST_SEPARATION = 4.2
_CLEAR_SEPARATION = 9.0
_LEAST_CONTRAST = 0.004  # relative to the solder's grey value
_ROUNDS = 30


@dataclass(frozen=True)
class Segmentation:
    flattened: Floats
    """The image after smoothing, with its lighting evened out."""
    threshold: float
    voids_are_bright: bool
    blur: float
    """The standard deviation of the smoothing, in pixels."""
    unevenness: float = 1.0
    """The ratio of the brightest to the darkest solder."""

    def warnings(self, shade: str | None) -> Iterator[str]:
        is_void = (self.flattened > self.threshold) == self.voids_are_bright
        rim = np.r_[is_void[[0, -1]].ravel(), is_void[:, [0, -1]].ravel()]
        if rim.mean() > 0.8 or (is_void.mean() > 0.8 and rim.mean() < 0.2):
            yield "one grey level surrounds the whole image; if that is a border, crop it off"
        elif shade is None and not self.voids_are_bright:
            yield "the rarer, dark parts are taken for voids, but voids are bright in an X-ray image; give `shade`"
        if self.unevenness > 4:
            yield "the image is lit so unevenly that voids in its darker part may be missed"


@dataclass(frozen=True)
class _Fit:
    """Polynomials for the grey value of the more common class, and for the step to the rarer class."""

    common: Floats
    step: Floats
    separation: float


class _Candidate(NamedTuple):
    fit: _Fit
    smooth: Floats
    blur: float


def segment(grey: Floats, threshold: float | None, shade: str | None, flatten: bool) -> Segmentation:
    """Segment an image. Without a `shade`, the rarer of the two classes is taken to be the voids."""
    degree = _LIGHT_DEGREE if flatten else 0
    stride = max(int(np.sqrt(grey.size / _FIT_PIXELS)), 1)
    x, y = (np.linspace(-1, 1, count) for count in grey.shape)
    products = np.polynomial.legendre.legvander2d(
        *np.meshgrid(x[::stride], y[::stride], indexing="ij"), (degree, degree)
    )
    orders = np.add.outer(np.arange(degree + 1), np.arange(degree + 1))
    is_used = orders <= degree
    terms = np.asarray(products, dtype=float).reshape(-1, orders.size)[:, is_used.ravel()]
    grain = _grey_step(grey[::stride, ::stride])
    best: _Candidate | None = None
    for blur in _BLURS:
        smooth = scipy.ndimage.gaussian_filter(grey, blur) if blur else grey
        for fit in _fits(smooth[::stride, ::stride].ravel(), terms, orders[is_used], grain):
            # Blurring rounds off small voids, so more of it must improve the separation by 10 %.
            if best is None or fit.separation > best.fit.separation * (1.0 if best.blur == blur else 1.1):
                best = _Candidate(fit, smooth, blur)
        if best and best.fit.separation >= _CLEAR_SEPARATION:
            break
    if best is None or best.fit.separation < _LEAST_SEPARATION:
        if threshold is None or not np.ptp(grey):
            raise DesignError(
                "has no contrast: no two grey levels differ by more than its noise, so voids cannot be told from "
                "solder; if voids are visible, give a `threshold`"
            )
        return Segmentation(grey, threshold, shade == "bright" if shade else (grey > threshold).mean() < 0.5, 0.0)

    fit, smooth, blur = best
    coefficients = np.zeros((2, *orders.shape))
    coefficients[:, is_used] = fit.common, fit.step
    common, step = (np.polynomial.legendre.leggrid2d(x, y, part) for part in coefficients)
    background, contrast = float(common.mean()), float(step.mean())
    flattened = background + (smooth - common) / np.maximum(step / contrast, 0.1)
    unevenness = float(common.max() / max(common.min(), 1e-9)) if np.ptp(common) > abs(contrast) / 4 else 1.0
    is_bright = shade == "bright" if shade else contrast > 0
    return Segmentation(
        flattened, background + contrast / 2 if threshold is None else threshold, is_bright, blur, unevenness
    )


def _grey_step(grey: Floats) -> float:
    """Return the quantisation noise of the grey values, which is the only noise in a drawn image."""
    values = np.unique(grey)
    return min(float(np.diff(values).min()), 1 / 255) / 2 if values.size > 1 else 1.0


def _fits(values: Floats, terms: Floats, orders: np.ndarray, grain: float) -> list[_Fit]:
    """Return fits from several initial classifications, since large voids can be mistaken for uneven lighting."""
    guesses = []
    for order in range(0, orders.max() + 1, 2):
        part = terms[:, orders <= order]
        rest = values - part @ _least_squares(part, values)
        rest -= np.median(rest)
        outlying = 4 * _noise(rest, grain)
        guesses += [rest > _otsu(rest), rest > outlying, rest < -outlying]
    fits = (_settle(values, terms, guess, grain) for guess in guesses)
    return [fit for fit in fits if fit is not None]


def _settle(values: Floats, terms: Floats, is_rare: Mask, grain: float) -> _Fit | None:
    for turn in range(_ROUNDS):
        is_rare = ~is_rare if is_rare.mean() > 0.5 else is_rare
        if np.count_nonzero(is_rare) < 4:
            return None
        common = _least_squares(terms[~is_rare], values[~is_rare])
        background, step = terms @ common, np.zeros(common.size)
        rest = values - background
        # The contrast is proportional to the solder's brightness, unless a drawn image has black solder.
        if background.min() > 0.1 * background.max() > 0:
            step = common * float(np.median((rest / background)[is_rare]))
        else:
            step[0] = np.median(rest[is_rare])
        contrast = terms @ step
        if abs(contrast.mean()) <= max(_LEAST_CONTRAST * abs(background.mean()), 4 * grain):
            return None
        is_rare, before = rest / contrast > 0.5, is_rare
        if not 4 <= np.count_nonzero(is_rare) <= values.size - 4:
            return None
        # The noise of both classes counts, so that the tail of one broad peak is not taken for a second class.
        noises = [_noise((rest - contrast * side)[is_rare == side], grain) for side in (False, True)]
        separation = float(np.abs(contrast).mean() / max(noises[0], noises[1] / 3))
        is_hopeless = turn >= _ROUNDS // 8 and separation < 0.8 * _LEAST_SEPARATION
        if is_hopeless or np.count_nonzero(is_rare != before) <= np.count_nonzero(before) // 300:
            break
    return _Fit(common, step, separation)


def _least_squares(terms: Floats, values: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(terms.T @ terms, terms.T @ values, rcond=1e-12)[0])


def _noise(rest: Floats, least: float) -> float:
    """Return a robust standard deviation, which the blurred rims of the voids do not inflate."""
    return max(1.4826 * float(np.median(np.abs(rest))), least)


def _otsu(values: Floats) -> float:
    """Return the threshold that maximises the variance between the two classes (Otsu 1979)."""
    ordered = np.sort(values)
    below = np.arange(1, ordered.size)
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * (ordered.size - below))
    return float(ordered[np.argmax(between)])
