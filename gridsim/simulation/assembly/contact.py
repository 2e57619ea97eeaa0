"""A sheet, such as the emitter, and the metal where one lies on the other.

The voltage between them decays over the transfer length, which is often far below the mesh size. It is not
resolved: each covered element takes the conductances of the transmission line that spans it.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Value, reciprocal
from gridsim.mesh.mesh import Face, Mesh


@dataclass(frozen=True)
class CoveredSheets:
    """Arrays of shape (corners, covered elements)."""

    sheet_links: Floats
    """Siemens along each side; infinite for an ideal sheet."""
    metal_links: Floats
    active_share: Floats
    """The part of each corner's area through which the node's own current passes the contact."""


def transfer_length(contact_resistivity: Value, sheet_resistance: Floats) -> Floats:
    """Distance [m] over which current passes between two sheets whose resistances sum to `sheet_resistance`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(contact_resistivity == 0, 0, np.sqrt(contact_resistivity / sheet_resistance))


def covered_sheets(mesh: Mesh, face: Face, sheet: Value, metal: Floats, contact_resistivity: Value) -> CoveredSheets:
    """The resistances are those of the covered elements."""
    lengths = mesh.side_lengths(face.covered)
    total = sheet + metal
    length = transfer_length(contact_resistivity, total)
    with np.errstate(divide="ignore"):
        span = np.clip(lengths / length, 1e-30, 60)
        depth = np.maximum(_contact_depths(mesh, face, lengths) / length, 1e-30)
    active_share = np.where(contact_resistivity == 0, 1, np.tanh(depth) / depth)

    # The worse sheet keeps only span / sinh(span) of its link. The rest is not lost: it conducts in parallel
    # with the better sheet, whose potential it follows over most of the element.
    imbalance = np.divide(sheet - metal, total**2, out=np.zeros_like(total), where=total > 0)
    handed_over = (1 - span / np.sinh(span)) * imbalance
    return CoveredSheets(
        sheet_links=_links(mesh.side_weights[:, face.covered], reciprocal(sheet), -handed_over),
        metal_links=_links(face.metal_weights, reciprocal(metal), handed_over),
        active_share=active_share,
    )


def _links(weights: Floats, conductance: Floats, change: Floats) -> Floats:
    changed = conductance + change
    if (is_negative := weights < 0).any():
        # Facing an obtuse angle. If that link outgrew the others, the element would generate power.
        changed = np.where(is_negative, changed.min(axis=0), changed)
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(changed), np.inf, np.where(changed < 1e-12 * conductance, 0, weights * changed))


def _contact_depths(mesh: Mesh, face: Face, lengths: Floats) -> Floats:
    """How far each corner's box reaches in from the metal's edge; away from it, half the element's width."""
    covered = face.covered
    borders_open = np.zeros(mesh.edges.shape[1], dtype=bool)
    borders_open[mesh.sides[:, face.open]] = True
    rim = borders_open[mesh.sides[:, covered]] * lengths * (mesh.copies[covered] / 2)
    rim_length = mesh.sum_to_nodes(rim + np.roll(rim, 1, axis=0), covered)[mesh.corners[:, covered]]
    area = mesh.sum_to_nodes(mesh.corner_areas[:, covered], covered)[mesh.corners[:, covered]]
    inland = np.broadcast_to(lengths.min(axis=0) / 2, area.shape).copy()
    return np.asarray(np.divide(area, rim_length, out=inland, where=rim_length > 0))
