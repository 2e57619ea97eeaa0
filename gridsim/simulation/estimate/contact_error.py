"""The error of the transmission line that stands for the contact, which comparing two meshes does not reveal."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, pick, sum_by_index
from gridsim.cell.materials import transfer_length
from gridsim.mesh.elements import FULL, STRIP
from gridsim.simulation.assembly.grids import MeshedGrid
from gridsim.simulation.estimate.solution import Solution

# The contact's transmission line is exact along a straight edge, but not around corners. This part of its heat
# counts as unresolved where the elements are about as large as the transfer length.
_UNRESOLVED_IN_CONTACT = 0.06
# That part is multiplied by these in a slender element, and where the sheet conducts far better than the metal.
_SLENDER_CONTACT, _IN_BETTER_SHEET = 0.1, 3.0
_MOST_TOO_WIDE = 30.0
# Halving an element without thin edges reveals most of the error from the split of its junction. This part is added.
_SPLIT_IN_FULL_ELEMENT = 0.25


class ContactErrors(NamedTuple):
    """The uncertainties [A] in each element, by the refinement that reduces them."""

    of_elements: Floats
    """Halving the element reduces these."""
    of_thin_edges: Floats
    """These arise across a line. As at a joint, only smaller elements at both ends of its thin edges reduce them."""


def contact_errors(solution: Solution, meshed: MeshedGrid) -> ContactErrors:
    at_rims, at_pads = _crowding_errors(solution, meshed)
    of_split, shapes = _split_errors(solution, meshed), solution.mesh.elements.shapes
    across = at_rims * (shapes == STRIP) + of_split * (shapes != FULL)
    return ContactErrors(at_rims * (shapes != STRIP) + of_split * (shapes == FULL) + at_pads, across)


def _share_in_sheet(meshed: MeshedGrid) -> Floats:
    """Return the part of the current along each covered element that flows in the sheet under the metal."""
    metal, sheet = meshed.metal_resistance, pick(meshed.sheet_resistance, meshed.face.covered)
    return np.asarray(metal / np.maximum(metal + sheet, 1e-300))


def _crowding_errors(solution: Solution, meshed: MeshedGrid) -> Floats:
    """Return each element's uncertainty [A] from the current's crowding at rims, and then from that beside pads."""
    mesh, face, errors = solution.mesh, meshed.face, np.zeros((2, solution.mesh.count))
    covered, nodes = face.covered, mesh.nodes[:, face.covered]
    drop, swing = solution.on(meshed.grid.sheet) - solution.on(meshed.grid.metal)
    conductances = np.where(np.isinf(meshed.through_contact), 0, meshed.through_contact)
    share = (meshed.active_share * mesh.areas[:, covered]).sum(axis=0) / mesh.element_areas[covered]
    heat = np.abs((conductances * (drop * swing)[nodes]).sum(axis=0))

    # Further than a transfer length from the rims of the metal and its pads, the current is vertical and exact.
    at_metal, at_pad = ((mesh.rim_lengths(part)[0] > 0)[nodes].any(axis=0) for part in (face.is_contact, face.pad))
    unresolved = _UNRESOLVED_IN_CONTACT * 4 * np.abs(share * (1 - share)) * (at_metal | at_pad | (share > 0.5))
    # A slender element lies along a straight edge. The line across it is exact, as long as the metal conducts better.
    longest = mesh.longest_sides(covered)
    roundness = np.clip(8 * mesh.element_areas[covered] / mesh.copies / longest**2, _SLENDER_CONTACT, 1)
    roundness[mesh.elements.shapes[covered] == STRIP] = 0
    metal, sheet = meshed.metal_resistance, pick(meshed.sheet_resistance, covered)
    in_sheet = _share_in_sheet(meshed)
    unresolved *= np.maximum(roundness, _IN_BETTER_SHEET * in_sheet)
    # Current that arrives in the sheet enters the metal within a transfer length of the pad. The mesh gives it the
    # contact of a sixth of the element's length, so the true heat is that many times larger.
    length = transfer_length(pick(meshed.contact_resistivity, covered), metal + sheet)
    beside_pad = at_pad * in_sheet**2 * np.clip(longest / np.maximum(6 * length, 1e-300) - 1, 0, _MOST_TOO_WIDE)
    errors[:, covered] = unresolved * heat, beside_pad * heat
    return errors


def _split_errors(solution: Solution, meshed: MeshedGrid) -> Floats:
    """Return the uncertainty [A] in each element from the split of its junction between sheet and metal.

    The transmission line gives one part of the junction the sheet's potential, and ties the rest to the metal. The true
    potential lies between the two, which matters where much of the voltage drops across the contact.
    """
    mesh, network, grid = solution.mesh, solution.network, meshed.grid
    drop, swing = solution.on(grid.sheet) - solution.on(grid.metal)
    by_site, potentials = np.zeros((2, mesh.node_count)), solution.adjoint.potentials
    for group in network.junctions:
        if grid.metal not in group.sheets:
            continue
        is_front = group.sheets[0] == grid.metal
        ends = group.upper if is_front else group.lower
        sites, voltage = network.nodes.sites(grid.metal, ends), potentials[group.upper] - potentials[group.lower]
        series = {loss: own for loss, own in group.law.series.items() if loss != grid.contact.loss}
        direct = replace(group.law, series=series)
        at_sheet = direct.respond(voltage + (1 if is_front else -1) * drop[sites], group.photocurrent).current
        difference = at_sheet - group.law.respond(voltage, group.photocurrent).current
        for own, weight in zip(by_site, (swing[sites], solution.adjoint.collection(group)), strict=True):
            own += sum_by_index(sites, np.abs(difference * weight) * group.area, mesh.node_count)
    covered = meshed.face.covered
    tied = (1 - meshed.active_share) * mesh.areas[:, covered]
    density = by_site / np.maximum(mesh.sum_to_nodes(tied, covered), 1e-300)
    of_drop, of_whole = density[:, mesh.nodes[:, covered]] * tied
    # The line is exact to first order only under the better conductor. On a better sheet, all of the difference counts.
    errors = np.abs((of_drop * meshed.active_share + of_whole * _share_in_sheet(meshed) ** 2).sum(axis=0))
    errors *= np.where(mesh.elements.shapes[covered] == FULL, _SPLIT_IN_FULL_ELEMENT, 1)
    return sum_by_index(covered, errors, mesh.count)
