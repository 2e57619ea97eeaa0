"""A bare matrix, or columns of x, y and a value."""

import re

import numpy as np

from gridsim.constants import Floats, Indices
from gridsim.formats.flux.flux_map import (
    FluxMap,
    MapOptions,
    edges_around,
    make_map,
    metres_per_unit,
    require_not_negative,
)
from gridsim.formats.table import Table, parse_table, unit_in_name

# A table of up to three columns and more rows than this is no image.
_LONGEST_NARROW_MATRIX = 8
_RELATIVE_UNITS = r"(?i)a\.? ?u\.?|arb.*|rel.*|norm.*|counts?|-"


def read(lines: list[str], file: str, options: MapOptions) -> FluxMap:
    table = parse_table(lines, file, options.decimal)
    numeric = table.numeric_columns()
    x, y = (table.columns_named(rf"^(pos\w*\W?)?{axis}(\W|_|$|pos|coord)") for axis in "xy")
    is_long = len(table.values) > _LONGEST_NARROW_MATRIX
    if len(x) == len(y) == 1:
        return _from_columns(table, x[0], y[0], options)
    if len(numeric) == 3 and (is_long or options.size is None):
        return _from_columns(table, numeric[0], numeric[1], options)
    if len(numeric) < 3 and is_long:
        raise table.error("has fewer than three columns, so it is a curve or a cross-section, not a map")
    matrix = table.complete()
    _refuse_labels(matrix, table)
    require_not_negative(matrix, table)
    return make_map(
        matrix[::-1].T,
        None,
        kind="a bare matrix",
        orientation="first row on top",
        unit=None,
        file=file,
        options=options,
    )


def _refuse_labels(matrix: Floats, table: Table) -> None:
    for line, next_line, what in ((matrix[0], matrix[1:2], "row"), (matrix[:, 0], matrix.T[1:2], "column")):
        counts_up = line.size > 3 and line[0] in (0, 1) and (np.diff(line) == 1).all()
        if counts_up and np.diff(next_line, 2).any():
            raise table.error(f"its first {what} counts 0, 1, 2 or 1, 2, 3; remove row and column labels")


def _from_columns(table: Table, x_column: int, y_column: int, options: MapOptions) -> FluxMap:
    others = [column for column in table.numeric_columns() if column not in (x_column, y_column)]
    candidates = [c for c in others if c in table.columns_named("flux|irrad|intens|value|suns")] or others
    if options.column is not None:
        candidates = [table.find_column(options.column)]
    if len(candidates) != 1:
        raise table.error(
            f"needs one column of values beside x and y; give `column`: {table.choices(others) or 'it has none'}"
        )
    columns = x_column, y_column, candidates[0]
    x, y, values = table.complete(columns).T
    require_not_negative(values[:, None], table, first_column=columns[2])
    (x_centres, i), (y_centres, j) = _grid_positions(x), _grid_positions(y)
    size = x_centres.size * y_centres.size
    if min(x_centres.size, y_centres.size) < 2 or size != values.size or np.unique(i * y_centres.size + j).size != size:
        raise table.error(
            f"is not a whole grid of x, y and value: it has {values.size:,} rows for {x_centres.size:,} x by "
            f"{y_centres.size:,} y; it may be cut short, or hold single rays"
        )
    matrix = np.empty((x_centres.size, y_centres.size))
    matrix[i, j] = values
    x_unit, y_unit, unit = (unit_in_name(table.names[c]) if c < len(table.names) else None for c in columns)
    return make_map(
        matrix,
        (
            edges_around(x_centres) * metres_per_unit(x_unit, options, table.file),
            edges_around(y_centres) * metres_per_unit(y_unit, options, table.file),
        ),
        kind=f"a table of x, y and {table.label(columns[2])}",
        orientation=f"placed by x in {table.label(x_column)} and y in {table.label(y_column)}",
        unit=None if unit is None or re.fullmatch(_RELATIVE_UNITS, unit) else unit,
        file=table.file,
        options=options,
    )


def _grid_positions(coordinates: Floats) -> tuple[Floats, Indices]:
    """The distinct values, but for round-off, and each row's place among them."""
    distinct, index = np.unique(coordinates, return_inverse=True)
    is_new = np.diff(distinct, prepend=-np.inf) > 1e-6 * np.ptp(distinct)
    return distinct[is_new], (np.cumsum(is_new) - 1)[index]
