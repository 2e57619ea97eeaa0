"""Pasquini (2012), chapter 5: three concentrators on a 7 mm cell at 460 suns."""

import math

import numpy as np

import gridsim
from validation import reference
from validation.report import table

# The ratio of the highest to the lowest irradiance, Voc in volts and FF in percent.
PUBLISHED = {
    "Freeform mirror": (1.55, 0.765, 79.64),
    "Parabolic mirror": (2.13, 0.763, 78.49),
    "Fresnel lens": (6.29, 0.753, 68.36),
}
_HALF_SIDE = 3.5  # mm


def _broad(ratio):
    """A Gaussian that falls by `ratio` from the centre to the corners."""
    return {"type": "gaussian", "sigma": f"{_HALF_SIDE / math.sqrt(math.log(ratio))} mm"}


def _narrow(ratio):
    """A spot that has died away at the edges, over a floor."""
    return {"type": "gaussian", "sigma": "1.2 mm", "floor": 1 / ratio}


READINGS = {
    "Broad spot": (_broad, 30),
    "Narrow spot on a floor": (_narrow, 30),
    "Narrow spot, emitter of 167 ohm/sq": (_narrow, 167),
}


def solve(ratio, shape, sheet_resistance):
    changes = {"light.profile": shape(ratio), "emitter.sheet_resistance": f"{sheet_resistance} ohm/sq"}
    return gridsim.simulate(reference.case("comb-7mm-uniform", changes))


def run():
    ratios, v_oc, ff = np.array(list(PUBLISHED.values())).T
    columns = {"Pasquini": (v_oc, ff)}
    for name, reading in READINGS.items():
        results = [solve(ratio, *reading) for ratio in ratios]
        columns[name] = [result.v_oc for result in results], [100 * result.ff for result in results]
    rows = [
        (name, *(f"{f:.2f} %, {1e3 * v:.0f} mV" for v, f in zip(v_oc, ff, strict=True)), f"{ff[0] - ff[-1]:.1f}")
        for name, (v_oc, ff) in columns.items()
    ]
    optics = (f"{name}, {ratio:g}" for name, ratio in zip(PUBLISHED, ratios, strict=True))
    return table(("FF and Voc", *optics, "FF lost from first to last, points"), rows)
