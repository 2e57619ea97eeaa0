"""GDSII, through gdstk."""

import struct
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gdstk
import numpy as np
import shapely

from gridsim.errors import DesignError, excerpt, suggest
from gridsim.formats.cad.drawing import LAYERS, CadDrawing, CadOptions, count_shapes
from gridsim.geometry.layout import Polygons

_LIBRARY = "GRIDSIM"
_END_OF_LIBRARY = 4
_MICROMETRE, _PRECISION = 1e-6, 1e-9
_MOST_POINTS = 4000  # the format's limit is twice this


def read(content: bytes, options: CadOptions) -> CadDrawing:
    _check_records(content)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (path := Path(folder) / "mask.gds").write_bytes(content)
        library: Any = gdstk.read_gds(path)
    cells = {cell.name: cell for cell in library.cells}

    def contents(name: str) -> Iterator[tuple[str | None, int]]:
        if name not in cells:
            raise DesignError(f"refers to the cell {excerpt(name)}, which it does not hold")
        yield from ((None, max(shape.repetition.size, 1)) for shape in (*cells[name].polygons, *cells[name].paths))
        yield from ((use.cell_name, max(use.repetition.size, 1)) for use in cells[name].references)

    used = {use.cell_name for cell in cells.values() for use in cell.references}
    # Where every cell is used by another, any of them leads to the loop.
    top = _top_cell(
        [name for name in cells if name not in used and not name.startswith("$$$")] or list(cells)[:1], cells, options
    )
    count_shapes(top, contents, options.max_shapes, "cell")
    drawing = CadDrawing(f"the cell {excerpt(top)} of a GDSII library", library.unit)
    for polygon in cells[top].get_polygons():
        is_ours = library.name == _LIBRARY and 1 <= polygon.layer <= len(LAYERS)
        name = LAYERS[polygon.layer - 1] if is_ours else f"{polygon.layer}/{polygon.datatype}"
        if len(polygon.points) > 2:
            # A hole is joined to its outline by a cut of no width, so a polygon that touches itself is no fault.
            shape = shapely.make_valid(shapely.Polygon(polygon.points), method="structure", keep_collapsed=False)
            drawing.layers[name].filled.append(shape)
    return drawing


def _top_cell(tops: list[str], cells: dict[str, Any], options: CadOptions) -> str:
    if options.top_cell is not None and options.top_cell not in cells:
        raise DesignError(f"has no cell {excerpt(options.top_cell)}; {suggest(options.top_cell, list(cells)[:40])}")
    if options.top_cell is None and len(tops) != 1:
        choices = ", ".join(excerpt(name) for name in sorted(tops)[:40])
        raise DesignError(f"has {len(tops)} top cells; give `top_cell`: {choices}" if tops else "holds no cell")
    return options.top_cell or tops[0]


def _check_records(content: bytes) -> None:
    """gdstk prints its own complaints about a broken file, and may not survive one."""
    position = 0
    while True:
        length, kind = struct.unpack_from(">HB", content, position)
        if length < 4 or length % 2 or position + length > len(content):
            raise ValueError(position)
        if kind == _END_OF_LIBRARY:
            return
        position += length


def write(layers: dict[str, Polygons], path: Path) -> None:
    library: Any = gdstk.Library(_LIBRARY, _MICROMETRE, _PRECISION)
    cell = library.new_cell("CELL")
    for name, polygons in layers.items():
        for polygon in polygons:
            shell, *holes = (np.asarray(ring.coords)[:-1] / _MICROMETRE for ring in shapely.get_rings(polygon))
            outer, inner = [gdstk.Polygon(shell.tolist())], [gdstk.Polygon(hole.tolist()) for hole in holes]
            cell.add(*gdstk.boolean(outer, inner, "not", _PRECISION / _MICROMETRE, LAYERS.index(name) + 1))
    library.write_gds(path, max_points=_MOST_POINTS)
