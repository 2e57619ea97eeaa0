"""The discretisation error of the terminal current at one voltage, element by element.

The fine solution less the coarse one shows what the coarse mesh missed. The product of that difference with the same
difference of the adjoint, summed over an element's resistors, is the element's share in the change of the current
(dual-weighted residuals). The fine mesh's own error is a fraction of that change. docs/model.md gives the method under
"The error estimate".
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, in_quadrature, sum_by_index
from gridsim.circuit.losses import MISMATCH
from gridsim.mesh.elements import STRIP
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.mesher import Nesting
from gridsim.simulation.assembly.compiler import ElementShares
from gridsim.simulation.assembly.sheets import SheetPart
from gridsim.simulation.device.device import Device
from gridsim.simulation.device.scales import has_narrow_band
from gridsim.simulation.estimate.contact_error import contact_errors
from gridsim.simulation.estimate.joint_error import JointErrors, joint_errors, shear_errors
from gridsim.simulation.estimate.quadrature_error import quadrature_differences
from gridsim.simulation.estimate.solution import Solution

# Halving the elements leaves 1/15 of the change where the solution is smooth, and all of it at the tip of a line.
# This fraction is expected to remain, and is added to the current.
_REMAINING = 0.15
# These multiples of an element's change, without its sign, are its uncertainty. Part of a tip's change lies beside it.
_SAFETY, _SAFETY_AT_TIP = 0.6, 1.5
# Along a collection layer, a sliver is far longer than the bend at the layer's corner, so halving it gains little.
_SAFETY_IN_SLIVER = 2.5
_SLIVER = 40.0  # the square of its longest side over its area
# This part of the correction for slanted strips is uncertain.
_UNCERTAIN_SHEAR = 0.3
_ROUND_OFF = 1e-11


@dataclass(frozen=True)
class MeshError:
    """The errors [A] of the fine network's current."""

    expected: dict[str, float]
    """The current that finer meshes would add, by the name of the loss that causes it."""
    in_sheets: dict[str, Floats]
    """The uncertainty from each sheet, in each fine element."""
    of_elements: Floats
    """The uncertainty from the junctions and the contacts, in each coarse element."""
    of_joints: Floats
    """The uncertainty of each finger joint, on the edge of the coarse mesh across it."""
    of_model: float = 0.0
    """The part of the uncertainty, in the contacts and the joints, that comparing two meshes does not reveal."""

    @property
    def uncertainty(self) -> float:
        return float(sum(each.sum() for each in (*self.in_sheets.values(), self.of_elements, self.of_joints)))


def mesh_error(coarse: Solution, fine: Solution, shares: ElementShares, nesting: Nesting, device: Device) -> MeshError:
    """Compare two solutions at one voltage."""
    count, edge_count = coarse.mesh.count, coarse.mesh.elements.edge_nodes.shape[1]
    change = fine.current - coarse.current
    joints_on = {meshed.grid.metal: joint_errors(fine, meshed) for meshed in shares.grids}
    unexplained = change - sum(joints.change for joints in joints_on.values())
    expected: dict[str, float] = defaultdict(float)

    contacts = {meshed.grid.contact.loss for meshed in shares.grids}
    safety = np.where(coarse.mesh.at_tips | coarse.mesh.at_small_pads, _SAFETY_AT_TIP, _SAFETY)
    safety_in_sheets = np.where(_is_sliver(coarse.mesh, device), _SAFETY_IN_SLIVER, safety)
    in_sheets = {}
    for sheet in dict.fromkeys(part.sheet for part in shares.parts):
        parts = [part for part in shares.parts if part.sheet == sheet]
        changes = np.zeros(fine.mesh.count)
        for part, own in zip(parts, _changes(coarse, fine, nesting, parts, joints_on.get(sheet)), strict=True):
            changes[part.elements] += own
            # The transmission line under a contact is no finite element, so its error need not have the usual sign.
            if part.loss not in contacts:
                expected[part.loss] += _REMAINING * float(own.sum())
        unexplained -= float(changes.sum())
        in_sheets[sheet] = safety_in_sheets[nesting.parents] * np.abs(changes)

    # What the resistors do not explain comes from the quadrature of the junctions and the light. It counts as at least
    # the root of the sum of its squared parts, in case those cancel by chance.
    expected[MISMATCH] = _REMAINING * unexplained
    of_elements = np.zeros(count)
    if abs(unexplained) > _ROUND_OFF * abs(fine.current):
        differences = quadrature_differences(coarse, fine, nesting, shares.contact_losses)
        whole = max(abs(unexplained), float(np.linalg.norm(differences)))
        places = in_quadrature(differences) + differences
        of_elements += safety * whole * (places / places.sum() if places.any() else 1 / count)

    of_joints, of_quadrature = np.zeros(edge_count), of_elements.sum()
    for meshed in shares.grids:
        in_contacts, across_lines = (sum_by_index(nesting.parents, own, count) for own in contact_errors(fine, meshed))
        of_elements += in_contacts
        of_shear = shear_errors(fine, meshed)
        across_lines += _UNCERTAIN_SHEAR * np.abs(sum_by_index(nesting.parents, of_shear, count))
        for thin_edges in coarse.mesh.elements.edges[[0, 3]]:
            of_joints += sum_by_index(thin_edges, across_lines / 2, edge_count)
        joints = joints_on[meshed.grid.metal]
        of_joints += sum_by_index(nesting.parent_edges[joints.edges], joints.uncertainty, edge_count + 1)[:-1]
        expected[meshed.grid.busbar_loss] += float(joints.expected.sum() + of_shear @ meshed.face.is_busbar)
        expected[meshed.grid.finger_loss] += float(of_shear @ ~meshed.face.is_busbar)
    of_model = float(of_elements.sum() - of_quadrature + of_joints.sum())
    return MeshError(dict(expected), in_sheets, of_elements, of_joints, of_model)


def _is_sliver(mesh: Mesh, device: Device) -> Mask:
    if not any(has_narrow_band(device, grid) for grid in device.stack.grids):
        return np.zeros(mesh.count, dtype=bool)
    is_thin = mesh.longest_sides() ** 2 * mesh.copies > _SLIVER * mesh.element_areas
    return np.asarray(is_thin & (mesh.elements.shapes != STRIP))


def _changes(
    coarse: Solution, fine: Solution, nesting: Nesting, parts: list[SheetPart], joints: JointErrors | None
) -> list[Floats]:
    """Return each fine element's share [A] in the change of the current, for each of the parts of one sheet."""
    mesh, sheet, parents = fine.mesh, parts[0].sheet, nesting.parents
    missed = fine.on(sheet) - [nesting.prolongation @ each for each in coarse.on(sheet)]
    on_links = mesh.link_products(missed)
    if joints:
        _keep_mean_of_rails(on_links, mesh, np.flatnonzero(np.isin(parents, parents[joints.arms])), missed)
    # A rung's conductance is not that of the coarse element around it, and what it misses is counted separately.
    on_links[mesh.elements.sides[[2, 9, 10], mesh.elements.of_shape(STRIP)]] = 0
    return [part.products(mesh, on_links) * part.is_resolved for part in parts]


def _keep_mean_of_rails(on_links: Floats, mesh: Mesh, strips: Indices, missed: Floats) -> None:
    """Replace the products on the two rails of some strips by those of the rails' mean.

    Beside a right-angled crossing, the difference between the rails is part of the crossing's own error.
    """
    near, middle, far = mesh.elements.means_on_rungs(missed, strips)
    for sides, drops in (([3, 7], near - middle), ([4, 6], middle - far), ([5, 8], near - far)):
        on_links[mesh.elements.sides[:, strips][sides]] = drops.prod(axis=0)
