"""The inverted square: nested L shapes around each corner of the cell."""

import numpy as np

from gridsim.base.polygons import Polygons, boxes, joined
from gridsim.cell.geometry.canvas import Canvas, count_fingers, fingers, spread
from gridsim.cell.geometry.layout import Conductor
from gridsim.design.patterns import FingerPattern

_QUADRANTS = ((1, 1), (1, -1), (-1, 1), (-1, -1))


def draw(pattern: FingerPattern, canvas: Canvas) -> list[Conductor]:
    return [nested_bends(pattern, canvas, around_corners=True)]


def nested_bends(pattern: FingerPattern, canvas: Canvas, *, around_corners: bool) -> Conductor:
    """Return L shapes in each quadrant, nested around the cell's corner or around its centre."""
    half_width, half_height = canvas.width / 2, canvas.height / 2
    count = count_fingers(
        pattern,
        canvas,
        lengths=(half_width, half_height),
        shapes_each=8,
        count_for_coverage=lambda coverage: (
            coverage * canvas.width * canvas.height / (pattern.finger_width * (canvas.width + canvas.height))
        ),
    )
    bend_x, bend_y = spread(count, half_width), spread(count, half_height)
    centre_x, centre_y = canvas.centre

    def arms(width: float) -> Polygons:
        outer_x, outer_y = bend_x + width / 2, bend_y + width / 2
        start = np.zeros(count)
        x = np.array([np.r_[outer_x - width, start], np.r_[outer_x, outer_x]])
        y = np.array([np.r_[start, outer_y - width], np.r_[outer_y, outer_y]])
        if around_corners:
            x, y = half_width - x, half_height - y
        placed = [(centre_x + sign_x * x, centre_y + sign_y * y) for sign_x, sign_y in _QUADRANTS]
        return joined(*(boxes(xs[0], ys[0], xs[1], ys[1]) for xs, ys in placed))

    return fingers(pattern, count, arms)
