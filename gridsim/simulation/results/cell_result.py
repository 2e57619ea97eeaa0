"""The result of a single cell or a module, from its last refinement."""

import time
from typing import Any

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.fields.illumination import sample_cell
from gridsim.circuit.network import Network
from gridsim.circuit.solver.curve import KeyPoints
from gridsim.design.design import source_of
from gridsim.errors import SolveError
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.device.diagnostics import notes_on
from gridsim.simulation.results.budget import Budget
from gridsim.simulation.results.carrier_figures import back_contact_figures
from gridsim.simulation.results.costs import Resistances, resistance_costs
from gridsim.simulation.results.figures import with_derived
from gridsim.simulation.results.one_sun import one_sun_figures
from gridsim.simulation.results.result import Result
from gridsim.simulation.results.signals import with_bandwidth
from gridsim.simulation.results.solved import Solved
from gridsim.simulation.results.stripe_figures import stripe_figures
from gridsim.simulation.results.waterfall import fill_factor_figures
from gridsim.simulation.thermal.coupling import MAXIMUM_POWER


def cell_result(refinement: Refinement, started: float) -> Result:
    """`started` is the value of `time.perf_counter` at the start of the solve."""
    device, fine, points = refinement.device, refinement.fine, refinement.key_points
    if (keys := device.design.interconnect) and device.delivers_power and not points.p_mp:
        found = f"a {keys.part} is dark, and no current was found through its leaks"
        raise SolveError(f"{found}; give each junction a `shunt`")
    whole_budget = Budget.of(refinement)
    budget = whole_budget.within(points.p_mp)
    figures = cell_figures(fine.meshed, fine.network, refinement.potentials, points, budget.heat)

    resistances = Resistances.of(refinement, whole_budget.by_part)
    with source_of(device.design).locating():
        costs = resistance_costs(resistances)
        figures |= fill_factor_figures(refinement, figures["ff"], costs, resistances.marginal)
        figures |= one_sun_figures(refinement)
        figures |= back_contact_figures(device, budget.by_part, figures["i_mp"])

    voltage, current = refinement.curve()
    voids = device.voids.shown
    return Result(
        **figures,
        **_temperatures(refinement, whole_budget),
        p_mp_error=refinement.errors["p_mp"],
        curve_error=refinement.errors["curve"],
        **with_bandwidth(refinement, {"converged": not refinement.failure(), "warnings": refinement.warnings}),
        p_ideal=budget.ideal_cell.p_mp,
        photocurrents=tuple(budget.ideal_cell.photocurrents),
        losses=budget.losses,
        rear_losses=budget.rear_losses if device.design.rear else None,
        resistance_costs=costs,
        suns=device.suns,
        spill=device.light.spill,
        peak_to_mean=device.peak_to_mean,
        method=refinement.method,
        unknowns=refinement.unknowns,
        notes=notes_on(device),
        voltage=voltage,
        current=current,
        void_fraction=voids.fraction if voids else None,
        largest_void=voids.largest if voids else None,
        derived_values=device.materials.models.derived_values or None,
        tunnel_load=refinement.law_limits.tunnel_load,
        v_tunnel_load=refinement.law_limits.tunnel_voltage,
        seconds=time.perf_counter() - started,
        _solved=Solved(refinement.family, refinement.temperature_field),
    )


def brief_figures(refinement: Refinement, started: float) -> dict[str, Any]:
    """Return those keys of a result that need no further solve."""
    device, fine, points = refinement.device, refinement.fine, refinement.key_points
    budget = Budget.of(refinement).within(points.p_mp)
    return cell_figures(fine.meshed, fine.network, refinement.potentials, points, budget.heat) | {
        "p_mp_error": refinement.errors["p_mp"],
        "curve_error": refinement.errors["curve"],
        **with_bandwidth(refinement, {"converged": not refinement.failure(), "warnings": refinement.warnings}),
        "p_ideal": budget.ideal_cell.p_mp,
        "losses": budget.losses,
        "suns": device.suns,
        "method": refinement.method,
        "unknowns": refinement.unknowns,
        "seconds": time.perf_counter() - started,
    }


def cell_figures(
    meshed: Discretised, network: Network, potentials: Floats, points: KeyPoints, heat: float | None = None
) -> dict[str, Any]:
    """Return the figures that need no more than a network's key points, and its potentials at maximum power."""
    device = meshed.device
    given = {name: float(getattr(points, name)) for name in ("i_sc", "v_oc", "v_mp", "p_mp")}
    given |= {"area": device.area, "power_on_cell": device.power_on_cell, **device.metal_figures()}
    return with_derived(device.design, given, heat) | stripe_figures(meshed, network, potentials, given["p_mp"])


def _temperatures(refinement: Refinement, budget: Budget) -> dict[str, Any]:
    device, steady_curve = refinement.device, refinement.steady_curve
    if steady_curve is None:
        if not device.design.cell.temperature_map:
            return {}
        areas, sample = sample_cell(device.layout.cell, device.materials.temperature_profiles)
        values = np.asarray(device.materials.over(sample).temperature)
        return {
            "t_min": float(values.min()),
            "t_mean": float(areas @ values / areas.sum()),
            "t_max": float(values.max()),
        }

    surface, response = steady_curve.at_maximum_power.surface, steady_curve.coupling.responses[MAXIMUM_POWER]
    # The heat flow was solved with the coarse network, which delivers slightly different power.
    coarse, points, design = steady_curve.at_maximum_power, refinement.key_points, device.design
    heat = surface.heat
    if points.p_mp and design.mount and design.mount.heat is None:
        heat += coarse.current * (coarse.voltage + coarse.current * design.external.series_resistance)
        heat -= points.p_mp + budget.losses["external"]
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
