"""Paternoster (2013), chapter 6: measured 4 mm cells."""

import gridsim
from gridsim.ui.view.lab_text import METHODS
from validation import reference
from validation.report import table

ACTIVE_AREA = 0.16  # cm2
_SQUARE = {
    "cell.size": ["4.2 mm", "4.2 mm"],
    "pattern": {"type": "square", "pitch": "180 um", "finger_width": "7 um", "frame": "100 um"},
}
# At one sun: Jsc in mA/cm2, Voc in mV and FF in percent.
MEASURED = {
    "comb, 360 um pitch": ({"pattern.pitch": "360 um"}, (33.8, 641, 83.1)),
    "comb, 180 um pitch": ({}, (33.0, 640, 82.8)),
    "square, 180 um pitch": (_SQUARE, (32.9, 641, 82.9)),
}


def run():
    rows = []
    for name, (changes, (j_sc, v_oc, ff)) in MEASURED.items():
        result = gridsim.simulate(reference.case("comb-4mm", {**changes, "light.suns": 1}))
        ours = 1e3 * result.i_sc / ACTIVE_AREA, 1e3 * result.v_oc, 100 * result.ff
        rows.append((name, j_sc, f"{ours[0]:.1f}", v_oc, f"{ours[1]:.0f}", ff, f"{ours[2]:.1f}"))
    header = ("Cell, at one sun", "Measured Jsc, mA/cm2", "Ours", "Measured Voc, mV", "Ours", "Measured FF, %", "Ours")
    return f"{table(header, rows)}\n\n{_resistances()}"


def _resistances():
    rows = []
    for suns in (20, 100, 200):
        found = gridsim.measure(reference.case("comb-4mm", {"light.suns": suns}), "resistance").values
        rows.append((suns, *(f"{1e3 * found[key] * ACTIVE_AREA:.1f}" for key in METHODS)))
    caption = "The series resistance of the 180 um comb, in mohm cm2 on the active area. He measured 19 +- 2."
    return f"{caption}\n\n{table(('Suns', *(name[0].upper() + name[1:] for name in METHODS.values())), rows)}"
