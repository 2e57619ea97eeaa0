"""`gridsim optimize`."""

from collections.abc import Iterator
from pathlib import Path
from textwrap import wrap
from typing import TYPE_CHECKING, Any

import click

from gridsim.base.limits import Method
from gridsim.errors import DesignError, excerpt
from gridsim.io.output import require_replaceable, reserved
from gridsim.ui.cli.common import (
    FAILED,
    OutputPath,
    design_options,
    load_design,
    print_json,
    print_warnings,
    progress_line,
    weather_option,
    workers_option,
)
from gridsim.ui.cli.sweep import INTERRUPTED

if TYPE_CHECKING:
    from gridsim.design.design import Design
    from gridsim.studies.optimise.optimum import Optimum

_LONGEST_SILENCE = 3.0  # s


@click.command()
@design_options
@click.option(
    "--out",
    type=OutputPath(),
    required=True,
    metavar="DIR",
    help="Write best.yaml and the comparison of the candidates to this folder.",
)
@click.option(
    "--objective",
    type=click.Choice(["power", "efficiency", "cost", "energy", "energy-cost", "metal"]),
    help="Seek the most power, the highest efficiency, the least cost per watt, the most energy in a year, its least "
    "cost per kWh, or the least metal that keeps the design's power.  [default: power, or energy with weather, or "
    "efficiency if the cell's area is tuned]",
)
@weather_option
@click.option(
    "--vary",
    multiple=True,
    metavar="PATH[=LOW:HIGH]",
    help="Tune this value, within optional limits, in place of the pattern's usual variables. May be repeated.",
)
@click.option("--tapers", is_flag=True, help="Tune also the tapers of the lines, and the size of pads in rows.")
@click.option("--pareto", is_flag=True, help="Find also the front of efficiency against the mass of metal.")
@click.option("--compare", is_flag=True, help="Tune every type of pattern, and compare the results.")
@click.option(
    "--pattern", "patterns", multiple=True, metavar="NAME", help="Compare only this type of pattern. May be repeated."
)
@click.option(
    "--free-form",
    is_flag=True,
    help="Optimise the width of every segment of the grid, and remove the segments that add no power.",
)
@click.option(
    "--start",
    "starts",
    multiple=True,
    metavar="NAME",
    help="The initial grid of the free-form optimisation: pattern, lattice or fan. May be repeated.  [default: all]",
)
@workers_option
def optimize(
    design_file: Path,
    settings: tuple[str, ...],
    tolerance: float,
    as_json: bool,
    method: Method,
    max_unknowns: int,
    max_shapes: int,
    out: Path,
    objective: str | None,
    weather: Path | None,
    vary: tuple[str, ...],
    tapers: bool,
    pareto: bool,
    compare: bool,
    patterns: tuple[str, ...],
    free_form: bool,
    starts: tuple[str, ...],
    workers: int | None,
) -> None:
    """Find the best layout within the design's rules.

    Ctrl-C ends the search, and writes the best layout so far."""
    design = load_design(design_file, settings, weather)
    from gridsim.design.files import files_read
    from gridsim.studies.optimise.api import optimize as find_optimum
    from gridsim.studies.optimise.monitor import heartbeat
    from gridsim.ui.report.optimum_files import optimum_files
    from gridsim.ui.view.numbers import plain_ascii

    labels = _labels(design, patterns, compare, starts, free_form)
    require_replaceable(files_read(design), out, optimum_files(labels, pareto))
    if vary and (patterns or compare or starts or free_form):
        raise click.UsageError("--vary is only for tuning the design's own pattern")
    if vary:
        design = design.replace({"optimize.vary": dict(map(_variable, vary))})
    with reserved(out), progress_line(_LONGEST_SILENCE) as progress:
        optimum = find_optimum(
            design,
            objective=objective,
            tapers=tapers,
            pareto=pareto,
            patterns=patterns or compare,
            free_form=starts or free_form,
            tolerance=tolerance,
            method=method,
            max_unknowns=max_unknowns,
            max_shapes=max_shapes,
            workers=workers,
            progress=progress,
        )
        with heartbeat(progress) as steady:
            steady("writing the results")
            optimum.save(out)
    print_warnings(optimum.warnings)
    if as_json:
        print_json(optimum.to_dict())
    else:
        click.echo(plain_ascii("\n".join(_summary(optimum))))
        click.echo(f"The best design is in {click.format_filename(out / 'best.yaml')}")
    if optimum.interrupted:
        raise SystemExit(INTERRUPTED)
    if not optimum.converged:
        raise SystemExit(FAILED)


def _labels(
    design: "Design", patterns: tuple[str, ...], compare: bool, starts: tuple[str, ...], free_form: bool
) -> set[str]:
    """Return the labels of the candidates that the search will try."""
    from gridsim.studies.optimise.pattern_starts import PATTERNS
    from gridsim.studies.optimise.starts import STARTS

    if compare and not patterns:
        patterns = PATTERNS
    if free_form and not starts:
        starts = STARTS
    return {*(patterns or [design.layout_name]), *(f"free-form, from a {start}" for start in starts)}


def _variable(text: str) -> tuple[str, Any]:
    path, has_limits, limits = text.partition("=")
    if has_limits and limits.count(":") != 1:
        raise DesignError(f'{excerpt(text)} is not PATH=LOW:HIGH, such as "metal.thickness=2 um:8 um"', file="--vary")
    return path.strip(), [limit.strip() for limit in limits.split(":")] if has_limits else None


def _summary(optimum: "Optimum") -> Iterator[str]:
    from gridsim.ui.view.numbers import error_in_percent
    from gridsim.ui.view.optimum_tables import optimum_tables

    for table in optimum_tables(optimum):
        rows = [[table.title, *table.header[1:]], *([f"  {name}", *cells] for name, *cells in table.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            cells = zip(row, widths, table.header, strict=True)
            yield "  ".join(
                cell.rjust(width) if heading else cell.ljust(width) for cell, width, heading in cells
            ).rstrip()
        yield from wrap(table.remark, 110)
        yield ""
    result = optimum.result
    coverage = sum(result.polarity_coverages.values()) if result.polarity_coverages else result.coverage
    figures = f"FF {100 * result.ff:.2f} %, {100 * coverage:.2f} % metal"
    yield f"Best: {optimum.label}, +/- {error_in_percent(result.p_mp_error)}, {figures}; {optimum.seconds:.1f} s"
