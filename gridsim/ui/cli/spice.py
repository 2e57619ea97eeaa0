"""`gridsim spice`."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from gridsim._version import versions
from gridsim.base.limits import SPICE_CURRENT_LIMIT, SPICE_UNKNOWNS, SPICE_VOLTAGE_LIMIT, Method, Options
from gridsim.errors import DesignError
from gridsim.io.output import require_writable_file, staged_file
from gridsim.ui.cli.common import (
    FAILED,
    OutputPath,
    design_options,
    load_design,
    print_json,
    print_warnings,
    progress_line,
)

if TYPE_CHECKING:
    from gridsim.circuit.spice.check import Comparison
    from gridsim.simulation.files import AnyExport


@click.command()
@design_options
@click.option("--out", type=OutputPath(), metavar="FILE", help="Write the netlist to this file.")
@click.option("--check", is_flag=True, help="Run ngspice, and compare the curve and every node's voltage.")
@click.option(
    "--unknowns",
    type=click.IntRange(min=1),
    help="The approximate number of unknowns in the network.  "
    f"[default: as many as the tolerance needs; {SPICE_UNKNOWNS} for --check without --out or --tolerance]",
)
@click.option(
    "--plot",
    type=OutputPath(".png"),
    metavar="FILE",
    help="Write the plot of the check to this PNG file.  [default: beside --out]",
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, 1e7, min_open=True),
    default=600,
    show_default=True,
    help="The time limit for ngspice, in seconds.",
)
@click.pass_context
def spice(
    context: click.Context,
    design_file: Path,
    settings: tuple[str, ...],
    tolerance: float,
    as_json: bool,
    method: Method,
    max_unknowns: int,
    max_shapes: int,
    out: Path | None,
    check: bool,
    unknowns: int | None,
    plot: Path | None,
    timeout: float,
) -> None:
    """Write a design's SPICE netlist, or check it against ngspice.

    The netlist is printed unless --out, --check or --json is given.
    """
    if math.isnan(timeout):
        raise click.UsageError("--timeout is not a number")
    if plot and not check:
        raise click.UsageError("--plot shows a check, which needs --check")
    # A check alone compares the two solvers, for which a small network is enough.
    if check and not out and unknowns is None and context.get_parameter_source("tolerance") is ParameterSource.DEFAULT:
        unknowns = min(SPICE_UNKNOWNS, max_unknowns)
    plot = plot or (out.parent / f"{out.stem}.check.png" if out and check else None)
    design = load_design(design_file, settings)
    from gridsim.design.files import files_read
    from gridsim.simulation.files import export_design

    for file in filter(None, (out, plot)):
        require_writable_file(file, files_read(design))
    if out and plot and out.resolve() == plot.resolve():
        raise DesignError("is both the netlist and the plot; give two names", file=str(out))

    with progress_line() as progress:
        exported = export_design(design, unknowns, Options(tolerance, max_unknowns, max_shapes, method), progress)
        size = exported.unknowns
        print_warnings(exported.warnings)
        if unknowns and size > 2 * unknowns and not exported.is_on_two_scales:
            print_warnings([f"the coarsest mesh of this layout has {size:,} unknowns"])
        if out:
            with staged_file(out) as scratch, scratch.open("w", encoding="ascii") as stream:
                stream.writelines(line + "\n" for line in exported.netlist())
        comparison = _check(exported, timeout, plot, progress) if check else None

    report: dict[str, Any] = {**versions(), "unknowns": size}
    report |= _figures(comparison) if comparison else {}
    if as_json:
        print_json(report)
    else:
        click.echo("\n".join(_summary(report, out, plot) if out or check else exported.netlist()))
    if comparison and not comparison.passed:
        click.echo("failed: gridsim and ngspice differ by more than the limit", err=True)
        raise SystemExit(FAILED)


def _check(exported: "AnyExport", timeout: float, plot: Path | None, progress: Callable[[str], None]) -> "Comparison":
    from gridsim.circuit.spice.ngspice import run_ngspice

    print_warnings(exported.weaknesses())
    waiting = f"waiting for ngspice, {exported.unknowns:,} unknowns"
    comparison = exported.compare(run_ngspice(exported.netlist(), timeout, lambda: progress(waiting)))
    if plot:
        from gridsim.ui.view.overlay import overlay_figure
        from gridsim.ui.view.style import plot_style

        with staged_file(plot) as scratch, plot_style():
            overlay_figure(comparison).savefig(scratch, format="png")
    return comparison


def _figures(comparison: "Comparison") -> dict[str, Any]:
    keys = (
        "passed",
        "max_deviation",
        "max_voltage_deviation",
        "seconds",
        "spice_seconds",
        "spice_version",
        "spice_solver",
    )
    return {key: getattr(comparison, key) for key in keys}


def _summary(report: dict[str, Any], out: Path | None, plot: Path | None) -> Iterable[str]:
    yield f"A network of {report['unknowns']:,} unknowns"
    if "passed" in report:
        yield f"  Current        within {report['max_deviation']:.1e}, relative; limit {SPICE_CURRENT_LIMIT:.0e}"
        yield f"  Node voltages  within {report['max_voltage_deviation']:.1e} V; limit {SPICE_VOLTAGE_LIMIT:.0e}"
        yield (
            f"  Time           gridsim {report['seconds']:.3f} s, "
            f"ngspice {report['spice_version']} ({report['spice_solver']} solver) {report['spice_seconds']:.3f} s"
        )
        yield "Check passed" if report["passed"] else "Check FAILED"
    for what, file in (("netlist", out), ("plot", plot)):
        if file:
            yield f"The {what} is in {click.format_filename(file)}"
