"""The contact between a semiconductor sheet, such as the emitter, and the metal on it.

The voltage between them decays over the transfer length, which is often far smaller than an element. The mesh does not
resolve this decay. Instead, each covered element takes the conductances of the transmission line that spans it.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, reciprocal
from gridsim.cell.materials import transfer_length
from gridsim.mesh.elements import FULL, WHOLE_SIDES
from gridsim.mesh.mesh import Face, Mesh


@dataclass(frozen=True)
class CoveredSheets:
    """Each array has a column for each covered element."""

    sheet_links: Floats
    """The conductance [S] along each side. It is infinite for an ideal sheet."""
    metal_links: Floats
    active_areas: Floats
    """The area [m2] through which each node's lateral current crosses the contact."""


def covered_sheets(mesh: Mesh, face: Face, sheet: Value, metal: Floats, contact_resistivity: Value) -> CoveredSheets:
    """Return the conductances of the covered elements by the transmission-line model (docs/model.md, "The mesh").

    For an element of width h under ideal metal, the conductances per unit length of its edge are

        through the contact:  Lt tanh(h / 2 Lt) / rho_c
        across the element:   1 / (Rsheet Lt sinh(h / Lt))

    where Lt is the `transfer_length`. If the metal has resistance, Lt follows from the sum of both sheet resistances.

    Args:
        mesh: The mesh.
        face: The face whose covered elements are treated.
        sheet: The semiconductor's sheet resistance Rsheet on each covered element [ohm/sq].
        metal: The metal's sheet resistance on each covered element [ohm/sq].
        contact_resistivity: The specific contact resistance rho_c of each covered element [ohm m2]. It is
            infinite where the metal makes no contact.
    """
    covered, total, is_contact = face.covered, sheet + metal, face.is_contact[face.covered]
    length = transfer_length(contact_resistivity, total)
    with np.errstate(divide="ignore", invalid="ignore"):
        span = np.fmin(np.fmax(_spanned_lengths(mesh, covered) / length, 1e-30), 60)

    # The more resistive sheet keeps only span / sinh(span) of its conductance. The rest conducts in parallel with the
    # other sheet, whose potential it follows over most of the element.
    imbalance = np.divide(sheet - metal, total**2, out=np.zeros_like(total), where=total > 0)
    decay = np.exp(-span)
    transferred = np.where(span < 0.01, span * span / 6, 1 - 2 * span * decay / np.maximum(1 - decay * decay, 0.01))
    transferred *= imbalance
    active = mesh.areas[:, covered]
    active[:, is_contact] = active_areas(mesh, covered[is_contact], length[is_contact])
    return CoveredSheets(
        sheet_links=_links(mesh.side_weights[:, covered], reciprocal(sheet), -transferred),
        metal_links=_links(mesh.metal_weights(face), reciprocal(metal), transferred),
        active_areas=active,
    )


def _spanned_lengths(mesh: Mesh, elements: Indices) -> Floats:
    """Return the length [m] of the transmission line along each side.

    The large conductances of an obtuse triangle nearly cancel, so they must all change by one factor. That follows from
    the distance between its nodes across its longest side.
    """
    lengths, obtuse = mesh.link_lengths[mesh.elements.sides[:, elements]], np.flatnonzero(mesh.is_obtuse[elements])
    heights = 2 * mesh.element_areas[elements[obtuse]] / mesh.copies / lengths[:, obtuse].max(axis=0)
    lengths[:, obtuse] = heights / np.where(mesh.elements.shapes[elements[obtuse]] == FULL, 2, 1)
    return np.asarray(lengths)


def _links(weights: Floats, conductance: Floats, change: Floats) -> Floats:
    changed = conductance + change
    with np.errstate(invalid="ignore"):
        links = weights * changed
    if np.isinf(conductance).any():
        links = np.where(np.isinf(changed), np.where(weights == 0, 0, np.inf), links)
    links[changed < 1e-12 * conductance] = 0
    return np.asarray(links)


def active_areas(mesh: Mesh, elements: Indices, length: Floats) -> Floats:
    """Return the part of each node's area [m2] that lies within the transfer `length` of the rim of these elements.

    Away from the rim, it is the part within that length of the node. An ideal contact is active all over.
    """
    is_inside = np.zeros(mesh.count, dtype=bool)
    is_inside[elements] = True
    nodes, schemes = mesh.nodes[:, elements], []
    shortest = mesh.link_lengths[mesh.elements.sides[:, elements][WHOLE_SIDES[:3]]].min(axis=0)
    interior = shortest / np.where(mesh.elements.shapes[elements] == FULL, 4, 2), shortest / 2
    for scheme, rim, inner_depth in zip((mesh.fine, mesh.coarse), mesh.rim_lengths(is_inside), interior, strict=True):
        areas = scheme.areas[:, elements]
        depth = np.divide(mesh.sum_to_nodes(areas, elements), rim, out=np.zeros_like(rim), where=rim > 0)[nodes]
        with np.errstate(divide="ignore", invalid="ignore"):
            depth = np.maximum(np.where(depth > 0, depth, inner_depth) / length, 1e-30)
            schemes.append(areas * np.where(length == 0, 1, np.tanh(depth) / depth))
    # No node may lose its contact altogether, because it might have no other link.
    return np.asarray(np.maximum(mesh.extrapolate(*schemes), 1e-6 * schemes[0]))
