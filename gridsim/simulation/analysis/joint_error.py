"""The error of the finger joints and the contacts, which are the same on the coarse and the fine mesh.

The mesh replaces both by formulas, so comparing two meshes does not reveal their errors. The coefficients here were
fitted to meshes that resolve them, and the study of the error estimate in docs/validation.md checks them.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.mesh.elements import FAN, STRIP
from gridsim.simulation.analysis.solution import Solution
from gridsim.simulation.assembly.sheets import CompiledFace

# Current through a joint of width w meets this many squares more than the mesh has. It also spreads in the bar, over a
# depth d that the mesh does not resolve, which adds up to ln(d / w) / pi. A fan of elements resolves a part of that.
_THROUGH_JOINT = 0.045
_SPREADING, _SPREADING_IN_FAN = 0.9 / np.pi, 0.5 / np.pi
_UNCERTAIN_SHARE = 0.6
# This is the uncertainty of the joint's depth, for current that passes it along the bar.
_PASSING_JOINT = 0.02
# The contact's transmission line is exact along a straight edge, but not around corners. This part of its heat
# counts as unresolved where the elements are about as large as the transfer length.
_UNRESOLVED_IN_CONTACT = 0.06


@dataclass(frozen=True)
class JointErrors:
    """The currents [A] that resolving each joint would add, and their uncertainties."""

    edges: Indices
    expected: Floats
    uncertainty: Floats


def joint_errors(solution: Solution, compiled: CompiledFace) -> JointErrors:
    mesh, face, joints = solution.mesh, compiled.sheets.face, compiled.sheets.face.joints
    pair, (start, end) = solution.on(compiled.sheets.metal), mesh.elements.edge_nodes[:2, joints.edges]
    resistance = compiled.sheets.metal_resistance[np.searchsorted(face.covered, joints.fingers)]
    conductance = np.divide(mesh.copies, resistance, out=np.zeros_like(resistance), where=resistance > 0)
    passing = conductance * (pair[:, start] - pair[:, end]).prod(axis=0)
    too_much = np.maximum(-joints.missing_weights, 0)

    ends = mesh.elements.links[:, mesh.elements.sides[:, joints.fingers]]
    products = (pair[:, ends[0]] - pair[:, ends[1]]).prod(axis=0)
    products[joints.sides, np.arange(resistance.size)] = 0
    density = (mesh.side_weights[:, joints.fingers] * products).sum(axis=0) / mesh.element_areas[joints.fingers]
    shapes = mesh.elements.shapes[joints.bars]
    depths = mesh.element_areas[joints.bars] / mesh.copies * np.where(shapes == STRIP, 1, 2) / joints.lengths**2
    # A thin line barely disturbs a wide bar that it crosses, so the bar's own joint counts for less.
    squares = _THROUGH_JOINT * np.minimum(depths, 1) ** 2
    squares += np.where(shapes == FAN, _SPREADING_IN_FAN, _SPREADING) * np.log(np.maximum(depths, 1))
    squares *= ~face.pad[joints.bars]
    expected = squares * conductance * density * joints.widths * joints.lengths
    of_passing = (_PASSING_JOINT * joints.widths / joints.lengths + _UNCERTAIN_SHARE * too_much) * np.abs(passing)
    return JointErrors(joints.edges, expected + too_much * passing, _UNCERTAIN_SHARE * np.abs(expected) + of_passing)


def contact_errors(solution: Solution, compiled: CompiledFace) -> Floats:
    """Return the uncertainty [A] that the contact causes in each element."""
    mesh, covered, errors = solution.mesh, compiled.sheets.face.covered, np.zeros(solution.mesh.count)
    drop, swing = solution.on(compiled.sheets.sheet) - solution.on(compiled.sheets.metal)
    conductances = np.where(np.isinf(compiled.through_contact), 0, compiled.through_contact)
    share = (compiled.active_share * mesh.areas[:, covered]).sum(axis=0) / mesh.element_areas[covered]
    heat = np.abs((conductances * (drop * swing)[mesh.nodes[:, covered]]).sum(axis=0))
    errors[covered] = _UNRESOLVED_IN_CONTACT * 4 * np.abs(share * (1 - share)) * heat
    errors[mesh.elements.of_shape(STRIP)] = 0
    return errors
