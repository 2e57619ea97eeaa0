"""The reports of a design, of its result, and of several results side by side."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from gridsim.base.limits import MAX_SHAPES, Options
from gridsim.cell.metallisation.build import build_layout
from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError
from gridsim.ui.report.document import Document, Picture, Reproduction, Table, files_of, pictures_in, yaml_of
from gridsim.ui.view.charts import curves_figure
from gridsim.ui.view.figures import budget_rows, fill_factor_steps, key_figures, loss_shares, percent
from gridsim.ui.view.numbers import with_prefix
from gridsim.ui.view.panels import panel_figure
from gridsim.ui.view.preview import draw_face, draw_rear
from gridsim.ui.view.style import plot_style

if TYPE_CHECKING:
    from gridsim.simulation.api import Result

_RUN_PICTURES = {
    "curves.png": "The I-V and power curves",
    "voltage.png": "The emitter voltage",
    "losses.png": "The loss budget and the fill factor",
    "cross-section.png": "The carriers in a cross-section of the wafer",
    "cells.png": "Each cell",
    "stripes.png": "Each stripe",
    "maps.png": "All maps",
    "junctions.png": "Each junction",
    "tunnel.png": "The load of the tunnel junctions",
    "rear.png": "The rear's pattern",
    "mount.png": "The voids, the solder and the mount",
    "uniform.png": "Against uniform light",
    "sensitivities.png": "The sensitivities",
}
_MAPS = ("voltage.png", "maps.png", "junctions.png", "rear.png", "mount.png", "uniform.png")
_LONGEST_LISTING = 4000


def title_of(design: Design) -> str:
    file = source_of(design).file
    return design.name or (Path(file).name if file else design.kind)


def solver_flags(options: Options) -> str:
    """Return the flags that repeat a solve. The tolerance is always among them."""
    changed = (name for name in options._fields[1:] if getattr(options, name) != getattr(Options(), name))
    flags = (
        f"--{name.replace('_', '-')} {options.method if name == 'method' else int(getattr(options, name))}"
        for name in changed
    )
    return " ".join([f"--tolerance {options.tolerance!r}", *flags])


def result_tables(results: Mapping[str, "Result"]) -> list[Table]:
    header = ["", *results] if len(results) > 1 else []
    figures = [key_figures(result.to_dict()) for result in results.values()]
    losses, costs, steps = zip(*map(_budget_columns, results.values()), strict=True)
    remark = (
        "Each cost is the power that the cell would gain without the resistance, as a share of the ideal power. "
        "With their interaction, they add up to the gain without any."
    )
    tables = [
        Table("Results", header, _side_by_side(figures)),
        Table("Losses", header, _side_by_side(losses)),
        Table("What each resistance costs", header, _side_by_side(costs), remark),
        Table("Fill factor", header, _side_by_side(steps)),
    ]
    return [table for table in tables if table.rows]


def _budget_columns(result: "Result") -> tuple[dict[str, str], dict[str, str], dict[str, str]]:
    """Return the texts of a result's losses, of the costs of its resistances and of its fill factor's steps."""
    losses = {"ideal power": with_prefix(result.p_ideal, "W", 5)}
    if not result.p_mp:
        return losses, {}, {}
    for row in budget_rows(result):
        losses[f"of which {row.label}" if row.is_part else row.label] = percent(row.power / result.p_ideal)
    if result.ff_losses is None:  # The folders of release 0.1.0 have neither the costs nor the steps.
        return losses, {}, {}
    shares = loss_shares(vars(result), result.design, "resistance_costs")
    costs = {label: percent(share) for label, share in shares.items()}
    steps = {label: f"{-100 * step:+.2f} points" for label, step in fill_factor_steps(result).items()}
    return losses, costs, {"ideal diode": percent(result.ff_ideal), **steps}


def _side_by_side(columns: Sequence[Mapping[str, str]]) -> list[list[str]]:
    labels = dict.fromkeys(label for column in columns for label in column)
    return [[label, *(column.get(label, "") for column in columns)] for label in labels]


def run_report(result: "Result", folder: Path, flags: str, cell: int | None = None) -> Document:
    """Return the report of a run, with the pictures that are already in `folder`. Its maps may be of one `cell`."""
    results = {"This light": result, **({"Uniform": result.uniform} if result.uniform else {})}
    command = f"gridsim run design.yaml {flags}{' --compare-uniform' * bool(result.uniform)} --out results"
    return Document(
        title_of(result.design),
        result.warnings,
        [*result.notes, *_on_cell(result, cell)],
        result_tables(results),
        pictures_in(folder, _captions(cell)),
        repeat=Reproduction(command, {"design.yaml": yaml_of(result.design)}, files_of([result.design])),
    )


def _on_cell(result: "Result", cell: int | None) -> list[str]:
    if cell is None or result.cell_positions is None:
        return []
    x, y = (f"{1e3 * each:z.4g} mm" for each in result.cell_positions[cell])
    return [
        f"The maps are those of cell {cell}, whose centre is at x = {x}, y = {y}, in its own coordinates. "
        "The figures, the curves and the losses are those of the whole receiver."
    ]


def _captions(cell: int | None) -> dict[str, str]:
    if cell is None:
        return _RUN_PICTURES
    return _RUN_PICTURES | {name: f"{_RUN_PICTURES[name]}, in cell {cell}" for name in _MAPS}


def comparison_report(results: Mapping[str, "Result"], folder: Path, flags: str) -> Document:
    designs = [result.design for result in results.values()]
    texts = {
        f"{number}-{re.sub(r'[^A-Za-z0-9]+', '-', label).strip('-')[:40]}.yaml": yaml_of(design)
        for number, (label, design) in enumerate(zip(results, designs, strict=True), 1)
    }
    return Document(
        f"{len(results)} designs compared",
        [f"{label}: {text}" for label, result in results.items() for text in result.warnings],
        tables=[*result_tables(results), differing_values(dict(zip(results, designs, strict=True)))],
        pictures=pictures_in(folder, {"compare.png": "The curves and the losses", "voltages.png": "The voltages"}),
        repeat=Reproduction(f"gridsim compare {' '.join(texts)} {flags} --out comparison", texts, files_of(designs)),
    )


def differing_values(designs: Mapping[str, Design]) -> Table:
    def flat(value: object, path: str = "") -> dict[str, str]:
        if isinstance(value, list) and len(value) <= 12 and not any(isinstance(item, dict | list) for item in value):
            return {path: ", ".join(map(str, value))}
        if isinstance(value, dict) or (isinstance(value, list) and len(value) <= 12):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            return {k: v for step, item in items for k, v in flat(item, f"{path}.{step}".lstrip(".")).items()}
        return {path: f"a list of {len(value)}" if isinstance(value, list) else str(value)}

    rows = _side_by_side([flat(design.to_dict()) for design in designs.values()])
    return Table(
        "Where they differ", ["", *designs], [row for row in rows if len(set(row[1:])) > 1 and row[0] != "name"]
    )


def design_html(design: Design) -> str:
    text = yaml_of(design)
    document = Document(title_of(design), listing=text[:_LONGEST_LISTING] + "..." * (len(text) > _LONGEST_LISTING))
    try:
        with source_of(design).locating():
            layout = build_layout(design, MAX_SHAPES)
    except DesignError as error:
        return replace(document, warnings=[str(error)]).fragment()
    with plot_style():
        width, height = layout.size
        figure, panels = panel_figure(width, height, 1, len(layout.faces), 4, has_colour_bars=False)
        draw_face(panels[0], layout, f"The {'p grid' if design.back_contact else 'front metal'}; pads in red")
        if layout.rear:
            draw_rear(panels[1], design, layout.rear)
        return replace(document, pictures=[Picture.of("The layout", figure)]).fragment()


def result_html(result: "Result") -> str:
    with plot_style():
        voltages = Figure(figsize=(7.1, 5.8), layout="constrained")
        result.plot("emitter_voltage", voltages.add_subplot())
        pictures = [
            Picture.of(_RUN_PICTURES["curves.png"], curves_figure(result)),
            Picture.of(_RUN_PICTURES["voltage.png"], voltages),
        ]
    try:
        title = title_of(result.design)
    except DesignError:  # A stored design whose light was a Python function cannot be read.
        title = "A stored result"
    return Document(title, result.warnings, result.notes, result_tables({"": result}), pictures).fragment()
