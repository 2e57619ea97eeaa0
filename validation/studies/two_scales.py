"""Whether `p_mp_error` covers what the two scales leave out, on random wafers beside a fine mesh."""

import tempfile
from pathlib import Path

import gridsim
from gridsim.simulation.adapt.loop import refine
from gridsim.simulation.adapt.mesh_family import mesh_family
from validation.fine_reference import TRIAL_COLUMNS, Reference, Trial, quiet_solve, summarise
from validation.random_wafers import random_wafer, template_piece
from validation.report import in_parallel, table

# The estimate was chosen on the seeds below 6000.
SEEDS = range(6000, 6120)
_REFERENCE_TOLERANCE, _MOST_UNKNOWNS = 1.5e-4, 500_000


def measure(seed):
    """Return the wafer's `Trial`, or None if the two scales do not apply to it."""
    with tempfile.TemporaryDirectory() as folder:
        design = random_wafer(seed, Path(folder)) if seed % 3 else template_piece(seed)
        try:
            result = quiet_solve(design, method="two-scales")
        except gridsim.DesignError as error:
            print(seed, error, flush=True)
            return None
        meshed = refine(mesh_family(design, _MOST_UNKNOWNS), min(_REFERENCE_TOLERANCE, result.p_mp_error / 3))
    trial = Trial.of(result, Reference(meshed.key_points.p_mp, meshed.errors["p_mp"]))
    if trial.error > trial.estimate:
        print(seed, trial, flush=True)
    return trial


def summary(trials):
    solved = [trial for trial in trials if trial]
    return table(("Refused", *TRIAL_COLUMNS), [(len(trials) - len(solved), *summarise(solved))])


def run():
    return summary(list(in_parallel(measure, SEEDS)))
