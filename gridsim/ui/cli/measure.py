"""`gridsim measure`."""

from pathlib import Path
from typing import Any

import click

from gridsim.io.output import require_writable_folder
from gridsim.ui.cli.common import OutputPath, conclude, design_options, load_design, progress_line


@click.command()
@click.argument("kind", metavar="KIND")
@design_options
@click.option("--suns", multiple=True, type=float, help="A level of the light. May be repeated.")
@click.option("--temperature", "temperatures", multiple=True, help='Such as "60 degC". May be repeated.')
@click.option("--current", help='Forward, such as "2 A".  [default: the photocurrent of the design\'s light]')
@click.option("--voltage", help='The bias, such as "0.5 V".  [default: 0 V]')
@click.option("--out", type=OutputPath(), metavar="DIR", help="Write the numbers and the picture here.")
def measure(
    kind: str, design_file: Path, settings: tuple[str, ...], as_json: bool, out: Path | None, **options: Any
) -> None:
    """Show what an instrument would see of a design.

    \b
    KIND, and its option:
      dark           The dark curve and its local ideality; --current
      suns-voc       Voc against light, the pseudo-FF and the local ideality
      resistance     Series resistance by every method; --suns
      concentration  Efficiency, FF and Voc against light; --suns
      temperature    The same against temperature; --temperature
      el             An electroluminescence image; --current
      lbic           A map of the light-beam-induced current; --voltage
    """
    design = load_design(design_file, settings)
    from gridsim.studies.lab import measuring
    from gridsim.ui.view.lab_text import describe_measurement

    if out is not None:
        require_writable_folder(out)
    with progress_line() as progress:
        found = measuring.measure(design, kind, progress=progress, **options)
    if out is not None:
        found.save(out)
    conclude(found, as_json, describe_measurement(found), out)
