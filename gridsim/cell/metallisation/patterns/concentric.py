"""Nested rectangles around the centre, joined by busbars on a cross or on the diagonals."""

import numpy as np

from gridsim.cell.geometry.canvas import Canvas, busbars, require_gaps
from gridsim.cell.geometry.layout import Conductor
from gridsim.cell.geometry.shapes import tapered_lines
from gridsim.cell.metallisation.patterns.square import nested_bends
from gridsim.design.patterns import Concentric


def draw(pattern: Concentric, canvas: Canvas) -> list[Conductor]:
    width, tip = pattern.busbar_width, pattern.busbar_tip_width or pattern.busbar_width
    require_gaps(1, min(canvas.width, canvas.height), max(width, tip), "busbars", ("pattern", "busbar_width"))
    directions = np.array([[1, 0], [0, 1]] if pattern.spine == "cross" else [[1, 1], [1, -1]])
    # A diagonal extends past the corners, so that it fills them.
    along = np.array([-1, 0, 1] if pattern.spine == "cross" else [-1.5, -1, 0, 1, 1.5])
    points = canvas.centre + along[:, None] * directions[:, None] * (canvas.width / 2, canvas.height / 2)
    bars = tapered_lines(points, np.where(along == 0, tip, width))
    return [busbars(bars), nested_bends(pattern, canvas, around_corners=False)]
