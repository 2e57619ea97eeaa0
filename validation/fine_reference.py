"""A much finer solve of a design, against which the studies test `p_mp_error`."""

import warnings
from typing import NamedTuple

import numpy as np

import gridsim
from gridsim.base.limits import MAX_UNKNOWNS
from gridsim.base.threads import one_blas_thread
from gridsim.circuit.solver.curve import maximum_power_near
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.mesh.mesher import FINE

TOLERANCE = 3e-6
MOST_UNKNOWNS = 40_000
MOST_HALVED_UNKNOWNS = 200_000


class Reference(NamedTuple):
    p_mp: float
    error: float
    """The relative error of `p_mp`."""


class Trial(NamedTuple):
    """A result beside its reference. The three errors are relative to the power."""

    error: float
    estimate: float
    reference_error: float
    converged: bool

    @classmethod
    def of(cls, result, reference):
        return cls(abs(result.p_mp / reference.p_mp - 1), result.p_mp_error, reference.error, result.converged)

    def exceeds(self, multiple=1):
        """Return whether the error exceeds a multiple of the estimate by more than the reference's own error."""
        return self.error > multiple * self.estimate + self.reference_error


def quiet_solve(design, **options):
    with warnings.catch_warnings(action="ignore", category=gridsim.GridsimWarning):
        return gridsim.simulate(design, **options)


def solve_within(design, tolerance, most_unknowns, method="mesh"):
    """Solve within a limit of unknowns, which is doubled for as long as the first meshes exceed it."""
    while True:
        try:
            return quiet_solve(design, tolerance=tolerance, max_unknowns=most_unknowns, method=method)
        except gridsim.DesignError as error:
            if "unknowns" not in str(error) or most_unknowns > MAX_UNKNOWNS:
                raise
            most_unknowns *= 2


def network_power(family, level, voltage=None, accuracy=1e-6):
    """Return the maximum power [W] of the network at a mesh level, with no correction for the mesh's error."""
    with one_blas_thread():
        return maximum_power_near(NetworkSolver(family.discretise(level)[1], accuracy).maximum_power(voltage))[1]


def fine_reference(design, most_unknowns=MOST_UNKNOWNS, tolerance=TOLERANCE, most_halved=MOST_HALVED_UNKNOWNS):
    """Return the power of a design without a mount, from meshes much finer than those of an ordinary solve.

    The design is solved adaptively to `tolerance` within `most_unknowns`, which resolves the joints that matter. If
    halving every element then gives at most `most_halved` unknowns, the reference is the plain power of that network,
    and so contains no correction from the error estimate. Its error is the change from the halving plus the adaptive
    solve's estimate. Otherwise the reference is the adaptive result with its estimate.
    """
    tight = solve_within(design, tolerance, most_unknowns)
    family = tight._solved.family
    if family.mesher.unknowns(FINE + 1) > most_halved:
        return Reference(tight.p_mp, tight.p_mp_error)
    halved = network_power(family, FINE + 1, tight.v_mp, 1e-5)
    return Reference(halved, abs(tight.p_mp / halved - 1) + tight.p_mp_error)


TRIAL_COLUMNS = (
    "Designs",
    "Not converged",
    "Over the estimate",
    "Over twice the estimate",
    "Error / estimate, median",
    "Largest",
    "Reference's error / estimate, median",
)


def summarise(trials):
    """Return the `TRIAL_COLUMNS` of some trials."""
    ratios = [trial.error / trial.estimate for trial in trials]
    return (
        len(trials),
        sum(not trial.converged for trial in trials),
        sum(trial.exceeds() for trial in trials),
        sum(trial.exceeds(2) for trial in trials),
        f"{np.median(ratios):.2f}",
        f"{max(ratios):.2f}",
        f"{np.median([trial.reference_error / trial.estimate for trial in trials]):.2f}",
    )
