"""A pattern drawn shape by shape."""

from gridsim.cell.geometry.canvas import Canvas, busbars
from gridsim.cell.geometry.layout import Conductor
from gridsim.cell.geometry.shapes import draw_shapes
from gridsim.cell.metallisation.patterns.drawn import drawn_fingers
from gridsim.design.patterns import ShapesPattern


def draw(pattern: ShapesPattern, canvas: Canvas) -> list[Conductor]:
    canvas.admit(len(pattern.shapes) + len(pattern.busbar_shapes), ("pattern", "shapes"))
    lines = draw_shapes(pattern.shapes, pattern.scale, ("pattern", "shapes"))
    bars = draw_shapes(pattern.busbar_shapes, pattern.scale, ("pattern", "busbar_shapes"))
    return [busbars(bars), drawn_fingers(pattern, lines)]
