"""GDSII, through gdstk."""

import struct
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gdstk
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.polygons import Polygons
from gridsim.errors import DesignError, excerpt, suggest
from gridsim.io.cad.drawing import LAYERS, CadDrawing, CadLayer, CadOptions, count_shapes

_LIBRARY = "GRIDSIM"
_END_OF_LIBRARY, _TEXT, _END_OF_ELEMENT, _TRANSFORM_FLAGS = 0x04, 0x0C, 0x11, 0x1A
_ABSOLUTE_FLAGS = 0b110
_MICROMETRE, _PRECISION = 1e-6, 1e-9
_MOST_POINTS = 4000  # the format's limit is twice this


def read(content: bytes, options: CadOptions) -> CadDrawing:
    _check_records(content)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (path := Path(folder) / "mask.gds").write_bytes(content)
        library: Any = gdstk.read_gds(path)
    cells = {cell.name: cell for cell in library.cells}
    if len(cells) < len(library.cells):
        name = Counter(cell.name for cell in library.cells).most_common(1)[0][0]
        raise DesignError(f"has more than one cell named {excerpt(name)}; rename or remove the others")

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

    def layer_of(number: int, datatype: int) -> CadLayer:
        name = f"{number}/{datatype}"
        is_ours = library.name == _LIBRARY and 1 <= number <= len(LAYERS) and datatype == 0
        layer = drawing.layers[LAYERS[number - 1] if is_ours else name]
        layer.aliases = (name, str(number))
        return layer

    for polygon in cells[top].get_polygons(include_paths=False):
        layer_of(polygon.layer, polygon.datatype).filled += _area_of(polygon)
    for line in cells[top].get_paths():
        layer = layer_of(line.layers[0], line.datatypes[0])
        if line.widths().any():
            layer.filled += [area for polygon in line.to_polygons() for area in _area_of(polygon)]
        else:
            layer.centre_lines.append(line.spine())
    return drawing


def _area_of(polygon: Any) -> list[BaseGeometry]:
    if len(polygon.points) < 3:
        return []
    # A hole is joined to its outline by a cut of no width, so a polygon that touches itself is no fault.
    return [shapely.make_valid(shapely.Polygon(polygon.points), method="structure", keep_collapsed=False)]


def _top_cell(tops: list[str], cells: dict[str, Any], options: CadOptions) -> str:
    if options.top_cell is not None and options.top_cell not in cells:
        raise DesignError(f"has no cell {excerpt(options.top_cell)}; {suggest(options.top_cell, list(cells)[:40])}")
    if options.top_cell is None and len(tops) != 1:
        choices = ", ".join(excerpt(name) for name in sorted(tops)[:40])
        raise DesignError(f"has {len(tops)} top cells; give `top_cell`: {choices}" if tops else "holds no cell")
    return options.top_cell or tops[0]


def _check_records(content: bytes) -> None:
    """gdstk prints its own complaints about a broken file, and may not survive one."""
    position, is_in_text = 0, False
    while True:
        length, kind = struct.unpack_from(">HB", content, position)
        if length < 4 or length % 2 or position + length > len(content):
            raise ValueError(position)
        if kind == _END_OF_LIBRARY:
            return
        is_in_text = kind == _TEXT or (is_in_text and kind != _END_OF_ELEMENT)
        if kind == _TRANSFORM_FLAGS and content[position + 5] & _ABSOLUTE_FLAGS and not is_in_text:
            raise DesignError("places a cell with an absolute angle or magnification, which is not read; flatten it")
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
