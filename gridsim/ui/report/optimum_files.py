"""The folder that `gridsim optimize` writes."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from gridsim.design.files import files_read, relocated
from gridsim.io.output import require_replaceable, staged, write_csv, write_json
from gridsim.io.yaml import dump_yaml
from gridsim.ui.report.document import REPORT, Document, Picture
from gridsim.ui.report.results import solver_flags
from gridsim.ui.report.studies import optimum_report
from gridsim.ui.view.optimum_plots import layouts_figure, pareto_figure
from gridsim.ui.view.style import plot_style

if TYPE_CHECKING:
    from gridsim.studies.optimise.optimum import Optimum

_SUMMARY = "optimum.json"
_FIGURES = ("p_mp", "efficiency", "metal_mass", "cost_per_watt")
_COLUMNS: tuple[str, ...] = (
    "layout",
    "p_mp",
    "ff",
    "efficiency",
    "coverage",
    "p_mp_error",
    "converged",
    "metal_mass",
    "cost_per_watt",
)
_COLUMNS += ("energy", "cost_per_energy")


def optimum_files(labels: Iterable[str], has_front: bool) -> list[str]:
    """Return the names that `write_optimum` may use for these candidates, which are needed before the search."""
    names = ["best.yaml", _SUMMARY, "candidates.csv", "layouts.png", REPORT, *_design_files(labels, 0)]
    return [*names, "pareto.csv", "pareto.png", "pareto-[0-9]*.yaml"] if has_front else names


def write_optimum(optimum: "Optimum", folder: Path) -> None:
    inputs = files_read(optimum._solutions[0].design)
    names = _design_files(optimum.designs, len(optimum._front))
    designs = [*(optimum.designs.values() if len(optimum.designs) > 1 else ()), *optimum.pareto_designs]
    require_replaceable(inputs, folder, optimum_files(optimum.designs, bool(optimum._front)))
    with staged(folder, inputs, obsolete=_earlier_files(folder)) as scratch, plot_style():
        for name, design in zip([*names, "best.yaml"], [*designs, optimum.design], strict=True):
            (scratch / name).write_text(dump_yaml(relocated(design, folder)), encoding="utf-8")
        write_json(scratch / _SUMMARY, optimum.to_dict())
        rows = (
            {**each.results[0].to_dict(), **each.figures.to_dict(), "layout": each.label, "converged": each.converged}
            for each in optimum._solutions
        )
        write_csv(scratch / "candidates.csv", _COLUMNS, ([row.get(key, "") for key in _COLUMNS] for row in rows))
        if points := optimum.pareto:
            paths = list(dict.fromkeys(path for point in points for path in point["values"]))
            columns, flat = (*_FIGURES, *paths), (point | point["values"] for point in points)
            write_csv(scratch / "pareto.csv", columns, ([row.get(key, "") for key in columns] for row in flat))
        report = _report(optimum, dpi=150)
        for name, picture in zip(("layouts.png", "pareto.png"), report.pictures, strict=False):
            (scratch / name).write_bytes(picture.png)
        report.write(scratch)


def _design_files(labels: Iterable[str], points: int) -> list[str]:
    """Return the file names of the candidates, if there are several, and of the points of the Pareto front."""
    names = [re.sub(r"\W+", "-", label) for label in labels]
    names = [*(names if len(names) > 1 else ()), *(f"pareto-{number}" for number in range(1, points + 1))]
    return [f"{name}.yaml" for name in names]


def _earlier_files(folder: Path) -> set[str]:
    """Return the optional files that the folder's last search wrote. Any other file is the user's own."""
    try:
        summary = json.loads((folder / _SUMMARY).read_text(encoding="utf-8"))
        points = len(summary.get("pareto", ()))
        return {*_design_files(summary["candidates"], points), *(("pareto.csv", "pareto.png") if points else ())}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return set()


def optimum_html(optimum: "Optimum") -> str:
    with plot_style():
        return _report(optimum, dpi=80).fragment()


def _report(optimum: "Optimum", dpi: int) -> Document:
    objective = optimum._objective
    flags = [solver_flags(objective.options), *optimum._flags]
    pictures = [Picture.of("The layouts", layouts_figure(optimum), dpi)]
    if optimum._front:
        pictures.append(Picture.of("Efficiency against the mass of metal", pareto_figure(optimum), dpi))
    return optimum_report(optimum, pictures, " ".join(flags))
