"""The edges that run across a narrow line, and need no node in their middle."""

import numpy as np

from gridsim.base.arrays import Mask
from gridsim.mesh.grading import CORNER, Graded
from gridsim.mesh.regions import metal_of, without_zones
from gridsim.mesh.triangulation import NEXT, Triangulation

# A thin edge is shorter than this fraction of the longest edge at either of its ends.
_SHORT = 0.3
_METAL_IN_SLIVERS = 3.0


def thin_edges(graded: Graded) -> Mask:
    """Return which sides are thin. Each triangle has none, one or three of them."""
    triangulation = graded.triangulation
    corners, lengths, twins = triangulation.corners, triangulation.lengths, triangulation.twins

    def at_both_ends(is_true: Mask) -> Mask:
        return is_true[corners] & is_true[corners[:, NEXT]]

    zones = triangulation.kinds - without_zones(triangulation.kinds)
    reach, on_line = np.zeros(len(triangulation.points)), np.zeros(len(triangulation.points), dtype=bool)
    for ends in (corners, corners[:, NEXT]):
        np.maximum.at(reach, ends.ravel(), lengths.ravel())
    on_line[triangulation.ends(triangulation.separates(without_zones(triangulation.kinds)))] = True
    spans_line = at_both_ends(on_line) & (~triangulation.is_fixed | at_both_ends(graded.origins == CORNER))
    # A line on one face may be wide only if the sheet of the other face has no gap of its own there.
    fits = lengths < _METAL_IN_SLIVERS * graded.sliver_width
    is_covered = metal_of(triangulation.kinds, is_rear=False) | metal_of(triangulation.kinds, is_rear=True)
    fits &= is_covered[:, None] | np.append(is_covered, False)[twins // 3] | (lengths < graded.sliver_width)
    # Between the edges of zones, such as stripes of high resistance, the open sheet may bend however narrow it is.
    on_zone = np.zeros_like(on_line)
    on_zone[triangulation.ends(triangulation.separates(zones) & (twins >= 0) & ~is_covered[:, None])] = True
    borders_open = ~is_covered[:, None] | np.append(~is_covered, False)[twins // 3]
    fits &= ~(borders_open & (on_zone[corners] | on_zone[corners[:, NEXT]]))
    is_short = lengths < _SHORT * np.minimum(reach[corners], reach[corners[:, NEXT]])
    return _consistent(triangulation, spans_line & fits & is_short)


def _consistent(triangulation: Triangulation, is_thin: Mask) -> Mask:
    """Leave no triangle with exactly two thin sides."""
    twins, lengths = triangulation.twins, triangulation.lengths
    # The diagonal of a block whose sides are all thin is thin too.
    is_last = (is_thin.sum(axis=1) == 2)[:, None] & ~is_thin
    flat = np.append(is_thin | (is_last & np.append(is_last, True)[twins]), False)
    is_thin = flat[:-1].reshape(-1, 3)
    while (odd := np.flatnonzero(is_thin.sum(axis=1) == 2)).size:
        longer = 3 * odd + (lengths[odd] * is_thin[odd]).argmax(axis=1)
        flat[longer] = flat[twins.ravel()[longer]] = False
    return is_thin
