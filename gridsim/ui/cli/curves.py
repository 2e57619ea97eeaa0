"""`gridsim curves`, and the options with which it and `gridsim fit` read measured curves."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridsim.ui.cli.common import OutputPath, json_option, print_json, print_warnings, together

if TYPE_CHECKING:
    from gridsim.io.iv.curve import Curve

_OPTIONS: dict[str, tuple[Any, str]] = {
    "area": (str, 'The area of the cell, such as "4 cm2".'),
    "temperature": (str, 'The temperature of the cell, such as "25 degC".'),
    "suns": (float, "The concentration, in suns, at which a light curve was measured."),
    "kind": (click.Choice(["light", "dark", "suns-voc"]), "The kind of curve that the file holds."),
    "column": (str, "The column of the current, as a name or as a number from 1."),
    "voltage-column": (str, "The column of the voltage, as a name or as a number from 1."),
    "unit": (str, "The unit of the current, such as mA/cm2."),
    "voltage-unit": (str, "The unit of the voltage, such as mV."),
    "quadrant": (
        click.IntRange(1, 4),
        "The quadrant in which the file shows the cell delivering power: 1 for +V +I, 2 for -V +I, 3 for -V -I, "
        "and 4 for +V -I.",
    ),
    "sheet": (str, "The worksheet to read from a workbook, as a name or as a number from 1."),
    "block": (click.IntRange(min=1), "The I-V scan to read, counted from 1, if several follow each other in the file."),
    "decimal": (click.Choice(["point", "comma"]), "The decimal mark that the file uses."),
}

curve_arguments = together(
    click.argument(
        "files", metavar="CURVE...", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False)
    ),
    *(click.option(f"--{name}", multiple=True, type=kind, help=text) for name, (kind, text) in _OPTIONS.items()),
)


def load_curves(files: tuple[Path, ...], options: dict[str, tuple[Any, ...]]) -> list["Curve"]:
    """Read the curves. An option given once applies to all files; otherwise each file takes its own, in order."""
    from gridsim.io.iv.reading import load_curve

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
@click.option("--out", type=OutputPath(), metavar="DIR", help="Write the cleaned curves and their plot to this folder.")
def curves(files: tuple[Path, ...], as_json: bool, out: Path | None, **options: tuple[Any, ...]) -> None:
    """Report Isc, Voc, FF and series resistance of measured curves.

    Give an option that describes a file either once for all files, or once for each file in order.
    """
    from gridsim._version import versions
    from gridsim.io.iv.curve import reading_warnings
    from gridsim.studies.lab.resistance import compare_curves
    from gridsim.ui.view.lab_text import describe_curve, describe_resistances

    loaded = load_curves(files, options)
    values, comparison_warnings = compare_curves(loaded)
    warnings = [*reading_warnings(loaded), *comparison_warnings]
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
