"""The table and the output folder of a comparison of several results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

from gridsim.io.output import staged, write_json
from gridsim.simulation.api import Result
from gridsim.studies.merit import MERIT_KEYS
from gridsim.ui.report.document import REPORT, Table
from gridsim.ui.report.results import comparison_report, result_tables
from gridsim.ui.view.comparison import comparison_figure, voltages_figure
from gridsim.ui.view.merit import SUPERLATIVES, merit_text
from gridsim.ui.view.numbers import plain_ascii
from gridsim.ui.view.style import plot_style

COMPARISON_FILES = ("compare.json", "compare.png", "voltages.png", REPORT)


def ranking_table(summary: Mapping[str, Any]) -> Table:
    """Return the designs of a comparison's summary in the order of its objective."""
    key = MERIT_KEYS[summary["objective"]]
    values = ((label, summary["results"][label].get(key)) for label in summary["ranking"])
    rows = [[label, merit_text(key, value) if value else "no power"] for label, value in values]
    return Table(f"The designs, with {SUPERLATIVES[summary['objective']]} first", [], rows)


def comparison_text(results: Mapping[str, Result], ranking: Table) -> Iterator[str]:
    header = ["", *map(plain_ascii, results)]
    titles, tables = zip(*((table.title, table.rows) for table in result_tables(results)), strict=True)
    ranks = [[plain_ascii(label), figure] for label, figure in ranking.rows]
    widths = [max(map(len, column)) for column in zip_longest(header, *chain(*tables), *ranks, fillvalue="")]

    def line(cells: Sequence[str]) -> str:
        figures = (cell.rjust(width) for cell, width in zip(cells[1:], widths[1:], strict=False))
        return "   ".join([f"  {cells[0]:<{widths[0]}}", *figures]).rstrip()

    yield line(header)
    for number, (title, rows) in enumerate(zip(titles, tables, strict=True)):
        yield from [plain_ascii(title)] * bool(number)
        yield from map(line, rows)
        yield ""
    yield ranking.title
    yield from map(line, ranks)


def write_comparison(results: Mapping[str, Result], summary: dict[str, Any], folder: Path, flags: str) -> None:
    with staged(folder) as scratch, plot_style():
        write_json(scratch / "compare.json", summary)
        comparison_figure(results).savefig(scratch / "compare.png")
        voltages_figure(results).savefig(scratch / "voltages.png")
        report = comparison_report(results, scratch, flags)
        replace(report, tables=[ranking_table(summary), *report.tables]).write(scratch)
