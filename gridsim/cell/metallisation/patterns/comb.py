"""Parallel fingers, with busbars along the edges (comb) or spread across the cell (h)."""

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.geometry.canvas import Canvas, busbars, count_fingers, fingers, require_gaps, spread
from gridsim.cell.geometry.layout import Conductor
from gridsim.cell.geometry.shapes import tapered_lines
from gridsim.design.patterns import Comb, H


def draw_comb(pattern: Comb, canvas: Canvas) -> list[Conductor]:
    inset = (pattern.busbar_width or 0) / 2
    used = [0, 1] if pattern.busbars == 2 else [int(pattern.busbar_side == "bottom")]
    centres = np.array([canvas.top - inset, canvas.bottom + inset])[used]
    reach = max(2 * inset, pattern.frame or 0)
    roots = np.sort(np.array([canvas.top - reach, canvas.bottom + reach])[used])
    return _draw(pattern, canvas, centres, roots, np.array([1, -1])[used])


def draw_h(pattern: H, canvas: Canvas) -> list[Conductor]:
    canvas.admit(pattern.busbars, ("pattern", "busbars"))
    centres = canvas.bottom + spread(pattern.busbars, canvas.height)
    return _draw(pattern, canvas, centres, centres, np.zeros(pattern.busbars))


def _draw(pattern: Comb | H, canvas: Canvas, busbar_centres: Floats, roots: Floats, edges: Floats) -> list[Conductor]:
    """Draw the busbars and the fingers, which are widest at the `roots`.

    `edges` is 1 for a busbar along the top, -1 for one along the bottom, and otherwise 0.
    """
    count = count_fingers(
        pattern,
        canvas,
        lengths=(canvas.width,),
        shapes_each=1,
        count_for_coverage=lambda coverage: coverage * canvas.width / pattern.mean_finger_width,
    )
    centres = canvas.left + spread(count, canvas.width)

    def tapered(width: float) -> Polygons:
        tips = (roots[:-1] + roots[1:]) / 2
        heights = np.unique(np.r_[canvas.bottom, roots, tips, canvas.top])
        is_root = np.isin(heights, roots) | np.isin(
            heights, [canvas.centre[1] + edge * canvas.height / 2 for edge in edges if edge]
        )
        widths = np.where(is_root, width, width * (pattern.finger_tip_width or 0) / pattern.finger_width)
        return tapered_lines(np.stack(np.broadcast_arrays(centres[:, None], heights), axis=-1), widths)

    def with_ends(width: float) -> Polygons:
        shapes = tapered(width) if pattern.finger_tip_width else canvas.vertical_bars(centres, width)
        if not pattern.join_finger_ends or count < 2:
            return shapes
        tip = width * (pattern.finger_tip_width or pattern.finger_width) / pattern.finger_width
        held = edges if pattern.busbar_width else edges[:0]
        return joined(shapes, _end_lines(canvas, centres[[0, -1]] + np.array([-tip, tip]) / 2, tip, held))

    lines = fingers(pattern, count, with_ends)
    if not (width := pattern.busbar_width):
        return [lines]
    require_gaps(pattern.busbars, canvas.height, width, "busbars", ("pattern", "busbar_width"))
    if not (tip := pattern.busbar_tip_width):
        return [busbars(canvas.horizontal_bars(busbar_centres, width)), lines]
    # A busbar on an edge is drawn as half of one twice as wide, so that its outer side stays on the edge.
    middles = busbar_centres + edges * width / 2
    points = np.stack(np.broadcast_arrays([canvas.left, canvas.centre[0], canvas.right], middles[:, None]), axis=-1)
    return [busbars(tapered_lines(points, np.array([tip, width, tip]) * (2 if edges.any() else 1))), lines]


def _end_lines(canvas: Canvas, span: Floats, width: float, held: Floats) -> Polygons:
    """Return the lines that follow the top and the bottom of the outline over `span` [m], except at `held` edges."""
    rim = canvas.cell.difference(canvas.cell.buffer(-width, join_style="mitre"))
    bottom = canvas.centre[1] if -1 in held else canvas.bottom
    top = canvas.centre[1] if 1 in held else canvas.top
    return polygons_of(rim.intersection(shapely.box(span[0], bottom, span[1], top)))
