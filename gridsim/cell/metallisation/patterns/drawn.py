"""The fingers of a pattern that is drawn, whose width is measured on their shapes."""

from dataclasses import replace

import numpy as np
import shapely

from gridsim.base.polygons import Polygons, segments_of
from gridsim.cell.geometry.canvas import format_length, spread
from gridsim.cell.geometry.layout import Conductor
from gridsim.design.patterns import FINGER_SECTIONS, OneWidthPattern

_PLACES = 101


def needs_width(pattern: OneWidthPattern) -> bool:
    return any(getattr(pattern, key) is not None for key in ("optical_finger_width", *FINGER_SECTIONS[1:]))


def drawn_fingers(pattern: OneWidthPattern, shapes: Polygons) -> Conductor:
    """The shadow of every line is wider or narrower than the line by the same amount."""
    fingers = Conductor("fingers", shapes, shapes)
    if not (shapes.size and needs_width(pattern)):
        return fingers
    width = median_width(shapes)
    if pattern.optical_finger_width is not None:
        shadow = shapely.buffer(shapes, (pattern.optical_finger_width - width) / 2, join_style="mitre")
        is_real = shapely.area(shadow) > 1e-3 * width * shapely.length(shadow)
        fingers = replace(fingers, shadow=shapely.get_parts(shadow[is_real]))
    section_key = tuple(key for key in FINGER_SECTIONS if getattr(pattern, key))
    note = f"the drawn fingers are taken to be {format_length(width)} wide"
    return replace(fingers, width=width, section_key=section_key, notes=(note,))


def median_width(shapes: Polygons) -> float:
    """Return the median distance [m] straight through the metal, from places that are spread along its outline."""
    edges = segments_of(shapely.get_rings(shapely.orient_polygons(shapes)))
    steps = edges[:, 1] - edges[:, 0]
    lengths = np.hypot(*steps.T)
    ends = np.cumsum(lengths)
    widths = []
    # A place in proportion to the golden ratio keeps step with no pattern.
    for place in (spread(_PLACES, _PLACES) * (np.sqrt(5) - 1) / 2 % 1) * ends[-1]:
        edge = int(np.searchsorted(ends, place))
        along = steps[edge] / lengths[edge]
        point = edges[edge, 1] - (ends[edge] - place) * along
        x, y = ((edges - point) @ np.array([along, [-along[1], along[0]]]).T).transpose(2, 1, 0)
        is_opposite = (x[0] > 0) & (x[1] <= 0)
        depths = ((y[1] * x[0] - y[0] * x[1])[is_opposite]) / (x[0] - x[1])[is_opposite]
        widths.append(depths[depths > 0].min(initial=np.inf))
    return float(f"{np.median(widths):.9g}")
