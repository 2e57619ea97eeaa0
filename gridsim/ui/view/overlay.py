"""The plots that lay ngspice's curve over gridsim's."""

import numpy as np
from matplotlib.figure import Figure

from gridsim.base.limits import SPICE_CURRENT_LIMIT, SPICE_VOLTAGE_LIMIT
from gridsim.circuit.spice.check import Comparison
from gridsim.simulation.files import Against
from gridsim.ui.view.numbers import plot_text
from gridsim.ui.view.style import BLUE, ORANGE, axis_unit

_ROUND_OFF = 1e-15


def overlay_figure(comparison: Comparison) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    curves, differences = figure.subplots(1, 2)
    voltage = comparison.voltage
    factor, unit = axis_unit(float(np.abs(comparison.current).max()), "A")
    curves.plot(voltage, comparison.current * factor, color=BLUE, label="gridsim")
    curves.plot(voltage, comparison.spice_current * factor, "o", color=ORANGE, fillstyle="none", label="ngspice")
    curves.set(ylabel=f"Current ({unit})", title="The same network, solved twice")

    relative = np.abs(comparison.current - comparison.spice_current) / comparison.current_scale
    for values, limit, colour, label in (
        (relative, SPICE_CURRENT_LIMIT, BLUE, "current, relative"),
        (comparison.node_deviation, SPICE_VOLTAGE_LIMIT, ORANGE, "worst node voltage (V)"),
    ):
        differences.semilogy(voltage, np.maximum(values, _ROUND_OFF), ".-", color=colour, label=label)
        differences.axhline(limit, color=colour, linestyle="--", linewidth=0.8)
    verdict = "passed" if comparison.passed else "FAILED"
    differences.set(ylabel="Difference", title=f"Check {verdict}; the limit is dashed")
    for axes in (curves, differences):
        axes.set_xlabel("Voltage (V)")
        axes.grid()
        axes.legend(frameon=False)
    return figure


def against_figure(against: Against, name: str) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    curves, differences = figure.subplots(1, 2)
    result = against.result
    largest = float(np.abs(result.current).max())
    factor, unit = axis_unit(largest, "A")
    curves.plot(result.voltage, result.current * factor, color=BLUE, label="gridsim")
    is_shown = against.spice_current >= min(result.current.min(), 0) - 0.2 * largest
    shown = against.voltage[is_shown], against.spice_current[is_shown] * factor
    curves.plot(*shown, "o", color=ORANGE, fillstyle="none", markersize=4, label=plot_text(name))
    curves.set(ylabel=f"Current ({unit})", title="Two models of the cell")
    curves.legend(frameon=False)
    differences.plot(result.voltage, 100 * against.difference / largest, color=ORANGE)
    differences.set(ylabel="Netlist less gridsim (% of the largest current)", title="Their difference")
    for axes in (curves, differences):
        axes.set_xlabel("Voltage (V)")
        axes.grid()
    return figure
