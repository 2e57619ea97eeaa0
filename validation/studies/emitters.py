"""Paternoster (2013): the joint optimum of the emitter and the grid, and the efficiency of his measured cell."""

import gridsim
from gridsim.design.templates import templates
from validation.report import table
from validation.studies.paternoster import ACTIVE_AREA

_SIDE, _FINGER_WIDTH = 4000, 10  # um
# Table 4.2: the pitch [um], the depth [um] and the surface doping [cm-3], by concentration.
OPTIMA = {1: (750, 0.9, 7e18), 10: (435, 0.9, 1.1e19), 40: (240, 0.7, 1.6e19), 100: (170, 0.7, 1.6e19)}
OPTIMA[150] = (140, 0.7, 1.8e19)
# Table 4.3: the contact's and the emitter's parts of the series resistance [ohm cm2].
RESISTANCES = {1: (0.028, 0.07), 10: (0.005, 0.018), 100: (0.0008, 0.0025)}
_LIMITS = {
    "pattern.fingers": [2, 60],
    "emitter.profile.depth": ["0.1 um", "5 um"],
    "emitter.profile.surface_doping": ["1e18 cm-3", "1e20 cm-3"],
}
# The textured cell PVT160m4HT, with the profile of figure 3.8.
_MEASURED_CELL = {
    "emitter.profile": {"type": "erfc", "surface_doping": "4e19 cm-3", "depth": "0.8 um"},
    "pattern.fingers": 22,
    "pattern.finger_width": "7 um",
    "metal.thickness": "4 um",
}
_MEASURED_J_SC = 35.6  # mA/cm2
_MEASURED = {1: "18.9 (638 mV, FF 83.4 %)", 100: "22.5"}


def cell(changes):
    return gridsim.load(templates()["concentrator-silicon"], changes)


def his_design(suns):
    pitch, depth, doping = OPTIMA[suns]
    profile = {"type": "erfc", "surface_doping": f"{doping} cm-3", "depth": f"{depth} um"}
    return cell({"light.suns": suns, "pattern.fingers": round(_SIDE / pitch), "emitter.profile": profile})


def efficiency(result):
    """Return the efficiency [%] on the area between the busbars."""
    return 100 * result.p_mp / (0.1 * result.design.light.suns * ACTIVE_AREA)


def _optima(his):
    rows = []
    for suns, (pitch, depth, doping) in OPTIMA.items():
        best = gridsim.optimize(his[suns].design.replace({"optimize.vary": _LIMITS}))
        profile, theirs, ours = best.design.emitter.profile, efficiency(his[suns]), efficiency(best.result)
        geometry = pitch, f"{_SIDE / best.design.pattern.fingers:.0f}", depth, f"{1e6 * profile.depth:.2f}"
        dopings = f"{doping / 1e19:g}", f"{profile.surface_doping / 1e25:.2f}"
        rows.append((suns, *geometry, *dopings, f"{theirs:.2f}", f"{ours:.2f}", f"{ours - theirs:.3f}"))
    names = "pitch, um", "depth, um", "surface doping, 1e19 cm-3", "design's efficiency, %"
    return table(
        ("Suns", *(text for name in names for text in (f"His {name}", "Ours")), "His design loses, points"), rows
    )


def _resistances(his):
    rows = []
    for suns, (contact, emitter) in RESISTANCES.items():
        pitch, ours = OPTIMA[suns][0], his[suns].derived_values
        # His equation 4.25 takes the pitch from the coverage and from a finger's width, which it fixes at 9 um.
        sheets = (
            f"{12 * emitter / (1e-4 * pitch * 9 / _FINGER_WIDTH) ** 2:.0f}",
            f"{ours['emitter_sheet_resistance']:.0f}",
        )
        contacts = f"{1e3 * contact * _FINGER_WIDTH / pitch:.3f}", f"{1e7 * ours['contact_resistivity']:.3f}"
        rows.append((suns, *sheets, *contacts))
    return table(("Suns", "His sheet resistance, ohm/sq", "Ours", "His contact resistivity, mohm cm2", "Ours"), rows)


def _measured():
    design = cell({**_MEASURED_CELL, "light.suns": 1})
    at_one_sun = gridsim.simulate(design)
    photocurrent = design.junction.photocurrent / 10 * _MEASURED_J_SC / (1e3 * at_one_sun.i_sc / ACTIVE_AREA)
    design, rows = design.replace({"junction.photocurrent": f"{photocurrent} mA/cm2"}), []
    for suns in (1, 10, 40, 80, 100, 120, 160, 200, 300):
        result = gridsim.simulate(design.replace({"light.suns": suns}))
        linear = gridsim.simulate(design.replace({"light.suns": suns, "junction.linearity": None}))
        points = f"{1e3 * result.i_sc / ACTIVE_AREA / suns:.2f}", f"{1e3 * result.v_oc:.0f}", f"{100 * result.ff:.1f}"
        rows.append((suns, _MEASURED.get(suns, ""), f"{efficiency(result):.2f}", *points, f"{efficiency(linear):.2f}"))
    header = "Suns", "Measured efficiency, %", "Ours", "Jsc per sun, mA/cm2", "Voc, mV", "FF, %"
    values = at_one_sun.derived_values
    caption = (
        f"The textured cell. Its photocurrent is {photocurrent:.2f} mA/cm2. Its emitter has "
        f"{values['emitter_sheet_resistance']:.0f} ohm/sq and a J0 of {1e11 * values['emitter_j0']:.0f} fA/cm2, where "
        "he measured about 70 and 40."
    )
    return f"{caption}\n\n{table((*header, 'Efficiency without `linearity`, %'), rows)}"


def run():
    his = {suns: gridsim.simulate(his_design(suns)) for suns in OPTIMA}
    return "\n\n".join([_optima(his), _resistances(his), _measured()])
