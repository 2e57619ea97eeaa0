"""`gridsim optimize`."""

from collections.abc import Iterator
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Any

import click

from gridsim.errors import DesignError, excerpt
from gridsim.io.output import require_writable_file, reserved
from gridsim.ui.cli.common import (
    FAILED,
    OutputPath,
    design_options,
    load_design,
    print_json,
    print_warnings,
    progress_line,
    workers_option,
)

if TYPE_CHECKING:
    from gridsim.design.design import Design
    from gridsim.studies.optimise.api import Optimum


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
    "--vary",
    multiple=True,
    metavar="PATH[=LOW:HIGH]",
    help="Tune this value, within optional limits, in place of the pattern's usual variables. May be repeated.",
)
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
    max_unknowns: int,
    max_shapes: int,
    out: Path,
    vary: tuple[str, ...],
    compare: bool,
    patterns: tuple[str, ...],
    free_form: bool,
    starts: tuple[str, ...],
    workers: int | None,
) -> None:
    """Find the layout with the most power within the design's rules."""
    design = load_design(design_file, settings)
    from gridsim.studies.optimise.api import optimize as find_optimum

    require_writable_file(out / "best.yaml", inputs=[design_file])
    if vary and (patterns or compare or starts or free_form):
        raise click.UsageError("--vary is only for tuning the design's own pattern")
    if vary:
        design = design.replace({"optimize.vary": dict(map(_variable, vary))})
    with reserved(out), progress_line() as progress:
        optimum = find_optimum(
            design,
            patterns=patterns or compare,
            free_form=starts or free_form,
            tolerance=tolerance,
            max_unknowns=max_unknowns,
            max_shapes=max_shapes,
            workers=workers,
            progress=progress,
        )
        progress("writing the results")
        optimum.save(out)
    print_warnings(optimum.warnings)
    if as_json:
        print_json(optimum.to_dict())
    else:
        click.echo("\n".join(_summary(design, optimum)))
        click.echo(f"The best design is in {click.format_filename(out / 'best.yaml')}")
    if not optimum.converged:
        raise SystemExit(FAILED)


def _variable(text: str) -> tuple[str, Any]:
    path, has_limits, limits = text.partition("=")
    if has_limits and limits.count(":") != 1:
        raise DesignError(f'{excerpt(text)} is not PATH=LOW:HIGH, such as "metal.thickness=2 um:8 um"', file="--vary")
    return path.strip(), [limit.strip() for limit in limits.split(":")] if has_limits else None


def _summary(design: "Design", optimum: "Optimum") -> Iterator[str]:
    from gridsim.design.changes import differences
    from gridsim.ui.view.numbers import error_in_percent, plain_ascii, with_prefix

    yield f"  {'as given':<28}{with_prefix(optimum.p_mp_start, 'W', 5):>11}"
    for label, power in optimum.candidates.items():
        yield f"  {label:<28}{with_prefix(power, 'W', 5):>11}  {100 * (power / optimum.p_mp_start - 1):+z6.2f} %"
    result = optimum.result
    figures = f"FF {100 * result.ff:.2f} %, {100 * result.coverage:.2f} % metal"
    yield f"\nBest: {optimum.label}, +/- {error_in_percent(result.p_mp_error)}, {figures}; {optimum.seconds:.1f} s"
    if optimum.design.pattern.type != "shapes":
        yield from (
            plain_ascii(shorten(f"{path}: {value}", 110, initial_indent="  ", placeholder=" ..."))
            for path, value in differences(design.to_dict(), optimum.design.to_dict()).items()
        )
