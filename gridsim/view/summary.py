"""The text that `gridsim run` prints. Plain ASCII, so that any console can show it."""

from gridsim.result import Result
from gridsim.view.numbers import LOSS_LABELS, prefix_for, with_prefix


def summary(result: Result) -> str:
    design = result.design
    suns = f"{result.suns:.5g} sun{'' if f'{result.suns:.5g}' == '1' else 's'}"
    lines = [
        f"{design.pattern.type} pattern, {result.area * 1e4:.4g} cm2, {suns}, {design.cell.temperature:g} K",
        "",
        *(_performance(result) if result.p_mp else _dark(result)),
        f"  Metal       {100 * result.coverage:.3f} % coverage, {result.metal_volume * 1e9:.4g} mm3",
        "",
    ]
    if result.p_mp:
        lines += [*_budget(result), ""]
    state = "" if result.converged else "NOT CONVERGED: "
    return "\n".join([*lines, f"{state}{result.unknowns:,} unknowns, {result.seconds:.2f} s"])


def _performance(result: Result) -> list[str]:
    resistance = result.resistance_series
    return [
        f"  Isc         {with_prefix(result.i_sc, 'A', 5)}",
        f"  Voc         {with_prefix(result.v_oc, 'V', 5)}",
        f"  Pmp         {with_prefix(result.p_mp, 'W', 5)} +/- {100 * result.p_mp_error:.2g} %"
        f", at {with_prefix(result.v_mp, 'V')} and {with_prefix(result.i_mp, 'A')}",
        f"  FF          {100 * result.ff:.2f} %",
        f"  Efficiency  {100 * result.efficiency:.2f} %",
        f"  Rs          {with_prefix(resistance, 'ohm')}, {with_prefix(resistance * result.area * 1e4, 'ohm cm2')}",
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


def _budget(result: Result) -> list[str]:
    factor, prefix = prefix_for(result.p_ideal)
    losses = [("- " + LOSS_LABELS.get(cause, cause), power) for cause, power in result.losses.items() if power]
    rows = [("Ideal power", result.p_ideal), *losses, ("= Pmp", result.p_mp)]
    return [
        f"  {label:<28}{power * factor:z9.3f} {prefix}W {100 * power / result.p_ideal:z7.2f} %" for label, power in rows
    ]
