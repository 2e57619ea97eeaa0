"""Random designs far outside the practical range."""

from typing import NamedTuple

import numpy as np

import gridsim
from gridsim.base.limits import DEFAULT_TOLERANCE
from gridsim.base.threads import one_blas_thread
from gridsim.circuit.flows import branch_flow, joule_heat
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.mesh.mesher import COARSE
from gridsim.simulation.adapt.mesh_family import mesh_family
from validation.fine_reference import Reference, Trial, quiet_solve
from validation.random_designs import extreme_design
from validation.report import in_parallel, table

SEEDS = range(42_000, 44_000)
MOST_LINES = 6
MOST_TESTED_UNKNOWNS = 200_000
# The tighter solve aims at this fraction of the estimate under test, with at most this many times the unknowns.
_TIGHTER, _MOST_GROWTH = 0.3, 4
_TIGHTEST_TOLERANCE = 1e-6
_FEW_UNKNOWNS, _MOST_UNKNOWNS = 8_000, 40_000
_ROUND_OFF = 1e-9


class Outcome(NamedTuple):
    converged: bool
    current_imbalance: float
    power_imbalance: float
    budget_imbalance: float


def imbalances(network, voltage):
    """Of current and of power at a solved point, each relative to all that flows in the network."""
    solver = NetworkSolver(network, 1e-7)
    current = solver.solve(voltage, thorough=True).current
    potentials = network.potentials(solver.unknowns(), voltage)
    at_terminal = network.potential_index == network.unknowns
    flows = [branch_flow(group, potentials) for group in network.junctions]
    generated = sum(flow.current.sum() for flow in flows)
    arriving = sum(flow.current[at_terminal[flow.group.upper]].sum() for flow in flows)
    for group in network.resistors:
        currents = group.conductance * (potentials[group.start] - potentials[group.end])
        arriving += currents[at_terminal[group.end]].sum() - currents[at_terminal[group.start]].sum()
    heat = sum(joule_heat(group, potentials).sum() for group in network.resistors)
    heat += sum(flow.heat(flow.group.law.series_resistance).sum() for flow in flows)
    power = sum(flow.current @ flow.inner_voltage for flow in flows)
    total = sum(np.abs(flow.current).sum() + flow.group.photocurrent @ flow.group.area for flow in flows)
    largest_voltage = max(np.abs(flow.inner_voltage).max() for flow in flows)
    return (
        max(abs(generated - current), abs(arriving - current)) / total,
        abs(power - heat - voltage * current) / (total * max(largest_voltage, voltage)),
    )


def solve_extreme(seed):
    return _outcome(quiet_solve(extreme_design(seed, MOST_LINES)))


def _outcome(result):
    with one_blas_thread():
        balance = imbalances(mesh_family(result.design).discretise(COARSE)[1], result.v_mp or result.voltage[-1])
    budget = abs(result.p_mp + sum(result.losses.values()) - result.p_ideal) / (result.p_ideal or 1)
    return Outcome(result.converged, *balance, budget)


def against_tighter_solve(result):
    """Return a result's `Trial`, or None if the cell gives no power or a finer mesh would cost too much."""
    most_unknowns = min(max(_MOST_GROWTH * result.unknowns, _FEW_UNKNOWNS), _MOST_UNKNOWNS)
    if not result.p_mp or most_unknowns < 2 * result.unknowns:
        return None
    tolerance = max(_TIGHTER * min(result.p_mp_error, DEFAULT_TOLERANCE), _TIGHTEST_TOLERANCE)
    tighter = quiet_solve(result.design, tolerance=tolerance, max_unknowns=most_unknowns)
    return Trial.of(result, Reference(tighter.p_mp, tighter.p_mp_error + _ROUND_OFF))


def measure(seed):
    """Return a design's `Outcome` and its `Trial`. Either is None if its solve fails."""
    outcome = trial = None
    try:
        result = quiet_solve(extreme_design(seed, MOST_LINES), max_unknowns=MOST_TESTED_UNKNOWNS)
        outcome = _outcome(result)
        trial = against_tighter_solve(result)
    except (gridsim.SolveError, gridsim.DesignError) as error:
        print(f"seed {seed}{', tighter solve' if outcome else ''}: {error}", flush=True)
    if outcome and not outcome.converged:
        print(f"seed {seed}: {outcome}", flush=True)
    if trial and trial.exceeds():
        print(f"seed {seed}: {trial}", flush=True)
    return outcome, trial


def run():
    measured = in_parallel(measure, SEEDS)
    outcomes = {seed: outcome for seed, (outcome, _) in zip(SEEDS, measured, strict=True)}
    trials = [trial for _, trial in measured if trial]
    solved = [outcome for outcome in outcomes.values() if outcome]
    missed = [str(seed) for seed, outcome in outcomes.items() if not (outcome and outcome.converged)]
    _, current, power, budget = np.array(solved).T
    rows = [
        ("Designs", len(outcomes)),
        ("Solved without an error", len(solved)),
        (
            f"Converged to the default tolerance within {MOST_TESTED_UNKNOWNS:,} unknowns",
            sum(outcome.converged for outcome in solved),
        ),
        ("Seeds that were not", ", ".join(missed) or "none"),
        ("Compared with a tighter solve", len(trials)),
        (
            "Of those, where the tighter solve at least halves the estimate",
            sum(2 * trial.reference_error <= trial.estimate for trial in trials),
        ),
        ("Over the estimate", sum(trial.exceeds() for trial in trials)),
        ("Over twice the estimate", sum(trial.exceeds(2) for trial in trials)),
        ("Largest imbalance of current", f"{current.max():.0e}"),
        ("Largest imbalance of power", f"{power.max():.0e}"),
        ("Largest gap in the loss budget, over `p_ideal`", f"{budget.max():.0e}"),
    ]
    return table(("Measure", "Result"), rows)
