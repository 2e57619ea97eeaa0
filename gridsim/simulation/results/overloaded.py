"""The result of a cell whose tunnel junction limits its current."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from gridsim.circuit.laws.junction import TUNNEL
from gridsim.circuit.losses import MISMATCH, loss_budget
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.adapt.overload import Overload
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.adapt.tolerances import allowed_errors
from gridsim.simulation.device.curve_range import curve_voltages
from gridsim.simulation.estimate.law_limits import held_current
from gridsim.simulation.names import INTERACTION
from gridsim.simulation.results.budget import Budget
from gridsim.simulation.results.cell_result import cell_figures, cell_result
from gridsim.simulation.results.result import Result
from gridsim.simulation.results.solved import Solved, SolvedAtPeak, SolvedPastPeak
from gridsim.simulation.results.stripe_figures import with_dead_area

_OF_COSTS = "but for the tunnel junctions', each cost is that of the cell without their limit, scaled to this current"
# In even light, maximum power lies at the very knee of a held current.
_PAST_KNEE = 1.0002


def _costs(unlimited: Result, p_mp: float, v_mp: float) -> dict[str, float]:
    """The tunnel junctions take the whole step from the `unlimited` cell."""
    own, lost = unlimited.resistance_costs, unlimited.p_mp - p_mp
    costs = {name: cost * (p_mp / v_mp / unlimited.i_mp) ** 2 for name, cost in own.items()}
    costs[TUNNEL] = own[TUNNEL] + lost
    costs[INTERACTION] += sum(own.values()) + lost - sum(costs.values())
    return costs


def _fill_factor_steps(unlimited: Result, ff: float) -> dict[str, float]:
    return unlimited.ff_losses | {TUNNEL: unlimited.ff_losses[TUNNEL] + unlimited.ff - ff}


def with_held_current(result: Result, refinement: Refinement) -> Result:
    """Count as an error the current of the places that are held at a peak, since a real junction may lose it."""
    if not (result.p_mp and refinement.law_limits.reaches_peak):
        return result
    result = replace(result, _solved=SolvedAtPeak(refinement.family, refinement.temperature_field))
    network = refinement.fine.network
    potentials = NetworkSolver(network, 1e-5).potentials(_PAST_KNEE * result.v_mp)
    held = held_current(refinement.device, network, potentials) / result.i_mp
    error = result.p_mp_error + min(held, 1)
    if not held or error <= refinement.tolerance:
        return replace(result, p_mp_error=error)
    warning = (
        f"not converged: the power is an upper bound, because {100 * min(held, 1):.3g} % of its current passes places "
        "that are held at their peak; give the tunnel junction's valley or its `tunnel_curve`"
    )
    return replace(result, p_mp_error=error, converged=False, warnings=(*result.warnings, warning))


def as_stated(held: Result, free: Refinement, started: float) -> Result:
    """Return the result of `held_at_peaks` as that of the design itself."""
    limits, solved = free.law_limits, held._solved
    assert isinstance(solved, Solved)
    if held.p_mp:
        unlimited = cell_result(free, started)
        held = replace(
            held,
            resistance_costs=_costs(unlimited, held.p_mp, held.v_mp),
            ff_losses=_fill_factor_steps(unlimited, held.ff),
            notes=tuple(dict.fromkeys((*held.notes, _OF_COSTS))),
        )
    return replace(
        held,
        tunnel_load=limits.tunnel_load,
        v_tunnel_load=limits.tunnel_voltage,
        warnings=tuple(dict.fromkeys((*limits.warnings, *held.warnings))),
        seconds=time.perf_counter() - started,
        _solved=replace(solved, stated=free.device.design),
    )


def overloaded_result(free: Refinement, overload: Overload, started: float) -> Result:
    unlimited, points, back = cell_result(free, started), overload.key_points, overload.way_back
    device, budget = free.device, _budget(free, overload)
    costs = _costs(unlimited, points.p_mp, points.v_mp)
    changes: dict[str, Any] = {"losses": budget.losses, "resistance_costs": costs}
    changes["rear_losses"] = unlimited.rear_losses and budget.rear_losses
    changes |= cell_figures(overload.meshed, overload.network, overload.potentials, points, budget.heat)
    changes["ff_losses"] = _fill_factor_steps(unlimited, changes["ff"])

    errors = {name: error + overload.errors[name] for name, error in free.errors.items()}
    missed = [name for name, limit in allowed_errors(device, free.tolerance).items() if errors[name] > limit]
    warnings = unlimited.warnings
    if missed and unlimited.converged:
        found = ", ".join(f"{name} has an estimated error of {errors[name]:.2g}" for name in missed)
        warnings += (f"not converged, because the tunnel junction's overload depends on the mesh: {found}",)

    voltage = curve_voltages(device, points.v_oc, device.design.curve.points)
    ends = min(float(voltage[0]), 0.0), max(float(voltage[-1]), points.v_oc)
    scan = overload.level, ends if device.design.curve.scan == "up" else ends[::-1]
    return replace(
        unlimited,
        **changes,
        p_mp_error=errors["p_mp"],
        curve_error=errors["curve"],
        converged=unlimited.converged and not missed,
        warnings=warnings,
        notes=(*unlimited.notes, _OF_COSTS),
        voltage=voltage,
        current=np.where(voltage == points.v_oc, 0, points.interpolant.current(voltage)),
        return_current=back.interpolant.current(voltage) if back else None,
        return_p_mp=back.p_mp if back else None,
        seconds=time.perf_counter() - started,
        _solved=SolvedPastPeak(free.family, free.temperature_field, scan),
    )


def _budget(free: Refinement, overload: Overload) -> Budget:
    whole, p_mp = Budget.of(free), overload.key_points.p_mp
    ideal = whole.ideal_cell
    losses = loss_budget(overload.network, overload.potentials, ideal)
    heat = sum(watts for loss, watts in losses.items() if loss in overload.network.resistive_losses)
    # The junctions lose power because the tunnel junction holds them off their own maximum.
    held_off = max(losses[MISMATCH] - whole.by_part[MISMATCH], 0)
    losses[TUNNEL] += held_off
    losses[MISMATCH] += ideal.p_mp - p_mp - sum(losses.values())
    return replace(whole, by_part=with_dead_area(losses, overload.meshed, ideal.p_mp), heat=heat).within(p_mp)
