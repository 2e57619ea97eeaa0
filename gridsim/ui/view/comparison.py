"""Plots of several results side by side."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from gridsim.simulation.api import Result
from gridsim.ui.view.drawing import layout_paths
from gridsim.ui.view.figures import loss_shares
from gridsim.ui.view.map_plots import PANELS
from gridsim.ui.view.numbers import plot_text
from gridsim.ui.view.panels import add_title, draw_map, panel_figure
from gridsim.ui.view.style import axis_unit


def comparison_figure(results: Mapping[str, Result]) -> Figure:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    curves, bars = figure.subplots(1, 2)
    areas = np.array([result.area for result in results.values()])
    # Cells of different sizes are compared by current density, so that they fit one axis.
    divisors, unit = (1e4 * areas, "A/cm²") if areas.max() > 1.2 * areas.min() else (np.ones(areas.size), "A")
    largest = max(np.abs(result.current).max() / d for result, d in zip(results.values(), divisors, strict=True))
    factor, unit = axis_unit(float(largest), unit)
    shares = [loss_shares(vars(result), result.design) for result in results.values()]
    causes, height = list(dict.fromkeys(cause for own in shares for cause in own)), 0.8 / len(results)
    for index, (label, result) in enumerate(results.items()):
        curves.plot(result.voltage, result.current * factor / divisors[index], label=f" {plot_text(label)}")
        curves.plot(result.v_mp, result.i_mp * factor / divisors[index], "o", color=f"C{index}")
        places = np.arange(len(causes)) - 0.4 + (index + 0.5) * height
        bars.barh(places, [100 * shares[index].get(cause, 0) for cause in causes], height)
    curves.set(xlabel="Voltage (V)", ylabel=f"Current ({unit})")
    curves.legend()
    curves.grid()
    bars.set_yticks(range(len(causes)), causes)
    bars.invert_yaxis()
    bars.set_xlabel("Loss (% of the ideal power)")
    return figure


def voltages_figure(results: Mapping[str, Result]) -> Figure:
    columns, solved = min(len(results), 3), [result.maps() for result in results.values()]
    rows = -(-len(results) // columns)
    figure, panels = panel_figure(np.ptp(solved[0].x), np.ptp(solved[0].y), rows, columns, 3.4, has_title=True)
    for axes, maps, (label, result) in zip(panels, solved, results.items(), strict=False):
        draw_map(axes, maps, PANELS[0], layout_paths(result._solved.layout), 480)
        axes.set_title(plot_text(label))
        if not np.isclose(np.ptp(maps.y) / np.ptp(maps.x), np.ptp(solved[0].y) / np.ptp(solved[0].x)):
            axes.set_aspect("equal")
    for axes in panels[len(results) :]:
        axes.set_axis_off()
    add_title(figure, "The emitter voltage at maximum power, each on its own scale")
    return figure
