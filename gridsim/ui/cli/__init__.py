"""The command line. Each command imports what it needs when it runs. Internal."""

import click

from gridsim._version import __version__
from gridsim.ui.cli.common import Commands
from gridsim.ui.cli.compare import compare
from gridsim.ui.cli.curves import curves
from gridsim.ui.cli.embed import embed
from gridsim.ui.cli.energy import energy
from gridsim.ui.cli.export import export
from gridsim.ui.cli.fit import fit
from gridsim.ui.cli.match import match
from gridsim.ui.cli.measure import measure
from gridsim.ui.cli.new import new
from gridsim.ui.cli.optimize import optimize
from gridsim.ui.cli.preview import preview
from gridsim.ui.cli.run import run
from gridsim.ui.cli.schema import schema
from gridsim.ui.cli.serve import serve
from gridsim.ui.cli.spice import spice
from gridsim.ui.cli.sweep import sweep


@click.group(
    cls=Commands,
    commands=[
        new,
        preview,
        run,
        spice,
        sweep,
        optimize,
        energy,
        export,
        curves,
        fit,
        match,
        measure,
        compare,
        embed,
        serve,
        schema,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="gridsim")
def main() -> None:
    """Simulate the metal contacts of a solar cell.

    \b
    To start:
      gridsim new comb > cell.yaml
      gridsim run cell.yaml --out results

    The exit status is 0 on success, 2 for bad input, and 1 for a failed solve or check.
    """
