"""The pictures in a sweep's folder."""

from pathlib import Path

import pandas

from gridsim.formats.output import staged
from gridsim.view.style import plot_style
from gridsim.view.sweep_plots import sweep_figures


def write_sweep_pictures(table: pandas.DataFrame, folder: Path) -> None:
    with staged(folder) as scratch, plot_style():
        for name, figure in sweep_figures(table):
            figure.savefig(scratch / name, dpi=110)
