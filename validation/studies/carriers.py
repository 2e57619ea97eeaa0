"""Unit cells beside an independent solver, and two measured cells."""

import numpy as np

import gridsim
from validation.carriers import carrier_case, emitter_wrap_through, expected_results, record_heterojunction
from validation.report import table

# Paternoster's chapter 7, by the holes' pitch [um]: Jsc [mA/cm2], Voc [mV] and FF [%] at one sun.
_WRAP_THROUGH = {50: (38.9, 585, 81.4), 80: (38.6, 594, 78.2)}
# The efficiency [%] of the first of those cells, by concentration.
_CONCENTRATED = {80: 22, 200: 19}


def _unit_cells():
    rows = []
    for name, expected in expected_results().items():
        result = gridsim.simulate(carrier_case(name))
        power, current = (f"{100 * (getattr(result, key) / expected[key] - 1):+.4f}" for key in ("p_mp", "i_sc"))
        voltage = f"{1e3 * (result.v_oc - expected['v_oc']):+.3f}"
        rows.append((f"`{name}`", power, f"{100 * result.p_mp_error:.4f}", current, voltage))
    return table(("Case", "Pmp differs, %", "`p_mp_error`, %", "Isc differs, %", "Voc differs, mV"), rows)


def _record():
    rows = [("The paper", "about 750", 87.41, 86.59)]
    for law in ("niewelt-2022", "richter-2012"):
        result = gridsim.simulate(record_heterojunction().replace({"base.auger": law}))
        rows.append((f"`{law}`", f"{1e3 * result.v_oc:.1f}", f"{100 * result.pseudo_ff:.2f}", f"{100 * result.ff:.2f}"))
    return table(("The record heterojunction cell", "Voc, mV", "Pseudo-FF, %", "FF, %"), rows)


def _fitted(pitch):
    """Return the cell whose photocurrent and whose stripes' J0 give the measured Jsc and Voc."""
    (j_sc, v_oc, _), photocurrent, j0 = _WRAP_THROUGH[pitch], 40.0, 3000.0
    for _ in range(5):
        result = gridsim.simulate(emitter_wrap_through(pitch, photocurrent, j0))
        photocurrent *= 10 * j_sc / result.j_sc
        j0 *= float(np.exp((1e3 * result.v_oc - v_oc) / 24))
    return emitter_wrap_through(pitch, photocurrent, j0)


def _wrap_through():
    cells, rows = {pitch: _fitted(pitch) for pitch in _WRAP_THROUGH}, []
    for pitch, (_, _, measured) in _WRAP_THROUGH.items():
        rows.append(
            (f"FF at 1 sun, holes {pitch} um apart", measured, f"{100 * gridsim.simulate(cells[pitch]).ff:.1f}")
        )
    for suns, measured in _CONCENTRATED.items():
        result = gridsim.simulate(cells[50].replace({"light.suns": suns}))
        rows.append((f"Efficiency at {suns} suns, holes 50 um apart", measured, f"{100 * result.efficiency:.1f}"))
    return table(("Paternoster's emitter wrap-through cells", "Measured, %", "Ours, %"), rows)


def run():
    return "\n\n".join([_unit_cells(), _record(), _wrap_through()])
