"""Whether `p_mp_error` covers the true error."""

import warnings

import numpy as np
from gridsim.base.extrapolation import extrapolate, extrapolation_error

import gridsim
from gridsim.base.threads import one_blas_thread
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.mesh_family import mesh_family
from validation.random_designs import practical_design
from validation.report import in_parallel, save_figure, table

# The estimate's constants were chosen on seeds below 2000.
SEEDS = range(3000, 3105)
TOLERANCES = (1e-3, 1e-4)
_MOST_UNKNOWNS = 250_000


def fine_reference(design, most_unknowns=_MOST_UNKNOWNS):
    """The power, and its relative error, on meshes that resolve every corner; None if those are too large."""
    family = mesh_family(design).with_resolved_corners()
    levels = [level for level in (2, 3, 4, 6, 8, 12, 16) if family.mesher.unknowns(level) <= most_unknowns][-3:]
    if len(levels) < 3:
        return None
    with one_blas_thread():
        powers = [NetworkSolver(family.discretise(level)[1], 1e-5).curve().p_mp for level in levels]
    return extrapolate(levels, powers), extrapolation_error(levels, powers) / powers[-1]


def _measure(seed):
    warnings.simplefilter("ignore", gridsim.GridsimWarning)
    design = practical_design(seed)
    if (fine := fine_reference(design)) is None:
        return None
    results = [gridsim.simulate(design, tolerance=tolerance) for tolerance in TOLERANCES]
    return [(abs(result.p_mp / fine[0] - 1), result.p_mp_error, fine[1]) for result in results]


def run():
    measured = np.array([row for row in in_parallel(_measure, SEEDS) if row is not None]).transpose(1, 2, 0)
    rows = [
        (
            f"{tolerance:.0e}",
            true.size,
            np.count_nonzero(true > tolerance),
            np.count_nonzero(true > estimated),
            np.count_nonzero(true > estimated + reference_error),
            f"{np.median(true / estimated):.2f}",
            f"{np.max(true / estimated):.2f}",
        )
        for tolerance, (true, estimated, reference_error) in zip(TOLERANCES, measured, strict=True)
    ]

    def draw(figure):
        axes = figure.subplots()
        for tolerance, (true, estimated, _) in zip(TOLERANCES, measured, strict=True):
            axes.loglog(estimated, np.maximum(true, 1e-8), ".", label=f"tolerance {tolerance:.0e}")
        axes.loglog([1e-6, 1e-3], [1e-6, 1e-3], "k--", linewidth=0.8, label="error equal to the estimate")
        axes.set(xlabel="p_mp_error", ylabel="Difference from the fine reference")
        axes.legend(frameon=False)
        axes.grid()

    header = (
        "Tolerance",
        "Designs",
        "Error over the tolerance",
        "Over the estimate",
        "Over it by more than the reference's own error",
        "Error / estimate, median",
        "Largest",
    )
    return f"{table(header, rows)}\n\n![True against estimated error]({save_figure('honesty.png', draw)})"
