"""Plots of the I-V and power curves and of the loss budget."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsim.simulation.assembly.names import RESISTIVE_LOSSES
from gridsim.ui.view.numbers import LOSS_LABELS, error_in_percent, with_prefix
from gridsim.ui.view.style import BLUE, GREY, ORANGE, axis_unit

if TYPE_CHECKING:
    from gridsim.simulation.result import Result


def curves_figure(result: "Result") -> Figure:
    figure = Figure(figsize=(9, 3.8))
    # An automatic layout would take as long as the drawing.
    margins = {"left": 0.08, "right": 0.985, "bottom": 0.12, "top": 0.92 if result.converged else 0.86, "wspace": 0.21}
    current_axes, second_axes = figure.subplots(1, 2, gridspec_kw=margins)
    _draw_curve(current_axes, result, "Current", "A", BLUE)
    if result.p_mp:
        _draw_curve(second_axes, result, "Power", "W", ORANGE)
        current_axes.set_title(
            f"Isc {with_prefix(result.i_sc, 'A')},  Voc {with_prefix(result.v_oc, 'V')},  FF {100 * result.ff:.2f} %"
        )
        second_axes.set_title(
            f"Pmp {with_prefix(result.p_mp, 'W')} ± {error_in_percent(result.p_mp_error)},  "
            f"efficiency {100 * result.efficiency:.2f} %"
        )
    else:
        shown = result.current != 0
        second_axes.semilogy(result.voltage[shown], np.abs(result.current[shown]), color=BLUE)
        second_axes.set(xlabel="Voltage (V)", ylabel="|Current| (A)", title="Dark curve, logarithmic")
        second_axes.grid()
        current_axes.set_title("Dark curve")
    if not result.converged:
        figure.suptitle("Not converged", color="firebrick")
    return figure


def _draw_curve(axes: Axes, result: "Result", name: str, unit: str, colour: str) -> None:
    values, best = (result.current, result.i_mp) if unit == "A" else (result.power, result.p_mp)
    # Far past open circuit the current would dwarf all that the cell generates.
    low, high = max(float(values.min()), -3 * best) if best else float(values.min()), max(float(values.max()), best)
    factor, unit = axis_unit(max(-low, high), unit)
    if low > values.min():
        axes.set_ylim(low * factor, (high + 0.05 * (high - low)) * factor)
    axes.plot(result.voltage, values * factor, color=colour)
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
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    if not result.p_ideal:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "No light, so no power to lose", ha="center", color=GREY)
        return figure
    losses = {
        cause: power
        for cause, power in result.losses.items()
        if power or cause not in ("defects", "ribbons", "lateral", "tunnel", "rear", "external")
    }
    factor, unit = axis_unit(max(losses.values()), "W")
    bars = axes.barh(
        [LOSS_LABELS.get(cause, cause) for cause in losses],
        [power * factor for power in losses.values()],
        color=[ORANGE if cause in RESISTIVE_LOSSES else BLUE for cause in losses],
    )
    axes.bar_label(bars, [f"{100 * power / result.p_ideal:z.2f} %" for power in losses.values()], padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.14)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel(f"Loss at maximum power ({unit}); orange is Joule heat")
    axes.set_title(f"From the ideal {with_prefix(result.p_ideal, 'W')} to {with_prefix(result.p_mp, 'W')}")
    return figure
