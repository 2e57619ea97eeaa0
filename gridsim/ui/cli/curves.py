"""`gridsim curves`, and the options with which it and `gridsim fit` read measured curves."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridsim.ui.cli.common import OutputPath, json_option, print_json, print_warnings, together

if TYPE_CHECKING:
    from gridsim.studies.lab.curve import Curve

_OPTIONS: dict[str, tuple[Any, str]] = {
    "area": (str, 'Of the cell, such as "4 cm2".'),
    "temperature": (str, 'Of the cell, such as "25 degC".'),
    "suns": (float, "The light of a light curve."),
    "kind": (click.Choice(["light", "dark", "suns-voc"]), "What was measured."),
    "column": (str, "Of the current: its name, or its number from 1."),
    "voltage-column": (str, "Likewise, of the voltage."),
    "unit": (str, "Of the current, such as mA/cm2."),
    "voltage-unit": (str, "Of the voltage."),
    "quadrant": (click.IntRange(1, 4), "In which the file has the cell's power: 1 for +V +I, 4 for +V -I."),
    "sheet": (str, "The sheet of a workbook: its name, or its number from 1."),
    "block": (click.IntRange(min=1), "Which of several sweeps below each other, from 1."),
    "decimal": (click.Choice(["point", "comma"]), "The decimal mark."),
}

curve_arguments = together(
    click.argument(
        "files", metavar="CURVE...", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False)
    ),
    *(click.option(f"--{name}", multiple=True, type=kind, help=text) for name, (kind, text) in _OPTIONS.items()),
)


def load_curves(files: tuple[Path, ...], options: dict[str, tuple[Any, ...]]) -> list["Curve"]:
    """An option that is given once holds for all files; otherwise each file takes its own, in order."""
    from gridsim.studies.lab.reading import load_curve

    for name, values in options.items():
        if len(values) not in (0, 1, len(files)):
            raise click.UsageError(f"give --{name.replace('_', '-')} once, or once for each of the {len(files)} files")
    # One --sheet is meant for the workbooks among the files.
    workbooks = [file for file in files if file.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods")] or files
    curves = []
    for index, file in enumerate(files):
        own = {name: values[index % len(values)] for name, values in options.items() if values}
        own |= {name: int(own[name]) for name in ("column", "voltage_column") if own.get(name, "").isdecimal()}
        if not own.get("sheet") or (len(options["sheet"]) == 1 and file not in workbooks):
            own.pop("sheet", None)
        curves.append(load_curve(file, **own))
    return curves


@click.command()
@curve_arguments
@json_option
@click.option("--out", type=OutputPath(), metavar="DIR", help="Write the clean curves and their plot here.")
def curves(files: tuple[Path, ...], as_json: bool, out: Path | None, **options: tuple[Any, ...]) -> None:
    """Read measured curves: Isc, Voc, FF and series resistance.

    Give an option once for all files, or once for each.
    """
    from gridsim._version import versions
    from gridsim.studies.lab.curve import reading_warnings
    from gridsim.studies.lab.resistance import compare_curves
    from gridsim.ui.view.lab_text import describe_curve, describe_resistances

    loaded = load_curves(files, options)
    values, of_comparison = compare_curves(loaded)
    warnings = [*reading_warnings(loaded), *of_comparison]
    summary = {**versions(), "curves": [curve.to_dict() for curve in loaded], **values, "warnings": warnings}
    if out is not None:
        from gridsim.ui.report.lab_files import write_curves

        write_curves(loaded, summary, out)
    print_warnings(warnings)
    if as_json:
        print_json(summary)
    else:
        area = next((curve.area for curve in loaded if curve.area), None)
        click.echo(
            "\n".join([*(line for c in loaded for line in describe_curve(c)), *describe_resistances(values, area)])
        )
