"""The figure of a year's energy."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsim.studies.energy.hours import ZERO_CELSIUS
from gridsim.ui.view.energy_text import yearly_losses
from gridsim.ui.view.figures import percent
from gridsim.ui.view.numbers import watt_hours
from gridsim.ui.view.style import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from gridsim.studies.energy.api import Energy


def energy_figure(year: "Energy") -> Figure:
    figure = Figure(figsize=(11.5, 4.2), layout="constrained")
    conditions, budget = figure.subplots(1, 2)
    _draw_conditions(conditions, year)
    losses = yearly_losses(year)
    bars = budget.barh(list(losses), 100 * np.array(list(losses.values())), color=BLUE)
    budget.bar_label(bars, list(map(percent, losses.values())), padding=3)
    budget.invert_yaxis()
    budget.margins(x=0.14)
    budget.spines[["top", "right"]].set_visible(False)
    title = f"From the ideal {watt_hours(year.ideal_energy)} to {watt_hours(year.energy)}"
    budget.set(xlabel="Loss (% of the ideal energy)", title=title)
    return figure


def _draw_conditions(axes: Axes, year: "Energy") -> None:
    light = year.hourly["irradiance"] + year.hourly["rear_irradiance"]
    celsius = year.hourly["temperature"][light > 0] - ZERO_CELSIUS
    axes.plot(light[light > 0], celsius, ".", color=GREY, markersize=2, alpha=0.4, label="Each hour")
    hours, front, rear, temperature, power = np.transpose([list(each.values()) for each in year.conditions])
    sizes = 20 + 500 * hours * power / ((hours @ power) or 1)
    label = "The solves, sized by their energy"
    axes.scatter(front + rear, temperature - ZERO_CELSIUS, sizes, ORANGE, edgecolors="black", zorder=3, label=label)
    axes.set(xlabel="Irradiance on the cell (W/m²)", ylabel="Temperature (°C)", title="The hours")
    axes.legend(loc="upper left")
