"""The solder between the rear metal and ground, and its voids."""

import numpy as np

from gridsim.base.arrays import Floats, Mask, Value, pick
from gridsim.cell.fields.region import Inside
from gridsim.cell.materials import transfer_length
from gridsim.cell.voids.voids import Voids
from gridsim.circuit.description import Link
from gridsim.mesh.mesh import Mesh
from gridsim.simulation.assembly.contact import active_areas
from gridsim.simulation.assembly.local_stack import LocalStack
from gridsim.simulation.assembly.sheets import conductance_of, contact
from gridsim.simulation.device.stack import Contact, Solder


def soldered_elements(mesh: Mesh, voids: Voids | None, follows_voids: bool) -> Mask:
    is_soldered = mesh.rear.pad if mesh.rear else np.ones(mesh.count, dtype=bool)
    if voids and follows_voids:
        return np.asarray(is_soldered & (Inside(voids.union).at(mesh.centres) == 0))
    return is_soldered


def _contact_areas(keys: Contact, local: LocalStack, is_covered: Mask) -> tuple[Floats, Value]:
    """Return the area that counts at each node of each covered element, and the resistivity there.

    At a rim, only the area within a transfer length counts, as at the edge of a finger.
    """
    mesh, elements = local.mesh, np.flatnonzero(is_covered)
    resistance = pick(local.mean_resistivity(keys), elements)
    areas = np.where(np.equal(resistance, 0), mesh.fine.areas[:, elements], mesh.areas[:, elements])
    if (on_rim := mesh.rim_lengths(is_covered)[0] > 0).any():
        sheet = pick(local.mean_resistance(keys.sheet), elements) + np.zeros(elements.size)
        active = active_areas(mesh, elements, transfer_length(resistance, sheet))
        areas = np.where(on_rim[mesh.nodes[:, elements]], active, areas)
    return areas, resistance


def contact_conductances(keys: Contact, local: LocalStack, is_covered: Mask) -> Floats:
    """Return the conductance [S] from each node of a sheet to ideal metal on some of its elements."""
    return local.mesh.sum_to_nodes(conductance_of(*_contact_areas(keys, local, is_covered)), np.flatnonzero(is_covered))


def solder_layer(solder: Solder, local: LocalStack, voids: Voids | None, follows_voids: bool) -> Link:
    """Return the solder's contact to ground, or to the ribbons.

    A soldered area A has the conductance A / r. Voids that the mesh does not follow take the solder from the nodes
    within them.
    """
    mesh, sheet = local.mesh, solder.contact.sheet
    is_soldered = soldered_elements(mesh, voids, follows_voids)
    elements = np.flatnonzero(is_soldered)
    nodes = mesh.nodes[:, elements]
    areas, resistance = _contact_areas(solder.contact, local, is_soldered)
    if voids and not follows_voids:
        kept = areas * (1 - Inside(voids.union).at(mesh.points)[nodes])
        kept = kept if kept.any() else areas
        areas = kept * ((1 - voids.fraction) * areas.sum() / kept.sum())
    conductance = mesh.sum_to_nodes(conductance_of(areas, resistance), elements)
    return contact(sheet, solder.onto, conductance, solder.contact.loss)
