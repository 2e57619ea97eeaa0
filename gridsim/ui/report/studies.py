"""The reports of a sweep and of an optimisation."""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas

from gridsim.io.yaml import dump_yaml
from gridsim.studies.merit import MERIT_KEYS, is_minimised
from gridsim.studies.sweeps.plan import Plan
from gridsim.ui.report.document import (
    Document,
    Fingerprint,
    Picture,
    Reproduction,
    Table,
    files_of,
    pictures_in,
    yaml_of,
)
from gridsim.ui.report.results import differing_values, result_tables, title_of
from gridsim.ui.view.distribution_text import behind_best, describe_distribution
from gridsim.ui.view.figures import key_figures
from gridsim.ui.view.merit import SUPERLATIVES, merit_figures, merit_text
from gridsim.ui.view.optimum_tables import optimum_tables

if TYPE_CHECKING:
    from gridsim.studies.optimise.optimum import Optimum

_MAX_ROWS = 200
_MAX_WARNINGS = 10
_SWEEP_PICTURES = {
    "lines.png": "The results along the axes",
    "heatmap.png": "The objective",
    "spread.png": "The spread",
}


def sweep_report(plan: Plan, table: pandas.DataFrame, files: Mapping[str, bytes], folder: Path, flags: str) -> Document:
    objective = table.attrs["objective"]
    best = table.sort_values(table.attrs["ranked_by"], ascending=is_minimised(objective), kind="stable").head(_MAX_ROWS)
    points: list[dict[Any, Any]] = best.astype(object).where(best.notna(), None).to_dict("records")
    figures = [_under_lights(point, len(plan.lights)) | key_figures(point) for point in points]
    labels = list(dict.fromkeys(label for own in figures for label in own))
    rows = [
        [
            str(rank),
            *(plan.as_written(column, point[column]) for column in plan.columns),
            *(own.get(label, "") for label in labels),
            "" if point["converged"] else "failed" if point["error"] else "not converged",
        ]
        for rank, (point, own) in enumerate(zip(points, figures, strict=True), 1)
    ]
    remark = f"results.csv has all {len(table):,} points." * (len(table) > len(best))
    problems = pandas.concat([table["error"], table["warnings"]]).loc[lambda texts: texts != ""].value_counts()
    plain = json.loads(json.dumps(plan.keys, default=str))  # Python callers may pass tuples and quantities
    texts = {
        "sweep.yaml": dump_yaml({"version": 1, **plain, "design": "design.yaml"}),
        "design.yaml": yaml_of(plan.base),
    }
    inputs = {name: Fingerprint.of(io.BytesIO(content)) for name, content in files.items()}
    title = f"The points, with {SUPERLATIVES[objective]} first"
    ranked = Table(title, ["Rank", *plan.columns, *labels, ""], rows, remark, 1 + min(len(plan.columns), 2))
    distributions = table.attrs.get("distributions")
    return Document(
        f"A sweep of {title_of(plan.base)}",
        [f"{count:,} of the points: {text}" for text, count in problems.head(_MAX_WARNINGS).items()],
        tables=[_means(plan, objective, distributions)] if distributions else [ranked],
        listing="\n".join(describe_distribution(distributions[0])) if distributions else "",
        pictures=pictures_in(folder, _SWEEP_PICTURES),
        repeat=Reproduction(f"gridsim sweep sweep.yaml {flags} --objective {objective} --out sweep", texts, inputs),
    )


def _means(plan: Plan, objective: str, distributions: list[dict[str, Any]]) -> Table:
    key, rows = MERIT_KEYS[objective], []
    for each in distributions[:_MAX_ROWS]:
        place = (plan.as_written(column, value) for column, value in each["point"].items())
        spreads = (
            f"{100 * each[name] / (each['mean'] or 1):.2g} %" for name in ("mean_uncertainty", "standard_deviation")
        )
        rows.append([*place, merit_text(key, each["mean"]), *spreads, behind_best(each), str(each["samples"])])
    header = [
        *distributions[0]["point"],
        "Mean",
        "Its uncertainty",
        "Standard deviation",
        "Against the best",
        "Samples",
    ]
    return Table(f"The means, with {SUPERLATIVES[objective]} first", header, rows, "results.csv has each sample.")


def _under_lights(point: Mapping[str, Any], count: int) -> dict[str, str]:
    """Return a point's mean figures over the design's lights, and its power under each."""
    figures = {f"{label}, mean": text for label, text in merit_figures(point, "mean.").items()}
    each = (merit_figures(point, f"lights.{index}.").get("Pmp", "") for index in range(count))
    return figures | {f"Pmp, light {index}": text for index, text in enumerate(each)}


def optimum_report(optimum: "Optimum", pictures: list[Picture], flags: str) -> Document:
    given = optimum._solutions[0].design
    texts = {"design.yaml": yaml_of(given), "best.yaml": yaml_of(optimum.design)}
    inputs = files_of([given, *(given.replace(light.set) for light in given.optimize.lights)])
    differences = differing_values({"As given": given, "Best": optimum.design})
    return Document(
        f"The layout with {SUPERLATIVES[optimum.objective]} for {title_of(given)}: {optimum.label}",
        optimum.warnings,
        ["The results and the losses are those under the first light."] * bool(optimum.lights),
        [
            *(Table(*table) for table in optimum_tables(optimum)),
            *([differences] if differences.rows else []),
            *result_tables({"": optimum.result}),
        ],
        pictures,
        repeat=Reproduction(f"gridsim optimize design.yaml {flags} --out optimum", texts, inputs),
    )
