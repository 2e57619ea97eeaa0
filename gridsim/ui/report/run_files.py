"""The folder that `gridsim run --out` writes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from gridsim.design.design import Design
from gridsim.design.files import files_read
from gridsim.errors import DesignError
from gridsim.io.output import require_replaceable, staged, write_csv
from gridsim.simulation.api import Maps, Result, Sensitivities
from gridsim.simulation.files import DATA_FILES, read_summary, write_data
from gridsim.ui.report.document import REPORT
from gridsim.ui.report.picture_writer import save_pictures
from gridsim.ui.report.results import run_report, solver_flags
from gridsim.ui.view.charts import curves_figure, losses_figure
from gridsim.ui.view.map_plots import (
    junctions_figure,
    maps_figure,
    rear_figure,
    tunnel_figure,
    uniform_figure,
    voltage_figure,
)
from gridsim.ui.view.mount_plots import mount_figure
from gridsim.ui.view.numbers import junction_names
from gridsim.ui.view.sensitivity_plots import sensitivities_figure
from gridsim.ui.view.series import series_figure, series_table
from gridsim.ui.view.style import plot_style
from gridsim.ui.view.wafer_section import wafer_section_figure

_PICTURES = ("maps", "voltage", "curves", "losses", "mount", "junctions", "rear", "tunnel", "cross-section")
# Each of these keys of a result comes with further files.
_FILES_OF_KEY = {
    "stripe_voltages": ("stripes.csv", "stripes.png"),
    "cell_positions": ("cells.csv", "cells.png"),
    "uniform": ("uniform-curve.csv", "uniform-maps.npz", "uniform.png"),
    "sensitivities": ("sensitivities.npz", "sensitivities.png"),
    "rear_coverage": ("rear.png",),
    "t_max": ("mount.png",),
    "v_tunnel_load": ("tunnel.png",),
    "return_p_mp": ("return-curve.csv", "uniform-return-curve.csv"),
}


def result_files(design: Design, has_uniform: bool, has_sensitivities: bool) -> list[str]:
    """Return the names that `write_result` may use, which are needed before the solve."""
    names = [*DATA_FILES, REPORT, *(f"{name}.png" for name in _PICTURES)]
    if design.interconnect:
        names += _FILES_OF_KEY["stripe_voltages"]
    if design.receiver:
        names += _FILES_OF_KEY["cell_positions"]
    if any(junction.tunnel_curve or junction.tunnel_valley_current for junction in design.stack):
        names += _FILES_OF_KEY["return_p_mp"]
    if has_uniform:
        names += _FILES_OF_KEY["uniform"]
    if has_sensitivities:
        names += _FILES_OF_KEY["sensitivities"]
    return names


def _earlier_files(folder: Path) -> list[str]:
    """Return the optional files that the folder's last result came with. Any other file is the user's own."""
    try:
        summary = read_summary(folder)
        names = [name for key, own in _FILES_OF_KEY.items() if key in summary for name in own]
        if len(summary["photocurrents"]) > 1:
            names.append("junctions.png")
        elif "derived_values" in summary and "collection" in summary["losses"] and "cell_positions" not in summary:
            names.append("cross-section.png")
    except (DesignError, LookupError, TypeError):
        return []
    return names


def write_result(
    result: Result,
    maps: Maps,
    uniform_maps: Maps | None,
    sensitivities: Sensitivities | None,
    folder: Path,
    voltage: float | None,
    cell: int | None = None,
) -> None:
    state = result._solved
    shown = state.shown(cell)
    layout, flags = shown.layout, solver_flags(state.options) + f" --cell {cell}" * (cell is not None)
    flags += " --sensitivities" * bool(sensitivities) + (f' --voltage "{voltage!r} V"' if voltage is not None else "")
    inputs = files_read(result.design)
    require_replaceable(inputs, folder, result_files(result.design, bool(uniform_maps), bool(sensitivities)))
    with staged(folder, inputs, obsolete=_earlier_files(folder)) as scratch, plot_style():
        write_data(scratch, result, (maps, uniform_maps), sensitivities, voltage, cell)
        large: dict[str, Callable[[], Figure | None]] = {"maps.png": partial(maps_figure, maps, layout)}
        small: dict[str, Callable[[], Figure | None]] = {
            "voltage.png": partial(voltage_figure, maps, layout),
            "curves.png": partial(curves_figure, result),
            "losses.png": partial(losses_figure, result),
            "mount.png": partial(mount_figure, maps, layout, shown.voids),
        }
        if table := series_table(result):
            write_csv(scratch / f"{table.name}.csv", tuple(table.columns), zip(*table.columns.values(), strict=True))
            small[f"{table.name}.png"] = partial(series_figure, result)
        if len(maps.junction_voltages) > 1:
            large["junctions.png"] = partial(junctions_figure, maps, layout, junction_names(result.design))
        large["rear.png"] = partial(rear_figure, maps, layout)
        if result.v_tunnel_load is not None:
            large["tunnel.png"] = partial(tunnel_figure, result.maps(result.v_tunnel_load), layout)
        if state.has_wafer_section:
            small["cross-section.png"] = partial(wafer_section_figure, state.wafer_section(maps.voltage))
        if sensitivities:
            large["sensitivities.png"] = partial(sensitivities_figure, sensitivities, layout)
        if uniform_maps:
            small["uniform.png"] = partial(uniform_figure, maps, uniform_maps, layout)
        save_pictures(scratch, large | small)
        run_report(result, scratch, flags, cell).write(scratch)
