"""The folder that `gridsim optimize` writes."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from gridsim.cell.metallisation.build import build_layout
from gridsim.design.files import relocated
from gridsim.io.output import staged, write_csv, write_json
from gridsim.io.yaml import dump_yaml
from gridsim.studies.optimise.objective import Solution
from gridsim.ui.report.document import Document, Picture
from gridsim.ui.report.results import solver_flags
from gridsim.ui.report.studies import optimum_report
from gridsim.ui.view.numbers import with_prefix
from gridsim.ui.view.panels import panel_figure
from gridsim.ui.view.preview import draw_face
from gridsim.ui.view.style import plot_style

if TYPE_CHECKING:
    from gridsim.studies.optimise.api import Optimum

_COLUMNS = ("ff", "efficiency", "coverage", "p_mp_error", "converged")


def write_optimum(optimum: "Optimum", folder: Path) -> None:
    solutions = optimum._solutions
    with staged(folder) as scratch, plot_style():
        designs = {re.sub(r"\W+", "-", label): design for label, design in optimum.designs.items()}
        for name, design in {**(designs if len(designs) > 1 else {}), "best": optimum.design}.items():
            (scratch / f"{name}.yaml").write_text(dump_yaml(relocated(design, folder)), encoding="utf-8")
        write_json(scratch / "optimum.json", optimum.to_dict())
        rows = ((s.label, s.power, *(getattr(s.results[0], key) for key in _COLUMNS)) for s in solutions)
        write_csv(scratch / "candidates.csv", ("layout", "p_mp", *_COLUMNS), rows)
        report = _report(optimum, dpi=150)
        (scratch / "layouts.png").write_bytes(report.pictures[0].png)
        report.write(scratch)


def optimum_html(optimum: "Optimum") -> str:
    with plot_style():
        return _report(optimum, dpi=80).fragment()


def _report(optimum: "Optimum", dpi: int) -> Document:
    objective, given = optimum._objective, optimum._solutions[0]
    flags = [solver_flags(objective.tolerance, objective.max_unknowns, objective.max_shapes)]
    flags += [f"--{kind} {name}" for kind, name in optimum._jobs]
    layouts = Picture.of("The layouts", layouts_figure(optimum._solutions), dpi)
    return optimum_report(optimum, given.design, layouts, " ".join(flags))


def layouts_figure(solutions: list[Solution]) -> Figure:
    layouts, columns = (
        [build_layout(solution.design, 10**9) for solution in solutions],
        min(len(solutions), 4 if len(solutions) > 4 else 2),
    )
    width, height = layouts[0].size
    figure, panels = panel_figure(
        width, height, -(-len(solutions) // columns), columns, 9 / columns**0.85, has_colour_bars=False
    )
    for axes, solution, layout in zip(panels, solutions, layouts, strict=False):
        change = f" ({100 * (solution.power / solutions[0].power - 1):+.2f} %)" if solution is not solutions[0] else ""
        draw_face(axes, layout, f"{solution.label}: {with_prefix(solution.power, 'W', 5)}{change}")
    for axes in panels[len(solutions) :]:
        axes.set_axis_off()
    return figure
