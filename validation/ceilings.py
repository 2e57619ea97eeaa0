"""Seeded layouts to hold against the ceiling, and the ceiling of a strip from its differential equation."""

import warnings

import numpy as np
from scipy.integrate import solve_ivp

import gridsim
from gridsim.studies.optimise.ceiling.bound import power_ceiling, why_no_ceiling
from validation.reference import case

_STACK = [
    {"photocurrent": "14 mA/cm2", "diodes": [{"j0": "1e-25 A/cm2"}], "band_gap": "1.8 eV"},
    {"photocurrent": "15 mA/cm2", "diodes": [{"j0": "1e-19 A/cm2"}], "band_gap": "1.4 eV"}
    | {"sheet_resistance": "200 ohm/sq"},
]
_BIFACIAL = {"junction.rear_photocurrent": "30 mA/cm2", "light.rear.suns": 20}


def random_cell(seed):
    """Return a small cell whose pattern, metal, light and junction are drawn at random, within its own budget."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    width = between(4, 40)
    lines = {"fingers": int(random.integers(3, 12)), "finger_width": f"{width} um"}
    lines |= {"optical_finger_width": f"{width * random.uniform(0.3, 1)} um"} if random.random() < 0.4 else {}
    framed = {"frame": "40 um", "busbar_thickness": f"{between(1, 8)} um"}
    pattern, pads = [
        ({"type": "comb", "busbar_width": "40 um", "finger_tip_width": f"{width / between(1, 5)} um"}, "busbars"),
        ({"type": "mesh", **framed}, "edge-midpoints"),
        ({"type": "square", **framed}, "busbars"),
        ({"type": "h", "busbars": 1, "busbar_width": "60 um"}, "rows"),
    ][random.integers(4)]
    keys = {"busbars": {}, "edge-midpoints": {"length": "100 um"}, "rows": {"count": 2, "length": "100 um"}}[pads]
    changes = {
        "cell.size": ["2 mm", "2 mm"],
        "pattern": pattern | lines,
        "pads": {"type": pads, **keys},
        "metal.thickness": f"{between(0.1, 5)} um",
        "metal.contact_resistivity": "1e-7 ohm cm2",
        "emitter.sheet_resistance": f"{between(0.3, 30)} ohm/sq",
        "light.suns": between(10, 300),
        "external.series_resistance": f"{random.choice([0, 0.05])} ohm",
    }
    if random.random() < 0.5:
        changes["light.profile"] = {"type": "gaussian", "sigma": f"{between(0.3, 2)} mm"}
    return case("comb-4mm", changes | [{}, {}, _BIFACIAL, {"junctions": _STACK}][random.integers(4)])


def share_of_ceiling(seed):
    """Return a random cell's power as a fraction of the ceiling for its own volume of metal."""
    with warnings.catch_warnings(action="ignore", category=gridsim.GridsimWarning):
        result = gridsim.simulate(random_cell(seed), tolerance=3e-3)
    device = result._solved.family.device
    assert why_no_ceiling(device) is None
    return result.p_mp / power_ceiling(device, result.i_mp, result.metal_volume)


def strip_ceiling(photocurrent, length, sheet_resistance, j0, metal_price=0.0):
    """Return the ceiling [W/m] of a strip of ideal diodes at 25 C with a pad along one end, less the metal's price.

    Args:
        photocurrent: The photocurrent [A/m2] as a function of the distance from the pad [m].
        length: The strip's length [m].
        sheet_resistance: The metal's sheet resistance [ohm/sq].
        j0: The saturation current density [A/m2].
        metal_price: The price of the metal [W/m2].
    """
    voltages = np.linspace(0, 0.9, 9001)
    dark = j0 * np.expm1(voltages / (1.380649e-23 * 298.15 / 1.602176634e-19))

    def rates(x, state):
        gain = ((voltages - state[0]) * (photocurrent(x) - dark)).max()
        return 2 * np.sqrt(sheet_resistance * (gain + metal_price)), gain

    return solve_ivp(rates, (0, length), (0, 0), rtol=1e-6, atol=1e-9).y[1, -1]
