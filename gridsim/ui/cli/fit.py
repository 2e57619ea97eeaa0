"""`gridsim fit`."""

from pathlib import Path
from typing import Any

import click

from gridsim.io.output import require_writable_file
from gridsim.ui.cli.common import (
    OutputPath,
    conclude,
    json_option,
    limit_options,
    load_design,
    progress_line,
    set_option,
    tolerance_option,
)
from gridsim.ui.cli.curves import curve_arguments, load_curves


@click.command()
@curve_arguments
@click.option("--diodes", type=click.IntRange(1, 2), default=1, show_default=True, help="How many are fitted.")
@click.option("--n", multiple=True, metavar="N|free", help="Each diode's ideality.  [default: free; of two, 1 and 2]")
@click.option("--from", "start", metavar="VOLTAGE", help='Leave out lower voltages, such as "0 V".')
@click.option("--to", "stop", metavar="VOLTAGE", help="Leave out higher voltages.")
@click.option(
    "--design", "design_file", type=click.Path(path_type=Path, readable=False), help="Fit this design's values."
)
@click.option(
    "--vary", multiple=True, metavar="PATH", help="One of them.  [default: each J0, and the contact resistivity]"
)
@set_option
@tolerance_option
@limit_options
@json_option
@click.option("--out", type=OutputPath(), metavar="DIR", help="Write the fit and its residual plot here.")
def fit(
    files: tuple[Path, ...],
    diodes: int,
    n: tuple[Any, ...],
    start: str | None,
    stop: str | None,
    design_file: Path | None,
    vary: tuple[str, ...],
    settings: tuple[str, ...],
    tolerance: float,
    max_unknowns: int,
    max_shapes: int,
    as_json: bool,
    out: Path | None,
    **options: tuple[Any, ...],
) -> None:
    """Fit diodes, or a design's values, to measured curves.

    Give a file's option once for all files, or once for each.
    """
    from gridsim.studies.lab import fitting
    from gridsim.ui.view.lab_text import describe_fit

    if settings and design_file is None:
        raise click.UsageError("--set changes a design, which needs --design")
    design = load_design(design_file, settings) if design_file else None
    curves = load_curves(files, options)
    if out is not None:
        require_writable_file(out / "fit.csv", files)
    with progress_line() as progress:
        found = fitting.fit(
            curves,
            diodes=diodes,
            n=[None if value == "free" else value for value in n],
            design=design,
            vary=vary,
            start=start,
            stop=stop,
            tolerance=tolerance,
            max_unknowns=max_unknowns,
            max_shapes=max_shapes,
            progress=progress,
        )
    if out is not None:
        found.save(out)
    conclude(found, as_json, describe_fit(found), out)
