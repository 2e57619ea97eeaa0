"""The error of the finger joints, which are the same on the coarse and the fine mesh.

The mesh replaces them by formulas, so comparing two meshes does not reveal their errors. Right-angled crossings have
exact solutions. The other coefficients here were fitted to meshes that resolve the joints, and the study of the error
estimate in docs/validation.md checks them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Indices, cross, dot, in_quadrature, pick, reciprocal
from gridsim.mesh.elements import FAN, STRIP, STRIP_RUNGS
from gridsim.mesh.finger_joints import rail_weight
from gridsim.simulation.assembly.grids import MeshedGrid
from gridsim.simulation.estimate.crossings import ArmFlows, find_crossings
from gridsim.simulation.estimate.solution import Solution

# Current through a joint of width w meets this many squares more than the mesh has. It also spreads in the bar, over a
# depth d that the mesh does not resolve, which adds up to ln(d / w) / pi. A fan of elements resolves a part of that.
_THROUGH_JOINT = 0.045
_SPREADING, _SPREADING_IN_FAN = 0.9 / np.pi, 0.5 / np.pi
_UNCERTAIN_SHARE = 0.6
# A single joint may differ from that rule by this many squares, and by more if it is slanted.
_SCATTER, _STEEPEST_SLANT = 0.15, 4.0
# This is the uncertainty of the joint's depth, for current that passes it along the bar.
_PASSING_JOINT = 0.02
# The triangles of a line have about this conductance between its two sides at one cross-section, in squares.
_ACROSS_TRIANGLES = 0.35
# At a right-angled crossing, these shares of the exact correction are uncertain: one in any case, one times an arm's
# width over its length, and one times the share of the current that flows in the sheet under the metal.
_AT_CROSSING, _AT_STOUT_CROSSING, _AT_CROSSING_IN_SHEET = 0.04, 0.2, 10.0


@dataclass(frozen=True)
class JointErrors:
    """The currents [A] that resolving each joint would add, and their uncertainties."""

    edges: Indices
    expected: Floats
    uncertainty: Floats
    arms: Indices
    """The strips that end at right-angled crossings, whose errors are known exactly."""
    change: float
    """The part of the fine network's current less the coarse one's that those crossings cause."""


def joint_errors(solution: Solution, meshed: MeshedGrid) -> JointErrors:
    mesh, face, joints = solution.mesh, meshed.face, meshed.face.joints
    pair, (start, end) = solution.on(meshed.grid.metal), mesh.elements.edge_nodes[:2, joints.edges]
    resistance = meshed.metal_resistance_of(joints.fingers)
    conductance = mesh.copies * _conductance_of_square(resistance)
    passing = conductance * (pair[:, start] - pair[:, end]).prod(axis=0)
    too_much = np.maximum(-joints.missing_weights, 0)

    ends = mesh.elements.links[:, mesh.elements.sides[:, joints.fingers]]

    def per_square(values: Floats) -> Floats:
        """Return the current [A] that one more square of each finger would cost, if it had 1 ohm/sq."""
        products = (values[:, ends[0]] - values[:, ends[1]]).prod(axis=0)
        products[joints.sides, np.arange(resistance.size)] = 0
        density = (mesh.side_weights[:, joints.fingers] * products).sum(axis=0) / mesh.element_areas[joints.fingers]
        return np.asarray(mesh.copies * density * joints.widths * joints.lengths)

    through = conductance / mesh.copies * per_square(pair)
    shapes = mesh.elements.shapes[joints.bars]
    depths = mesh.element_areas[joints.bars] / mesh.copies * np.where(shapes == STRIP, 1, 2) / joints.lengths**2
    # A thin line barely disturbs a wide bar that it crosses, so the bar's own joint counts for less.
    squares = _THROUGH_JOINT * np.minimum(depths, 1) ** 2
    squares += np.where(shapes == FAN, _SPREADING_IN_FAN, _SPREADING) * np.log(np.maximum(depths, 1))
    squares *= ~face.pad[joints.bars]
    expected = squares * through
    of_passing = (_PASSING_JOINT * joints.widths / joints.lengths + _UNCERTAIN_SHARE * too_much) * np.abs(passing)
    axis, across = mesh.elements.axes(joints.fingers), mesh.points[end] - mesh.points[start]
    slant = np.minimum(np.abs(dot(axis, across)) / np.maximum(np.abs(cross(axis, across)), 1e-300), _STEEPEST_SLANT)
    sheet = np.asarray(pick(meshed.sheet_resistance, joints.fingers))
    in_sheet = per_square(solution.on(meshed.grid.sheet)) * _conductance_of_square(sheet)
    uncertainty, expected = _UNCERTAIN_SHARE * np.abs(expected) + of_passing, expected + too_much * passing
    scattering = np.abs(through) * ~face.pad[joints.bars]

    exact = _at_crossings(solution, meshed, conductance, resistance / np.maximum(resistance + sheet, 1e-300))
    expected[exact.joints], uncertainty[exact.joints], scattering[exact.joints] = exact.expected, exact.uncertainty, 0
    uncertainty += in_quadrature(_SCATTER * (1 + slant) * (scattering + np.abs(in_sheet)))
    rungs, at_rungs, of_rungs = _at_slanted_rungs(solution, meshed)
    edges, arms = np.r_[joints.edges, rungs], joints.fingers[exact.joints]
    return JointErrors(edges, np.r_[expected, at_rungs], np.r_[uncertainty, of_rungs], arms, exact.change)


def _conductance_of_square(sheet_resistance: Floats) -> Floats:
    """Return the conductance [S], or zero for an ideal sheet, which makes no heat."""
    return np.where(sheet_resistance > 0, reciprocal(sheet_resistance), 0)


def _at_slanted_rungs(solution: Solution, meshed: MeshedGrid) -> tuple[Indices, Floats, Floats]:
    """Return the edges of the slanted rungs, the current [A] that resolving each would add, and its uncertainty.

    The strip's rails short out the slant together with the rung, and in series with the triangles beyond it.
    """
    elements, face, rungs = solution.mesh.elements, meshed.face, meshed.face.slanted_rungs
    conductance = solution.mesh.copies * _conductance_of_square(meshed.metal_resistance_of(rungs.strips))
    near, _, far = elements.means_on_rungs(solution.on(meshed.grid.metal), rungs.strips)
    through = conductance * (near - far).prod(axis=0) / rungs.aspects**2
    of_strip = rail_weight(rungs.aspects) + np.minimum(rungs.aspects / 6, rungs.largest_weights)
    shorting = 1 / (1 / of_strip + 1 / _ACROSS_TRIANGLES)
    lost = shorting * np.minimum(rungs.slants, _STEEPEST_SLANT) ** 2 * through
    # A pad holds the rung at one potential, as the strip assumes.
    is_at_pad = face.pad[elements.beside_edges[:, rungs.edges]].any(axis=0)
    return rungs.edges, lost * ~is_at_pad, _UNCERTAIN_SHARE * np.abs(lost)


def shear_errors(solution: Solution, meshed: MeshedGrid) -> Floats:
    """Return the current [A] that each element would add if its strip knew how its rungs slant.

    A strip has one potential along a rung, whose ends in truth lie unequally far along the line. That cancels for a
    finger, and not for a frame, which takes its current from one side.
    """
    mesh, covered = solution.mesh, meshed.face.covered
    elements, pair = mesh.elements, solution.on(meshed.grid.metal)
    strips = covered[elements.shapes[covered] == STRIP]
    left, right = elements.nodes[STRIP_RUNGS[1]][:, strips]
    axis, rung = elements.axes(strips), mesh.points[right] - mesh.points[left]
    slants = dot(rung, axis) / np.abs(cross(rung, axis))
    near, _, far = elements.means_on_rungs(pair, strips)
    mixed = ((far - near) * (pair[::-1, right] - pair[::-1, left])).sum(axis=0)
    errors = np.zeros(mesh.count)
    errors[strips] = mesh.copies * _conductance_of_square(meshed.metal_resistance_of(strips)) * slants * mixed
    return errors


class _AtCrossings(NamedTuple):
    """The errors [A] of the joints at right-angled crossings, as in `JointErrors`."""

    joints: Indices
    expected: Floats
    uncertainty: Floats
    change: float


def _at_crossings(solution: Solution, meshed: MeshedGrid, conductance: Floats, sheet_share: Floats) -> _AtCrossings:
    """Share each crossing's error among its joints.

    `conductance` is that of a square of each joint's finger, with its mirror images. `sheet_share` is the fraction of
    the finger's current that flows in the sheet under it.
    """
    mesh, face, pair = solution.mesh, meshed.face, solution.on(meshed.grid.metal)
    resistances = np.full(mesh.count, np.inf)
    resistances[face.covered] = meshed.metal_resistance * ~face.pad[face.covered]
    crossings = find_crossings(mesh.elements, face.joints, resistances)
    flows, has_arm = ArmFlows.of(mesh.elements, face.joints, pair), crossings.arms >= 0
    heat = np.broadcast_to(crossings.excess_heat(pair, flows) / has_arm.sum(axis=0), has_arm.shape)[has_arm]
    arms = crossings.arms[has_arm]
    expected = conductance[arms] * heat
    # The conformal maps know nothing of the sheet under the metal, or of the current that enters near the crossing.
    stoutness = mesh.copies * face.joints.widths[arms] ** 2 / mesh.element_areas[face.joints.fingers[arms]]
    share = np.minimum(_AT_CROSSING + _AT_STOUT_CROSSING * stoutness + _AT_CROSSING_IN_SHEET * sheet_share[arms], 1)
    change = float(conductance[arms] @ (flows.coarse_heat - flows.heat)[arms])
    return _AtCrossings(arms, expected, share * np.abs(expected), change)
