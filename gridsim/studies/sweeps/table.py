"""Write and read a sweep's table and its description."""

import csv
import json
import shutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridsim._version import __version__
from gridsim.cell.models import DERIVED_VALUES
from gridsim.design.back_contact import POLARITIES
from gridsim.errors import DesignError
from gridsim.io.output import staged
from gridsim.io.text import read_text
from gridsim.simulation.api import Result
from gridsim.simulation.names import (
    BYPASS,
    CELL_MISMATCH,
    INTERACTION,
    JUNCTION_STEPS,
    LINKS,
    LOSSES,
    REAR_PARTS,
    RESISTANCES,
    SHADING_CAUSES,
)
from gridsim.studies.merit import MERIT_KEYS, OF_POWER, RANKINGS, default_objective, score
from gridsim.studies.sweeps.distribution import distribution_of, paired_difference
from gridsim.studies.sweeps.plan import SEED, Plan
from gridsim.studies.sweeps.solver_identity import SOLVER
from gridsim.studies.sweeps.store import STORE_NAME, STORE_VERSION
from gridsim.studies.sweeps.worker import Row

if TYPE_CHECKING:
    import pandas

TABLE, DESCRIPTION = "results.csv", "sweep.json"
PICTURES = ("lines.png", "heatmap.png", "spread.png", "report.html")
_PREVIOUS = {TABLE: "results.previous.csv", DESCRIPTION: "sweep.previous.json"}
SWEEP_FILES = (STORE_NAME, TABLE, DESCRIPTION, *_PREVIOUS.values(), *PICTURES)
# A spreadsheet would run text that starts with one of these.
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r", "'")
_SCALARS = [item.name for item in fields(Result) if item.type in (float, int, bool, float | None)]
_PARTS = {
    "losses": (*LOSSES, LINKS, BYPASS, CELL_MISMATCH),
    "resistance_costs": (*RESISTANCES, LINKS, INTERACTION),
    "ff_losses": (*JUNCTION_STEPS, *RESISTANCES, INTERACTION, LINKS, CELL_MISMATCH),
    "derived_values": DERIVED_VALUES,
    "rear_losses": [name.removeprefix("rear_") for name in REAR_PARTS],
    "electrical_shading": SHADING_CAUSES,
    **dict.fromkeys(("polarity_resistances", "polarity_coverages", "polarity_metal_masses"), POLARITIES),
}
_RESULT_COLUMNS = [*_SCALARS, *(f"{key}.{part}" for key, own in _PARTS.items() for part in own)]


@dataclass
class TableSummary:
    failed: int = 0
    """This count includes the points that did not converge."""
    first_failure: str | None = None
    objective: str = "power"
    best: Row | None = None
    """In a random sweep, the most typical sample of the point that has the best mean."""
    distributions: list[dict[str, Any]] = field(default_factory=list)
    """In a random sweep, that of each point of the other axes, with the best mean first."""


Explainer = Callable[[tuple[int, ...], str, list[float]], dict[str, Any]]
"""It takes a group's steps, a column and its samples' values, and returns further keys of their distribution."""


def as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_MARKS) else value


def retire_table(folder: Path) -> None:
    """Move the previous table aside, so that an unfinished sweep's folder does not show another sweep's results."""
    present = [name for name in _PREVIOUS if (folder / name).is_file()]
    with staged(folder, obsolete=[*present, *_earlier_pictures(folder)]) as scratch:
        for name in present:
            shutil.copyfile(folder / name, scratch / _PREVIOUS[name])


def _earlier_pictures(folder: Path) -> tuple[str, ...]:
    """Return the names of an earlier sweep's plots. They must go, since the next sweep may not draw all again."""
    return PICTURES if (folder / DESCRIPTION).is_file() else ()


def is_of_another_solver(plan: Plan, folder: Path, tolerance: float) -> bool:
    """Return whether the folder holds the finished table of this sweep, as another version of gridsim solved it."""
    try:
        stored = json.loads((folder / DESCRIPTION).read_bytes())
        is_same_sweep = all(stored[key] == value for key, value in _definition(plan, tolerance).items())
    except (OSError, ValueError, LookupError, TypeError):
        return False
    return is_same_sweep and stored.get("solver") != SOLVER


def _definition(plan: Plan, tolerance: float) -> dict[str, Any]:
    """Return what was swept, as it reads back from JSON."""
    axes = []
    for axis in plan.axes:
        values = {SEED: list(axis.seeds)} if axis.is_random and not axis.values else axis.values
        axes.append({"columns": axis.columns, "values": values, "cases": axis.cases, "is_random": axis.is_random})
    definition = {"tolerance": tolerance, "axes": axes, "design": plan.base.to_dict()}
    return dict(json.loads(json.dumps(definition, default=str)))


def write_table(plan: Plan, rows: Iterable[Row], folder: Path, tolerance: float, explain: Explainer) -> TableSummary:
    of_lights = [f"lights.{index}.{key}" for index in range(len(plan.lights)) for key in ("p_mp", "efficiency")]
    of_lights += [plan.merit_column(objective) for objective in OF_POWER if plan.lights]
    of_lights += ["energy", "energy_error", "cost_per_energy"] * plan.has_weather
    tally, columns = TableSummary(), [*plan.columns, *_RESULT_COLUMNS, *of_lights, "method", "warnings", "error"]
    kept = {*plan.columns, *_SCALARS, *of_lights, "warnings"}
    leaders: dict[str, tuple[float, Row]] = {}
    areas, samples = set(), []
    with staged(folder, obsolete=_earlier_pictures(folder)) as scratch:
        with (scratch / TABLE).open("w", newline="", encoding="utf-8") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(columns)
            for row in rows:
                writer.writerow(as_text(row.get(column, False if column == "converged" else "")) for column in columns)
                if plan.random_axis:
                    samples.append({key: value for key, value in row.items() if key in kept})
                if not row.get("converged"):
                    tally.failed += 1
                    tally.first_failure = tally.first_failure or row["error"] or row["warnings"]
                    continue
                areas.add(row["area"])
                for objective in RANKINGS:
                    own = score({MERIT_KEYS[objective]: row.get(plan.merit_column(objective))}, objective)
                    if plan.merit_column(objective) in row and (
                        objective not in leaders or own > leaders[objective][0]
                    ):
                        leaders[objective] = own, row
        tally.objective = plan.objective or default_objective(list(areas), plan.has_weather)
        tally.best = leaders[tally.objective][1] if tally.objective in leaders else None
        described: dict[str, Any] = {"version": STORE_VERSION, "gridsim_version": __version__, "solver": SOLVER}
        described |= {"objective": tally.objective, "ranked_by": plan.merit_column(tally.objective)}
        if plan.random_axis:
            _add_distributions(tally, plan, samples, explain)
            described["distributions"] = tally.distributions
        text = json.dumps(described | _definition(plan, tolerance), indent=1)
        (scratch / DESCRIPTION).write_text(text + "\n", encoding="utf-8")
    return tally


def _add_distributions(tally: TableSummary, plan: Plan, samples: list[Row], explain: Explainer) -> None:
    assert plan.random_axis
    count, column, found = len(plan.random_axis), plan.merit_column(tally.objective), []
    for number, group in enumerate(plan.groups()):
        rows = samples[number * count : (number + 1) * count]
        if distribution := distribution_of(rows, column):
            solved = [row for row in rows if column in row]
            point = {name: solved[0][name] for axis in plan.axes[:-1] for name in axis.columns}
            found.append(({"point": point, **distribution}, group, rows))
    if not found:
        return
    found.sort(key=lambda each: -score({MERIT_KEYS[tally.objective]: each[0]["mean"]}, tally.objective))
    best, group, rows = found[0]
    for other, _, own in found[1:]:
        other |= paired_difference(own, rows, column)
    rows = [row for row in rows if column in row]
    best |= explain(group, column, [row[column] for row in rows])
    tally.best = min(rows, key=lambda row: abs(row[column] - best["mean"]))
    tally.distributions = [each[0] for each in found]


def read_table(folder: Path) -> "pandas.DataFrame":
    """Return the folder's table, with the sweep's description in its `attrs`."""
    import pandas

    if not (folder / DESCRIPTION).is_file():
        reason = "the folder holds no finished sweep; running the sweep again finishes it"
        if (folder / "result.json").is_file():
            reason = "holds a result, which `gridsim.load_result` opens"
        raise DesignError(reason, file=str(folder))
    try:
        described = json.loads(read_text(folder / DESCRIPTION, 10**9))
        if described["version"] > STORE_VERSION:
            raise DesignError(
                f"the sweep has version {described['version']}, but this gridsim reads version {STORE_VERSION}",
                file=str(folder),
            )
        texts = dict.fromkeys(("case", "method", "warnings", "error"), str)
        # Older versions of pandas round the last digit unless they are asked not to.
        is_old = tuple(int(part) for part in pandas.__version__.split(".")[:2]) < (3, 1)
        exact: dict[str, Any] = {"float_precision": "round_trip"} if is_old else {}
        table: pandas.DataFrame = pandas.read_csv(
            folder / TABLE, dtype=texts, keep_default_na=False, na_values=[""], **exact
        )
    except (
        OSError,
        KeyError,
        TypeError,
        json.JSONDecodeError,
        pandas.errors.ParserError,
        pandas.errors.EmptyDataError,
    ):
        raise DesignError("the table is damaged; running the sweep again rewrites it", file=str(folder)) from None
    for column in table.columns:
        if not pandas.api.types.is_numeric_dtype(table[column]):
            table[column] = table[column].fillna("").astype(str).str.removeprefix("'")
    table = table.copy()  # This joins the many columns in one block, or pandas warns when a user adds another.
    table.attrs = described
    return table
