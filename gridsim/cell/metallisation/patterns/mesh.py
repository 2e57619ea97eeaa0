"""A grid with the same number of fingers along x and along y."""

import math

from gridsim.base.polygons import Polygons, joined
from gridsim.cell.geometry.canvas import Canvas, count_fingers, fingers, spread
from gridsim.cell.geometry.layout import Conductor
from gridsim.design.patterns import MeshPattern


def draw(pattern: MeshPattern, canvas: Canvas) -> list[Conductor]:
    def count_for_coverage(coverage: float) -> float:
        # The open area is (W - N w)(H - N w).
        mean_side = (canvas.width + canvas.height) / 2
        discriminant = max(mean_side**2 - coverage * canvas.width * canvas.height, 0)
        return (mean_side - math.sqrt(discriminant)) / pattern.finger_width

    count = count_fingers(
        pattern,
        canvas,
        lengths=(canvas.width, canvas.height),
        shapes_each=2,
        count_for_coverage=count_for_coverage,
    )

    def lines(width: float) -> Polygons:
        return joined(
            canvas.vertical_bars(canvas.left + spread(count, canvas.width), width),
            canvas.horizontal_bars(canvas.bottom + spread(count, canvas.height), width),
        )

    return [fingers(pattern, count, lines)]
