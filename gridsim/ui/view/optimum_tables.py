"""The tables that describe an optimum, for the console and for the report."""

import json
from typing import TYPE_CHECKING, Any, NamedTuple

from gridsim.base.numerals import split_number
from gridsim.base.units import Measure
from gridsim.design.changes import differences, parse_path, value_at
from gridsim.studies.optimise.objective import Solution
from gridsim.ui.view.merit import merit_figures, merit_text
from gridsim.ui.view.numbers import with_prefix

if TYPE_CHECKING:
    from gridsim.studies.optimise.optimum import Optimum


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    remark: str = ""


def optimum_tables(optimum: "Optimum") -> list[TextTable]:
    tables = _candidates(optimum), _values(optimum), _lights(optimum), _front(optimum)
    return [table for table in tables if table.rows]


def gain_text(optimum: "Optimum", solution: Solution) -> str:
    return f"{100 * optimum._objective.gain(solution.figures, optimum._solutions[0].figures):+z.2f} %"


def written_value(value: Any) -> str:
    """Return a value of a design as its file holds it."""
    return "none" if value is None else value.text if isinstance(value, Measure) else f"{value:g}"


def _rounded(value: float) -> str:
    """Return a computed value to four digits, in the unit that its file uses."""
    number, unit = split_number(written_value(value))
    return f"{float(f'{number:.4g}'):g} {unit}".rstrip()


def _candidates(optimum: "Optimum") -> TextTable:
    figures = [merit_figures(solution.figures.to_dict()) for solution in optimum._solutions]
    labels = list(dict.fromkeys(label for own in figures for label in own))
    rows = [
        [solution.label, *(own.get(label, "") for label in labels), gain_text(optimum, solution) if index else ""]
        for index, (solution, own) in enumerate(zip(optimum._solutions, figures, strict=True))
    ]
    remark = optimum.ceiling_note
    if optimum.ceiling:
        ceiling = {"p_mp": optimum.ceiling, "efficiency": optimum.ceiling / optimum._best.figures.power_on_cell}
        rows.append(["ceiling", *(merit_figures(ceiling).get(label, "") for label in labels), ""])
        remark += f" The best design gives {100 * optimum.p_mp / optimum.ceiling:.1f} % of it."
    if fresh := optimum.confirmation:
        keys = optimum.design.optimize
        statistic = "mean" if keys.percentile is None else f"percentile {keys.percentile:g}"
        remark += (
            f" Each power is the {statistic} of {keys.samples} samples. On {fresh['samples']} fresh ones, the gain is"
        )
        remark += f" {100 * fresh['gain']:+.3f} +/- {100 * fresh['uncertainty']:.3f} %."
    saved = {"cost": "Cost saved", "energy-cost": "Cost saved", "metal": "Metal saved"}
    gain = saved.get(optimum.objective, f"Gain in {optimum.objective}")
    title = "Layouts, as the mean over the lights" if optimum.lights else "Layouts"
    return TextTable(title, ["", *labels, gain], rows, remark)


def _values(optimum: "Optimum") -> TextTable:
    given = optimum._solutions[0].design
    rows = [
        [path, written_value(value_at(given, parse_path(path))), written_value(value), limit or ""]
        for path, value, limit in optimum._best.tuned
    ]
    if optimum._best.values:
        tuned = {each.path for each in optimum._best.tuned}
        for path in differences(given.to_dict(), optimum.design.to_dict()):
            old, new = (value_at(design, parse_path(path)) for design in (given, optimum.design))
            if path not in tuned and isinstance(old, int | float) and isinstance(new, int | float):
                rows.append([path, written_value(old), _rounded(new), "follows a tuned value"])
    return TextTable("Tuned values", ["", "As given", "Best", ""], rows)


def _lights(optimum: "Optimum") -> TextTable:
    def row(name: str, weight: float, p_mp_start: float, p_mp: float, efficiency: float, changes: str) -> list[str]:
        powers = (with_prefix(power, "W", 5) for power in (p_mp_start, p_mp))
        return [name, f"{100 * weight:.3g} %", *powers, merit_text("efficiency", efficiency), changes]

    def described(changes: dict[str, Any]) -> str:
        texts = (value if isinstance(value, str) else json.dumps(value, default=str) for value in changes.values())
        return ", ".join(f"{path} = {text}" for path, text in zip(changes, texts, strict=True)) or "the design's own"

    rows = [
        row(
            f"light {index}",
            each["weight"],
            each["p_mp_start"],
            each["p_mp"],
            each["efficiency"],
            described(each["set"]),
        )
        for index, each in enumerate(optimum.lights)
    ]
    mean = [row("mean", 1, optimum.p_mp_start, optimum.p_mp, optimum.figures["efficiency"], "")] if rows else []
    return TextTable("Each light", ["", "Weight", "Pmp as given", "Pmp", "Efficiency", ""], rows + mean)


def _front(optimum: "Optimum") -> TextTable:
    front = optimum._front
    figures = [merit_figures(solution.figures.to_dict()) for solution in front]
    values = [{each.path: written_value(each.value) for each in s.tuned if "rules." not in each.path} for s in front]
    columns = [own | tuned for own, tuned in zip(figures, values, strict=True)]
    labels = dict.fromkeys(label for column in columns for label in column)
    rows = [[label, *(column.get(label, "") for column in columns)] for label in labels]
    header = ["", *(f"pareto-{number}" for number in range(1, len(front) + 1))]
    return TextTable("Efficiency against the mass of metal", header, rows)
