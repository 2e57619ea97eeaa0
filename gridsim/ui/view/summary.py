"""The text that `gridsim run` prints. It is plain ASCII, so that any console can show it."""

from collections.abc import Iterator

import numpy as np

from gridsim.cell.geometry.canvas import format_point
from gridsim.design.design import Design
from gridsim.simulation.api import Result, Sensitivities
from gridsim.simulation.names import INTERACTION
from gridsim.ui.view.figures import back_contact_figures, budget_rows, fill_factor_steps, key_figures
from gridsim.ui.view.numbers import (
    celsius,
    current_density,
    describe_metal,
    describe_voids,
    error_in_percent,
    junction_names,
    milligrams,
    plain_ascii,
    prefix_for,
    price,
    specific_resistance,
    with_prefix,
)

_MOST_NAMED = 8
_CONDUCTING = 1e-3  # the fraction of the current above which a bypass diode counts as conducting


def summary(result: Result, sensitivities: Sensitivities | None = None) -> str:
    design = result.design
    suns = f"{result.suns:.5g}"
    lines = [
        f"{design.kind}, {result.area * 1e4:.4g} cm2, {suns} sun{'' if suns == '1' else 's'}"
        + " on both faces together" * bool(design.light.rear)
        + (f", {design.cell.temperature:g} K" if result.t_mean is None else ""),
        *(f"  {plain_ascii(note)}" for note in result.notes),
        "",
        *(_performance(result) if result.p_mp else _dark(result)),
        *_in_series(result),
        *_metal(result),
        *_standard(result),
        *_light(result),
        *_heat(result),
        "",
    ]
    if result.p_mp:
        lines += [*_budget(result), "", *_waterfall(result), ""]
    if result.uniform:
        lines += [*_against_uniform(result, result.uniform), ""]
    if sensitivities:
        ranked = sorted(sensitivities.relative.items(), key=lambda item: -abs(item[1]))
        lines += ["  For 1 % more of each, Pmp changes by:", *(f"  {path:<34}{v:+z9.4f} %" for path, v in ranked), ""]
    scales = " on two scales" * (result.method == "two-scales")
    state = "" if result.converged else "NOT CONVERGED: "
    return "\n".join([*lines, f"{state}{result.unknowns:,} unknowns{scales}, {result.seconds:.2f} s"])


def _in_series(result: Result) -> Iterator[str]:
    if result.geometric_fill_factor and result.active_efficiency is not None and result.stripe_voltages:
        yield (
            f"  Active area {100 * result.geometric_fill_factor:.2f} % of the aperture, "
            f"with an efficiency of {100 * result.active_efficiency:.2f} %"
        )
    parts = f"{result.design.interconnect.part}s".title() if result.design.interconnect else ""
    for label, voltages in ((parts, result.stripe_voltages), ("Cells", result.cell_voltages)):
        if voltages and result.p_mp:
            low, high = with_prefix(min(voltages), "V"), with_prefix(max(voltages), "V")
            yield f"  {label:<12}at {low}" + f" (number {np.argmin(voltages)}) to {high}" * (low != high)
    if result.bypass_currents and result.p_mp:
        conducting = sum(current > _CONDUCTING * result.i_mp for current in result.bypass_currents)
        yield f"  Bypass      {conducting} of {len(result.bypass_currents)} diodes conduct"


def _metal(result: Result) -> Iterator[str]:
    values = result.to_dict()
    if result.coverage:
        yield f"  Metal       {describe_metal(values, '')}"
    if result.design.rear and (result.design.rear.pattern or result.rear_metal_volume):
        yield f"  Rear metal  {describe_metal(values, 'rear_')}"
    yield from (f"  {label:<11} {text}" for label, text in back_contact_figures(values).items())
    if result.silver_mass is not None:
        yield f"  Silver      {key_figures(values).get('Silver') or milligrams(result.silver_mass)}"
    if result.cost is not None:
        yield f"  Cost        {price(result.cost)}" + (
            f", {price(result.cost_per_watt, '/W')}" if result.cost_per_watt else ""
        )
    if result.bifaciality is not None:
        yield f"  Bifaciality {100 * result.bifaciality:.2f} %"


def _standard(result: Result) -> Iterator[str]:
    if result.standard_p_mp is None or result.standard_efficiency is None:
        return
    parts = [with_prefix(result.standard_p_mp, "W", 5), f"efficiency {100 * result.standard_efficiency:.2f} %"]
    masses = {"front": result.standard_front_metal_mass_per_watt, "rear": result.standard_rear_metal_mass_per_watt}
    parts += [f"{face} metal {milligrams(mass, 'mg/W')}" for face, mass in masses.items() if mass is not None]
    yield f"  Standard    1 sun on the front alone, {result.design.cell.reference_temperature:g} K:"
    yield f"              {', '.join(parts)}"


def _light(result: Result) -> Iterator[str]:
    design = result.design
    if design.light.profile or design.light.shadow:
        yield (
            f"  Light       {with_prefix(result.power_on_cell, 'W')} on the cell{'s' * bool(design.receiver)}, "
            f"{100 * result.spill:.1f} % of the beam spilt, peak {result.peak_to_mean:.3g} times the mean"
        )
    densities = [with_prefix(each / (result.area * 1e4), "A/cm2") for each in result.photocurrents]
    if len(densities) > _MOST_NAMED:
        least, most = (densities[int(pick(result.photocurrents))] for pick in (np.argmin, np.argmax))
        yield f"  Jph         {' to '.join(dict.fromkeys([least, most]))} in {len(densities)} subcells"
    elif len(densities) > 1 or design.absorber or any(junction.response for junction in design.stack):
        parts = (f"{name} {density}" for name, density in zip(junction_names(design), densities, strict=True))
        yield f"  Jph         {', '.join(parts)}"
    if result.tunnel_load is not None:
        yield f"  Tunnel      up to {100 * result.tunnel_load:.3g} % of the peak current"
    if result.return_p_mp is not None:
        yield f"  Scan back   {with_prefix(result.return_p_mp, 'W', 5)}"
    if result.bandwidth is not None:
        error = error_in_percent(result.bandwidth_error or 0)
        yield f"  Bandwidth   {with_prefix(result.bandwidth, 'Hz')} +/- {error}, {_signal_circuit(result.design)}"


def _signal_circuit(design: Design) -> str:
    """The bandwidth need not be that at the maximum power, beside which it stands."""
    assert design.signal
    load, bias = design.signal.load, design.signal.voltage
    into = f"into {with_prefix(load, 'ohm')}" if load else "into the load of maximum power"
    if bias is not None:
        return f"{into}, held at {with_prefix(bias, 'V')}"
    return f"{into}, at the voltage which that load sets" if load else into


def _heat(result: Result) -> Iterator[str]:
    if result.void_fraction is not None and result.largest_void is not None:
        yield f"  Voids       {describe_voids(result.void_fraction, result.largest_void)}"
    if result.t_min is None or result.t_mean is None or result.t_max is None:
        return
    error = "" if result.t_error is None else f" +/- {result.t_error:.1g} K"
    yield f"  Surface     {celsius(result.t_min)} to {celsius(result.t_max)}, mean {celsius(result.t_mean)}{error}"
    if result.heat is not None and result.t_peak and result.v_peak is not None and result.hot_spot:
        yield f"  Heat        {with_prefix(result.heat, 'W', 5)} into the sink"
        place = format_point(*(round(position, 5) for position in result.hot_spot))
        yield f"  Hottest     {celsius(result.t_peak)} at {place}, at {with_prefix(result.v_peak, 'V')}"


def _against_uniform(result: Result, uniform: Result) -> Iterator[str]:
    yield f"  {'':<12}{'This light':>12}{'Uniform':>12}{'Difference':>15}"
    for label, key, unit in (("Isc", "i_sc", "A"), ("Voc", "v_oc", "V"), ("Pmp", "p_mp", "W")):
        ours, under_uniform = getattr(result, key), getattr(uniform, key)
        change = (
            f"{1e3 * (ours - under_uniform):+z.2f} mV"
            if unit == "V"
            else f"{100 * (ours / under_uniform - 1) if under_uniform else 0:+z.2f} %"
        )
        yield f"  {label:<12}{with_prefix(ours, unit, 5):>12}{with_prefix(under_uniform, unit, 5):>12}{change:>15}"
    ours, under_uniform = 100 * result.ff, 100 * uniform.ff
    yield f"  {'FF':<12}{ours:>10.2f} %{under_uniform:>10.2f} %{ours - under_uniform:>+z8.2f} points"


def _performance(result: Result) -> list[str]:
    resistance = result.resistance_series
    return [
        f"  Isc         {with_prefix(result.i_sc, 'A', 5)}, {current_density(result.j_sc)}",
        f"  Voc         {with_prefix(result.v_oc, 'V', 5)}",
        f"  Pmp         {with_prefix(result.p_mp, 'W', 5)} +/- {error_in_percent(result.p_mp_error)}"
        f", at {with_prefix(result.v_mp, 'V')} and {with_prefix(result.i_mp, 'A')}",
        f"  FF          {100 * result.ff:.2f} %, pseudo-FF {100 * result.pseudo_ff:.2f} %",
        f"  Efficiency  {100 * result.efficiency:.2f} %",
        f"  Rs          {with_prefix(resistance, 'ohm')}, {specific_resistance(result.specific_resistance_series)}",
    ]


def _dark(result: Result) -> list[str]:
    ends = [end for end in (0, -1) if result.voltage[end]]
    return [
        "  No photocurrent, so no power. The dark curve:",
        *(
            f"  Current     {with_prefix(result.current[end], 'A', 5)} at {with_prefix(result.voltage[end], 'V')}"
            for end in ends
        ),
    ]


def _budget(result: Result) -> Iterator[str]:
    factor, prefix = prefix_for(result.p_ideal)

    def of_cost(cost: float | None) -> str:
        return "" if cost is None else f"   costs {100 * cost / result.p_ideal:z5.2f} %"

    def line(label: str, power: float, cost: float | None = None) -> str:
        return f"  {label:<28}{power * factor:z9.3f} {prefix}W {100 * power / result.p_ideal:z7.2f} %{of_cost(cost)}"

    yield line("Ideal power", result.p_ideal)
    for row in budget_rows(result):
        yield line(("    " if row.is_part else "- ") + row.label, row.power, row.cost)
    yield line("= Pmp", result.p_mp)
    costs = result.resistance_costs
    for label, cost in (
        ("Resistances' interaction", costs.get(INTERACTION, 0.0)),
        ("All resistances", sum(costs.values())),
    ):
        yield f"  {label:<{len(line('', 0.0)) - 2}}{of_cost(cost)}"
    yield "  (A resistance's loss is its Joule heat. Its cost is the power that the cell would gain without it.)"
    if costs.get("rear_ribbons") or costs.get("rear_sheet"):
        yield "  (A loss includes the rear's parts below it. Its cost does not, as each of those has its own.)"
    if any(cost < -5e-5 * result.p_ideal for name, cost in costs.items() if name != INTERACTION):
        yield "  (A negative cost is that of a resistance that shields a shunt, an edge or a dark area.)"
    if costs.get(INTERACTION, 0.0) < -5e-5 * result.p_ideal:
        yield "  (A negative interaction means that costs overlap, or that together the resistances shield a leak.)"
    if result.losses["mismatch"] < -0.01 * result.p_ideal:
        yield "  (Under this light, part of the Joule heat costs no power; the negative mismatch is that part.)"


def _waterfall(result: Result) -> Iterator[str]:
    yield f"  {'FF of the ideal diode':<28}{100 * result.ff_ideal:9.2f} %"
    for label, step in fill_factor_steps(result).items():
        yield f"  {'-' if step > 0 else '+'} {label:<26}{100 * abs(step):9.2f}"
    yield f"  {'= FF':<28}{100 * result.ff:9.2f} %"
