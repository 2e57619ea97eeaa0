"""One module for each kind of pattern. Internal."""

from collections.abc import Callable
from typing import Any

from gridsim.geometry.canvas import Canvas
from gridsim.geometry.layout import Conductor
from gridsim.geometry.patterns import comb, concentric, fractal, mesh, shapes, square

PATTERNS: dict[str, Callable[[Any, Canvas], list[Conductor]]] = {
    "comb": comb.draw_comb,
    "h": comb.draw_h,
    "mesh": mesh.draw,
    "square": square.draw,
    "concentric": concentric.draw,
    "fractal": fractal.draw,
    "shapes": shapes.draw,
}
