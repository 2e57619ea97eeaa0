"""The best grid of the `topcon` template at standard conditions, in a year, and with broken fingers."""

import warnings

import numpy as np

import gridsim
from gridsim.design.chance import samples_of
from gridsim.design.templates import templates
from validation.field import GREENSBORO
from validation.report import table

_BREAKS = {"defects": [{"type": "random-breaks", "density": "1 /cm2"}]}
_VARIED = dict.fromkeys(("pattern.fingers", "pattern.busbars")) | {"pattern.finger_width": ["15 um", "40 um"]}
_SAMPLES = 16


def _figures(design):
    broken = samples_of(design.replace(_BREAKS), "table", _SAMPLES)
    energy = gridsim.energy(design, GREENSBORO).energy
    return np.array([gridsim.simulate(design).p_mp, energy, np.mean([gridsim.simulate(each).p_mp for each in broken])])


def run():
    warnings.simplefilter("ignore", gridsim.GridsimWarning)
    start = gridsim.load(templates()["topcon"], {"light.rear": None, "optimize.vary": _VARIED})
    standard = gridsim.optimize(start).design
    in_year = gridsim.optimize(standard.replace({"site.weather": str(GREENSBORO)})).design.replace({"site": {}})
    with_breaks = gridsim.optimize(standard.replace(_BREAKS | {"optimize.samples": 4})).design.replace({"defects": []})
    designs = {
        "Standard conditions": standard,
        "The year": in_year,
        "Breaks": with_breaks,
        "Breaks, with joined finger ends": with_breaks.replace({"pattern.join_finger_ends": True}),
    }
    figures = {name: _figures(design) for name, design in designs.items()}
    power, energy, broken = first = figures["Standard conditions"]
    rows = [
        (
            name,
            design.pattern.fingers,
            design.pattern.busbars,
            *(f"{100 * each:+.3f} %" for each in figures[name] / first - 1),
        )
        for name, design in designs.items()
    ]
    rows[0] = (*rows[0][:3], f"{power:.4f} W", f"{energy / 3.6e6:.4f} kWh", f"{broken:.4f} W")
    return table(("Best for", "Fingers", "Busbars", "Power", "Energy", "Mean power with breaks"), rows)
