"""Exact solutions."""

from pvlib.pvsystem import singlediode

import gridsim
from validation import reference
from validation.report import table


def run():
    rows = []

    def add(name, exact, computed):
        rows.append((name, f"{exact:.6g}", f"{computed:.6g}", f"{computed / exact - 1:+.1e}"))

    for edges, exact in reference.SQUARE_SHEETS.items():
        result = gridsim.simulate(reference.square_sheet(edges))
        add(f"Square, contacts {', '.join(edges)}: Rs / Rsheet", exact, result.resistance_series)
    add(
        "Disc with a rim contact: Rs / Rsheet",
        reference.DISC,
        gridsim.simulate(reference.round_sheet()).resistance_series,
    )
    design, parts = reference.textbook_comb(1e-10)
    result = gridsim.simulate(design)
    for cause, exact in parts.items():
        add(f"Comb, {cause}: ohm", exact, result.losses[cause] / result.i_mp**2)
    design, values = reference.single_diode()
    result, exact = gridsim.simulate(design), singlediode(**values, method="brentq")
    for key in ("i_sc", "v_oc", "v_mp", "p_mp"):
        add(f"No lateral resistance, against pvlib: `{key}`", exact[key], getattr(result, key))
    return table(("Problem", "Exact", "gridsim", "Relative difference"), rows)
