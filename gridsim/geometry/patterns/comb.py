"""Parallel fingers, with busbars along the edges (comb) or spread across the cell (h)."""

import numpy as np

from gridsim.constants import Floats
from gridsim.design.patterns import Comb, H
from gridsim.geometry.canvas import Canvas, busbars, count_fingers, fingers, require_gaps, spread
from gridsim.geometry.layout import Conductor


def draw_comb(pattern: Comb, canvas: Canvas) -> list[Conductor]:
    inset = (pattern.busbar_width or 0) / 2
    return _draw(pattern, canvas, np.array([canvas.top - inset, canvas.bottom + inset])[: pattern.busbars])


def draw_h(pattern: H, canvas: Canvas) -> list[Conductor]:
    canvas.admit(pattern.busbars, ("pattern", "busbars"))
    return _draw(pattern, canvas, canvas.bottom + spread(pattern.busbars, canvas.height))


def _draw(pattern: Comb | H, canvas: Canvas, busbar_centres: Floats) -> list[Conductor]:
    count = count_fingers(
        pattern,
        canvas,
        lengths=(canvas.width,),
        shapes_each=1,
        count_for_coverage=lambda coverage: coverage * canvas.width / pattern.finger_width,
    )
    centres = canvas.left + spread(count, canvas.width)
    lines = fingers(pattern, lambda width: canvas.vertical_bars(centres, width))
    if not pattern.busbar_width:
        return [lines]
    require_gaps(pattern.busbars, canvas.height, pattern.busbar_width, "busbars", ("pattern", "busbar_width"))
    return [busbars(canvas.horizontal_bars(busbar_centres, pattern.busbar_width)), lines]
