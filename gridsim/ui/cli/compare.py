"""`gridsim compare`."""

from pathlib import Path

import click

from gridsim.base.limits import Method, Options
from gridsim.io.output import require_replaceable, reserved
from gridsim.ui.cli.common import (
    FAILED,
    OutputPath,
    json_option,
    limit_options,
    load_design,
    method_option,
    print_json,
    print_warnings,
    progress_line,
    set_option,
    tolerance_option,
    weather_option,
)
from gridsim.ui.cli.sweep import objective_option

_MAX_DESIGNS = 10


@click.command()
@click.argument("files", metavar="DESIGN...", nargs=-1, type=click.Path(path_type=Path, readable=False))
@set_option
@tolerance_option
@objective_option
@weather_option
@json_option
@method_option
@limit_options
@click.option("--out", type=OutputPath(), metavar="DIR", help="Write the plots and the report to this folder.")
def compare(
    files: tuple[Path, ...],
    settings: tuple[str, ...],
    tolerance: float,
    objective: str | None,
    weather: Path | None,
    as_json: bool,
    method: Method,
    max_unknowns: int,
    max_shapes: int,
    out: Path | None,
) -> None:
    """Solve several designs and show them side by side."""
    if not 2 <= len(files) <= _MAX_DESIGNS:
        raise click.UsageError(f"give 2 to {_MAX_DESIGNS} designs; for more, use a sweep with `cases`")
    designs = [load_design(file, settings, weather) for file in files]
    from gridsim._version import versions
    from gridsim.design.files import files_read
    from gridsim.simulation.api import solve_design
    from gridsim.studies.merit import default_objective, require_inputs, score, with_energy
    from gridsim.ui.report.comparison import COMPARISON_FILES, comparison_text, ranking_table, write_comparison
    from gridsim.ui.report.results import solver_flags

    for design in designs:
        require_inputs(design, objective)
    options = Options(tolerance, max_unknowns, max_shapes, method)
    names = [design.name or file.stem for design, file in zip(designs, files, strict=True)]
    labels = names if len(set(names)) == len(names) else [f"{n} {name}" for n, name in enumerate(names, 1)]
    if out is not None:
        require_replaceable([file for design in designs for file in files_read(design)], out, COMPARISON_FILES)
    with reserved(out), progress_line() as progress:
        results = {
            label: solve_design(design, options, progress) for label, design in zip(labels, designs, strict=True)
        }
        values = {
            label: with_energy(result.design, result.to_dict(), options, progress) for label, result in results.items()
        }
        has_weather = all(design.site.weather for design in designs)
        chosen = objective or default_objective([result.area for result in results.values()], has_weather)
        ranking = sorted(values, key=lambda label: -score(values[label], chosen))
        summary = {**versions(), "objective": chosen, "ranking": ranking, "results": values}
        if out is not None:
            progress("writing the report")
            flags = f"{solver_flags(options)} --objective {chosen}"
            write_comparison(results, summary, out, flags)
    print_warnings(
        f"{file}: {text}" for file, own in zip(files, values.values(), strict=True) for text in own["warnings"]
    )
    if as_json:
        print_json(summary)
    else:
        click.echo("\n".join(comparison_text(results, ranking_table(summary))).rstrip())
        if out is not None:
            click.echo(f"\nThe report is in {click.format_filename(out / 'report.html')}")
    if not all(own["converged"] for own in values.values()):
        raise SystemExit(FAILED)
