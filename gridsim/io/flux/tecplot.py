"""Tecplot's text format with a row for each point, as SolTrace exports a flux map."""

import re
from dataclasses import replace
from math import prod

from gridsim.errors import DesignError
from gridsim.io.flux.columns import find_coordinates, from_columns
from gridsim.io.flux.flux_map import FluxMap, MapOptions
from gridsim.io.rows import starts_row
from gridsim.io.table import parse_table


def recognises(header: str) -> bool:
    return bool(re.search(r"(?ims)^\W*VARIABLES\s*=.*^\W*ZONE\b", header))


def read(lines: list[str], file: str, options: MapOptions) -> FluxMap:
    zone = next(index for index, line in enumerate(lines) if re.match(r"(?i)\W*ZONE\b", line))
    start = next((index for index in range(zone, len(lines)) if starts_row(lines[index])), len(lines))
    header = "\n".join(lines[:start])
    if re.search(r"(?i)(DATAPACKING|\bF)\s*=\s*(BLOCK|FE)|ZONETYPE\s*=\s*FE", header):
        raise DesignError("is a Tecplot file of blocks or finite elements; export an ordered zone by POINT", file=file)
    variables = re.split(r"(?i)VARIABLES\s*=", "\n".join(lines[:zone]))[-1]
    names = tuple(quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^\s,;"]+)', variables))
    table = parse_table(lines, file, options.decimal, start)
    table = replace(table, names=names if len(names) == table.values.shape[1] else ())
    counts = [int(count) for count in re.findall(r"(?i)\b[IJK]\s*=\s*(\d{1,9})", "\n".join(lines[zone:start]))]
    if counts and prod(counts) != len(table.values):
        raise table.error(
            f"is cut short or damaged: it has {len(table.values):,} points, and its zone {prod(counts):,}"
        )
    if not (coordinates := find_coordinates(table, by_name_only=False)):
        raise table.error("is a Tecplot file whose VARIABLES do not include X and Y")
    return from_columns(table, coordinates, options)
