"""Plots of the I-V and power curves and of the loss budget."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from gridsim.simulation.names import CELL_MISMATCH, JUNCTION_STEPS, RESISTIVE_LOSSES
from gridsim.ui.view.figures import budget_rows, fill_factor_steps, percent
from gridsim.ui.view.numbers import LOSS_LABELS, error_in_percent, with_prefix
from gridsim.ui.view.style import BLUE, GREY, ORANGE, axis_unit

if TYPE_CHECKING:
    from gridsim.simulation.api import Result

_LABEL_WIDTH = 0.2  # of the longest bar


def curves_figure(result: "Result") -> Figure:
    figure = Figure(figsize=(9, 3.8))
    # An automatic layout would take as long as the drawing.
    margins = {"left": 0.08, "right": 0.985, "bottom": 0.12, "top": 0.92 if result.converged else 0.86, "wspace": 0.21}
    current_axes, second_axes = figure.subplots(1, 2, gridspec_kw=margins)
    _draw_current(current_axes, result)
    if result.p_mp:
        _draw_curve(second_axes, result, "Power", "W", ORANGE)
        second_axes.set_title(
            f"Pmp {with_prefix(result.p_mp, 'W')} ± {error_in_percent(result.p_mp_error)},  "
            f"efficiency {100 * result.efficiency:.2f} %"
        )
    else:
        shown = result.current != 0
        second_axes.semilogy(result.voltage[shown], np.abs(result.current[shown]), color=BLUE)
        second_axes.set(xlabel="Voltage (V)", ylabel="|Current| (A)", title="Dark curve, logarithmic")
        second_axes.grid()
    if not result.converged:
        figure.suptitle("Not converged", color="firebrick")
    return figure


def draw_curve(axes: Axes, result: "Result") -> None:
    """Draw the I-V curve alone, in volts and amperes, so that other curves can be added to the same axes."""
    (line,) = axes.plot(result.voltage, result.current)
    if result.return_current is not None:
        axes.plot(result.voltage, result.return_current, ":", color=line.get_color(), label="the scan back")
        axes.legend()
    if result.uniform:
        style: dict[str, Any] = {"color": line.get_color(), "linewidth": 1, "label": "uniform light"}
        axes.plot(result.uniform.voltage, result.uniform.current, "--", **style)
        axes.legend()
    if result.p_mp and result.voltage[0] <= result.v_mp <= result.voltage[-1]:
        axes.plot(result.v_mp, result.i_mp, "o", color=line.get_color())
    is_first = axes.get_ylabel() != "Current (A)"
    title = _key_points(result) + "; not converged" * (not result.converged)
    axes.set(xlabel="Voltage (V)", ylabel="Current (A)", title=title if is_first else "")
    axes.grid(True, alpha=0.25)


def _key_points(result: "Result") -> str:
    if not result.p_mp:
        return "Dark curve"
    return f"Isc {with_prefix(result.i_sc, 'A')},  Voc {with_prefix(result.v_oc, 'V')},  FF {100 * result.ff:.2f} %"


def _draw_current(axes: Axes, result: "Result") -> None:
    _draw_curve(axes, result, "Current", "A", BLUE)
    axes.set_title(_key_points(result))


def _draw_curve(axes: Axes, result: "Result", name: str, unit: str, colour: str) -> None:
    values, best = (result.current, result.i_mp) if unit == "A" else (result.power, result.p_mp)
    # Far past open circuit the current would dwarf all that the cell generates.
    low, high = max(float(values.min()), -3 * best) if best else float(values.min()), max(float(values.max()), best)
    factor, unit = axis_unit(max(-low, high), unit)
    if low > values.min():
        axes.set_ylim(low * factor, (high + 0.05 * (high - low)) * factor)
    axes.plot(result.voltage, values * factor, color=colour)
    if (back := result.return_current) is not None:
        own = back if name == "Current" else back * result.voltage
        axes.plot(result.voltage, own * factor, ":", color=colour, label="the scan back")
    if result.uniform:
        uniform_values = result.uniform.current if name == "Current" else result.uniform.power
        label = f"uniform light, FF {100 * result.uniform.ff:.2f} %"
        axes.plot(result.uniform.voltage, uniform_values * factor, "--", color=GREY, linewidth=1, label=label)
    if result.p_mp and result.voltage[0] <= result.v_mp <= result.voltage[-1]:
        axes.plot(result.v_mp, best * factor, "o", color=colour, label=f"maximum power, {result.v_mp:.4g} V")
        axes.legend(loc="upper left" if name == "Power" else "best" if result.voltage[0] < 0 else "center left")
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.set(xlabel="Voltage (V)", ylabel=f"{name} ({unit})")
    axes.grid()


def losses_figure(result: "Result") -> Figure:
    """Plot the loss budget beside the waterfall of the fill factor."""
    rows = max(len(list(budget_rows(result))), len(fill_factor_steps(result)) + 2)
    height = max(3.8, 0.9 + 0.24 * rows)
    figure = Figure(figsize=(11.5, height))
    margins = {"left": 0.18, "right": 0.985, "bottom": 0.5 / height, "top": 1 - 0.35 / height, "wspace": 0.36}
    budget, waterfall = figure.subplots(1, 2, gridspec_kw=margins, width_ratios=(4, 3))
    draw_losses(budget, result)
    if result.p_mp:
        _draw_waterfall(waterfall, result)
    else:
        waterfall.set_axis_off()
    return figure


def draw_losses(axes: Axes, result: "Result") -> None:
    if not result.p_ideal:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "No light, so no power to lose", ha="center", color=GREY)
        return
    rows = list(budget_rows(result))
    factor, unit = axis_unit(max((row.power for row in rows), default=result.p_ideal), "W")
    is_heat = [row.cost is not None or row.cause in RESISTIVE_LOSSES for row in rows]
    colours = [
        to_rgba(ORANGE if hot else BLUE, 0.45 if row.is_part else 1) for row, hot in zip(rows, is_heat, strict=True)
    ]
    labels = [f"of which {row.label}" if row.is_part else row.label for row in rows]
    axes.barh(labels, [row.power * factor for row in rows], color=colours)
    costs = [(row.cost * factor, index) for index, row in enumerate(rows) if row.cost is not None]
    if costs:
        axes.plot(*np.transpose(costs), "|", color="black", markersize=9, markeredgewidth=1.5)
    for index, row in enumerate(rows):
        # A label is that of the bar, so it makes way only for a tick that it would cover.
        is_near = (row.cost or 0) - row.power < _LABEL_WIDTH * max(each.size for each in rows)
        end = max(row.power, (row.cost or 0) * is_near, 0) * factor
        axes.annotate(
            percent(row.power / result.p_ideal), (end, index), (4, 0), textcoords="offset points", va="center"
        )
    _finish_bars(axes, f"Loss ({unit}); orange is Joule heat" + ", and a tick is what its removal gains" * bool(costs))
    axes.set_title(f"From the ideal {with_prefix(result.p_ideal, 'W')} to {with_prefix(result.p_mp, 'W')}")


def _draw_waterfall(axes: Axes, result: "Result") -> None:
    steps = fill_factor_steps(result)
    sizes = 100 * np.array(list(steps.values()))
    levels, final = 100 * result.ff_ideal - np.r_[0, np.cumsum(sizes)], 100 * result.ff
    floor = max(min(levels.min(), final) - 0.15 * np.ptp(levels) - 0.05, 0)
    of_junction = {LOSS_LABELS.get(cause, cause) for cause in (*JUNCTION_STEPS, CELL_MISMATCH)}
    bars = axes.barh(
        ["ideal diode", *steps, "this cell"],
        [levels[0] - floor, *np.abs(sizes), final - floor],
        left=[floor, *np.minimum(levels[:-1], levels[1:]), floor],
        color=[GREY, *(BLUE if label in of_junction else ORANGE for label in steps), GREY],
    )
    axes.bar_label(bars, [f"{levels[0]:.2f}", *(f"{-size:+.2f}" for size in sizes), f"{final:.2f}"], padding=3)
    _finish_bars(axes, "Fill factor (%); orange is lost to a resistance")
    axes.set_xlim(floor, levels.max() + 0.17 * (levels.max() - floor))
    axes.set_title(f"The fill factor; pseudo-FF {percent(result.pseudo_ff)}")


def _finish_bars(axes: Axes, label: str) -> None:
    axes.invert_yaxis()
    axes.margins(x=0.14, y=0.02)
    axes.locator_params(axis="x", nbins=5)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel(label)
