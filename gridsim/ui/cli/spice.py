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
from gridsim.ui.cli.spice_models import TheirNetlist, compare_against, write_compact

if TYPE_CHECKING:
    from gridsim.circuit.spice.check import Comparison
    from gridsim.simulation.files import AnyExport

_NEEDS = {
    "plot": ("check", "against"),
    "light_range": ("compact",),
    "temperature_range": ("compact",),
    "source": ("against",),
    "current_scale": ("against",),
}
_EXCLUDES = {"compact": ("check", "against", "unknowns"), "against": ("check", "out", "unknowns")}


@click.command()
@design_options
@click.option("--out", type=OutputPath(), metavar="FILE", help="Write the netlist to this file.")
@click.option("--check", is_flag=True, help="Run ngspice, and compare the curve and every node's voltage.")
@click.option("--compact", is_flag=True, help="Fit a subcircuit of a few dozen elements, with a pin for the light.")
@click.option(
    "--light-range",
    nargs=2,
    type=float,
    metavar="LOW HIGH",
    help="The light for which --compact holds, as multiples of the design's own.  [default: 0.01 2]",
)
@click.option(
    "--temperature-range",
    nargs=2,
    metavar="LOW HIGH",
    help='The temperatures for which it holds, such as "0 degC" "80 degC".  [default: 25 K below to 50 K above]',
)
@click.option(
    "--against",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Run another netlist in ngspice, and compare its curve with the design's.",
)
@click.option("--source", metavar="NAME", help="Its voltage source across the cell.  [default: the one that it sweeps]")
@click.option(
    "--current-scale",
    type=click.FloatRange(1e-30, 1e30),
    metavar="FACTOR",
    help="The factor by which its currents exceed the cell's, as in a scaled netlist.  [default: 1]",
)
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
    help="Write the plot of --check or --against to this PNG file.  [default: beside --out]",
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
    compact: bool,
    light_range: tuple[float, float] | None,
    temperature_range: tuple[str, str] | None,
    against: Path | None,
    source: str | None,
    current_scale: float | None,
    unknowns: int | None,
    plot: Path | None,
    timeout: float,
) -> None:
    """Write a design's SPICE netlist or compact model, or compare it with ngspice.

    The netlist is printed unless --out, --check, --against or --json is given.
    """
    for name, number in (("--timeout", timeout), ("--current-scale", current_scale or 1)):
        if math.isnan(number):
            raise click.UsageError(f"{name} is not a number")
    _require_fitting_options(context.params)
    options = Options(tolerance, max_unknowns, max_shapes, method)
    if compact:
        write_compact(load_design(design_file, settings), options, light_range, temperature_range, out, as_json)
        return
    if against:
        theirs = TheirNetlist(against, source, current_scale or 1)
        compare_against(load_design(design_file, settings), options, theirs, plot, timeout, as_json)
        return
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
        exported = export_design(design, unknowns, options, progress)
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


def _require_fitting_options(given: dict[str, Any]) -> None:
    def flag(name: str) -> str:
        return "--" + name.replace("_", "-")

    for name, needed in _NEEDS.items():
        if given[name] and not any(given[each] for each in needed):
            raise click.UsageError(f"{flag(name)} needs {' or '.join(map(flag, needed))}")
    for name, excluded in _EXCLUDES.items():
        for other in (each for each in excluded if given[name] and given[each]):
            raise click.UsageError(f"{flag(other)} cannot be used with {flag(name)}")


def _check(exported: "AnyExport", timeout: float, plot: Path | None, progress: Callable[[str], None]) -> "Comparison":
    from gridsim.circuit.spice.ngspice import run_ngspice

    print_warnings(exported.weaknesses())
    waiting = f"waiting for ngspice, {exported.unknowns:,} unknowns"
    comparison = exported.compare(
        run_ngspice(exported.netlist(), timeout, lambda: progress(waiting), None, exported.suits_klu)
    )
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
