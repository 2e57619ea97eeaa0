"""The result of a single cell or a module, from its last refinement."""

import time
from typing import Any

import numpy as np

from gridsim.cell.fields.illumination import sample_cell
from gridsim.errors import SolveError
from gridsim.simulation.convergence import Refinement
from gridsim.simulation.coupling.steady_curve import MAXIMUM_POWER
from gridsim.simulation.diagnostics import notes_on, warnings_on
from gridsim.simulation.result import Result
from gridsim.simulation.solved import Solved


def cell_result(refinement: Refinement, max_unknowns: int, started: float) -> Result:
    family, device = refinement.family, refinement.family.device
    points, errors, steady_curve = refinement.key_points, refinement.errors, refinement.steady_curve
    i_sc, v_oc, p_mp, v_mp = map(float, (points.i_sc, points.v_oc, points.p_mp, points.v_mp))
    i_mp = p_mp / v_mp if p_mp else 0.0
    voltage, current = refinement.curve()
    messages = warnings_on(device) + refinement.law_limits.warnings
    if device.layout.scribes and device.delivers_power and not p_mp:
        raise SolveError("a stripe is dark, and no current was found through its leaks; give each junction a `shunt`")
    if failure := refinement.failure(max_unknowns):
        messages += (failure,)
    if steady_curve and steady_curve.fold is not None:
        messages += (
            f"thermal runaway past {steady_curve.fold:.4g} V: a cell that is held there heats until it gives no "
            "current, so its steady curve folds back to v_oc",
        )
    voids, budget = device.voids.shown, refinement.budget
    resistance = budget.heat / i_mp**2 if p_mp else 0.0
    area = device.area / device.design.cell_count
    return Result(
        i_sc=i_sc,
        v_oc=v_oc,
        i_mp=i_mp,
        v_mp=v_mp,
        p_mp=p_mp,
        ff=p_mp / (i_sc * v_oc) if p_mp else 0.0,
        efficiency=p_mp / device.power_on_cell if p_mp else 0.0,
        p_mp_error=errors["p_mp"],
        converged=not failure,
        p_ideal=refinement.ideal_cell.p_mp,
        losses=budget.losses,
        rear_losses=budget.rear_losses if device.design.rear else None,
        resistance_costs=budget.resistance_costs,
        resistance_series=resistance,
        specific_resistance_series=resistance * area / device.design.cell_count,
        j_sc=i_sc / area,
        j_mp=i_mp / area,
        **refinement.figures._asdict(),
        **device.metal_figures(p_mp),
        area=device.area,
        suns=device.suns,
        power_on_cell=device.power_on_cell,
        spill=device.light.spill,
        peak_to_mean=device.peak_to_mean,
        photocurrents=tuple(refinement.ideal_cell.photocurrents),
        curve_error=errors["curve"],
        unknowns=refinement.unknowns,
        seconds=time.perf_counter() - started,
        warnings=messages,
        notes=notes_on(device),
        voltage=voltage,
        current=current,
        void_fraction=voids.fraction if voids else None,
        largest_void=voids.largest if voids else None,
        derived_values=device.materials.models.derived_values or None,
        tunnel_load=refinement.law_limits.tunnel_load,
        v_tunnel_load=refinement.law_limits.tunnel_voltage,
        **refinement.stripes,
        **_temperatures(refinement),
        _solved=Solved(family, refinement.temperature_field),
    )


def _temperatures(refinement: Refinement) -> dict[str, Any]:
    device, steady_curve = refinement.family.device, refinement.steady_curve
    if steady_curve is None or refinement.coupling is None:
        if not device.design.cell.temperature_map:
            return {}
        areas, sample = sample_cell(device.layout.cell, device.materials.temperature_profiles)
        values = np.asarray(device.materials.over(sample).temperature)
        return {
            "t_min": float(values.min()),
            "t_mean": float(areas @ values / areas.sum()),
            "t_max": float(values.max()),
        }

    surface, response = steady_curve.at_maximum_power.surface, refinement.coupling.responses[MAXIMUM_POWER]
    # The heat flow was solved with the coarse network, which delivers slightly different power.
    coarse, points, design = steady_curve.at_maximum_power, refinement.key_points, device.design
    heat = surface.heat
    if points.p_mp and design.mount and design.mount.heat is None:
        heat += coarse.current * (coarse.voltage + coarse.current * design.external.series_resistance)
        heat -= points.p_mp + refinement.budget.losses["external"]
    return {
        "t_min": surface.t_min,
        "t_mean": surface.t_mean,
        "t_max": surface.t_max,
        "t_error": float(response.errors.max()) * abs(surface.t_max - response.sink_temperature),
        "heat": heat,
        "t_peak": steady_curve.hottest.surface.t_max,
        "v_peak": steady_curve.hottest.voltage,
        "hot_spot": steady_curve.hottest.surface.hottest,
    }
