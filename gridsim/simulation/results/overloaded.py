"""The result of a cell whose tunnel junction limits its current."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from gridsim.circuit.laws.junction import TUNNEL
from gridsim.circuit.losses import MISMATCH, loss_budget
from gridsim.simulation.adapt.overload import Overload
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.adapt.tolerances import allowed_errors
from gridsim.simulation.device.curve_range import curve_voltages
from gridsim.simulation.names import INTERACTION
from gridsim.simulation.results.budget import Budget
from gridsim.simulation.results.cell_result import cell_figures, cell_result
from gridsim.simulation.results.result import Result
from gridsim.simulation.results.solved import SolvedPastPeak
from gridsim.simulation.results.stripe_figures import with_dead_area


def overloaded_result(free: Refinement, overload: Overload, started: float) -> Result:
    """The tunnel junction takes the whole step from the `free` cell, in the costs and in the fill factor."""
    unlimited, points, back = cell_result(free, started), overload.key_points, overload.way_back
    device, lost = free.device, unlimited.p_mp - points.p_mp
    changes: dict[str, Any] = {}
    if overload.level is None and points.v_mp == unlimited.v_mp:
        heat = unlimited.resistance_series * unlimited.i_mp**2
    else:
        budget = _budget(free, overload)
        heat, costs = budget.heat, unlimited.resistance_costs
        own = {TUNNEL: costs[TUNNEL] + lost, INTERACTION: sum(costs.values()) - costs[TUNNEL]}
        changes = {"losses": budget.losses, "resistance_costs": dict.fromkeys(costs, 0.0) | own}
        changes["rear_losses"] = unlimited.rear_losses and budget.rear_losses
    changes |= cell_figures(overload.meshed, overload.network, overload.potentials, points, heat)
    changes["ff_losses"] = unlimited.ff_losses | {TUNNEL: unlimited.ff_losses[TUNNEL] + unlimited.ff - changes["ff"]}

    errors = {name: error + overload.errors[name] for name, error in free.errors.items()}
    missed = [name for name, limit in allowed_errors(device, free.tolerance).items() if errors[name] > limit]
    warnings = (*unlimited.warnings, *overload.warnings)
    if missed and unlimited.converged:
        found = ", ".join(f"{name} has an estimated error of {errors[name]:.2g}" for name in missed)
        warnings += (f"not converged, because the tunnel junction's overload depends on the mesh: {found}",)

    voltage = curve_voltages(device, points.v_oc, device.design.curve.points)
    ends = min(float(voltage[0]), 0.0), max(float(voltage[-1]), points.v_oc)
    scan = (
        None if overload.level is None else (overload.level, ends if device.design.curve.scan == "up" else ends[::-1])
    )
    return replace(
        unlimited,
        **changes,
        p_mp_error=errors["p_mp"],
        curve_error=errors["curve"],
        converged=unlimited.converged and not missed,
        warnings=warnings,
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
