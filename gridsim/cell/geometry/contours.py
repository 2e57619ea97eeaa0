"""The outlines of the regions of an image that exceed a threshold."""

from typing import cast

import contourpy
import numpy as np
import shapely

from gridsim.base.arrays import Floats, Indices
from gridsim.base.polygons import Polygons, polygons_of


def outlines_above(values: Floats, threshold: float, x: Floats, y: Floats) -> Polygons:
    """Return the regions in which `values`, indexed [x, y], exceed the threshold.

    `x` and `y` are the edges of the pixels, and the outlines extend to them.
    """
    centres_x, centres_y = [np.r_[lines[0], (lines[:-1] + lines[1:]) / 2, lines[-1]] for lines in (x, y)]
    generator = contourpy.contour_generator(
        centres_x, centres_y, np.pad(values, 1, mode="edge").T, fill_type="OuterOffset"
    )
    points, offsets = cast(tuple[list[Floats], list[Indices]], generator.filled(threshold, np.inf))
    polygons = np.empty(len(points), dtype=object)
    for index, (corners, starts) in enumerate(zip(points, offsets, strict=True)):
        shell, *holes = np.split(corners, starts[1:-1])
        polygons[index] = shapely.Polygon(shell, holes)
    return polygons_of(shapely.make_valid(polygons))
