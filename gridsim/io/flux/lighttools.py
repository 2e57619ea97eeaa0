"""LightTools' ray data as text: x, y, z, three direction cosines and a power for each ray."""

import re

from gridsim.base.scalars import POWER
from gridsim.errors import DesignError, excerpt
from gridsim.io.flux.columns import in_plane
from gridsim.io.flux.flux_map import (
    HEADER_NUMBER,
    FluxMap,
    MapOptions,
    header_number,
    require_not_negative,
)
from gridsim.io.flux.rays import bin_rays
from gridsim.io.table import parse_table
from gridsim.io.unit_names import si_value

_POWER_COLUMN = 6


def recognises(header: str) -> bool:
    return bool(re.search(r"(?im)^\W*lt_startofdata", header))


def read(lines: list[str], file: str, options: MapOptions) -> FluxMap:
    start = next(index for index, line in enumerate(lines) if recognises(line))
    entries = (re.match(r"(?i)\W*lt_(\w+)\s*:(.*)", line) for line in lines[:start])
    header = {entry[1].lower(): entry[2].strip(" \t\"';,").lower() for entry in entries if entry}
    if header.get("datatype", "radiant_power") != "radiant_power":
        reason = f"is a ray list of {excerpt(header['datatype'])}; export it in radiometric units"
        raise DesignError(reason, file=file)
    if header.get("far_field_data") == "yes":
        raise DesignError("is a ray list of a far-field receiver; export the rays on the cell's surface", file=file)
    table = parse_table(lines, file, options.decimal, start + 1)
    if not any("lt_endofdata" in line.lower() for line in lines[table.lines[-1] :]):
        raise table.error("is a ray list that is cut short: it lacks the line lt_endofdata", -1)
    if table.values.shape[1] <= _POWER_COLUMN:
        raise table.error("is a ray list with too few columns for x, y, z, three direction cosines and the power")
    powers = table.complete([_POWER_COLUMN])
    require_not_negative(powers, table, _POWER_COLUMN)
    if options.column not in (None, _POWER_COLUMN + 1):
        raise table.error(f"is a ray list, whose power is in column {_POWER_COLUMN + 1}; leave out `column`")

    watts, total = None, header.get("radiant_flux", "")
    if options.unit and not si_value(options.unit, POWER):
        raise table.error(f"is a ray list, whose `unit` is a power such as W, not {excerpt(options.unit)}")
    if options.unit:
        watts = si_value(options.unit, POWER)
    elif re.fullmatch(HEADER_NUMBER, total) and powers.any():
        watts = header_number(total) / float(powers.sum())  # the rays share the flux in the header
    columns = in_plane(table, [0, 1, 2], [None] * 3)
    x, y = table.complete(columns).T
    unit = header.get("length_units")
    orientation = f"placed by x in {table.label(columns[0])} and y in {table.label(columns[1])}"
    flux_map = bin_rays(table, (x, y), (unit, unit), powers[:, 0], watts, orientation, options)
    if re.search(r"[1-9]", re.sub(r"e[-+]?\d+", "", header.get("data_origin", ""))):
        return flux_map.with_warnings("its lt_data_origin is not added to the rays' positions; `offset` moves them")
    return flux_map
