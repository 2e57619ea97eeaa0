"""The folder that `gridsim run --out` writes."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gridsim.io.output import staged, write_csv, write_json
from gridsim.simulation.analysis.maps import Maps
from gridsim.simulation.analysis.sensitivities import Sensitivities
from gridsim.ui.report.picture_writer import PictureWriter
from gridsim.ui.report.results import run_report, solver_flags
from gridsim.ui.view.charts import curves_figure, losses_figure
from gridsim.ui.view.map_plots import junctions_figure, maps_figure, uniform_figure, voltage_figure
from gridsim.ui.view.mount_plots import mount_figure
from gridsim.ui.view.numbers import junction_names
from gridsim.ui.view.sensitivity_plots import sensitivities_figure
from gridsim.ui.view.style import plot_style

if TYPE_CHECKING:
    from gridsim.simulation.result import Result


def write_result(
    result: "Result",
    maps: Maps,
    uniform_maps: Maps | None,
    sensitivities: Sensitivities | None,
    folder: Path,
    voltage: float | None,
) -> None:
    summary, family = result.to_dict(), result._solved.family
    layout, flags = (
        family.device.layout,
        solver_flags(result._solved.family.tolerance, family.max_unknowns, family.max_shapes),
    )
    flags += " --sensitivities" * bool(sensitivities) + (f' --voltage "{voltage!r} V"' if voltage is not None else "")
    with staged(folder) as scratch, plot_style(), PictureWriter() as pictures:
        stored = {
            **summary,
            **({"sensitivities": sensitivities.to_dict()} if sensitivities else {}),
            "design": result.design.to_dict(),
        }
        write_json(scratch / "result.json", stored)
        write_csv(scratch / "losses.csv", ("cause", "power"), result.losses.items())
        for prefix, solved, solved_maps in (("", result, maps), ("uniform-", result.uniform, uniform_maps)):
            if solved and solved_maps:
                curve = np.column_stack([solved.voltage, solved.current, solved.power]).tolist()
                write_csv(scratch / f"{prefix}curve.csv", ("voltage", "current", "power"), curve)
                arrays = {item.name: getattr(solved_maps, item.name) for item in fields(Maps)}
                arrays = {name: values for name, values in arrays.items() if values is not None}
                np.savez(scratch / f"{prefix}maps.npz", version=summary["version"], **arrays)
        pictures.save(voltage_figure(maps, layout), scratch / "voltage.png")
        pictures.save(maps_figure(maps, layout), scratch / "maps.png")
        if len(maps.junction_voltages) > 1:
            pictures.save(junctions_figure(maps, layout, junction_names(result.design)), scratch / "junctions.png")
        if figure := mount_figure(maps, layout, family.device.voids.shown):
            pictures.save(figure, scratch / "mount.png")
        if sensitivities:
            pictures.save(sensitivities_figure(sensitivities, layout), scratch / "sensitivities.png")
            arrays = {name: getattr(sensitivities, name) for name in ("x", "y", "metal_gain", "emitter_cost")}
            np.savez(scratch / "sensitivities.npz", version=summary["version"], **arrays)
        if uniform_maps:
            pictures.save(uniform_figure(maps, uniform_maps, layout), scratch / "uniform.png")
        # The smallest pictures come last, so that the wait for their compression is short.
        pictures.save(curves_figure(result), scratch / "curves.png")
        pictures.save(losses_figure(result), scratch / "losses.png")
        pictures.wait()
        run_report(result, scratch, flags).write(scratch)
