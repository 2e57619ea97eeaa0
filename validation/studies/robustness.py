"""Random designs far outside the practical range."""

import warnings
from typing import NamedTuple

import numpy as np

import gridsim
from gridsim.base.threads import one_blas_thread
from gridsim.circuit.flows import branch_flow, joule_heat
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.mesh_family import mesh_family
from validation.random_designs import extreme_design
from validation.report import in_parallel, table

SEEDS = range(2000)
MOST_LINES = 6


class Outcome(NamedTuple):
    converged: bool
    current_imbalance: float
    power_imbalance: float
    budget_imbalance: float
    seconds: float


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
    design = extreme_design(seed, MOST_LINES)
    with warnings.catch_warnings(), one_blas_thread():
        warnings.simplefilter("ignore", gridsim.GridsimWarning)
        result = gridsim.simulate(design)
        balance = imbalances(mesh_family(design).discretise(1)[1], result.v_mp or result.voltage[-1])
    budget = abs(result.p_mp + sum(result.losses.values()) - result.p_ideal) / (result.p_ideal or 1)
    return Outcome(result.converged, *balance, budget, result.seconds)


def _attempt(seed):
    try:
        outcome = solve_extreme(seed)
    except (gridsim.SolveError, gridsim.DesignError) as error:
        print(f"seed {seed}: {error}", flush=True)
        return None
    if not outcome.converged or outcome.seconds > 20:
        print(f"seed {seed}: {outcome}", flush=True)
    return outcome


def run():
    outcomes = dict(zip(SEEDS, in_parallel(_attempt, SEEDS), strict=True))
    solved = [outcome for outcome in outcomes.values() if outcome]
    missed = [str(seed) for seed, outcome in outcomes.items() if not (outcome and outcome.converged)]
    _, current, power, budget, seconds = np.array(solved).T
    rows = [
        ("Designs", len(outcomes)),
        ("Solved without an error", len(solved)),
        ("Converged to the default tolerance", sum(outcome.converged for outcome in solved)),
        ("Seeds that were not", ", ".join(missed) or "none"),
        ("Largest imbalance of current", f"{current.max():.0e}"),
        ("Largest imbalance of power", f"{power.max():.0e}"),
        ("Largest gap in the loss budget, over `p_ideal`", f"{budget.max():.0e}"),
        (
            "`seconds`: median, 99th percentile, largest",
            ", ".join(f"{s:.1f}" for s in np.percentile(seconds, [50, 99, 100])),
        ),
    ]
    return table(("Measure", "Result"), rows)
