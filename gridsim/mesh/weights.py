"""The conductances and the control volumes of the elements, for a sheet of 1 ohm/sq.

Each element is discretised twice by the ordinary vertex-centred finite-volume method: on all its nodes, and on its
corners alone. The errors of both are of second order, and the first is a quarter of the second. The network

    4/3 (fine) - 1/3 (coarse)

is therefore of fourth order. This is Richardson extrapolation applied to the resistors and not to the results. On a
triangle it gives exactly the quadratic finite element, and along a strip it gives Simpson's rule. A fan with an obtuse
angle is the exception, and takes `quadratic_fans`.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Mask, cross, dot
from gridsim.mesh.elements import FAN, FULL, PLAIN, SIDE_BETWEEN, STRIP, Elements
from gridsim.mesh.triangulation import NEXT, PREVIOUS, Triangles

EXTRAPOLATION = 1 / 3
_COARSE_SIDES = [2, 5, 8]


@dataclass(frozen=True)
class Weights:
    """A linear finite-volume scheme on each element."""

    sides: Floats
    """The conductance along each side, with the shape (12, elements)."""
    areas: Floats
    """The area [m2] of the element that belongs to each node's control volume, with the shape (6, elements)."""


def weigh(elements: Elements) -> tuple[Weights, Weights, Mask]:
    """Return the fine and the coarse scheme, and whether each element has an obtuse angle."""
    fine, coarse = (Weights(np.zeros((12, elements.count)), np.zeros((6, elements.count))) for _ in range(2))
    triangles = slice(0, elements.of_shape(STRIP).start)
    sides, areas = _of_triangles(elements.points, elements.nodes[:3, triangles])
    coarse.sides[_COARSE_SIDES, triangles], coarse.areas[:3, triangles] = sides, areas

    full, plain = elements.of_shape(FULL), elements.of_shape(PLAIN)
    fine.sides[0:9:3, full] = fine.sides[1:9:3, full] = sides[:, full]
    fine.sides[9:, full] = 2 * sides[[0, 2, 1], full]
    fine.areas[:3, full], fine.areas[3:, full] = areas[:, full] / 4, areas[:, full].sum(axis=0) / 4
    fine.sides[:, plain], fine.areas[:, plain] = coarse.sides[:, plain], coarse.areas[:, plain]
    _add_fans(elements, fine)
    _add_strips(elements, fine, coarse)
    return fine, coarse, np.asarray((np.minimum(coarse.sides, fine.sides + 1e-9) < 0).any(axis=0))


def quadratic_fans(coarse_sides: Floats) -> Floats:
    """Return the conductances of the quadratic finite element that is linear along each fan's thin edge.

    The extrapolation gives the same for a right angle at that edge. It conducts ever less as the angle widens, and from
    120 degrees on it could generate power.
    """
    thin, right, left = coarse_sides[_COARSE_SIDES] / 3
    both, unused = right + left, np.zeros_like(thin)
    along_edges = [unused, unused, thin - 2 * both, 4 * both, 4 * right, -right, 4 * left, 4 * both, -left]
    return np.array([*along_edges, 8 * thin, 4 * left, 4 * right])


def _of_triangles(points: Floats, corners: np.ndarray) -> tuple[Floats, Floats]:
    """Return the cotangent weights and the Voronoi areas, each with the shape (3, triangles).

    An obtuse corner takes half the triangle, so that no area is negative.
    """
    shapes = Triangles(points, corners.T)
    cotangents = shapes.cotangents
    of_side, is_obtuse = cotangents * shapes.lengths**2, cotangents[:, NEXT] < 0
    areas = np.where(is_obtuse.any(axis=1, keepdims=True), 1 + is_obtuse, of_side + of_side[:, PREVIOUS])
    # A side opposite a right angle gets exactly zero, and not a round-off error.
    others = np.minimum(np.abs(cotangents[:, NEXT]), np.abs(cotangents[:, PREVIOUS]))
    weights = np.where(np.abs(cotangents) < 1e-5 * others, 0, cotangents / 2)
    return weights.T, (areas * (shapes.areas / areas.sum(axis=1))[:, None]).T


def _add_fans(elements: Elements, fine: Weights) -> None:
    owners, slots = elements.parts(FAN)
    for part in range(3):
        owner, corners = owners[part::3], slots[part::3].T
        sides, areas = _of_triangles(elements.points, elements.nodes[corners, owner])
        fine.sides[SIDE_BETWEEN[FAN, corners, corners[NEXT]], owner] += sides
        fine.areas[corners, owner] += areas


def _add_strips(elements: Elements, fine: Weights, coarse: Weights) -> None:
    """Treat each strip as a ladder, whose two rails share its width and whose rungs share its length."""
    strips = elements.of_shape(STRIP)
    a, b, c, d = elements.points[elements.nodes[:4, strips]]
    axis = elements.axes(strips)
    length = np.sqrt(dot(axis, axis))
    near, far = cross(b - a, axis) / length, cross(c - d, axis) / length

    def width(fraction: float) -> Floats:
        return near + fraction * (far - near)

    fine.sides[[3, 7], strips], fine.sides[[4, 6], strips] = width(1 / 4) / length, width(3 / 4) / length
    fine.sides[[2, 9, 10], strips] = length / np.array([4 * near, 2 * width(1 / 2), 4 * far])
    coarse.sides[[5, 8], strips] = width(1 / 2) / (2 * length)
    coarse.sides[[2, 10], strips] = length / np.array([2 * near, 2 * far])
    fine.areas[:, strips] = length / 8 * np.repeat([width(1 / 8), width(7 / 8), 2 * width(1 / 2)], 2, axis=0)
    coarse.areas[:4, strips] = length / 4 * np.repeat([width(1 / 4), width(3 / 4)], 2, axis=0)
