"""The emitter and the metal where one lies on the other.

The voltage between them decays over the transfer length, which is often far below the mesh size. It is not
resolved: each covered element takes the conductances of the transmission line that spans it.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.constants import Floats
from gridsim.mesh.mesh import Mesh


@dataclass(frozen=True)
class CoveredSheets:
    """Arrays of shape (corners, covered elements)."""

    emitter_links: Floats
    """Siemens along each side; infinite for an ideal sheet."""
    metal_links: Floats
    active_share: Floats
    """The part of each corner's area through which the node's own current passes the contact."""


def transfer_length(contact_resistivity: float, sheet_resistance: Floats) -> Floats:
    """Distance [m] over which current passes between two sheets whose resistances sum to `sheet_resistance`."""
    if contact_resistivity == 0:
        return np.zeros_like(sheet_resistance)
    with np.errstate(divide="ignore"):
        return np.sqrt(contact_resistivity / sheet_resistance)


def covered_sheets(mesh: Mesh, emitter: float, metal: Floats, contact_resistivity: float) -> CoveredSheets:
    """`emitter` is a sheet resistance, and `metal` one for each covered element."""
    lengths = mesh.side_lengths(mesh.covered)
    total = emitter + metal
    length = transfer_length(contact_resistivity, total)
    with np.errstate(divide="ignore"):
        span = np.clip(lengths / length, 1e-30, 60)
        depth = np.maximum(_contact_depths(mesh, lengths) / length, 1e-30)
        emitter_conductance, metal_conductance = 1 / np.float64(emitter), 1 / metal
    active_share = np.tanh(depth) / depth if contact_resistivity else np.ones_like(depth)

    # The worse sheet keeps only span / sinh(span) of its link. The rest is not lost: it conducts in parallel
    # with the better sheet, whose potential it follows over most of the element.
    imbalance = np.divide(emitter - metal, total**2, out=np.zeros_like(total), where=total > 0)
    handed_over = (1 - span / np.sinh(span)) * imbalance
    return CoveredSheets(
        emitter_links=mesh.side_weights[:, mesh.covered] * _without_round_off(emitter_conductance, -handed_over),
        metal_links=mesh.metal_weights * _without_round_off(metal_conductance, handed_over),
        active_share=active_share,
    )


def _without_round_off(conductance: Floats | np.float64, change: Floats) -> Floats:
    changed = conductance + change
    return np.where(changed < 1e-12 * conductance, 0, changed)


def _contact_depths(mesh: Mesh, lengths: Floats) -> Floats:
    """How far each corner's box reaches in from the metal's edge; away from it, half the element's width."""
    covered = mesh.covered
    borders_open = np.zeros(mesh.edges.shape[1], dtype=bool)
    borders_open[mesh.sides[:, mesh.conductor < 0]] = True
    rim = borders_open[mesh.sides[:, covered]] * lengths * (mesh.copies[covered] / 2)
    rim_length = mesh.sum_to_nodes(rim + np.roll(rim, 1, axis=0), covered)[mesh.corners[:, covered]]
    area = mesh.sum_to_nodes(mesh.corner_areas[:, covered], covered)[mesh.corners[:, covered]]
    inland = np.broadcast_to(lengths.min(axis=0) / 2, area.shape).copy()
    return np.asarray(np.divide(area, rim_length, out=inland, where=rim_length > 0))
