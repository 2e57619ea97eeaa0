"""The reports of a sweep and of an optimisation."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas

from gridsim.design.design import Design
from gridsim.io.yaml import dump_yaml
from gridsim.studies.sweeps.plan import Plan
from gridsim.ui.report.document import Document, Picture, Reproduction, Table, files_of, pictures_in, yaml_of
from gridsim.ui.report.results import differing_values, result_tables, title_of
from gridsim.ui.view.figures import key_figures
from gridsim.ui.view.numbers import with_prefix

if TYPE_CHECKING:
    from gridsim.studies.optimise.api import Optimum

_MAX_ROWS = 200
_MAX_WARNINGS = 10
_SWEEP_PICTURES = {"lines.png": "The results along the axes", "heatmap.png": "The power", "spread.png": "The spread"}


def sweep_report(plan: Plan, table: pandas.DataFrame, files: Mapping[str, bytes], folder: Path, flags: str) -> Document:
    best = table.sort_values("p_mp", ascending=False, kind="stable").head(_MAX_ROWS)
    points: list[dict[Any, Any]] = best.astype(object).where(best.notna(), None).to_dict("records")
    figures = [key_figures(point) for point in points]
    labels = list(dict.fromkeys(label for own in figures for label in own))
    rows = [
        [
            *(plan.as_written(column, point[column]) for column in plan.columns),
            *(own.get(label, "") for label in labels),
            "" if point["converged"] else "failed" if point["error"] else "not converged",
        ]
        for point, own in zip(points, figures, strict=True)
    ]
    remark = f"results.csv has all {len(table):,} points." * (len(table) > len(best))
    problems = pandas.concat([table["error"], table["warnings"]]).loc[lambda texts: texts != ""].value_counts()
    plain = json.loads(json.dumps(plan.keys, default=str))  # Python callers may pass tuples and quantities
    texts = {
        "sweep.yaml": dump_yaml({"version": 1, **plain, "design": "design.yaml"}),
        "design.yaml": yaml_of(plan.base),
    }
    return Document(
        f"A sweep of {title_of(plan.base)}",
        [f"{count:,} of the points: {text}" for text, count in problems.head(_MAX_WARNINGS).items()],
        tables=[Table("The points, the most power first", [*plan.columns, *labels, ""], rows, remark)],
        pictures=pictures_in(folder, _SWEEP_PICTURES),
        repeat=Reproduction(f"gridsim sweep sweep.yaml {flags} --out sweep", texts, files),
    )


def optimum_report(optimum: "Optimum", given: Design, layouts: Picture, flags: str) -> Document:
    powers = {"as given": optimum.p_mp_start, **optimum.candidates}
    rows = [[k, with_prefix(p, "W", 5), f"{100 * (p / optimum.p_mp_start - 1):+z.2f} %"] for k, p in powers.items()]
    texts = {"design.yaml": yaml_of(given), "best.yaml": yaml_of(optimum.design)}
    return Document(
        f"The best layout for {title_of(given)}: {optimum.label}",
        optimum.warnings,
        tables=[
            Table("Layouts", ["", "Pmp", "Gain"], rows),
            differing_values({"As given": given, "Best": optimum.design}),
            *result_tables({"": optimum.result}),
        ],
        pictures=[layouts],
        repeat=Reproduction(f"gridsim optimize design.yaml {flags} --out optimum", texts, files_of([given])),
    )
