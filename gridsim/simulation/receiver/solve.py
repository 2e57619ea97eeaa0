"""The solve of a receiver, in which the cells' tolerance is tightened until the whole meets its own."""

from dataclasses import replace

import numpy as np

from gridsim.base.limits import CURVE_SHARE, SMALLEST_TOLERANCE, Options, require_tolerance
from gridsim.base.progress import Progress
from gridsim.design.design import Design
from gridsim.simulation.receiver.cell_curve import CellJob, SolvedCell, solve_cell
from gridsim.simulation.receiver.placement import place_cells
from gridsim.simulation.receiver.totals import receiver_result
from gridsim.simulation.receiver.twins import twins_of
from gridsim.simulation.receiver.wiring import Sampled, Span, Wiring, lumped_wiring, solve_wiring
from gridsim.simulation.receiver.workers import for_each_cell
from gridsim.simulation.results.result import Result

_MOST_ROUNDS = 3
_AIM = 0.5


def solve_receiver(design: Design, options: Options, progress: Progress, started: float) -> Result:
    require_tolerance(options.tolerance)
    placement = place_cells(design, options.max_shapes)
    twins = twins_of(placement, options.max_unknowns, options.max_shapes)
    wiring, of_cells, cells = lumped_wiring(placement, twins, options.max_shapes), options, dict[int, SolvedCell]()

    def solve(spans: dict[int, Span]) -> dict[int, Sampled]:
        jobs = {
            number: CellJob(placement.cells[number].design, span, of_cells, not cells) for number, span in spans.items()
        }
        cells.update(for_each_cell(design, solve_cell, jobs, progress))
        return {number: cells[number].curve for number in spans}

    limits = {"p_mp": options.tolerance, "i_sc": options.tolerance, "the curve": CURVE_SHARE * options.tolerance}
    for _ in range(_MOST_ROUNDS):
        wiring = solve_wiring(wiring, solve)
        errors = _errors(wiring, cells)
        excess = max(errors[name] / limit for name, limit in limits.items())
        if excess <= 1 or not all(cell.result.converged for cell in cells.values()):
            break
        tighter = _AIM * of_cells.tolerance / min(excess, 10)
        of_cells = of_cells._replace(tolerance=max(tighter, SMALLEST_TOLERANCE))
    failures = [
        f"not converged: {name} of the receiver has an estimated error of {errors[name]:.2g}, where {limit:.2g} is "
        "allowed; raise --max-unknowns or --tolerance"
        for name, limit in limits.items()
        if not errors[name] <= limit
    ]
    return receiver_result(wiring, cells, errors, failures, options, started)


def _errors(wiring: Wiring, cells: dict[int, SolvedCell]) -> dict[str, float]:
    """Compose the curves again with every cell's current raised by its uncertainty, and return the changes."""
    raised = {n: Sampled(cell.curve.voltages, cell.curve.currents + cell.uncertainty) for n, cell in cells.items()}
    curve, other = wiring.curve, replace(wiring, sampled=raised).curve
    voltages = np.linspace(*wiring.ends, 1001)
    currents = curve.current_at(voltages)
    least = max(float(np.abs(cell.curve.currents).max()) for cell in cells.values())
    scale = max(float(np.abs(currents).max()), curve.i_sc, 1e-300 if wiring.delivers_power else least)
    errors = {"p_mp": 0.0, "i_sc": 0.0, "the curve": float(np.abs(other.current_at(voltages) - currents).max() / scale)}
    if wiring.delivers_power:
        errors["p_mp"] = abs(other.p_mp / curve.p_mp - 1) + max(cell.other_error for cell in cells.values())
        errors["i_sc"] = abs(other.i_sc / curve.i_sc - 1)
    return errors
