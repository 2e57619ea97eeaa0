"""A year, a shaded module and defects, each beside another way to the same number."""

import warnings
from functools import partial

import numpy as np

import gridsim
from gridsim.base.limits import Options
from gridsim.circuit.spice.ngspice import run_ngspice
from gridsim.simulation.export.receiver import export_receiver
from validation import field
from validation.report import in_parallel, table

SHADES = {
    "one cell at 20 %": {4: 0.2},
    "one cell in each string of a pair at 30 and 50 %": {4: 0.3, 20: 0.5},
    "four cells of three pairs at 10 to 80 %": {0: 0.1, 18: 0.2, 40: 0.8, 80: 0.6},
}
_TOLERANCE = 3e-4


def _row(name, ours, theirs, doubt):
    return name, f"{ours:.6g}", f"{theirs:.6g}", f"{100 * (ours / theirs - 1):+.4f}", f"{100 * doubt:.4f}"


def _years():
    year = gridsim.energy(field.lumped_cell(), field.GREENSBORO)
    yield _row(
        "A lumped cell's year, Wh, beside pvlib", year.energy / 3600, field.year_by_pvlib() / 3600, year.energy_error
    )
    year = gridsim.energy(design := field.small_cell(), field.GREENSBORO)
    hours = np.column_stack([year.hourly["irradiance"], year.hourly["temperature"]])
    solved = sum(in_parallel(partial(field.hour_by_hour, design), np.array_split(hours, 24)))
    yield _row(
        "A small cell's year, Wh, beside a solve of each hour", year.energy / 3600, solved / 3600, year.energy_error
    )


def by_pvmismatch(suns):
    """PVMismatch takes the short-circuit current, which the shunt makes a little less than the photocurrent."""
    from pvmismatch import PVcell, PVconstants, PVmodule
    from pvmismatch.pvmismatch_lib.pvmodule import crosstied_cellpos_pat

    own, constants = field.HALF_CELL, PVconstants(npts=4001)
    values = {"Rs": own["series"], "Rsh": own["shunt"], "Isat1_T0": own["j01"], "Isat2_T0": own["j02"]}
    values |= {"Isc0_T0": own["photocurrent"] / (1 + own["series"] / own["shunt"]), "aRBD": 0.0, "VRBD": -300.0}
    cells = {each: PVcell(**values, Ee=each, pvconst=constants) for each in {1.0, *suns.values()}}
    places = crosstied_cellpos_pat([18] * 3, 2, partial=True)
    numbers = {
        place["idx"]: number for number, place in enumerate(each for pair in places for own in pair for each in own)
    }
    ordered = [cells[suns.get(numbers[index], 1.0)] for index in range(108)]
    return float(PVmodule(places, ordered, constants, Vbypass=-field.BYPASS_VOLTAGE).Pmod.max())


def _modules():
    for name, suns in SHADES.items():
        result = gridsim.simulate(field.half_cut_module(suns))
        yield _row(
            f"A half-cut module, W, with {name}, beside PVMismatch", result.p_mp, by_pvmismatch(suns), result.p_mp_error
        )


def _in_ngspice():
    shadow = {"unit": "mm", "shapes": [{"rectangle": [-30, 2, -18, 30]}], "transmission": 0.3}
    receiver = field.half_cut_module({}).to_dict()["receiver"] | {"bypass": {"saturation_current": "1 nA"}}
    cell = {"cell.size": ["3 mm", "6 mm"], "pattern.fingers": 2, "pattern.busbars": 1}
    design = field.small_cell(cell | {"receiver": receiver, "light.shadow": shadow})
    exported = export_receiver(design, 100, Options(), lambda text: None)
    return exported.compare(run_ngspice(exported.netlist(), 600)).max_deviation


def _fragment():
    whole = gridsim.simulate(design := field.small_cell())
    cut = gridsim.simulate(design.replace({"defects": [{"type": "crack", "unit": "mm", "line": [[-8, 7], [8, 9]]}]}))
    lost = 14 * (2 + 0.01) / (14 * 20) * (1 - 8 * 0.03 / 14) / (1 - whole.coverage)
    return _row(
        "The share of Isc that a fragment takes, beside its unshaded area", 1 - cut.i_sc / whole.i_sc, lost, 1e-3 / lost
    )


def _breaks():
    design = field.small_cell()
    singles = field.loss_by_single_breaks(design, 40, _TOLERANCE)
    random, doubt = field.loss_by_random_breaks(design, 0.25, 5000, _TOLERANCE)
    return _row(
        "The loss for each rare break, mW, beside the mean of single ones", 1e3 * random, 1e3 * singles, doubt / random
    )


def run():
    warnings.simplefilter("ignore", gridsim.GridsimWarning)
    rows = [*_modules(), _fragment(), *_years(), _breaks()]
    spice = (
        f"On 108 meshed cells in that wiring, under a shadow, ngspice's current differs by {_in_ngspice():.1e} of Isc."
    )
    return f"{table(('Quantity', 'gridsim', 'The other', 'Difference, %', 'Estimated, %'), rows)}\n\n{spice}"
