"""`gridsim measure`."""

from pathlib import Path
from typing import Any

import click

from gridsim.io.output import require_replaceable, require_writable_folder
from gridsim.ui.cli.common import OutputPath, design_options, load_design, print_outcome, progress_line


@click.command()
@click.argument("kind", metavar="KIND")
@design_options
@click.option(
    "--suns", multiple=True, type=float, help="A concentration, in suns, at which to measure. May be repeated."
)
@click.option(
    "--temperature",
    "temperatures",
    multiple=True,
    help='A temperature at which to measure, such as "60 degC". May be repeated.',
)
@click.option("--current", help='The forward current or, in the light, the load\'s current, such as "2 A".')
@click.option("--voltage", help='The bias voltage, such as "0.5 V".')
@click.option(
    "--frequency",
    "frequencies",
    multiple=True,
    help='A frequency at which to measure, such as "1 MHz". May be repeated.',
)
@click.option("--load", help='The resistance that the modulated light drives, such as "50 ohm".')
@click.option("--out", type=OutputPath(), metavar="DIR", help="Write the data and the plot to this folder.")
def measure(
    kind: str, design_file: Path, settings: tuple[str, ...], as_json: bool, out: Path | None, **options: Any
) -> None:
    """Simulate a laboratory measurement of a design.

    \b
    KIND is one of these, with its own options in brackets:
      dark           The dark curve and its local ideality (--current)
      suns-voc       Voc against suns, the pseudo-FF and the local ideality
      resistance     The series resistance by every method (--suns)
      concentration  Efficiency, FF and Voc against concentration (--suns)
      temperature    Efficiency, FF and Voc against temperature (--temperature)
      el             An electroluminescence image (--current)
      pl             A photoluminescence image (--voltage or --current)
      resistance-image  The local series resistance (--voltage or --current)
      lbic           A map of the light-beam-induced current (--voltage)
      impedance      Z against frequency (--voltage, --frequency)
      bandwidth      The response to modulated light (--load, --voltage, --frequency)
    """
    design = load_design(design_file, settings)
    from gridsim.design.files import files_read
    from gridsim.studies.lab import measuring
    from gridsim.ui.view.lab_text import describe_measurement

    if out is not None:
        from gridsim.ui.report.lab_files import measurement_files

        require_replaceable(files_read(design), out, measurement_files(kind))
        require_writable_folder(out)
    with progress_line() as progress:
        measurement = measuring.measure(design, kind, progress=progress, **options)
    if out is not None:
        measurement.save(out)
    print_outcome(measurement, as_json, describe_measurement(measurement), out)
