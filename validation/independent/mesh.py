"""Graded tensor meshes with a line on every edge. That of a symmetric cell covers the quadrant x > 0, y > 0."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

# Edges that agree to this many decimals of a metre are the same edge.
DECIMALS = 11

# At level 1 the spacing at a pad's edge is this part of the smallest side of a pad, and it grows at this rate with
# the distance from there, up to this part of the quadrant's side.
PAD_SPACING, GROWTH, LARGEST_SPACING = 0.1, 0.7, 0.1


@dataclass(frozen=True)
class Mesh:
    """The mesh lines `x` and `y` [m], and masks of the control volumes between them, indexed [x, y]."""

    x: np.ndarray
    y: np.ndarray
    is_metal: np.ndarray
    is_pad: np.ndarray
    is_quadrant: bool

    @property
    def has_diagonal_symmetry(self):
        if not (self.is_quadrant and np.array_equal(self.x, self.y)):
            return False
        return all((mask == mask.T).all() for mask in (self.is_metal, self.is_pad))

    @property
    def unknowns(self):
        """Return the number of unknown potentials, of which a diagonal mirror line leaves about half."""
        free = 1 + (self.is_metal & ~self.is_pad)
        return int((np.triu(free) if self.has_diagonal_symmetry else free).sum())


def build_mesh(case, level, edge_spacing=None):
    """Return the mesh that has `level` times the intervals of level 1 along each axis.

    The mesh is graded towards the pads' edges. With an `edge_spacing` [m], it is graded from that step towards the
    edges of the defects and of a top-hat instead or, in a cell that has none, towards those of the metal.
    """
    features = [each.rectangle for each in case.regions + case.point_shunts]
    if case.spot and case.spot.kind == "top-hat":
        centre = np.array(case.spot.centre)
        features.append(np.r_[centre - case.spot.radius, centre + case.spot.radius])
    rectangles = np.vstack([case.metal, case.shadow, case.pads, *features])
    graded = np.vstack(features or [case.metal, case.pads]) if edge_spacing else case.pads
    finest = edge_spacing or PAD_SPACING * (case.pads[:, 2:] - case.pads[:, :2]).min()
    is_quadrant = case.is_symmetric
    x = _axis(rectangles[:, 0::2], graded[:, 0::2], case.width / 2, is_quadrant, finest, level)
    y = _axis(rectangles[:, 1::2], graded[:, 1::2], case.height / 2, is_quadrant, finest, level)
    return Mesh(x, y, covered(x, y, case.metal), covered(x, y, case.pads), is_quadrant)


def _axis(all_edges, graded_edges, length, is_half, finest, level):
    """Return the lines along one axis.

    Every level samples the same smooth map between two edges, as Richardson extrapolation requires. The map is
    quadratic at both ends, which resolves the transfer length and the singular fields at re-entrant corners.
    """
    start = 0 if is_half else -length
    edges = np.r_[start, length, all_edges.ravel()]
    edges = np.unique(np.clip(edges, start, length).round(DECIMALS))
    graded_edges = np.unique(graded_edges[np.abs(graded_edges) < edges[-1] - 10.0**-DECIMALS].round(DECIMALS))
    lines = [edges[:1]]
    for low, high in pairwise(edges):
        samples = np.linspace(low, high, 2001)
        distance = np.abs((samples[1:, None] + samples[:-1, None]) / 2 - graded_edges).min(axis=1, initial=np.inf)
        spacing = np.minimum(finest + GROWTH * distance, LARGEST_SPACING * length)
        intervals = np.r_[0, np.cumsum(np.diff(samples) / spacing)]
        angles = np.linspace(0, np.pi, level * int(np.ceil(intervals[-1])) + 1)[1:]
        lines.append(np.interp(intervals[-1] * (1 - np.cos(angles)) / 2, intervals, samples))
    return np.concatenate(lines)


def covered(x, y, rectangles):
    x_centres, y_centres = (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2
    mask = np.zeros((x_centres.size, y_centres.size), bool)
    for x0, y0, x1, y1 in rectangles:
        mask[slice(*np.searchsorted(x_centres, (x0, x1))), slice(*np.searchsorted(y_centres, (y0, y1)))] = True
    return mask
