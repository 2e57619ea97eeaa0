"""Whether `p_mp_error` covers the true error.

`python -m validation.studies.honesty FAMILY SEED ...` prints the figures of single designs.
"""

import tempfile
from pathlib import Path

import click
import numpy as np

from validation import random_cells
from validation.fine_reference import MOST_UNKNOWNS, TRIAL_COLUMNS, Trial, fine_reference, solve_within, summarise
from validation.random_designs import practical_design
from validation.random_maps import map_twins
from validation.report import in_parallel, save_figure, table

# The estimate was chosen on other seeds.
FIRST_SEED = 8000
TOLERANCES = (1e-3, 1e-4)
# The number of designs in each family.
FAMILIES = {
    "practical": 35,
    "spots": 14,
    "stacks": 8,
    "wafers": 20,
    "rear grids": 8,
    "sharp maps": 11,
    "smooth maps": 6,
    "point defects": 16,
    "edges": 12,
    "production wafers": 16,
}
_MOST_TESTED_UNKNOWNS = 100_000
# A stack may need the direct solver, whose time grows so fast that its reference is kept small and is not halved.
_STACK_UNKNOWNS = 5_000
_DESIGNS = {
    "practical": practical_design,
    "spots": random_cells.spot_design,
    "stacks": random_cells.offset_stack_design,
    "wafers": random_cells.wafer_design,
    "rear grids": random_cells.rear_grid_design,
    "point defects": random_cells.point_defect_design,
    "edges": random_cells.edge_design,
    "production wafers": random_cells.production_design,
}


def designs_of(family, seed, folder):
    """Return the design under test and the design of its reference. Any map is written to `folder`."""
    if family == "sharp maps":
        twins = map_twins(seed, folder)
        return twins.mapped, twins.drawn
    design = random_cells.smooth_map_design(seed, folder) if family == "smooth maps" else _DESIGNS[family](seed)
    return design, design


def measure(family, seed, tolerances=TOLERANCES):
    """Return the `Trial` of one design at each tolerance, by tolerance."""
    with tempfile.TemporaryDirectory() as folder:
        design, twin = designs_of(family, seed, Path(folder))
        results = {tolerance: solve_within(design, tolerance, _MOST_TESTED_UNKNOWNS) for tolerance in tolerances}
        # The reference must have room to be finer than the results that it checks. Regions need far fewer unknowns
        # than the map that they stand for.
        room = 2 * max(result.unknowns for result in results.values()) if twin is design else 0
        if family == "stacks":
            reference = fine_reference(twin, max(_STACK_UNKNOWNS, room), most_halved=0)
        else:
            reference = fine_reference(twin, max(MOST_UNKNOWNS, room))
    return {tolerance: Trial.of(result, reference) for tolerance, result in results.items()}


def _describe(family, seed, tolerance, trial):
    return (
        f"{family}, seed {seed}, tolerance {tolerance:.0e}: error {trial.error:.1e}, estimate {trial.estimate:.1e}, "
        f"reference {trial.reference_error:.1e}{'' if trial.converged else ', not converged'}"
    )


def _measure_and_report(case):
    trials = measure(*case)
    for tolerance, trial in trials.items():
        if trial.exceeds() or not trial.converged:
            print(_describe(*case, tolerance, trial), flush=True)
    return trials


def run():
    cases = [(family, FIRST_SEED + index) for family, count in FAMILIES.items() for index in range(count)]
    measured = dict(zip(cases, in_parallel(_measure_and_report, cases), strict=True))

    def trials_of(family, tolerance):
        return [trials[tolerance] for (own, _), trials in measured.items() if family in (own, "all")]

    def draw(figure):
        axes = figure.subplots()
        for tolerance in TOLERANCES:
            error, estimate = np.transpose([(trial.error, trial.estimate) for trial in trials_of("all", tolerance)])
            axes.loglog(estimate, np.maximum(error, 1e-8), ".", label=f"tolerance {tolerance:.0e}")
        axes.loglog([1e-6, 1e-3], [1e-6, 1e-3], "k--", linewidth=0.8, label="error equal to the estimate")
        axes.set(xlabel="p_mp_error", ylabel="Difference from the fine reference")
        axes.legend(frameon=False)
        axes.grid()

    rows = [
        (family, f"{tolerance:.0e}", *summarise(trials_of(family, tolerance)))
        for family in (*FAMILIES, "all")
        for tolerance in TOLERANCES
    ]
    figure = save_figure("honesty.png", draw)
    return f"{table(('Family', 'Tolerance', *TRIAL_COLUMNS), rows)}\n\n![True against estimated error]({figure})"


@click.command()
@click.argument("family", type=click.Choice(list(FAMILIES)))
@click.argument("seeds", nargs=-1, type=click.IntRange(0), required=True)
def main(family, seeds):
    """Print the error, its estimate and the reference's own error for the designs with these seeds."""
    for seed in seeds:
        for tolerance, trial in measure(family, seed).items():
            click.echo(_describe(family, seed, tolerance, trial))


if __name__ == "__main__":
    main()
