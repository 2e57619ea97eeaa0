"""Finger joints, where a strip of metal opens into wider metal: a finger into a busbar, or two lines at a crossing.

The strip is one element wide, and that element is far longer along it. Its plain weights would short out the part of
the bar that the strip joins, and a finer mesh would not reveal the error. The resistor across the joint therefore gets
the depth that a conformal map gives, and the remaining error is estimated separately.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, cross, dot, renumber, sum_by_index
from gridsim.base.linework import components
from gridsim.mesh.elements import STRIP, WHOLE_SIDES, Elements

# Current along a bar spreads into a branch of width w as if the bar were wider by this fraction of w. Carter's
# conformal map of a slot gives 0.16 for a narrow branch, and 0.19 for a crossing of equal lines.
JOINT_DEPTH = 0.175
# A thin edge is a joint if the metal's rims leave it this much more squarely on one side than on the other.
_OPENING = 0.25
_DIRECTIONS = 32
# A slanted rung may short out a length of its line that is this fraction of the line's width.
_SHORTED_BY_RUNG = 0.003


@dataclass(frozen=True)
class FingerJoints:
    """The thin edges across the joints of one face. A joint has several where other lines run within the finger."""

    edges: Indices
    fingers: Indices
    """The element on the finger's side of each edge."""
    bars: Indices
    sides: Indices
    """The side of the finger's element that lies along each edge."""
    lengths: Floats
    widths: Floats
    """The width [m] of the whole joint."""
    rail_weights: Floats
    """The weight across each edge that a short strip's rails and further rungs already give."""

    @property
    def missing_weights(self) -> Floats:
        """The weight that each joint's own resistor needs. It is negative where the rails give too much."""
        return JOINT_DEPTH * self.widths / self.lengths - self.rail_weights


def find_finger_joints(elements: Elements, is_metal: Mask) -> FingerJoints:
    start, end, middle = elements.edge_nodes
    left, right = beside = elements.beside_edges
    on_left, on_right = np.append(is_metal, False)[beside]
    onward, back = _rim_directions(elements, np.flatnonzero(on_left != on_right), on_left)
    thin = np.flatnonzero(on_left & on_right & (middle < 0))
    ends = np.array([start[thin], end[thin]])
    step = elements.points[ends[1]] - elements.points[ends[0]]
    lengths, on_rim = np.sqrt(dot(step, step)), (onward[ends] != 0).any(axis=2)
    chain, is_reversed = _straight_chains(ends, step, on_rim)

    # The sine of the angle at which a rim leaves each end is 1 along the wall of a finger, and 0 along a bar.
    along = step / np.where(is_reversed, -lengths, lengths)[:, None]
    sines = cross(along, np.array([onward[ends], back[ends]]))
    walls = np.ones((2, thin.size))
    for side, steepest in enumerate((sines.max(axis=0), -sines.min(axis=0))):
        np.minimum.at(walls[side], np.broadcast_to(chain, ends.shape)[on_rim], steepest[on_rim])
    is_joint = (np.abs(walls[0] - walls[1]) > _OPENING) & (sum_by_index(chain, on_rim.sum(axis=0), thin.size) == 2)
    is_joint, is_on_left = is_joint[chain], (walls[0] > walls[1])[chain] != is_reversed
    fingers, bars = (np.where(is_on_left, one[thin], other[thin])[is_joint] for one, other in (beside, (right, left)))
    sides = WHOLE_SIDES[(elements.edges[:, fingers] == thin[is_joint]).argmax(axis=0)]
    widths = sum_by_index(chain, lengths, thin.size)[chain]
    rails = _rail_weights(elements, fingers, lengths[is_joint])
    return FingerJoints(thin[is_joint], fingers, bars, sides, lengths[is_joint], widths[is_joint], rails)


def rail_weight(aspect: Floats) -> Floats:
    """Eliminate a strip's middle and far rungs from its ladder, and return the conductance seen at its near end.

    `aspect` is the strip's length over its width.
    """
    middle, far = 16 + 8 * aspect**2, 7 + 4 * aspect**2
    return (7 - (64 * far + middle - 128) / (middle * far - 64)) / (12 * aspect)


def _rail_weights(elements: Elements, fingers: Indices, widths: Floats) -> Floats:
    axis = elements.axes(fingers)
    return np.where(elements.shapes[fingers] == STRIP, rail_weight(np.sqrt(dot(axis, axis)) / widths), 0)


@dataclass(frozen=True)
class SlantedRungs:
    """The ends of strips at which a line of metal continues in triangles.

    The triangles know that one end of a slanted rung lies further along the line, by s, and the strip does not. A rung
    of weight g therefore shorts out the length g s^2 / w of a line of width w, on the coarse and the fine mesh alike.
    """

    edges: Indices
    strips: Indices
    sides: Indices
    slants: Floats
    """The ratio of s to w."""
    aspects: Floats
    """Each strip's length over its width."""

    @property
    def largest_weights(self) -> Floats:
        return np.asarray(_SHORTED_BY_RUNG / np.maximum(self.slants, 1e-9) ** 2)


def find_slanted_rungs(elements: Elements, is_metal: Mask, joints: FingerJoints) -> SlantedRungs:
    strips = np.arange(elements.count)[elements.of_shape(STRIP)]
    strips = strips[is_metal[strips]]
    edges, is_triangle = elements.edges[[0, 3]][:, strips], np.append(is_metal & (elements.shapes != STRIP), False)
    end, member = np.nonzero(is_triangle[elements.beside_edges[:, edges]].any(axis=0) & ~np.isin(edges, joints.edges))
    a, b, c, d = elements.points[elements.nodes[:4, strips[member]]]
    axis, rung = elements.axes(strips[member]), np.where(end[:, None], c - d, b - a)
    slants, aspects = np.abs(np.array([dot(rung, axis), dot(axis, axis)]) / cross(rung, axis))
    return SlantedRungs(edges[end, member], strips[member], WHOLE_SIDES[[0, 3]][end], slants, aspects)


def _rim_directions(elements: Elements, rims: Indices, is_metal_on_left: Mask) -> tuple[Floats, Floats]:
    """Return the unit vectors along the metal's rim from each node, in both directions. They are zero elsewhere."""
    start, end = np.where(is_metal_on_left[rims], elements.edge_nodes[:2, rims], elements.edge_nodes[1::-1, rims])
    step = elements.points[end] - elements.points[start]
    onward, back = np.zeros((2, len(elements.points), 2))
    onward[start] = step / np.sqrt(dot(step, step))[:, None]
    back[end] = -onward[start]
    return onward, back


def _straight_chains(ends: Indices, step: Floats, on_rim: Mask) -> tuple[Indices, Mask]:
    """Label the edges that continue each other within the metal, and say which run against their chain's direction."""
    turn = np.floor(np.arctan2(step[:, 1], step[:, 0]) / np.pi * _DIRECTIONS + 0.37).astype(np.intp) % (2 * _DIRECTIONS)
    edge = np.broadcast_to(np.arange(turn.size), ends.shape)[~on_rim]
    keys, meeting = renumber(ends[~on_rim] * _DIRECTIONS + turn[edge] % _DIRECTIONS)
    label = components(np.array([edge, turn.size + meeting]), turn.size + keys.size)[: turn.size]
    return renumber(label)[1], turn >= _DIRECTIONS
