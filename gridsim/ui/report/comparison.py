"""The table and the output folder of a comparison of several results."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gridsim.io.output import staged, write_json
from gridsim.simulation.result import Result
from gridsim.studies.merit import MERIT_KEYS
from gridsim.ui.report.document import Table
from gridsim.ui.report.results import comparison_report, result_tables
from gridsim.ui.view.comparison import comparison_figure, voltages_figure
from gridsim.ui.view.merit import SUPERLATIVES, merit_text
from gridsim.ui.view.numbers import plain_ascii
from gridsim.ui.view.style import plot_style


def ranking_table(summary: Mapping[str, Any]) -> Table:
    """Return the designs of a comparison's summary in the order of its objective."""
    key = MERIT_KEYS[summary["objective"]]
    values = ((label, summary["results"][label].get(key)) for label in summary["ranking"])
    rows = [[label, merit_text(key, value) if value else "no power"] for label, value in values]
    return Table(f"The designs, with {SUPERLATIVES[summary['objective']]} first", [], rows)


def comparison_text(results: Mapping[str, Result], ranking: Table) -> Iterator[str]:
    labels = [plain_ascii(label)[:24] for label in results]
    width = max(12, *map(len, labels)) + 2
    yield " " * 28 + "".join(label.rjust(width) for label in labels)
    for table in result_tables(results):
        yield from (f"  {label:<26}" + "".join(cell.rjust(width) for cell in cells) for label, *cells in table.rows)
        yield ""
    yield ranking.title
    yield from (f"  {plain_ascii(label)[:24]:<26}{figure:>{width}}" for label, figure in ranking.rows)


def write_comparison(results: Mapping[str, Result], summary: dict[str, Any], folder: Path, flags: str) -> None:
    with staged(folder) as scratch, plot_style():
        write_json(scratch / "compare.json", summary)
        comparison_figure(results).savefig(scratch / "compare.png")
        voltages_figure(results).savefig(scratch / "voltages.png")
        report = comparison_report(results, scratch, flags)
        replace(report, tables=[ranking_table(summary), *report.tables]).write(scratch)
