"""`gridsim match`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridsim.io.output import require_writable_file, staged_file
from gridsim.ui.cli.common import OutputPath, design_options, load_design, print_outcome, progress_line

if TYPE_CHECKING:
    from gridsim.studies.lab.data_sheet import Match

_LABELS = {"i_sc": ("Isc", "A"), "v_oc": ("Voc", "V"), "v_mp": ("Vmp", "V"), "p_mp": ("Pmp", "W")}


@click.command()
@design_options
@click.option("--isc", "i_sc", required=True, help='The short-circuit current, such as "13.9 A".')
@click.option("--voc", "v_oc", required=True, help="The open-circuit voltage.")
@click.option("--imp", "i_mp", required=True, help="The current at maximum power.")
@click.option("--vmp", "v_mp", required=True, help="The voltage at maximum power.")
@click.option("--out", type=OutputPath(".yaml", ".yml"), metavar="FILE", help="Write the fitted design to this file.")
def match(design_file: Path, settings: tuple[str, ...], as_json: bool, out: Path | None, **options: Any) -> None:
    """Fit a design to the figures of a data sheet."""
    design = load_design(design_file, settings)
    from gridsim.design.files import files_read, relocated
    from gridsim.io.yaml import dump_yaml
    from gridsim.studies.lab import data_sheet

    if out is not None:
        require_writable_file(out, files_read(design))
    with progress_line() as progress:
        fitted = data_sheet.match(design, progress=progress, **options)
    lines = list(_described(fitted))
    if out is not None:
        with staged_file(out) as scratch:
            scratch.write_text(dump_yaml(relocated(fitted.design, out.parent)), encoding="utf-8")
        lines.append(f"The fitted design is in {click.format_filename(out)}")
    print_outcome(fitted, as_json, lines, None)


def _described(fitted: "Match") -> Iterator[str]:
    from gridsim.ui.view.numbers import plain_ascii, with_prefix

    yield f"  {'':<5}{'Data sheet':>12}{'Fitted':>12}"
    for key, (label, unit) in _LABELS.items():
        wanted, found = fitted.wanted[key], fitted.found[key]
        figures = "".join(f"{with_prefix(each, unit, 5):>12}" for each in (wanted, found))
        yield f"  {label:<5}{figures}{100 * (found / wanted - 1):+z9.2f} %"
    yield ""
    yield from (plain_ascii(f"  {path:<36}{value or 'none'}") for path, value in fitted.changes.items())
