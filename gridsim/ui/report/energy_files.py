"""The folder that `gridsim energy --out` writes."""

from pathlib import Path

import numpy as np

from gridsim.design.files import files_read
from gridsim.io.output import require_replaceable, staged, write_csv, write_json
from gridsim.studies.energy.api import Energy
from gridsim.studies.energy.hours import ZERO_CELSIUS
from gridsim.ui.report.document import REPORT, Document, Picture, Reproduction, files_of, yaml_of
from gridsim.ui.report.results import solver_flags
from gridsim.ui.view.energy_plots import energy_figure
from gridsim.ui.view.energy_text import describe_energy
from gridsim.ui.view.style import plot_style

_MATRIX = "energy-matrix.csv"
ENERGY_FILES = ("energy.json", "energy-hours.csv", _MATRIX, "energy.png", REPORT)


def write_energy(year: Energy, folder: Path) -> None:
    inputs = files_read(year.design)
    require_replaceable(inputs, folder, ENERGY_FILES)
    with staged(folder, inputs, obsolete=[_MATRIX]) as scratch, plot_style():
        write_json(scratch / "energy.json", year.to_dict() | {"design": year.design.to_dict()})
        front, rear, temperature = year.hourly.values()
        # The direct light on a concentrator's optics must not read back as that on its cell.
        first = "direct light (W/m2)" if year._is_direct else "irradiance (W/m2)"
        rows = np.column_stack([front, rear, temperature - ZERO_CELSIUS]).round(6).tolist()
        write_csv(scratch / "energy-hours.csv", (first, "rear irradiance (W/m2)", "temperature (degC)"), rows)
        if year.matrix:
            write_csv(scratch / _MATRIX, year.matrix[0], (each.values() for each in year.matrix))
        report = _report(year, dpi=150)
        (scratch / "energy.png").write_bytes(report.pictures[0].png)
        report.write(scratch)


def energy_html(year: Energy) -> str:
    with plot_style():
        return _report(year, dpi=90).fragment()


def _report(year: Energy, dpi: int) -> Document:
    command = f"gridsim energy design.yaml {solver_flags(year._options)}" + " --matrix" * bool(year.matrix)
    return Document(
        "The energy",
        year.warnings,
        pictures=[Picture.of("The hours and the losses", energy_figure(year), dpi)],
        listing="\n".join(describe_energy(year)),
        repeat=Reproduction(command, {"design.yaml": yaml_of(year.design)}, files_of([year.design])),
    )
