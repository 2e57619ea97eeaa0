"""The pictures and the report in a sweep's folder."""

from pathlib import Path

import pandas

from gridsim.base.limits import Options
from gridsim.io.output import staged
from gridsim.studies.sweeps.plan import Plan
from gridsim.ui.report.results import solver_flags
from gridsim.ui.report.studies import sweep_report
from gridsim.ui.view.style import plot_style
from gridsim.ui.view.sweep_plots import sweep_figures


def write_sweep_pictures(
    plan: Plan, table: pandas.DataFrame, files: dict[str, bytes], options: Options, folder: Path
) -> None:
    with staged(folder) as scratch, plot_style():
        for name, figure in sweep_figures(table):
            figure.savefig(scratch / name, dpi=110)
        sweep_report(plan, table, files, scratch, solver_flags(options)).write(scratch)
