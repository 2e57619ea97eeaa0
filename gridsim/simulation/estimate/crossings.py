"""The exact resistance of the places where straight lines of metal cross, branch or bend at right angles.

The mesh has a rectangle of four nodes there, and a strip for each arm. Any currents in the arms are a sum of three
modes: one that passes along each line, and one that enters by one line and leaves by the other. Conformal maps give
the resistance of each mode. A branch is half of a crossing, and a bend is a quarter.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, dot
from gridsim.mesh.elements import PLAIN, STRIP, STRIP_RUNGS, WHOLE_SIDES, Elements
from gridsim.mesh.finger_joints import JOINT_DEPTH, FingerJoints, rail_weight

# Angles [rad] and lengths may differ from those of a rectangle by this much, and so may the sheet resistances.
_NEARLY_EQUAL = 0.01
# The maps hold for long arms. An arm's strip must be this many times as long as it is wide. The coarse strip is then as
# long as it is wide, and over that length the disturbance from the crossing decays by the factor exp(-pi).
_SHORTEST_ARM = 0.5


def passing_squares(aspect: Floats) -> Floats:
    """Return the resistance, in squares, of the part of a line that another line crosses.

    `aspect` is the crossing line's width over the line's own. This is Carter's map of a slot (F. W. Carter, Electrical
    World and Engineer 38, 884, 1901).
    """
    return np.asarray(aspect - (2 * aspect * np.arctan(aspect) - np.log1p(aspect**2)) / np.pi)


def turning_squares(aspect: Floats) -> Floats:
    """Return the resistance, in squares, of the corner of a right-angled bend whose widths have the ratio `aspect`.

    The source is P. M. Hall, Thin Solid Films 1, 277, 1968.
    """
    angles = aspect * np.arctan(1 / aspect) + np.arctan(aspect) / aspect
    return np.asarray(2 / np.pi * (angles + np.log((aspect + 1 / aspect) / 4)))


@dataclass(frozen=True)
class Crossings:
    """Arrays have a column for each crossing, and a row for each side of its rectangle in order."""

    corners: Indices
    """The node at which each side starts."""
    lengths: Floats
    arms: Indices
    """The finger joint on each side, or -1 where the metal ends."""

    def excess_heat(self, potentials: Floats, flows: "ArmFlows") -> Floats:
        """Return each crossing's exact Joule heat less the network's, at equal currents in a sheet of 1 ohm/sq.

        `potentials` holds two solutions at the nodes, and the heat is the product of those two.
        """
        has_arm = self.arms >= 0
        drops = potentials[:, self.corners] - potentials[:, np.roll(self.corners, -1, axis=0)]
        conductances = np.roll(self.lengths, 1, axis=0) / (2 * self.lengths)
        in_network = (conductances * drops.prod(axis=0) + has_arm * flows.heat[self.arms]).sum(axis=0)

        # A line that ends here is mirrored, which doubles the width and the current of the other line.
        is_through = has_arm[:2] & has_arm[2:]
        images = np.where(is_through, 1, 2)
        widths = self.lengths[:2] * images[::-1]
        first, opposite = np.split(has_arm * flows.inflows[:, self.arms] * np.tile(images[::-1], (2, 1)), 2, axis=1)
        passing, entering = is_through * (first - opposite) / 2, (first + opposite) * images / 2
        turning = (entering[:, 0] - entering[:, 1]) / 2
        exact = (passing_squares(widths[::-1] / widths) * passing.prod(axis=0)).sum(axis=0)
        exact += turning_squares(widths[0] / widths[1]) * turning.prod(axis=0)
        return np.asarray(exact / images.prod(axis=0) - in_network)


def find_crossings(elements: Elements, joints: FingerJoints, resistances: Floats) -> Crossings:
    """Find the crossings to which the conformal maps apply.

    `resistances` is the sheet resistance of each element's metal. It is zero for a pad, and infinite without metal.
    """
    halves, slots = _pairs_of_plain_triangles(elements, joints.bars)
    owners = np.repeat(halves, 2, axis=0)
    corners, edges = elements.nodes[slots, owners], elements.edges[slots, owners]
    steps = elements.points[np.roll(corners, -1, axis=0)] - elements.points[corners]
    lengths = np.sqrt(dot(steps, steps))
    is_square = np.abs(dot(steps, np.roll(steps, 1, axis=0))) < _NEARLY_EQUAL * lengths * np.roll(lengths, 1, axis=0)

    joint_at = np.full(elements.edge_nodes.shape[1], -1)
    usable = np.flatnonzero(_is_straight_arm(elements, joints))
    joint_at[joints.edges[usable]] = usable
    arms, own = joint_at[edges], resistances[halves[0]]
    beyond = np.append(resistances, np.inf)[elements.beside_edges[:, edges].sum(axis=0) - owners]
    is_known = np.where(arms >= 0, np.isclose(beyond, own, rtol=_NEARLY_EQUAL, atol=0), np.isinf(beyond))
    has_both_lines = ((arms[:2] >= 0) | (arms[2:] >= 0)).all(axis=0)
    is_uniform = (own > 0) & np.isclose(resistances[halves[1]], own, rtol=_NEARLY_EQUAL, atol=0)
    is_exact = (is_square & is_known).all(axis=0) & has_both_lines & is_uniform
    return Crossings(corners[:, is_exact], lengths[:, is_exact], arms[:, is_exact])


@dataclass(frozen=True)
class ArmFlows:
    """What two solutions give at each finger joint, if its finger is a strip of 1 ohm/sq."""

    inflows: Floats
    """The current from the finger, for each solution."""
    heat: Floats
    """The Joule heat that the voltage across the joint causes in the finger, as the product of the two solutions."""
    coarse_heat: Floats
    """The same for the coarse mesh, whose strip is twice as long."""

    @classmethod
    def of(cls, elements: Elements, joints: FingerJoints, potentials: Floats) -> "ArmFlows":
        rungs = elements.nodes[:, joints.fingers][STRIP_RUNGS]
        rungs = np.where(joints.sides == WHOLE_SIDES[0], rungs, rungs[::-1])
        axis = elements.axes(joints.fingers)
        aspect = np.maximum(np.sqrt(dot(axis, axis)) / joints.lengths, _SHORTEST_ARM)
        left, right = potentials[:, rungs].transpose(2, 1, 0, 3)
        inflows = np.tensordot([-3, 4, -1], left + right, 1) / (2 * aspect)
        # The rails of a quadratic strip draw this current from the difference between the two sides.
        drops, drawn = (left - right)[0], np.tensordot([7, -8, 1], left - right, 1) / (12 * aspect)
        heat = (drops * drawn[::-1]).mean(axis=0) + np.maximum(joints.missing_weights, 0) * drops.prod(axis=0)
        return cls(inflows, heat, np.maximum(rail_weight(2 * aspect), JOINT_DEPTH) * drops.prod(axis=0))


def _pairs_of_plain_triangles(elements: Elements, among: Indices) -> tuple[Indices, Indices]:
    """Pair these elements with their neighbours across their longest edge, where both are plain triangles.

    Return the two elements, and the slots at which the four outer sides start, of which each element has two.
    """
    edges = elements.edges[:3, among[elements.shapes[among] == PLAIN]]
    steps = np.subtract(*elements.points[elements.edge_nodes[:2, edges]])
    diagonals = np.unique(np.take_along_axis(edges, dot(steps, steps).argmax(axis=0)[None], axis=0))
    diagonals = diagonals[(np.append(elements.shapes, -1)[elements.beside_edges[:, diagonals]] == PLAIN).all(axis=0)]
    halves = elements.beside_edges[:, diagonals]
    first, second = (elements.edges[:3, halves] == diagonals).argmax(axis=0)
    return halves, np.array([first + 1, first + 2, second + 1, second + 2]) % 3


def _is_straight_arm(elements: Elements, joints: FingerJoints) -> Mask:
    """Return whether each joint's finger is one rectangular strip that is long enough."""
    a, b, c, d = elements.points[elements.corners[:, joints.fingers]]
    axis = elements.axes(joints.fingers)
    length, width = np.sqrt(dot(axis, axis)), joints.lengths
    is_rectangle = (np.abs(dot(np.array([c - b, d - a]), b - a)) < _NEARLY_EQUAL * length * width).all(axis=0)
    is_whole_strip = (elements.shapes[joints.fingers] == STRIP) & np.isclose(joints.widths, width, atol=0)
    return np.asarray(is_whole_strip & is_rectangle & (length > _SHORTEST_ARM * width))
