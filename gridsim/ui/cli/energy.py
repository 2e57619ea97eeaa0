"""`gridsim energy`."""

from pathlib import Path
from typing import Any

import click

from gridsim.io.output import require_replaceable, reserved
from gridsim.ui.cli.common import OutputPath, design_options, load_design, print_outcome, progress_line, weather_option


@click.command()
@design_options
@weather_option
@click.option("--matrix", is_flag=True, help="Also solve the 22 conditions of IEC 61853-1.")
@click.option(
    "--out", type=OutputPath(), metavar="DIR", help="Write the tables, the plot and the report to this folder."
)
def energy(
    design_file: Path, settings: tuple[str, ...], as_json: bool, weather: Path | None, out: Path | None, **options: Any
) -> None:
    """Find the energy that a design gives in a year of weather."""
    design = load_design(design_file, settings, weather)
    from gridsim.design.files import files_read
    from gridsim.studies.energy import api
    from gridsim.ui.view.energy_text import describe_energy

    if out is not None:
        from gridsim.ui.report.energy_files import ENERGY_FILES

        require_replaceable(files_read(design), out, ENERGY_FILES)
    with reserved(out), progress_line() as progress:
        year = api.energy(design, progress=progress, **options)
        if out is not None:
            year.save(out)
    print_outcome(year, as_json, describe_energy(year), out)
