"""The result of a single cell or a module, from its last refinement."""

import time
from typing import Any

import numpy as np

from gridsim.cell.fields.illumination import sample_cell
from gridsim.errors import SolveError
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.device.diagnostics import notes_on, warnings_on
from gridsim.simulation.device.feasibility import efficiency_of
from gridsim.simulation.results.contact_costs import with_contacts_resolved
from gridsim.simulation.results.costs import resistance_costs
from gridsim.simulation.results.fill_factor import with_resistance_steps
from gridsim.simulation.results.result import Result
from gridsim.simulation.results.solved import Solved
from gridsim.simulation.thermal.steady_curve import MAXIMUM_POWER

# The first order of the cooling says little beyond this fraction of the power lost to heat, and this gain of its loop.
_MOST_LOST = 0.8
_MOST_FEEDBACK = 0.5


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
    voids = device.voids.shown
    budget = refinement.budget.within(refinement.ideal_cell.p_mp, p_mp)
    figures = refinement.figures
    ff = p_mp / (i_sc * v_oc) if p_mp else 0.0
    costs = _costs(refinement)
    resistance = budget.heat / i_mp**2 if p_mp else 0.0
    area = device.area / device.design.cell_count
    return Result(
        i_sc=i_sc,
        v_oc=v_oc,
        i_mp=i_mp,
        v_mp=v_mp,
        p_mp=p_mp,
        ff=ff,
        efficiency=efficiency_of(device.design, p_mp, device.power_on_cell),
        p_mp_error=errors["p_mp"],
        converged=not failure,
        p_ideal=refinement.ideal_cell.p_mp,
        losses=budget.losses,
        rear_losses=budget.rear_losses if device.design.rear else None,
        resistance_costs=costs,
        resistance_series=resistance,
        specific_resistance_series=resistance * area / device.design.cell_count,
        j_sc=i_sc / area,
        j_mp=i_mp / area,
        pseudo_ff=figures.pseudo_ff,
        bifaciality=figures.bifaciality,
        standard_p_mp=figures.standard_p_mp,
        ff_ideal=figures.ff_ideal,
        ff_losses=_waterfall(refinement, ff, costs),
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


def _costs(refinement: Refinement) -> dict[str, float]:
    budget = refinement.budget
    costs = resistance_costs(
        budget.resistances, budget.by_part, float(refinement.key_points.p_mp), refinement.tolerance
    )
    return with_contacts_resolved(with_cooling(costs, refinement), refinement)


def with_cooling(costs: dict[str, float], refinement: Refinement) -> dict[str, float]:
    """Return the costs [W] on a mount, where the power that leaves the cell no longer heats it, and so gains more."""
    mount, coupling = refinement.device.design.mount, refinement.coupling
    if not (mount and mount.heat is None and coupling and refinement.steady_curve):
        return costs
    surface = refinement.steady_curve.at_maximum_power.surface
    # The power falls about linearly from its value at the sink's temperature.
    lost = min(coupling.power_per_kelvin * (surface.t_mean - mount.sink_temperature), _MOST_LOST)
    feedback = min(refinement.key_points.p_mp * lost / (1 - lost) / (surface.heat or np.inf), _MOST_FEEDBACK)
    # The external resistance's heat never was in the cell.
    outside = {"external": refinement.budget.by_part.get("external", 0.0)}
    return {
        name: float(cost + (cost - outside.get(name, 0.0)) * feedback / (1 - feedback)) for name, cost in costs.items()
    }


def _waterfall(refinement: Refinement, ff: float, costs: dict[str, float]) -> dict[str, float]:
    figures, resistances = refinement.figures, refinement.budget.resistances
    power = float(refinement.key_points.p_mp) or np.inf
    shares, marginal = ({name: watts / power for name, watts in each.items()} for each in (costs, resistances.marginal))
    return with_resistance_steps(figures.junction_steps, resistances.network, figures.pseudo_ff, ff, shares, marginal)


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
