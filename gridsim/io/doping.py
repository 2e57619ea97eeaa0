"""A measured doping profile."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.scalars import LENGTH
from gridsim.io.dialect import Decimal
from gridsim.io.table import Table, parse_table
from gridsim.io.table_file import Sheet, open_table_file
from gridsim.io.text import read_bytes
from gridsim.io.unit_names import si_value

_MAX_BYTES = 20_000_000
_PEAKS = (1e23, 3e27)  # 1/m3
# A profile that does not reach the base's doping must fall to this fraction of its peak.
_DEEP_ENOUGH = 0.02
_LEAST_POINTS = 4


class DopingOptions(NamedTuple):
    column: int | str | None
    depth_column: int | str
    depth_unit: str | None
    decimal: Decimal
    sheet: Sheet


class DopingProfile(NamedTuple):
    depths: Floats
    """In metres, rising as far as the junction."""
    densities: Floats
    """In 1/m3."""
    warnings: tuple[str, ...] = ()


def read_doping(path: Path, options: DopingOptions, of_base: float) -> DopingProfile:
    """Return the profile down to the junction, where it falls to the base's doping [1/m3] or else is lowest."""
    file = open_table_file(read_bytes(path, _MAX_BYTES), str(path), options.sheet, options.decimal)
    table = parse_table(file.lines, file.name, file.decimal)
    if table.blocks > 1:
        raise table.error(f"holds {table.blocks} blocks of numbers; give the profile a file of its own")
    of_depth = table.find_column(options.depth_column)
    others = [column for column in table.numeric_columns() if column != of_depth]
    if not others:
        raise table.error("needs two columns of numbers: a depth and a density")
    if options.column is None and len(others) != 1:
        raise table.error(f"needs one column of densities beside the depths; give `column`: {table.choices(others)}")
    column = others[0] if options.column is None else table.find_column(options.column)
    table = table.curve_in(of_depth, column)
    depths, densities = table.complete([of_depth, column]).T
    depths = depths * _metres(table, of_depth, options)
    densities = densities * (1.0 if re.search(r"(?<![a-z])m\W*3", table.name(column).lower()) else 1e6)
    if depths[0] > depths[-1]:
        depths, densities = depths[::-1], densities[::-1]
    elif depths[0] < 0 or (np.diff(depths) <= 0).any():
        row = int(np.argmax(np.diff(depths, prepend=-1e-300) <= 0))
        raise table.error("the depths must start at zero or more, and rise from row to row", row)
    if not _PEAKS[0] <= densities.max() <= _PEAKS[1] or densities.max() < 2 * of_base:
        found = f"{table.label(column)} peaks at {densities.max() / 1e6:.3g} cm-3"
        raise table.error(f"{found}, which is no emitter on this base; give the right `column`")
    peak = int(densities.argmax())
    end = peak + int(np.maximum(densities[peak:], of_base).argmin()) + 1
    if densities[end - 1] > max(_DEEP_ENOUGH * densities[peak], of_base):
        raise table.error(f"the profile stops at {densities[end - 1] / 1e6:.3g} cm-3, well before the junction")
    if end < _LEAST_POINTS or depths[0] < 0 or (np.diff(depths) <= 0).any():
        raise table.error(f"needs at least {_LEAST_POINTS} points between the surface and the junction, in order")
    if densities[:peak].min(initial=np.inf) <= of_base:
        raise table.error("the profile lies below the base's doping before its peak; leave those points out")
    warnings = tuple(f"{table.file}: {warning}" for warning in table.warnings)
    return DopingProfile(depths[:end], np.maximum(densities[:end], of_base), warnings)


def _metres(table: Table, column: int, options: DopingOptions) -> float:
    unit = table.cell_units.get(column) or options.depth_unit or table.unit(column)
    if not (metres := si_value(unit, LENGTH)):
        for other in (each for each in table.numeric_columns() if si_value(table.unit(each), LENGTH)):
            raise table.error(f"has its depths in {table.label(other)}; give `depth_column: {other + 1}`")
        raise table.error(f"does not say the unit of {table.label(column)}; give `depth_unit`, such as um or nm")
    return metres
