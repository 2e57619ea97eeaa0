"""Paternoster (2013), chapter 6: measured 4 mm cells."""

import gridsim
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
    result = gridsim.simulate(reference.case("comb-4mm"))
    resistance = 1e3 * result.resistance_series * ACTIVE_AREA
    return (
        f"{table(header, rows)}\n\nThe series resistance of the 180 um comb at 100 suns is {resistance:.1f} mohm cm2 "
        "on the active area; he measured 19 +- 2."
    )
