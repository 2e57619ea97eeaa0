"""The text listing of Zemax's Detector Viewer."""

import re

import numpy as np

from gridsim.base.scalars import POWER
from gridsim.errors import DesignError, excerpt
from gridsim.io.flux.flux_map import (
    HEADER_NUMBER,
    FluxMap,
    MapOptions,
    header_number,
    make_map,
    metres_per_unit,
    require_not_negative,
    scale_of,
)
from gridsim.io.table import parse_table

_HEADER_LINES = 60
_ADVICE = "save a Detector Viewer listing of the incoherent irradiance, shown as a false-colour map"
_CROSS_SECTION = r"(?im)^\W*[XY][ -]Coordinate\W+Value|^.*\bCross[ -]Section\s*(Row|Column|:)"


def recognises(header: str) -> bool:
    return bool(
        re.search(r"(?im)^\W*(Detector Viewer Listing|Listing of .* Data)", header) or re.search(_CROSS_SECTION, header)
    )


def read(lines: list[str], file: str, options: MapOptions) -> FluxMap:
    header = "\n".join(" ".join(line[:300].strip("\"';,\t ").split()) for line in lines[:_HEADER_LINES])
    _refuse_other_listings(header, file)
    geometry = re.search(
        rf"(?i)Size\s+({HEADER_NUMBER}) W X ({HEADER_NUMBER}) H (\w+)\W+Pixels (\d{{1,6}}) W X (\d{{1,6}}) H", header
    )
    if geometry is None:
        raise DesignError(
            "lacks the line `Size ... W X ... H ..., Pixels ... W X ... H` of a detector listing", file=file
        )
    columns, rows = int(geometry[4]), int(geometry[5])
    numbers = [str(number) for number in range(1, columns + 1)]
    start = next(
        (i for i, line in enumerate(lines[:_HEADER_LINES]) if re.findall(r"[^\s;,\"]+", line) == numbers), None
    )
    if start is None:
        raise DesignError(f"lacks the line of column numbers from 1 to {columns}; it may be cut short", file=file)
    table = parse_table(lines, file, options.decimal, start + 1)
    matrix = table.complete()
    if matrix.shape != (rows, columns + 1) or not np.array_equal(matrix[:, 0], np.arange(1, rows + 1)):
        raise table.error(
            f"is cut short or damaged: it has {len(matrix)} rows of {matrix.shape[1] - 1} values, "
            f"and its header says {rows} of {columns}"
        )
    require_not_negative(matrix[:, 1:], table, first_column=1)

    unit = re.search(r"(?im)^Units\s*:\s*(\S+)", header) or re.search(
        r"(?im)^Peak Irradiance\s*:\s*\S+\s+(\S+)", header
    )
    scale = metres_per_unit(geometry[3], options, file)
    x, y = (
        np.linspace(-0.5, 0.5, n + 1) * header_number(size) * scale
        for n, size in ((columns, geometry[1]), (rows, geometry[2]))
    )
    flux_map = make_map(
        matrix[:, 1:].T,
        (x, y),
        kind="a Zemax detector listing",
        orientation="row 1 taken as the bottom",
        unit=unit[1] if unit else None,
        file=file,
        options=options,
    ).with_warnings(*table.warnings)
    total = re.search(rf"(?im)^Total Power\s*:\s*({HEADER_NUMBER})\s+(\w+)", header)
    if total is None or unit is None:
        return flux_map
    return flux_map.checked_against(header_number(total[1]) * scale_of(total[2], POWER, "unit", file), options)


def _refuse_other_listings(header: str, file: str) -> None:
    if other := re.search(r"(?im)^Listing of (.*) Data", header):
        raise DesignError(f"is a Zemax listing of {excerpt(other[1])} data; {_ADVICE}", file=file)
    if re.search(_CROSS_SECTION, header):
        raise DesignError(f"is a Zemax cross-section, not a map; {_ADVICE}", file=file)
    data_type = re.search(r"(?im)^Data Type\s*:\s*(.*)", header)
    if data_type and data_type[1].strip().lower() != "incoherent irradiance":
        raise DesignError(f"is a Zemax listing of {excerpt(data_type[1].strip())}; {_ADVICE}", file=file)
