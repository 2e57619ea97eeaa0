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
from gridsim.formats.table import Table, parse_table, refuse_damaged_edge_rows, unit_in_name

# A table of up to three columns and more rows than this is no image.
_LONGEST_NARROW_MATRIX = 8
_ONLY_VALUES = "remove row and column labels and totals, or save the map as columns of x, y and value"
_RELATIVE_UNITS = r"(?i)a\.? ?u\.?|arb.*|rel.*|norm.*|counts?|-"


def read(lines: list[str], file: str, options: MapOptions) -> FluxMap:
    table = parse_table(lines, file, options.decimal)
    numeric = table.numeric_columns()
    x, y = (table.columns_named(rf"(^|[^a-z/]|pos|position){axis}([^a-z]|$|pos|coord|[ucm]?m\b)") for axis in "xy")
    is_long = len(table.values) > _LONGEST_NARROW_MATRIX
    if len(x) == len(y) == 1:
        return _from_columns(table, x[0], y[0], options)
    if len(numeric) == 3 and (is_long or not (options.size or options.usual_size)):
        return _from_columns(table, numeric[0], numeric[1], options)
    if len(numeric) < 3 and is_long:
        raise table.error("has fewer than three columns, so it is a curve or a cross-section, not a map")
    margin = min(numeric, default=0) if np.isnan(table.values[:, : min(numeric, default=0)]).all() else 0
    if np.isnan(table.values[0, margin]) and _steps_evenly(table.values[0, margin + 1 :]):
        raise table.error(f"its first row holds coordinates; {_ONLY_VALUES}", 0)
    matrix = table.complete(range(margin, table.values.shape[1]) if margin else None)
    refuse_damaged_edge_rows(table, least_width=2)
    _refuse_labels_and_totals(matrix, table)
    if options.is_light:
        require_not_negative(matrix, table, margin)
    return make_map(
        matrix[::-1].T,
        None,
        kind="a bare matrix",
        orientation="first row on top",
        unit=None,
        file=file,
        options=options,
    )


def _steps_evenly(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(steps.size > 1 and steps[0] != 0 and np.abs(steps - steps[0]).max() <= 1e-3 * abs(steps[0]))


def _refuse_labels_and_totals(matrix: Floats, table: Table) -> None:
    for lines, what in ((matrix, "row"), (matrix.T, "column")):
        if len(lines) > 2 and _steps_evenly(lines[0, 1:]) and not _steps_evenly(lines[1, 1:]):
            raise table.error(f"its first {what} counts in even steps, like labels; {_ONLY_VALUES}")
        if len(lines) > 3 and lines[-1].any() and np.allclose(lines[:-1].sum(axis=0), lines[-1], rtol=1e-3, atol=0):
            raise table.error(f"its last {what} is the sum of the others; {_ONLY_VALUES}")
    breaks = np.flatnonzero(np.diff(table.lines) > 1) + 1
    if breaks.size and breaks[0] > 2 and np.ptp(np.diff([0, *breaks, len(matrix)])) == 0:
        raise table.error("a second matrix of the same size starts here; keep one to a file", int(breaks[0]))


def _from_columns(table: Table, x_column: int, y_column: int, options: MapOptions) -> FluxMap:
    others = [column for column in table.numeric_columns() if column not in (x_column, y_column)]
    candidates = [c for c in others if c in table.columns_named("flux|irrad|intens|value|suns")] or others
    if options.column is not None:
        candidates = [table.find_column(options.column)]
    if len(candidates) != 1:
        raise table.error(
            f"needs one column of values beside x and y; give `column`: {table.choices(others) or 'it has none'}"
        )
    refuse_damaged_edge_rows(table, least_width=3)
    columns = x_column, y_column, candidates[0]
    x, y, values = table.complete(columns).T
    if options.is_light:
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
