"""Random layouts, and the best ones that the optimiser finds, against the ceiling."""

import warnings

import numpy as np

import gridsim
from validation.ceilings import share_of_ceiling
from validation.reference import case
from validation.report import in_parallel, table

_SEEDS = range(100)
_LIGHTS = {"even light": {}, "a spot": {"light.profile": {"type": "gaussian", "sigma": "1 mm"}}}


def _tuned(name, changes):
    design = case("comb-4mm", {"rules.min_width": "1 um", "metal.thickness": "0.5 um", **changes})
    with warnings.catch_warnings(action="ignore", category=gridsim.GridsimWarning):
        optimum = gridsim.optimize(design, tapers=True)
    return f"The tuned comb with tapers to 1 um, under {name}", "", f"{100 * optimum.p_mp / optimum.ceiling:.2f}"


def run():
    shares = 100 * np.array(in_parallel(share_of_ceiling, _SEEDS))
    rows = [(f"{shares.size} random cells", f"{np.median(shares):.2f}", f"{shares.max():.2f}")]
    return table(("Power, % of the ceiling", "Median", "Largest"), rows + [_tuned(*each) for each in _LIGHTS.items()])
