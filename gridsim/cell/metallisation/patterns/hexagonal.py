"""A honeycomb, with one opening at the cell's centre."""

import numpy as np
import shapely

from gridsim.base.polygons import Polygons, polygons_of, to_multipolygon
from gridsim.cell.geometry.canvas import Canvas, count_fingers, fingers
from gridsim.cell.geometry.layout import Conductor
from gridsim.design.patterns import Hexagonal


def draw(pattern: Hexagonal, canvas: Canvas) -> list[Conductor]:
    count = count_fingers(
        pattern,
        canvas,
        lengths=(canvas.width,),
        shapes_each=1,
        count_for_coverage=lambda coverage: canvas.width * (1 - np.sqrt(1 - coverage)) / pattern.finger_width,
    )
    if not count:
        return []
    pitch = canvas.width / count
    rows = int(canvas.height / (pitch * np.sqrt(3))) + 2
    canvas.admit(count * 2 * (rows - 1), ("pattern", "fingers"))
    column, row = np.meshgrid(np.arange(-count // 2 - 1, count // 2 + 2), np.arange(-rows, rows + 1))
    centres = complex(*canvas.centre) + pitch * (column + row % 2 / 2 + 1j * row * np.sqrt(3) / 2).reshape(-1, 1)
    corners = np.exp(1j * np.pi * (np.arange(6) + 0.5) / 3) / np.sqrt(3)

    def lines(width: float) -> Polygons:
        openings = centres + (pitch - width) * corners
        holes = to_multipolygon(shapely.polygons(np.stack([openings.real, openings.imag], axis=-1)))
        return polygons_of(shapely.box(canvas.left, canvas.bottom, canvas.right, canvas.top).difference(holes))

    return [fingers(pattern, count, lines)]
