"""The folder that `--out` writes."""

import csv
import json
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gridsim.analysis.maps import Maps
from gridsim.formats.output import staged
from gridsim.geometry.layout import Layout
from gridsim.view.charts import curves_figure, losses_figure
from gridsim.view.map_plots import maps_figure, voltage_figure
from gridsim.view.style import plot_style

if TYPE_CHECKING:
    from gridsim.result import Result


def write_result(result: "Result", maps: Maps, layout: Layout, folder: Path) -> None:
    summary = result.to_dict()
    with staged(folder) as scratch, plot_style():
        text = json.dumps({**summary, "design": result.design.to_dict()}, indent=2, allow_nan=False)
        (scratch / "result.json").write_text(text + "\n", encoding="utf-8")
        curve = np.column_stack([result.voltage, result.current, result.power]).tolist()
        write_csv(scratch / "curve.csv", ("voltage", "current", "power"), curve)
        write_csv(scratch / "losses.csv", ("cause", "power"), result.losses.items())
        arrays = {item.name: getattr(maps, item.name) for item in fields(maps)}
        np.savez(scratch / "maps.npz", version=summary["version"], **arrays)
        curves_figure(result).savefig(scratch / "curves.png")
        losses_figure(result).savefig(scratch / "losses.png")
        voltage_figure(maps, layout).savefig(scratch / "voltage.png")
        maps_figure(maps, layout).savefig(scratch / "maps.png")


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
