"""Whole back-contact cells against a plain three-dimensional solve."""

from pathlib import Path

import shapely

import gridsim
from gridsim.cell.metallisation.export import mask_layers
from validation.independent.wafer import extrapolate, read_wafer, solve_wafer
from validation.report import table

CASES = Path(__file__).parent.parent / "carrier_cases"
CELLS = {
    "back-contact": "Unit cell, ideal metal",
    "back-contact-whole": "Whole cell, busbars on their own doping",
    "back-contact-inner": "The same with inner busbars",
    "back-contact-insulated": "Whole cell, insulated busbars",
    "back-contact-no-rim": "Whole cell, insulated busbars, no rim",
}
PARTS = (2, 3, 4)
_QUANTITIES = ("Isc, mA", "Voc, mV", "Pmp, mW")


def solve_case(name, parts):
    """Return the plain solver's Isc, Voc and Pmp on one mesh. Only the shapes of the mask come from gridsim."""
    path = CASES / f"{name}.yaml"
    layers, _ = mask_layers(gridsim.load(path), max_shapes=1000)
    layers.pop("INSULATION", None)
    in_cm = {key: shapely.transform(shapely.union_all(shapes), lambda xy: 100 * xy) for key, shapes in layers.items()}
    return solve_wafer(read_wafer(path), in_cm, parts)


def compare(name, results, parts):
    """Return a row for each of Isc, Voc and Pmp, from another solver's results on three meshes."""
    limits, errors = extrapolate(results, parts)
    result = gridsim.simulate(gridsim.load(CASES / f"{name}.yaml"))
    ours = result.i_sc, result.v_oc, result.p_mp
    estimates = "", "", f"{100 * result.p_mp_error:.3f}"
    rows = []
    for quantity, limit, error, own, estimate in zip(_QUANTITIES, limits, errors, ours, estimates, strict=True):
        theirs = f"{1e3 * limit:#.6g}", f"{100 * error / limit:.4f}"
        rows.append((quantity, *theirs, f"{1e3 * own:#.6g}", f"{100 * (own / limit - 1):+.3f}", estimate))
    return rows


def header(solver):
    return "Quantity", solver, "Its mesh error, %", "gridsim", "Difference, %", "`p_mp_error`, %"


def run():
    rows = []
    for name, title in CELLS.items():
        results = [solve_case(name, parts) for parts in PARTS]
        rows += [(title, *row) for row in compare(name, results, PARTS)]
    return table(("Cell", *header("3-D solve")), rows)
