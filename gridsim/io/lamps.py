"""The spectra of indoor lamps, and the eye's sensitivity, from the tables of CIE 015:2018."""

from functools import cache
from pathlib import Path

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.io.spectral import SpectralCurve

LAMPS = ("led-warm", "led-neutral", "led-cool", "fluorescent")
_RANGE = 200e-9, 4000e-9
_PEAK_EFFICACY = 683.0  # lm/W


@cache
def _columns() -> dict[str, Floats]:
    values = np.loadtxt(Path(__file__).with_suffix(".csv"), delimiter=",", encoding="utf-8").T
    return {"wavelength": values[0] / 1e9, **dict(zip(("eye", *LAMPS), values[1:], strict=True))}


def lamp_spectrum(name: str) -> SpectralCurve:
    """Return it scaled to a total of 1 W/m2."""
    wavelengths, values = _columns()["wavelength"], _columns()[name]
    values = values / np.trapezoid(values, wavelengths)
    # The lamp is dark beyond its table, so a response that reaches further is no mistake.
    return SpectralCurve(np.r_[_RANGE[0], wavelengths[0], wavelengths, wavelengths[-1], _RANGE[1]], np.pad(values, 2))


def luminous_efficacy() -> SpectralCurve:
    """Return the lumens for each watt at each wavelength, in daylight vision."""
    return SpectralCurve(_columns()["wavelength"], _PEAK_EFFICACY * _columns()["eye"])
