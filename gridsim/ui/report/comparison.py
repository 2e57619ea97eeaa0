"""The table and the output folder of a comparison of several results."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gridsim.io.output import staged, write_json
from gridsim.simulation.result import Result
from gridsim.ui.report.results import comparison_report, result_tables
from gridsim.ui.view.comparison import comparison_figure, voltages_figure
from gridsim.ui.view.numbers import plain_ascii
from gridsim.ui.view.style import plot_style


def comparison_text(results: Mapping[str, Result]) -> Iterator[str]:
    labels = [plain_ascii(label)[:24] for label in results]
    width = max(12, *map(len, labels)) + 2
    yield " " * 28 + "".join(label.rjust(width) for label in labels)
    for table in result_tables(results):
        yield from (f"  {label:<26}" + "".join(cell.rjust(width) for cell in cells) for label, *cells in table.rows)
        yield ""


def write_comparison(results: Mapping[str, Result], summary: dict[str, Any], folder: Path, flags: str) -> None:
    with staged(folder) as scratch, plot_style():
        write_json(scratch / "compare.json", summary)
        comparison_figure(results).savefig(scratch / "compare.png")
        voltages_figure(results).savefig(scratch / "voltages.png")
        comparison_report(results, scratch, flags).write(scratch)
