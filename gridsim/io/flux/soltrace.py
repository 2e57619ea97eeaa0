"""SolTrace's .flx file."""

import re

from gridsim.errors import DesignError
from gridsim.io.flux.flux_map import (
    FluxMap,
    MapOptions,
    edges_around,
    make_map,
    metres_per_unit,
    require_not_negative,
)
from gridsim.io.table import parse_table

_MARK = r"(?i)Bins in X\W+Bins in Y"


def recognises(header: str) -> bool:
    return bool(re.search(_MARK, header))


def read(lines: list[str], file: str, options: MapOptions) -> FluxMap:
    mark = next((index for index, line in enumerate(lines) if re.search(_MARK, line)), len(lines))
    header = [index for index in range(mark + 1, min(mark + 20, len(lines))) if re.search(r"\d", lines[index])][:2]
    counts = [int(count) for count in re.findall(r"\d{1,9}", lines[header[0]])] if len(header) == 2 else []
    if len(counts) != 2 or min(counts) < 2:
        raise DesignError("lacks the two bin counts and the line of x centres of a SolTrace map", file=file)
    table = parse_table(lines, file, options.decimal, start=header[1] + 1)
    matrix = table.complete()
    centres = parse_table([lines[header[1]].lstrip("#;, \t")], file, table.dialect.decimal).complete()[0]
    if matrix.shape != (counts[1], counts[0] + 1) or centres.size != counts[0]:
        raise table.error(
            f"is cut short or damaged: it has {centres.size} x centres and {len(matrix)} rows of "
            f"{matrix.shape[1] - 1} values, and its header says {counts[0]} by {counts[1]}"
        )
    require_not_negative(matrix[:, 1:], table, first_column=1)
    scale = metres_per_unit(None, options, file)
    return make_map(
        matrix[:, 1:].T,
        (edges_around(centres) * scale, edges_around(matrix[:, 0]) * scale),
        kind="a SolTrace map",
        orientation="placed by its x and y",
        unit="suns",
        file=file,
        options=options,
    ).with_warnings(*table.warnings)
