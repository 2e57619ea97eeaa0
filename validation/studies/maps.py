"""Whether `p_mp_error` covers the error of a map, against the same features drawn as regions."""

import tempfile
from pathlib import Path

from gridsim.base.limits import DEFAULT_TOLERANCE
from validation.fine_reference import TRIAL_COLUMNS, Trial, fine_reference, solve_within, summarise
from validation.random_maps import KINDS, map_twins
from validation.report import in_parallel, table

# The estimate was developed on seeds below 4000.
SEEDS = range(4400, 4510)
_MOST_UNKNOWNS = 300_000
_REFERENCE_TOLERANCE = 3e-5
_REFERENCE_UNKNOWNS = 20_000


def _measure(seed):
    with tempfile.TemporaryDirectory() as folder:
        twins = map_twins(seed, Path(folder))
        mapped = solve_within(twins.mapped, DEFAULT_TOLERANCE, _MOST_UNKNOWNS)
    trial = Trial.of(mapped, fine_reference(twins.drawn, _REFERENCE_UNKNOWNS, _REFERENCE_TOLERANCE))
    if trial.exceeds() or not trial.converged:
        print(f"seed {seed}, {twins.kind}: {trial}", flush=True)
    return twins.kind, trial


def run():
    measured = in_parallel(_measure, SEEDS)
    rows = [(kind, *summarise([trial for of, trial in measured if kind in (of, "all")])) for kind in (*KINDS, "all")]
    return table(("Map of", *TRIAL_COLUMNS), rows)
