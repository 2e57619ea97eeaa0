"""Whether `p_mp_error` covers the error of a map, against the same features drawn as regions."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import gridsim
from gridsim.simulation.mesh_family import mesh_family
from validation.random_maps import KINDS, map_twins
from validation.report import in_parallel, table
from validation.studies.honesty import fine_reference

# The estimate was developed on lower seeds.
SEEDS = range(2200, 2310)
_MOST_UNKNOWNS = 300_000
_MOST_REFERENCE_UNKNOWNS = 150_000


def _limit(design):
    """Return the most unknowns that the study spends on a design, which is never too few for its first meshes."""
    mesher = mesh_family(design).mesher
    return max(_MOST_UNKNOWNS, 2 * mesher.unknowns(mesher.first_levels[-1]))


def _measure(seed):
    warnings.simplefilter("ignore", gridsim.GridsimWarning)
    with tempfile.TemporaryDirectory() as folder:
        twins = map_twins(seed, Path(folder))
        mapped = gridsim.simulate(twins.mapped, max_unknowns=_limit(twins.mapped))
    if (fine := fine_reference(twins.drawn, _MOST_REFERENCE_UNKNOWNS)) is None:
        drawn = gridsim.simulate(twins.drawn, tolerance=3e-4, max_unknowns=_limit(twins.drawn))
        fine = drawn.p_mp, drawn.p_mp_error
    error = abs(mapped.p_mp / fine[0] - 1)
    print(f"seed {seed}, {twins.kind}: error {error:.1e}, estimate {mapped.p_mp_error:.1e}, reference {fine[1]:.1e}")
    return twins.kind, (error, mapped.p_mp_error, fine[1], mapped.converged)


def run():
    measured = in_parallel(_measure, SEEDS)
    rows = []
    for kind in (*KINDS, "all"):
        true, estimated, of_reference, converged = np.transpose([row for of, row in measured if kind in (of, "all")])
        rows.append(
            (
                kind,
                true.size,
                int(converged.sum()),
                np.count_nonzero(true > estimated),
                np.count_nonzero(true > estimated + of_reference),
                f"{np.median(true / estimated):.2f}",
                f"{np.max(true / estimated):.2f}",
            )
        )
    header = (
        "Map of",
        "Designs",
        "Converged",
        "Over the estimate",
        "Over it by more than the reference's own error",
        "Error / estimate, median",
        "Largest",
    )
    return table(header, rows)
