"""`gridsim run`."""

from pathlib import Path

import click

from gridsim.base.limits import Method
from gridsim.io.output import require_replaceable, reserved
from gridsim.ui.cli.common import (
    FAILED,
    OutputPath,
    design_options,
    load_design,
    print_json,
    print_warnings,
    progress_line,
)


@click.command()
@design_options
@click.option(
    "--out",
    type=OutputPath(),
    metavar="DIR",
    help="Write the curves, the maps, the plots and the report to this folder.",
)
@click.option(
    "--voltage",
    metavar="VOLTAGE",
    help='The terminal voltage at which the maps are computed, such as "0.5 V".  [default: at maximum power]',
)
@click.option(
    "--cell",
    type=click.IntRange(min=0),
    metavar="NUMBER",
    help="The cell of a receiver whose maps are written.  [default: all, side by side]",
)
@click.option("--compare-uniform", is_flag=True, help="Also solve under uniform light of the same power, and compare.")
@click.option(
    "--sensitivities",
    is_flag=True,
    help="Compute the sensitivity of the power to each material value, and map where more metal would raise it.",
)
def run(
    design_file: Path,
    settings: tuple[str, ...],
    tolerance: float,
    as_json: bool,
    method: Method,
    max_unknowns: int,
    max_shapes: int,
    out: Path | None,
    voltage: str | None,
    cell: int | None,
    compare_uniform: bool,
    sensitivities: bool,
) -> None:
    """Solve a design and print a summary."""
    design = load_design(design_file, settings)
    from gridsim.design.files import files_read
    from gridsim.simulation.api import read_voltage, require_one_cell, simulate
    from gridsim.ui.view.summary import summary

    for flag, value in (("--voltage", voltage), ("--cell", cell)):
        if value is not None and out is None:
            raise click.UsageError(f"{flag} applies only to the maps, which need --out")
    if sensitivities:
        require_one_cell(design)
    volts = None if voltage is None else read_voltage(voltage)
    if out is not None:
        from gridsim.ui.report.run_files import result_files

        require_replaceable(files_read(design), out, result_files(design, compare_uniform, sensitivities))
    with reserved(out), progress_line() as progress:
        result = simulate(
            design,
            tolerance=tolerance,
            method=method,
            max_unknowns=max_unknowns,
            max_shapes=max_shapes,
            progress=progress,
            compare_uniform=compare_uniform,
        )
        derivatives = result.sensitivities() if sensitivities else None
        if out is not None:
            progress("writing maps and plots")
            result.save(out, voltage=volts, sensitivities=derivatives, cell=cell)
    print_warnings(result.warnings)
    if as_json:
        print_json(result.to_dict() | ({"sensitivities": derivatives.to_dict()} if derivatives else {}))
    else:
        click.echo(summary(result, derivatives))
        if out is not None:
            click.echo(f"Curves, maps, plots and report.html are in {click.format_filename(out)}")
    if not result.converged:
        raise SystemExit(FAILED)
