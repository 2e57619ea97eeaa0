"""The text export of TracePro's irradiance map."""

import re

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.errors import DesignError, excerpt
from gridsim.io.flux.flux_map import (
    HEADER_NUMBER,
    FluxMap,
    MapOptions,
    header_number,
    make_map,
    metres_per_unit,
    require_not_negative,
)
from gridsim.io.table import parse_table

_HEADER_LINES = 60
_CORNERS = ("TopLeft", "TopRight", "BottomLeft")


def recognises(header: str) -> bool:
    return bool(re.search(r"(?im)^\W*TracePro Release", header))


def read(lines: list[str], file: str, options: MapOptions) -> FluxMap:
    header = "\n".join(" ".join(line[:300].split()) for line in lines[:_HEADER_LINES])
    grid = re.search(r"(?i)Grid Size is (\d{1,6}) x (\d{1,6})", header)
    if grid is None:
        raise DesignError(
            "lacks the line `Grid Size is ... x ...`; export TracePro's irradiance map as text", file=file
        )
    flux = re.search(rf"(?i)Total Flux\s*:\s*({HEADER_NUMBER})\s*([a-z]+)", header)
    if flux and flux[2].lower() not in ("w", "watt", "watts") and not options.unit:
        raise DesignError(f"gives its flux in {excerpt(flux[2])}; export it in radiometric units", file=file)
    table = parse_table(lines, file, options.decimal, start=header.count("\n", 0, grid.start()) + 1)
    matrix = table.complete()
    if sorted(matrix.shape) != sorted(map(int, grid.groups())):
        raise table.error(
            f"is cut short or damaged: it has {len(matrix)} rows of {matrix.shape[1]} values, "
            f"and its header says {grid[1]} x {grid[2]}"
        )
    require_not_negative(matrix, table)

    unit = re.search(r"(?i)Linear Units in (\w+)", header)
    scale = metres_per_unit(unit[1] if unit else None, options, file)
    top_left, top_right, bottom_left = (_corner(name, header, file) * scale for name in _CORNERS)
    across, down = top_right - top_left, bottom_left - top_left
    along = [np.flatnonzero(np.abs(side) > 1e-4 * np.abs(side).max()).tolist() for side in (across, down)]
    if along in ([[0], [1]], [[1], [0]]):
        orientation = "placed by its corners"
        values, (step_x, step_y) = (matrix.T, (across, down)) if along[0] == [0] else (matrix, (down, across))
        x, y = (top_left[0], top_left[0] + step_x[0]), (top_left[1], top_left[1] + step_y[1])
    else:
        orientation = "not along x and y, so centred and with its first row on top"
        values, width, height = matrix.T, np.linalg.norm(across), np.linalg.norm(down)
        x, y = (-width / 2, width / 2), (height / 2, -height / 2)
    edges = np.linspace(*x, values.shape[0] + 1), np.linspace(*y, values.shape[1] + 1)
    flux_map = make_map(
        values, edges, kind="a TracePro map", orientation=orientation, unit="W/m2", file=file, options=options
    ).with_warnings(*table.warnings)
    return flux_map.checked_against(header_number(flux[1]), options) if flux else flux_map


def _corner(name: str, header: str, file: str) -> Floats:
    match = re.search(rf"(?i){name}\s*:\s*\(([^)]*)\)", header)
    text = match[1] if match else ""
    parts = text.split(";") if ";" in text else text.split(", ") if text.count(", ") == 2 else text.split(",")
    if len(parts) == 6:  # decimal commas
        parts = [f"{whole}.{fraction}" for whole, fraction in zip(parts[::2], parts[1::2], strict=True)]
    if len(parts) != 3 or not all(re.fullmatch(HEADER_NUMBER, part.strip()) for part in parts):
        raise DesignError(f"lacks a corner {name}:(x,y,z) of three numbers; write them with decimal points", file=file)
    return np.array([header_number(part) for part in parts])
