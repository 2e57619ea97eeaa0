"""Small cells with the features of a production wafer, and the exact solutions of the simplest ones."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

import gridsim
from validation.reference import WAFER_CASES, square_sheet

THERMAL_VOLTAGE = 1.380649e-23 * 298.15 / 1.602176634e-19
NO_RESISTANCE = {
    "emitter.sheet_resistance": "0 ohm/sq",
    "base.resistivity": "0 ohm cm",
    "metal.resistivity": "0 ohm cm",
    "metal.contact_resistivity": "0 ohm cm2",
}
# The changes that shrink each wafer template to a few fingers at about the same pitch.
_ONE_BUSBAR = {"pattern.busbars": 1, "pads.count": 1, "rear.pattern.busbars": 1, "rear.pads.count": 1}
_HALF = {"cell": {"size": ["12 mm", "16 mm"], "cut": "half"}, "pattern.fingers": 4}
SMALL_TEMPLATES = {
    "topcon": {**_HALF, **_ONE_BUSBAR, "rear.pattern.fingers": 4},
    "heterojunction": {**_HALF, "pads.count": 1, "rear.pattern.fingers": 6, "rear.pads.count": 1},
    "perc": {**_HALF, **_ONE_BUSBAR, "rear.pattern.fingers": 4},
    "wrap-through": {**_HALF, "pattern.busbars": 1, "pads.count": 1},
    "back-contact": {"cell": {"size": ["3.5 mm", "12 mm"]}, "back_contact.busbars.count": 1, "pads.count": 1},
    "shingle": {"cell": {"size": ["6 mm", "166 mm"], "cut": "shingle"}, "pattern.fingers": 5},
    "tandem": {**_HALF, "pads.count": 1, "pattern.fingers": 3},
}


def wafer_case(name, changes=None):
    return gridsim.load(WAFER_CASES / f"{name}.yaml", changes)


def plain_wafer(changes=None):
    """Return a cell of 6 x 10 mm at 25 C, with four fingers, one busbar, one diode and an ideal rear."""
    return gridsim.Design.from_dict(
        {
            "cell": {"size": ["6 mm", "10 mm"]},
            "junction": {"photocurrent": "40 mA/cm2", "diodes": [{"j0": "20 fA/cm2"}]},
            "emitter": {"sheet_resistance": "150 ohm/sq"},
            "base": {"resistivity": "1 ohm cm", "thickness": "130 um"},
            "metal": {"resistivity": "3 uohm cm", "thickness": "10 um", "contact_resistivity": "2 mohm cm2"},
            "pattern": {"type": "h", "fingers": 4, "finger_width": "30 um", "busbars": 1, "busbar_width": "200 um"},
            "pads": {"type": "busbars"},
        }
    ).replace(changes or {})


def wired_wafer(changes=None):
    """Return a bifacial half cell with a cut edge, a selective emitter, and wires straight on the fingers."""
    wires = {"type": "wires", "count": 1, "diameter": "0.2 mm"}
    return plain_wafer(
        {
            "cell": {"size": ["12 mm", "10 mm"], "cut": "half"},
            "junction": {
                "photocurrent": "40 mA/cm2",
                "rear_photocurrent": "32 mA/cm2",
                "diodes": [
                    {"j0": "20 fA/cm2", "j0_metal": "500 fA/cm2", "j0_selective": "90 fA/cm2"}
                    | {"j0_rear_metal": "200 fA/cm2"},
                    {"j0": "1 nA/cm2", "n": 2},
                ],
                "shunt": "2e4 ohm cm2",
                "edges": [{"sides": ["cut"], "j0": "10 nA/cm"}],
            },
            "emitter.selective": {"sheet_resistance": "70 ohm/sq", "width": "120 um"},
            "metal.density": "9 g/cm3",
            "pattern": {"type": "h", "fingers": 3, "finger_width": "30 um", "finger_line_resistance": "2 ohm/cm"},
            "pads": wires,
            "rear": {
                "resistivity": "4 uohm cm",
                "thickness": "8 um",
                "density": "8 g/cm3",
                "contact_resistivity": "1 mohm cm2",
                "base_sheet_resistance": "60 ohm/sq",
                "pattern": {"type": "h", "fingers": 2, "finger_width": "50 um"},
                "pads": wires,
            },
            "light": {"suns": 1, "rear": {"suns": 0.2}},
        }
    ).replace(changes or {})


def edge_strip(sheet_resistance, j0, edge_j0):
    """Return a square of 1 mm between an ideal contact and a recombining edge, and its exact Voc [V] and Pmp [W].

    The voltage obeys V'' = -R (JL - J0 (exp(V / Vt) - 1)), and the edge draws j0 (exp(V / 2 Vt) - 1) per length.
    Integrating from the edge to the contact gives one point of the curve for each voltage of the edge.

    Args:
        sheet_resistance: The emitter's R [ohm/sq].
        j0: The saturation current density J0 [A/m2] of the area.
        edge_j0: The saturation current j0 [A/m] of the edge.
    """
    side, photocurrent = 1e-3, 300.0
    design = square_sheet(("left",)).replace(
        {
            "emitter.sheet_resistance": f"{sheet_resistance} ohm/sq",
            "junction.diodes.0.j0": f"{j0} A/m2",
            "junction.edges": [{"sides": ["right"], "j0": f"{edge_j0} A/m", "n": 2}],
            "light.suns": 1,
        }
    )

    def slopes(_, state):
        return -sheet_resistance * state[1], photocurrent - j0 * np.expm1(min(state[0] / THERMAL_VOLTAGE, 40))

    def at_contact(edge_voltage):
        start = edge_voltage, -edge_j0 * np.expm1(edge_voltage / (2 * THERMAL_VOLTAGE))
        return solve_ivp(slopes, (0, side), start, "DOP853", rtol=1e-10, atol=1e-12).y[:, -1] * (1, side)

    # At this voltage the edge alone would draw all of the photocurrent.
    highest = 2 * THERMAL_VOLTAGE * np.log1p(photocurrent * side / edge_j0)
    highest = min(highest, THERMAL_VOLTAGE * np.log1p(photocurrent / j0))
    open_circuit = brentq(lambda voltage: at_contact(voltage)[1], 0, highest)
    best = minimize_scalar(
        lambda voltage: -at_contact(voltage).prod(), bounds=(open_circuit / 2, open_circuit), options={"xatol": 1e-7}
    )
    return design, at_contact(open_circuit)[0], -best.fun
