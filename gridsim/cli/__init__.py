"""The command line. Each command imports what it needs when it runs. Internal."""

import click

from gridsim._version import __version__
from gridsim.cli.common import Commands
from gridsim.cli.compare import compare
from gridsim.cli.curves import curves
from gridsim.cli.export import export
from gridsim.cli.fit import fit
from gridsim.cli.measure import measure
from gridsim.cli.new import new
from gridsim.cli.optimize import optimize
from gridsim.cli.preview import preview
from gridsim.cli.run import run
from gridsim.cli.schema import schema
from gridsim.cli.serve import serve
from gridsim.cli.spice import spice
from gridsim.cli.sweep import sweep


@click.group(
    cls=Commands,
    commands=[new, preview, run, spice, sweep, optimize, export, curves, fit, measure, compare, serve, schema],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="gridsim")
def main() -> None:
    """Simulate the metal contacts of a solar cell.

    \b
    To start:
      gridsim new comb > cell.yaml
      gridsim run cell.yaml --out results

    Exit status: 0 on success, 2 for bad input, 1 for a failed solve or check.
    """
