"""The discretisation error of the terminal current at one voltage, element by element.

The fine solution less the coarse one shows what the coarse mesh missed. The product of that difference with the same
difference of the adjoint, summed over an element's resistors, is the element's share in the change of the current
(dual-weighted residuals). The fine mesh's own error is a fraction of that change, which
depends on how smooth the solution is there. docs/model.md gives the method under "The error estimate".
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import compress

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, in_quadrature, sum_by_index
from gridsim.circuit.losses import MISMATCH
from gridsim.mesh.elements import FAN, FULL, STRIP
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.mesher import Nesting
from gridsim.mesh.triangulation import NEXT, Triangles
from gridsim.simulation.assembly.compiler import ElementShares
from gridsim.simulation.assembly.sheets import SheetPart
from gridsim.simulation.estimate.contact_error import contact_errors
from gridsim.simulation.estimate.joint_error import JointErrors, joint_errors
from gridsim.simulation.estimate.quadrature_error import quadrature_differences
from gridsim.simulation.estimate.solution import Solution

# Halving the elements leaves 1/16 of the error of a smooth solution, and up to half of it at a singular corner. Each
# pair is the remaining error as a fraction of the change: first what is expected, and then the uncertainty of that.
_SMOOTH = 0.12, 0.22
_SINGULAR = 0.6, 0.5
# A slender element may hide a boundary layer at its end, which its corners do not give away.
_SLENDER = 0.08, 0.55
# This is the change that the resistors do not explain. It comes from the quadrature of the junctions and the light.
_UNEXPLAINED = 0.07, 0.28
# Its uncertainty is at least this times the root of the sum of its squared parts, in case those cancel by chance.
_QUADRATURE_SCATTER = 0.5
_ROUND_OFF = 1e-11
# Any one element may converge more slowly than its class. That matters where a few elements hold most of the error.
_SCATTER = 0.6
# An element turns singular as the share of its error at one corner rises between these values.
_CONCENTRATION = {FULL: (0.35, 0.65), FAN: (0.5, 0.8)}
# The open sheet has no singularity in a corner of the metal that is narrower than this.
_REGULAR_ANGLE = np.radians(95)


@dataclass(frozen=True)
class MeshError:
    """The errors [A] of the fine network's current. Each array has a value for each coarse element."""

    change: float
    """The fine network's current less the coarse one's."""
    expected: dict[str, float]
    """The current that finer meshes would add, by the name of the loss that causes it."""
    smooth: Floats
    """The uncertainty that halving the element's long edges would reduce."""
    singular: Floats
    """The uncertainty at each of the element's four corners, which grading towards that corner would reduce."""
    of_joints: Floats
    """The uncertainty of each finger joint, on the edge of the coarse mesh across it."""
    surplus: Floats
    """How far the solution departs from a parabola along each coarse edge, in arbitrary units."""

    @property
    def uncertainty(self) -> float:
        return float(self.smooth.sum() + self.singular.sum() + self.of_joints.sum())


def mesh_error(
    coarse: Solution, fine: Solution, shares: ElementShares, nesting: Nesting, voltage_scale: float, margin: float
) -> MeshError:
    """Compare two solutions at one voltage. `margin` is a factor on all uncertainties."""
    mesh, count, parents = fine.mesh, coarse.mesh.count, nesting.parents
    joints_on = {face.grid.metal: joint_errors(fine, face) for face in shares.grids}
    products, surplus = np.zeros(mesh.count), np.zeros(coarse.mesh.elements.edge_nodes.shape[1])
    by_loss: list[tuple[str, Floats]] = []
    is_corrected: list[bool] = []
    for sheet in dict.fromkeys(part.sheet for part in shares.parts):
        parts, of_sheet = [part for part in shares.parts if part.sheet == sheet], np.zeros(mesh.count)
        for part, own in zip(parts, _changes(coarse, fine, nesting, parts, joints_on.get(sheet)), strict=True):
            of_sheet[part.elements] += own
            by_loss.append((part.loss, sum_by_index(parents[part.elements], own, count)))
            # The transmission line under metal is not a finite element, so its error need not have the usual sign.
            is_corrected.append(not part.is_under_metal)
        products += np.abs(of_sheet)
        surplus += _surplus(coarse.mesh, nesting, fine.on(sheet)[0], sum_by_index(parents, np.abs(of_sheet), count))

    sizes = np.sum([np.abs(own) for _, own in by_loss], axis=0)
    remaining, smooth, singular = _remaining(coarse.mesh, _corner_shares(coarse.mesh, mesh, nesting, products))
    change = fine.current - coarse.current
    explained = sum(float(own.sum()) for _, own in by_loss) + sum(joints.change for joints in joints_on.values())
    unexplained = change - explained
    expected = defaultdict(float, {MISMATCH: _UNEXPLAINED[0] * unexplained})
    for loss, own in compress(by_loss, is_corrected):
        expected[loss] += float(own @ remaining)

    of_contacts, of_joints = np.zeros(count), np.zeros(surplus.size)
    for face in shares.grids:
        of_elements, of_thin_edges = (sum_by_index(parents, own, count) for own in contact_errors(fine, face))
        of_contacts += of_elements
        for thin_edges in coarse.mesh.elements.edges[[0, 3]]:
            of_joints += sum_by_index(thin_edges, of_thin_edges / 2, surplus.size)
        joints = joints_on[face.grid.metal]
        of_joints += sum_by_index(nesting.parent_edges[joints.edges], joints.uncertainty, surplus.size + 1)[:-1]
        expected[face.grid.busbar_loss] += float(joints.expected.sum())

    roughness, bends = _roughness(coarse, voltage_scale)
    differences = quadrature_differences(coarse, fine, nesting)
    roughness = roughness + 10 * of_contacts + (sizes + differences) / 10 + in_quadrature(differences)
    of_quadrature = max(_UNEXPLAINED[1] * abs(unexplained), _QUADRATURE_SCATTER * float(np.linalg.norm(differences)))
    is_exact = abs(unexplained) <= _ROUND_OFF * abs(fine.current)  # as with a uniform current density
    roughness *= of_quadrature * (not is_exact) / (roughness.sum() or 1)
    surplus += _normalised(coarse.mesh, bends, roughness)
    smooth = smooth * sizes + roughness + of_contacts + _SCATTER * in_quadrature(sizes)
    return MeshError(change, dict(expected), margin * smooth, margin * singular * sizes, margin * of_joints, surplus)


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


def _remaining(coarse: Mesh, at_corners: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the fraction of each element's change that is expected to remain, and the uncertainty of that.

    The uncertainty has one part for the whole element, and one for each corner.
    """
    is_slender, at_corners = coarse.is_slender, np.where(_in_regular_corner(coarse), 0, at_corners)
    concentration, singularity = at_corners.max(axis=0), np.zeros(coarse.count)
    for shape, (low, high) in _CONCENTRATION.items():
        part = coarse.elements.of_shape(shape)
        singularity[part] = np.clip((concentration[part] - low) / (high - low), 0, 1)
    singularity[is_slender & (coarse.elements.shapes == FULL)] = 0
    expected, uncertainty = np.where(is_slender, np.array(_SLENDER)[:, None], np.array(_SMOOTH)[:, None])
    is_worst = at_corners >= concentration * (1 - 1e-9)
    singular = is_worst * (_SINGULAR[1] * singularity / is_worst.sum(axis=0))
    return expected + singularity * (_SINGULAR[0] - expected), (1 - singularity) * uncertainty, singular


def _in_regular_corner(mesh: Mesh) -> Mask:
    """Return which corners of the elements lie where lines of metal enclose the open sheet at a right angle or less.

    The error is concentrated there, but the solution has no singularity, and converges almost like a smooth one.
    """
    corners, is_open = mesh.elements.corners, mesh.front.conductor < 0
    if mesh.partition.layout.rear:
        return np.zeros(corners.shape, dtype=bool)
    is_triangle = is_open & (mesh.elements.shapes != STRIP)
    cotangents = Triangles(mesh.points, corners[:3, is_triangle].T).cotangents[:, NEXT].T
    angles = sum_by_index(corners[:3, is_triangle], np.arctan2(1, cotangents), mesh.node_count)
    angles[corners[:, is_open & ~is_triangle]] = np.inf
    is_regular = np.zeros(mesh.node_count, dtype=bool)
    is_regular[corners[:, mesh.front.is_contact]] = True
    return np.asarray((is_regular & (angles < _REGULAR_ANGLE))[corners] & is_open)


def _corner_shares(coarse: Mesh, fine: Mesh, nesting: Nesting, products: Floats) -> Floats:
    """Return the share of each coarse element's error that lies in the fine elements at each of its corners."""
    corners, own = nesting.fine_nodes[coarse.elements.corners[:, nesting.parents]], fine.elements.corners
    touches = (corners == own[0]) | (corners == own[1]) | (corners == own[2]) | (corners == own[3])
    amounts = np.array([sum_by_index(nesting.parents, products * row, coarse.count) for row in touches])
    amounts[3, coarse.elements.shapes != STRIP] = 0
    return np.asarray(amounts / np.maximum(sum_by_index(nesting.parents, products, coarse.count), 1e-300))


def _surplus(coarse: Mesh, nesting: Nesting, potentials: Floats, errors: Floats) -> Floats:
    departure = np.abs(potentials - nesting.prolongation @ potentials[nesting.fine_nodes])
    return _normalised(coarse, np.append(departure, 0)[nesting.quarter_nodes].sum(axis=0), errors)


def _normalised(coarse: Mesh, on_edges: Floats, errors: Floats) -> Floats:
    """Scale values on the edges so that each element's largest is its error."""
    own = on_edges[coarse.elements.edges[:3]]
    own = own / np.maximum(own.max(axis=0), 1e-300) * errors
    return sum_by_index(coarse.elements.edges[:3], own, on_edges.size)


def _roughness(coarse: Solution, voltage_scale: float) -> tuple[Floats, Floats]:
    """Return a measure of the junctions' quadrature error in each element, and of their voltage's bend on each edge.

    Simpson's rule integrates exp(v) with the error b^2 / 15 for a parabola of height b, and s^4 / 2880 for a slope s.
    """
    mesh, network, adjoint = coarse.mesh, coarse.network, coarse.adjoint
    start, end, middle = mesh.elements.edge_nodes
    roughness, bends = np.zeros(mesh.count), np.zeros(start.size)
    for position in range(network.topology.series_count):
        groups = [group for group in network.junctions if group.position == position]
        voltage, collection = coarse.on(groups[0].sheets[0]) - coarse.on(groups[0].sheets[1])
        curvature, light = np.zeros((2, mesh.node_count))
        for group in groups:
            response = group.law.respond(
                adjoint.potentials[group.upper] - adjoint.potentials[group.lower], group.photocurrent
            )
            sites = network.nodes.sites(group.sheets[0], group.upper)
            curvature += sum_by_index(sites, np.abs(response.curvature) * group.area, mesh.node_count)
            light += sum_by_index(sites, group.photocurrent * group.area, mesh.node_count)
        bend = np.where(middle < 0, 0, voltage[middle] - (voltage[start] + voltage[end]) / 2) / voltage_scale
        on_edges = bend**2 / 15 + ((voltage[start] - voltage[end]) / voltage_scale) ** 4 / 2880
        shares = mesh.areas / np.maximum(mesh.node_areas, 1e-300)[mesh.nodes]
        dark = ((curvature * np.abs(collection))[mesh.nodes] * shares).sum(axis=0) * voltage_scale**2
        own = dark * np.minimum(on_edges[mesh.elements.edges[:3]].max(axis=0), 1)
        # Where the collection changes abruptly, the light is not weighed correctly either.
        own += (light[mesh.nodes] * shares).sum(axis=0) * np.ptp(collection[mesh.nodes], axis=0) ** 2 / 100
        roughness, bends = roughness + own, bends + np.sqrt(on_edges) * (middle >= 0)
    return roughness, bends
