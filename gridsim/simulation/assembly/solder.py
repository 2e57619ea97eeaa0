"""The solder between the rear metal and ground, and its voids."""

import numpy as np

from gridsim.base.arrays import Mask, Value, pick
from gridsim.cell.fields.region import Inside
from gridsim.cell.voids.voids import Voids
from gridsim.circuit.description import Link
from gridsim.mesh.mesh import Mesh
from gridsim.simulation.assembly.contact import active_areas, transfer_length
from gridsim.simulation.assembly.sheets import conductance_of, contact
from gridsim.simulation.device.names import REAR


def soldered_elements(mesh: Mesh, voids: Voids | None, follows_voids: bool) -> Mask:
    is_soldered = mesh.rear.pad if mesh.rear else np.ones(mesh.count, dtype=bool)
    if voids and follows_voids:
        return np.asarray(is_soldered & (Inside(voids.union).at(mesh.centres) == 0))
    return is_soldered


def solder_layer(
    mesh: Mesh, resistance: Value, metal: Value, voids: Voids | None, follows_voids: bool, below: str
) -> Link:
    """Return the solder's contact to ground, or to the ribbons.

    A soldered area A has the conductance A / r. At the rim of a void or a pad, only the area within a transfer length
    counts, as at the edge of a finger. Voids that the mesh does not follow take the solder from the nodes within them.

    Args:
        mesh: The mesh.
        resistance: The solder's specific resistance r [ohm m2], as one number or one for each element.
        metal: The rear metal's sheet resistance [ohm/sq], likewise.
        voids: The voids in the solder, if there are any.
        follows_voids: Whether the edges of the mesh follow the voids.
        below: The sheet to which the solder leads.
    """
    is_soldered = soldered_elements(mesh, voids, follows_voids)
    elements = np.flatnonzero(is_soldered)
    resistance, nodes = pick(resistance, elements), mesh.nodes[:, elements]
    areas = np.where(np.equal(resistance, 0), mesh.fine.areas[:, elements], mesh.areas[:, elements])
    if (on_rim := mesh.rim_lengths(is_soldered)[0] > 0).any():
        length = transfer_length(resistance, pick(metal, elements) + np.zeros(elements.size))
        areas = np.where(on_rim[nodes], active_areas(mesh, elements, length), areas)
    if voids and not follows_voids:
        kept = areas * (1 - Inside(voids.union).at(mesh.points)[nodes])
        kept = kept if kept.any() else areas
        areas = kept * ((1 - voids.fraction) * areas.sum() / kept.sum())
    return contact(REAR, below, mesh.sum_to_nodes(conductance_of(areas, resistance), elements), "rear_solder")
