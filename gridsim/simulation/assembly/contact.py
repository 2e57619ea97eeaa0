"""The contact between a semiconductor sheet, such as the emitter, and the metal on it.

The voltage between them decays over the transfer length, which is often far smaller than an element. The mesh does not
resolve this decay. Instead, each covered element takes the conductances of the transmission line that spans it.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Value, reciprocal
from gridsim.mesh.mesh import Face, Mesh


@dataclass(frozen=True)
class CoveredSheets:
    """The conductances of the covered elements, as arrays of shape (corners, covered elements)."""

    sheet_links: Floats
    """The conductance [S] along each side. It is infinite for an ideal sheet."""
    metal_links: Floats
    active_share: Floats
    """The fraction of each corner's area through which the node's lateral current crosses the contact."""


def transfer_length(contact_resistivity: Value, sheet_resistance: Floats) -> Floats:
    """Return the distance [m] over which current passes between two sheets in contact.

        Lt = sqrt(rho_c / Rsheet)

    This is the decay length of the transmission-line model (docs/model.md, "The mesh"). It is zero for an ideal
    contact.

    Args:
        contact_resistivity: The specific contact resistance rho_c [ohm m2].
        sheet_resistance: The sum Rsheet of the two sheets' resistances [ohm/sq].
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(contact_resistivity == 0, 0, np.sqrt(contact_resistivity / sheet_resistance))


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
        contact_resistivity: The specific contact resistance rho_c of each covered element [ohm m2].
    """
    lengths = mesh.side_lengths(face.covered)
    total = sheet + metal
    length = transfer_length(contact_resistivity, total)
    with np.errstate(divide="ignore"):
        span = np.clip(lengths / length, 1e-30, 60)
        depth = np.maximum(_contact_depths(mesh, face, lengths) / length, 1e-30)
    active_share = np.where(contact_resistivity == 0, 1, np.tanh(depth) / depth)

    # The more resistive sheet keeps only span / sinh(span) of its conductance. The rest conducts in parallel with the
    # other sheet, whose potential it follows over most of the element.
    imbalance = np.divide(sheet - metal, total**2, out=np.zeros_like(total), where=total > 0)
    transferred = (1 - span / np.sinh(span)) * imbalance
    return CoveredSheets(
        sheet_links=_links(mesh.side_weights[:, face.covered], reciprocal(sheet), -transferred),
        metal_links=_links(face.metal_weights, reciprocal(metal), transferred),
        active_share=active_share,
    )


def _links(weights: Floats, conductance: Floats, change: Floats) -> Floats:
    changed = conductance + change
    if (is_negative := weights < 0).any():
        # This side faces an obtuse angle. If its conductance outgrew the others, the element would generate power.
        changed = np.where(is_negative, changed.min(axis=0), changed)
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(changed), np.inf, np.where(changed < 1e-12 * conductance, 0, weights * changed))


def _contact_depths(mesh: Mesh, face: Face, lengths: Floats) -> Floats:
    """Return how far [m] each corner's control volume reaches in from the metal's edge.

    Away from the edge, the depth is half the element's width.
    """
    covered = face.covered
    borders_open = np.zeros(mesh.edges.shape[1], dtype=bool)
    borders_open[mesh.sides[:, face.open]] = True
    rim = borders_open[mesh.sides[:, covered]] * lengths * (mesh.copies[covered] / 2)
    rim_length = mesh.sum_to_nodes(rim + np.roll(rim, 1, axis=0), covered)[mesh.corners[:, covered]]
    area = mesh.sum_to_nodes(mesh.corner_areas[:, covered], covered)[mesh.corners[:, covered]]
    interior = np.broadcast_to(lengths.min(axis=0) / 2, area.shape).copy()
    return np.asarray(np.divide(area, rim_length, out=interior, where=rim_length > 0))
