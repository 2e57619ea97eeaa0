"""Which columns of a file are the voltage and the current, and in what units."""

import re
from contextlib import suppress
from dataclasses import replace

from gridsim.design.units import Dimension, convert, parse_measure
from gridsim.design.values import CURRENT, PHOTOCURRENT, VOLTAGE
from gridsim.errors import DesignError
from gridsim.formats.dialect import Decimal, Dialect
from gridsim.formats.table import Table, parse_table, respelt, unit_in_name

_VOLTAGE_NAMES = r"volt|bias|potential|spannung|tension|^(dark|light)?[ _]?(v|u|e|ewe)(oc|meas|_\w+|\d+)?(?![a-z])"
_CURRENT_NAMES = r"curr|strom|courant|^(dark|light)?[ _]?<?[ij](sc|meas|_\w+|\d+)?(?![a-z])"
_LIGHT_NAMES = r"suns|intensity"
_NEITHER_NAMES = r"monitor|shifted|(?<![a-z])(ref|reference|fit|error|std|limit|compliance)(?![a-z])"
_LABEL = re.compile(r"""(?i)\W*(?:label|column) ?(\d+)\s*[:=][\s;,"]*([^\t;,"]+)[\s;,"]*(\[.*\])?""")
_MOST_VOLTS = 20.0
_HEADER_LINES = 2000


def curve_table(lines: list[str], file: str, decimal: Decimal, block: int | None) -> Table:
    start = next((i + 1 for i, line in enumerate(lines) if re.match(r"(?i)\W*(\*+|\[)data(\*+|\])\W*$", line)), 0)
    table = parse_table(_without_left_margin(lines), file, decimal, start, block or 1)
    labels = {int(m[1]): f"{m[2].strip()} {m[3] or ''}".strip() for m in map(_LABEL.match, lines[:start]) if m}
    names = tuple(labels.get(column + 1, "") for column in range(table.values.shape[1]))
    return replace(table, names=names) if labels and not table.names else table


def _without_left_margin(lines: list[str]) -> list[str]:
    """With the cells to the left of the curve emptied, where they hold a sample's name or its settings."""
    for index, line in enumerate(lines[:_HEADER_LINES]):
        for separator in "\t;,":
            dialect = Dialect(separator, "point")
            cells = dialect.cells(line[:2000])
            voltages, currents = (
                [i for i, cell in enumerate(cells) if re.search(names, cell, re.IGNORECASE)]
                for names in (_VOLTAGE_NAMES, _CURRENT_NAMES)
            )
            margin = min(voltages[0], currents[0]) if voltages and currents and voltages != currents else 0
            rows = [dialect.cells(row) for row in lines[index + 2 : index + 6]] if margin else []
            is_curve = len(rows) == 4 and all(re.match(r"[-+.]*\d", "".join(r[margin : margin + 1])) for r in rows)
            if is_curve and not all(re.fullmatch(r"[-+.,\deE]+", cell) for row in rows for cell in row[:margin]):
                kept = (dialect.cells(row)[margin:] for row in lines[index:])
                quoted = ([f'"{cell}"' if separator in cell else cell for cell in row] for row in kept)
                return [""] * index + [separator * margin + separator.join(row) for row in quoted]
    return lines


def find_columns(table: Table, column: int | str | None, voltage_column: int | str | None) -> tuple[int, int]:
    """Of the voltage and the current. Of curves side by side, each has its voltage on its left."""
    named = [c for c in table.columns_named("") if c not in table.columns_named(_NEITHER_NAMES)]
    voltages = [c for c in named if _is_of(table.names[c], _VOLTAGE_NAMES, VOLTAGE)]
    currents = [c for c in named if _is_of(table.names[c], _CURRENT_NAMES, CURRENT, PHOTOCURRENT)]
    numeric = table.numeric_columns()
    if voltage_column is not None:
        voltages = [table.find_column(voltage_column)]
    if column is not None:
        currents = [table.find_column(column)]
    elif len(currents) == 2 and _are_one_current(table, *currents):
        currents = [c for c in currents if _scale(unit_of(table, c), CURRENT)]
    if not voltages:
        voltages = [c for c in numeric if c not in currents]
        if len(voltages) > 2 - len(currents[:1]) and (table.names or column is None):
            choices = table.choices(numeric)
            raise table.error(f"does not say which column is which; give --voltage-column and --column, of {choices}")
        voltages = voltages[:1]
    currents = currents or table.columns_named(_LIGHT_NAMES) or numeric
    currents = [c for c in currents if c not in voltages]
    if not voltages or not currents:
        raise table.error("needs two columns of numbers: a voltage and a current")
    if len(currents) > 1:
        raise table.error(f"may hold several curves; choose a current with --column, of {table.choices(currents)}")
    is_current_first = all(c > currents[0] for c in voltages) or (voltages[0] > 0 and _leads(table, voltages[0] - 1))
    on_side = [c for c in voltages if (c > currents[0]) == is_current_first] or voltages
    return min(on_side, key=lambda c: abs(c - currents[0])), currents[0]


def _leads(table: Table, column: int) -> bool:
    return column < len(table.names) and _is_of(table.names[column], _CURRENT_NAMES, CURRENT, PHOTOCURRENT)


def _is_of(name: str, names: str, *dimensions: Dimension) -> bool:
    unit = _unit_in(name)
    if any(_scale(unit, dimension) for dimension in (VOLTAGE, CURRENT, PHOTOCURRENT)):
        return any(_scale(unit, dimension) for dimension in dimensions)
    return bool(re.search(names, name, re.IGNORECASE))


def _are_one_current(table: Table, first: int, second: int) -> bool:
    """As a current beside its own density."""
    kinds = {bool(_scale(unit_of(table, column), CURRENT)) for column in (first, second)}
    return kinds == {True, False}


def _unit_in(name: str) -> str | None:
    unit = unit_in_name(name) or (re.search(r"[_ ]([munμµ]?[AV]([/_]?cm\^?-?2)?)$", name) or [None, None])[1]
    return re.sub(r"A_?(?=cm\^?2)", "A/", respelt(unit)) if unit else None


def unit_of(table: Table, column: int) -> str | None:
    return _unit_in(table.names[column]) if column < len(table.names) else None


def _scale(unit: str | None, dimension: Dimension) -> float | None:
    with suppress(ValueError):
        return convert(1, unit, dimension) if unit else None
    return None


def voltage_scale(table: Table, column: int, given: str | None, largest: float) -> tuple[float, str]:
    """The volts in one of the column's units, and that unit."""
    unit = given or unit_of(table, column)
    if scale := _scale(unit, VOLTAGE):
        return scale, str(unit)
    if given:
        raise DesignError(f'"{given[:40]}" is not a unit of voltage, such as V or mV', ("--voltage-unit",))
    if largest > _MOST_VOLTS:
        raise table.error(f"{table.label(column)} has no unit, and reaches {largest:.4g}; give --voltage-unit V or mV")
    return 1.0, "V, by its size"


def current_scale(table: Table, column: int, given: str | None) -> tuple[float, bool, str]:
    """The SI value of one of the column's units, whether that is a density, and the unit."""
    unit = given or unit_of(table, column)
    for dimension in (CURRENT, PHOTOCURRENT):
        with suppress(ValueError):
            scale = parse_measure(unit if re.match(r"\s*[\d.]", unit or "") else f"1 {unit}", dimension)
            if scale > 0:
                return float(scale), dimension is PHOTOCURRENT, str(unit)
    if given:
        raise DesignError(f'"{given[:40]}" is not a unit of current, such as A, mA or mA/cm2', ("--unit",))
    if is_light(table, column):
        raise table.error(f'{table.label(column)} is the light; give the Isc of one sun, such as --unit "158 mA"')
    raise table.error(f"does not say the unit of {table.label(column)}; give --unit, such as A, mA or mA/cm2")


def is_light(table: Table, column: int) -> bool:
    return column in table.columns_named(_LIGHT_NAMES) and column not in table.columns_named(_CURRENT_NAMES)
