"""Several results side by side: their plots, their table and their folder."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gridsim.formats.output import staged, write_json
from gridsim.report.results import comparison_report, result_tables
from gridsim.result import Result
from gridsim.view.drawing import draw_layout
from gridsim.view.figures import loss_shares
from gridsim.view.map_plots import PANELS
from gridsim.view.numbers import plain_ascii, plot_text
from gridsim.view.panels import draw_map, panel_figure
from gridsim.view.style import axis_unit, plot_style


def comparison_text(results: Mapping[str, Result]) -> Iterator[str]:
    labels = [plain_ascii(label)[:24] for label in results]
    width = max(12, *map(len, labels)) + 2
    yield " " * 28 + "".join(label.rjust(width) for label in labels)
    for table in result_tables(results):
        yield from (f"  {label:<26}" + "".join(cell.rjust(width) for cell in cells) for label, *cells in table.rows)
        yield ""


def write_comparison(results: Mapping[str, Result], summary: dict[str, Any], folder: Path, flags: str) -> None:
    with staged(folder) as scratch, plot_style():
        write_json(scratch / "compare.json", summary)
        _curves_and_losses(results).savefig(scratch / "compare.png")
        _voltages(results).savefig(scratch / "voltages.png")
        comparison_report(results, scratch, flags).write(scratch)


def _curves_and_losses(results: Mapping[str, Result]) -> Figure:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    curves, bars = figure.subplots(1, 2)
    factor, unit = axis_unit(max(float(np.abs(result.current).max()) for result in results.values()), "A")
    shares = [loss_shares(result.losses, result.p_ideal) for result in results.values()]
    causes, height = list(dict.fromkeys(cause for own in shares for cause in own)), 0.8 / len(results)
    for index, (label, result) in enumerate(results.items()):
        curves.plot(result.voltage, result.current * factor, label=f" {plot_text(label)}")
        curves.plot(result.v_mp, result.i_mp * factor, "o", color=f"C{index}")
        places = np.arange(len(causes)) - 0.4 + (index + 0.5) * height
        bars.barh(places, [100 * shares[index].get(cause, 0) for cause in causes], height)
    curves.set(xlabel="Voltage (V)", ylabel=f"Current ({unit})")
    curves.legend()
    curves.grid()
    bars.set_yticks(range(len(causes)), causes)
    bars.invert_yaxis()
    bars.set_xlabel("Loss (% of the ideal power)")
    return figure


def _voltages(results: Mapping[str, Result]) -> Figure:
    columns, solved = min(len(results), 3), [result.maps() for result in results.values()]
    rows = -(-len(results) // columns)
    figure, panels = panel_figure(np.ptp(solved[0].x), np.ptp(solved[0].y), rows, columns, 3.4, has_title=True)
    for axes, maps, (label, result) in zip(panels, solved, results.items(), strict=False):
        draw_map(axes, maps, PANELS[0], draw_layout(result._solved.model.layout), 480)
        axes.set_title(plot_text(label))
        if not np.isclose(np.ptp(maps.y) / np.ptp(maps.x), np.ptp(solved[0].y) / np.ptp(solved[0].x)):
            axes.set_aspect("equal")
    for axes in panels[len(results) :]:
        axes.set_axis_off()
    figure.suptitle("The emitter voltage at maximum power, each on its own scale", y=1 - 0.08 / figure.get_figheight())
    return figure
