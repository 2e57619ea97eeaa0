"""The table and the plot of the operating points of a module's stripes or of a receiver's cells."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridsim.base.polygons import polygons_of
from gridsim.simulation.api import Placement, SolvedReceiver
from gridsim.ui.view.drawing import MM, path_of
from gridsim.ui.view.numbers import with_prefix
from gridsim.ui.view.panels import Panel, add_title, colour_scale, panel_figure, unit_for
from gridsim.ui.view.style import BLUE, GREY, ORANGE, axis_unit

if TYPE_CHECKING:
    from gridsim.simulation.api import Result

_MOST_NUMBERED = 150
_CELL_PANELS = (
    Panel("suns", "Mean light", "suns", "cividis"),
    Panel("voltage", "Voltage", "V", "viridis"),
    Panel("mismatch", "Power below the cell's own maximum", "W", "inferno"),
)


class SeriesTable(NamedTuple):
    name: str
    columns: dict[str, Sequence[float]]


def series_table(result: "Result") -> SeriesTable | None:
    if result.stripe_voltages and result.stripe_currents and result.stripe_photocurrents:
        columns = result.stripe_voltages, result.stripe_currents, result.stripe_photocurrents
        names = "stripe", "voltage", "current", "photocurrent"
        return SeriesTable("stripes", dict(zip(names, (range(len(columns[0])), *columns), strict=True)))
    if not result.cell_positions:
        return None
    x, y = zip(*result.cell_positions, strict=True)
    given = {"suns": result.cell_suns, "voltage": result.cell_voltages, "current": result.cell_currents}
    given |= {"p_mp": result.cell_p_mp, "t_max": result.cell_t_max}
    return SeriesTable("cells", {"cell": range(len(x)), "x": x, "y": y, **{k: own for k, own in given.items() if own}})


def series_figure(result: "Result") -> Figure:
    table, solved = series_table(result), result._solved
    assert table is not None
    columns = {name: np.array(values) for name, values in table.columns.items()}
    has_segments = (keys := result.design.interconnect) and keys.part == "segment"
    parts = "segments" if has_segments else table.name
    order = "Segment, from the positive terminal" if has_segments else "Stripe, from the left"
    title = f"The {parts} at {with_prefix(result.v_mp, 'V')} and {with_prefix(result.i_mp, 'A')}"
    if isinstance(solved, SolvedReceiver):
        columns["mismatch"] = columns["p_mp"] - columns["voltage"] * columns["current"]
        return _cells_figure(solved.wiring.placement, {panel: columns[panel.name] for panel in _CELL_PANELS}, title)
    figure = Figure(figsize=(9, 3.6))
    left, right = figure.subplots(
        1, 2, gridspec_kw={"left": 0.08, "right": 0.985, "bottom": 0.14, "top": 0.83, "wspace": 0.21}
    )
    left.bar(columns["stripe"], columns["voltage"], color=np.where(columns["voltage"] < 0, ORANGE, BLUE), snap=False)
    factor, unit = axis_unit(float(columns["photocurrent"].max()) or 1, "A")
    right.bar(columns["stripe"], factor * columns["photocurrent"], color=GREY, label="photocurrent", snap=False)
    right.plot(columns["stripe"], factor * columns["current"], ".-", color=BLUE, label="current")
    right.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    for axes, label in ((left, "Voltage (V)"), (right, f"Current ({unit})")):
        axes.set(xlabel=order, ylabel=label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.suptitle(title)
    return figure


def draw_light_on_cells(axes: Axes, placement: Placement) -> None:
    suns = np.array([cell.mean_suns() for cell in placement.cells])
    _draw_cells(axes, placement, replace(_CELL_PANELS[0], title="The cells, their numbers and their light"), suns)
    axes.set_aspect("equal")


def _cells_figure(placement: Placement, values: dict[Panel, np.ndarray], title: str) -> Figure:
    outlines = np.array([cell.placed_outline for cell in placement.cells])
    width, height = np.ptp(shapely.total_bounds(outlines).reshape(2, 2), axis=0)
    figure, panels = panel_figure(width, height, 1, len(values), 3.2 if len(values) > 1 else 5, has_title=True)
    for axes, (panel, own) in zip(panels, values.items(), strict=True):
        _draw_cells(axes, placement, panel, own)
    add_title(figure, title)
    return figure


def _draw_cells(axes: Axes, placement: Placement, panel: Panel, values: np.ndarray) -> None:
    factor, unit = unit_for(panel, float(np.abs(values).max()))
    paths = [path_of(polygons_of(cell.placed_outline)) for cell in placement.cells]
    norm = colour_scale(factor * values, panel)
    tiles = PathCollection(
        paths, array=factor * values, cmap=panel.colours, norm=norm, edgecolors="black", linewidths=0.4
    )
    axes.add_collection(tiles)
    axes.autoscale_view()
    axes.set(xlabel="x (mm)", ylabel="y (mm)", title=panel.title)
    inch = axes.figure.dpi / axes.bbox.width
    axes.figure.colorbar(tiles, cax=axes.inset_axes((1 + 0.1 * inch, 0.01, 0.13 * inch, 0.98)), label=unit)
    for number, (x, y) in enumerate(placement.positions * MM if len(paths) <= _MOST_NUMBERED else ()):
        colour = "black" if norm(factor * values[number]) > 0.6 else "white"
        axes.text(x, y, str(number), ha="center", va="center", fontsize=7, color=colour)
