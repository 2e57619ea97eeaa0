"""A table with a row for each point: x, y, perhaps z, and a value. The points are a grid of pixels, or rays."""

import re
from dataclasses import replace

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.base.scalars import EXTENT, IRRADIANCE, POWER
from gridsim.io.flux.flux_map import (
    FluxMap,
    MapOptions,
    edges_around,
    make_map,
    metres_per_unit,
    require_not_negative,
)
from gridsim.io.flux.rays import bin_rays, direction_columns
from gridsim.io.table import Table, refuse_damaged_edge_rows
from gridsim.io.unit_names import is_unit, si_value, unit_in_name

_RELATIVE_UNITS = r"(?i)a\.? ?u\.?|arb.*|rel.*|norm.*|counts?|-"
_POWER_NAMES = r"power(?!.?dens)|weight|energy"
_VALUE_NAMES = rf"flux|irrad|intens|value|suns|{_POWER_NAMES}"
_DIRECTION_NAMES = r"cos|dir|vec|normal|^[dnk]_?[xyz]\b|^[lmn]$"
_WAVELENGTH_NAMES = r"wave|lambda"
_WIDEST_TABLE = 16
# A surface is flat if its third coordinate varies by less than this part of its size.
_FLAT = 1e-3


def find_coordinates(table: Table, by_name_only: bool) -> list[int]:
    """Return the columns of x, y and perhaps z, or none if the table is not a list of points."""
    directions = table.columns_named(_DIRECTION_NAMES)
    named = [[c for c in table.columns_named(_axis_name(axis)) if c not in directions] for axis in "xyz"]
    numeric = table.numeric_columns()
    if all(len(own) == 1 for own in named) and len(numeric) > 3:
        return [own[0] for own in named]
    if len(named[0]) == len(named[1]) == 1:
        return [named[0][0], named[1][0]]
    lengths = [c for c in numeric if _is_length(unit_in_name(table.name(c)) or "")]
    lengths = [c for c in lengths if c not in table.columns_named(_WAVELENGTH_NAMES)]
    if 2 <= len(lengths) <= 3 and len(lengths) < len(numeric):
        return lengths
    # The coordinates come first, unless a name says that the values do.
    numeric.sort(key=lambda column: _holds_values(table, column))
    if by_name_only or not 3 <= len(numeric) <= _WIDEST_TABLE:
        return []
    if len(numeric) == 3:
        return numeric[:2]
    rows = table.values[np.isfinite(table.values[:, numeric]).all(axis=1)][:, numeric]
    if len(rows) < 4:
        return []
    if direction_columns(table) == numeric[3:6]:
        return numeric[:3]
    varying = np.flatnonzero(np.ptp(rows[:, :3], axis=0))
    if len(varying) >= 2 and _is_nearly_a_grid(*rows[:, varying[:2]].T):
        return numeric[: 3 if len(varying) == 2 else 2]
    return []


def _axis_name(axis: str) -> str:
    """Return a regular expression for the names of an axis. ParaView numbers the axes, as in `Points:0`."""
    numbered = rf"^(points?|coordinates?)[:_]{'xyz'.index(axis)}(?!\d)"
    return rf"(^|[^a-z/]|pos|position){axis}([^a-z]|$|pos|coord|[ucm]?m\b)|{numbered}"


def _holds_values(table: Table, column: int) -> bool:
    """Return whether a column's name or unit is that of an irradiance or a power."""
    unit, is_named = table.unit(column), re.search(_VALUE_NAMES, table.name(column), re.IGNORECASE)
    return bool(is_named or si_value(unit, IRRADIANCE) or si_value(unit, POWER))


def _is_nearly_a_grid(x: Floats, y: Floats) -> bool:
    """Return whether the points are the nodes of a grid, though some may be missing or given twice."""
    (x_centres, i), (y_centres, j) = _grid_positions(x), _grid_positions(y)
    nodes, distinct = x_centres.size * y_centres.size, np.unique(i * y_centres.size + j).size
    return bool(nodes <= 2 * distinct and (distinct == x.size or min(x_centres.size, y_centres.size) > 2))


def from_columns(table: Table, coordinates: list[int], options: MapOptions) -> FluxMap:
    """Return the map of a list of points, whose coordinates are in the given columns."""
    directions = direction_columns(table) or [c for c in table.columns_named(_DIRECTION_NAMES) if c not in coordinates]
    column = _value_column(table, [*coordinates, *directions], options)
    coordinates = [own for own in coordinates if own != column]
    if column is None and not (directions or options.bins or options.unit):
        raise table.error(
            "needs a column of values beside its coordinates; if it is a list of rays of equal power, give `bins`"
        )
    if directions and not table.names and options.column is None:
        raise table.error(
            "is a list of rays, by its direction cosines, but does not name its columns; give the `column` of the "
            "rays' power, and its `unit`"
        )
    refuse_damaged_edge_rows(table, least_width=3)
    if column is not None and options.is_light:
        require_not_negative(table.complete([column]), table, first_column=column)
    in_titles = table.unit_in_titles(r"length|position|coordinate|x|x(?:,| and) ?y(?:(?:,| and) ?z)?", _is_length)
    units = [table.unit(own) if table.unit(own) or not in_titles else in_titles for own in coordinates]
    x_column, y_column = in_plane(table, coordinates, [si_value(unit, EXTENT) for unit in units])
    x_unit, y_unit = (units[coordinates.index(own)] for own in (x_column, y_column))
    x, y = table.complete([x_column, y_column]).T
    values = np.ones_like(x) if column is None else table.complete([column])[:, 0]
    unit = None if column is None else _value_unit(table, column, options)
    orientation = f"placed by x in {table.label(x_column)} and y in {table.label(y_column)}"

    watts = si_value(options.unit or unit, POWER) if options.is_light else None
    is_power = watts or column is None or column in table.columns_named(_POWER_NAMES)
    is_irradiance = si_value(options.unit or unit, IRRADIANCE) or (options.unit or unit or "").lower().startswith("sun")
    if (options.bins or ((directions or is_power) and not _is_nearly_a_grid(x, y))) and not is_irradiance:
        if (options.unit or unit) and not watts and options.is_light:
            raise table.error(f'is a list of rays, and "{options.unit or unit}" is no power; give `unit`, such as W')
        return bin_rays(table, (x, y), (x_unit, y_unit), values, watts, orientation, options)
    if column is None:
        raise table.error("needs a column of values beside its coordinates")

    (x_centres, i), (y_centres, j) = _grid_positions(x), _grid_positions(y)
    size = x_centres.size * y_centres.size
    if min(x_centres.size, y_centres.size) < 2 or size != values.size or np.unique(i * y_centres.size + j).size != size:
        raise table.error(
            f"is not a whole grid of x, y and value: it has {values.size:,} rows for {x_centres.size:,} x by "
            f"{y_centres.size:,} y. It may be cut short; if it is a list of rays, give the `unit` of their power"
        )
    matrix = np.empty((x_centres.size, y_centres.size))
    matrix[i, j] = values
    x_edges = edges_around(x_centres) * metres_per_unit(x_unit, options, table.file)
    y_edges = edges_around(y_centres) * metres_per_unit(y_unit, options, table.file)
    if watts:  # each value is the power on its pixel
        stretch = np.prod(options.size) / (np.ptp(x_edges) * np.ptp(y_edges)) if options.size else 1.0
        matrix *= watts / (np.outer(np.diff(x_edges), np.diff(y_edges)) * stretch)
        unit, options = "W/m2", replace(options, unit=None)
    return make_map(
        matrix,
        (x_edges, y_edges),
        kind=f"a table of x, y and {table.label(column)}",
        orientation=orientation,
        unit=unit,
        file=table.file,
        options=options,
    ).with_warnings(*table.warnings)


def _value_column(table: Table, taken: list[int], options: MapOptions) -> int | None:
    """Return the column of the values, or None if there are only coordinates and directions."""
    if options.column is not None:
        column = table.find_column(options.column)
        if column in taken[:2]:
            raise table.error(f"{table.label(column)} is a coordinate; give the `column` of the values")
        return column
    others = [column for column in table.numeric_columns() if column not in taken]
    candidates = [column for column in others if column in table.columns_named(_VALUE_NAMES)] or others
    if len(candidates) > 1 and (table.names or not direction_columns(table)):
        raise table.error(f"needs one column of values beside x and y; give `column`: {table.choices(others)}")
    if candidates and candidates[0] in table.columns_named(rf"{_WAVELENGTH_NAMES}|^(ray\W*)?(no|nr|id|index|number)\b"):
        return None
    return candidates[0] if candidates else None


def in_plane(table: Table, coordinates: list[int], scales: list[float | None]) -> tuple[int, int]:
    """Return the two coordinates that span the surface, which must be flat and normal to the third."""
    if len(coordinates) == 2:
        return coordinates[0], coordinates[1]
    spans = np.ptp(table.complete(coordinates), axis=0) * (np.array(scales) if all(scales) else 1.0)
    normal = next((axis for axis in (2, 1, 0) if spans[axis] <= _FLAT * spans.max()), None)
    if normal is None:
        raise table.error(
            "its points do not lie in one plane of constant x, y or z; export one flat surface in its own "
            "coordinates, or remove the z column to project the points onto the cell"
        )
    first, second = (column for axis, column in enumerate(coordinates) if axis != normal)
    return first, second


def _is_length(unit: str) -> bool:
    return si_value(unit, EXTENT) is not None


def _value_unit(table: Table, column: int, options: MapOptions) -> str | None:
    unit = table.unit(column)
    # Only MW/m2 is usual in megawatts. Elsewhere the capital may be the style of the header.
    if re.match(r"M[Ww](?![a-z]| ?/? ?m\W{0,2}[2²])", unit or "") and not options.unit:
        raise table.error(f"{table.label(column)} may be in milliwatts or megawatts; give `unit`")
    # The second word of a name such as "Incident flux" is not a unit.
    is_word = unit and not is_unit(unit) and re.fullmatch(_VALUE_NAMES + r"|irradiance|intensity|density", unit.lower())
    if unit is None or is_word or table.cell_units.get(column) == "%":
        return value_unit_in_titles(table, options)
    return None if re.fullmatch(_RELATIVE_UNITS, unit) else unit


def value_unit_in_titles(table: Table, options: MapOptions) -> str | None:
    """Return the unit of a map's values, if the text around the table gives one."""
    if options.is_light:
        return table.unit_in_titles(
            "irradiance|flux(?: density)?|intensity|power|value",
            lambda unit: si_value(unit, IRRADIANCE) or si_value(unit, POWER) or unit.lower() in ("sun", "suns"),
        )
    return table.unit_in_titles("temperature|value", lambda unit: not _is_length(unit))


def _grid_positions(coordinates: Floats) -> tuple[Floats, Indices]:
    """Return the values that differ by more than round-off, and each row's place among them."""
    distinct, index = np.unique(coordinates, return_inverse=True)
    is_new = np.diff(distinct, prepend=-np.inf) > 1e-6 * np.ptp(distinct)
    return distinct[is_new], (np.cumsum(is_new) - 1)[index]
