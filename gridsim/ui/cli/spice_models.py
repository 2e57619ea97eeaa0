"""`gridsim spice --compact` and `--against`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from gridsim._version import versions
from gridsim.base.limits import Options
from gridsim.io.output import require_writable_file, staged_file
from gridsim.ui.cli.common import FAILED, print_json, print_warnings, progress_line

if TYPE_CHECKING:
    from gridsim.design.design import Design


def write_compact(
    design: "Design",
    options: Options,
    lights: tuple[float, float] | None,
    temperatures: tuple[str, str] | None,
    out: Path | None,
    as_json: bool,
) -> None:
    from gridsim.design.files import files_read
    from gridsim.studies.compact.api import compact_model

    if out:
        require_writable_file(out, files_read(design))
    with progress_line() as progress:
        model = compact_model(design, lights=lights, temperatures=temperatures, progress=progress, **options._asdict())
    print_warnings(model.warnings)
    if out:
        model.save(out)
    if as_json:
        print_json(model.to_dict())
    elif out:
        header = model.netlist.partition("\n.subckt")[0].splitlines()[3:]
        click.echo("\n".join(line.removeprefix("* ") for line in header if not line.startswith("* Warning")))
        click.echo(f"The subcircuit of {model.elements} elements is in {click.format_filename(out)}")
    else:
        click.echo(model.netlist, nl=False)
    if not model.converged:
        raise SystemExit(FAILED)


class TheirNetlist(NamedTuple):
    file: Path
    source: str | None
    current_scale: float


def compare_against(
    design: "Design", options: Options, theirs: TheirNetlist, plot: Path | None, timeout: float, as_json: bool
) -> None:
    from gridsim.circuit.spice.ngspice import find_ngspice
    from gridsim.design.files import files_read
    from gridsim.io.netlist import read_netlist
    from gridsim.simulation.api import solve_design
    from gridsim.simulation.files import Harness, run_against

    netlist = read_netlist(theirs.file)
    kelvin = design.mount.sink_temperature if design.mount else design.cell.temperature
    harness = Harness.of(netlist, theirs.source, kelvin, theirs.current_scale)
    if plot:
        require_writable_file(plot, [*files_read(design), *netlist.files])
    find_ngspice()
    with progress_line() as progress:
        result = solve_design(design, options, progress)
        print_warnings(result.warnings)
        against = run_against(result, harness, timeout, lambda: progress("waiting for ngspice"))
    if plot:
        from gridsim.ui.view.overlay import against_figure
        from gridsim.ui.view.style import plot_style

        with staged_file(plot) as scratch, plot_style():
            against_figure(against, theirs.file.name).savefig(scratch, format="png")
    report = versions() | against.to_dict()
    if as_json:
        print_json(report)
    else:
        click.echo("\n".join(_summary(report, plot)))
    if not result.converged:
        raise SystemExit(FAILED)


def _summary(report: dict[str, Any], plot: Path | None) -> Iterator[str]:
    from gridsim.ui.view.numbers import error_in_percent, plain_ascii, with_prefix

    yield from (f"  {plain_ascii(note)}" for note in report["notes"])
    if report["spice"]:
        yield f"  {'':<6}{'gridsim':>12}{'netlist':>12}{'Difference':>13}"
    for name, theirs in report["spice"].items():
        label, unit = {"i_sc": ("Isc", "A"), "v_oc": ("Voc", "V"), "p_mp": ("Pmp", "W"), "ff": ("FF", "")}[name]
        both = (
            with_prefix(each, unit, 5) if unit else f"{100 * each:.2f} %" for each in (report["gridsim"][name], theirs)
        )
        yield f"  {label:<6}{''.join(f'{each:>12}' for each in both)}{100 * report['differences'][name]:+z11.3f} %"
    yield f"The currents differ by up to {error_in_percent(report['max_deviation'])} of the largest."
    if report["spice"]:
        yield f"gridsim's own power is within {error_in_percent(report['gridsim']['p_mp_error'])}."
    if plot:
        yield f"The plot is in {click.format_filename(plot)}"
