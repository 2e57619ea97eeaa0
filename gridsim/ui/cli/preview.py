"""`gridsim preview`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from gridsim.io.output import require_writable_file, staged_file
from gridsim.ui.cli.common import (
    FAILED,
    OutputPath,
    design_argument,
    json_option,
    limit_options,
    load_design,
    print_json,
    print_warnings,
)


@click.command()
@design_argument
@click.option(
    "--out", type=OutputPath(".png"), metavar="FILE", help="Draw the layout, its mesh and its voids in this PNG file."
)
@json_option
@limit_options
def preview(
    design_file: Path, settings: tuple[str, ...], out: Path | None, as_json: bool, max_unknowns: int, max_shapes: int
) -> None:
    """Show a layout and its mesh without solving.

    The layout is also checked against the design's process rules, and the exit status is 1 if it violates one."""
    design = load_design(design_file, settings)
    from gridsim.design.files import files_read
    from gridsim.simulation.preview import preview_design

    if out:
        require_writable_file(out, files_read(design))
    inspected = preview_design(design, max_unknowns, max_shapes)
    report = inspected.to_dict()
    if out:
        from gridsim.ui.view.preview import preview_figure
        from gridsim.ui.view.style import plot_style

        with staged_file(out) as scratch, plot_style():
            preview_figure(inspected).savefig(scratch, format="png")
    print_warnings(report["warnings"])
    if as_json:
        print_json(report)
    else:
        click.echo("\n".join(_summary(report, out)))
    for violation in inspected.violations:
        click.echo(f"failed: {violation}", err=True)
    if inspected.violations:
        raise SystemExit(FAILED)


def _summary(report: dict[str, Any], out: Path | None) -> Iterator[str]:
    from gridsim.cell.geometry.canvas import format_length
    from gridsim.ui.view.numbers import describe_metal, describe_voids, plain_ascii

    yield from (plain_ascii(note) for note in report["notes"])
    copies = f", {len(report['cell_positions'])} times in the receiver" if "cell_positions" in report else ""
    yield f"  Cell        {report['area'] * 1e4:.4g} cm2{copies}"
    for label, face, polarity in (("Metal", "", "p"), ("Rear metal", "rear_", "n")):
        if coverages := report.get("polarity_coverages"):
            yield f"  {polarity} metal     {100 * coverages[polarity]:.3f} % coverage"
        elif f"{face}coverage" in report:
            yield f"  {label:<12}{describe_metal(report, face)}"
        if f"{face}floating_area" in report:
            yield f"  Floating    {report[f'{face}floating_area'] * 1e6:.4g} mm2"
            for name, key in (("Least width", f"{face}least_width"), ("Least gap", f"{face}least_gap")):
                yield f"  {name:<12}{'none' if report[key] is None else format_length(report[key])}"
    if "void_fraction" in report:
        yield f"  Voids       {describe_voids(report['void_fraction'], report['largest_void'])}"
    yield f"  Mesh        about {report['unknowns']:,} unknowns or more"
    if out:
        yield f"The picture is in {click.format_filename(out)}"
