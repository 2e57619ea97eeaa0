"""Nested rectangles around the centre, joined by a cross of busbars."""

import numpy as np

from gridsim.design.patterns import Concentric
from gridsim.geometry.canvas import Canvas, busbars, require_gaps
from gridsim.geometry.layout import Conductor, joined
from gridsim.geometry.patterns.square import nested_bends


def draw(pattern: Concentric, canvas: Canvas) -> list[Conductor]:
    width = pattern.busbar_width
    require_gaps(1, min(canvas.width, canvas.height), width, "busbars", ("pattern", "busbar_width"))
    x, y = canvas.centre
    cross = joined(canvas.vertical_bars(np.array([x]), width), canvas.horizontal_bars(np.array([y]), width))
    return [busbars(cross), nested_bends(pattern, canvas, around_corners=False)]
