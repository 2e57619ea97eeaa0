"""The conductances of a grid on a mesh: its metal, the sheet under it, and the contact between them."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, pick
from gridsim.circuit.description import Link
from gridsim.mesh.mesh import Face, Mesh
from gridsim.simulation.assembly.contact import covered_sheets
from gridsim.simulation.assembly.sheets import SheetPart, conductance_of, contact
from gridsim.simulation.device.stack import Grid


@dataclass(frozen=True)
class MeshedGrid:
    grid: Grid
    face: Face
    sheet_resistance: Value
    """That of each element of the mesh, as is the `contact_resistivity`."""
    contact_resistivity: Value
    metal_resistance: Floats
    """The sheet resistance of the metal on each covered element."""
    parts: tuple[SheetPart, ...]
    contact: Link
    through_contact: Floats
    """The contact's conductance [S] at each node of each covered element."""
    active_share: Floats
    """The fraction of the junction's area there that lies within a transfer length of the metal's edge."""

    def metal_resistance_of(self, elements: Indices) -> Floats:
        """Return the sheet resistance of the metal on some covered elements, which are numbered as in the mesh."""
        return self.metal_resistance[np.searchsorted(self.face.covered, elements)]


def mesh_grid(mesh: Mesh, grid: Grid, sheet: Value, metal: Value, contact_resistivity: Value) -> MeshedGrid:
    """The resistances of the sheet, the metal and the contact are each one number, or one for each element."""
    face = mesh.faces[grid.face]
    covered = face.covered
    is_contact = face.is_contact[covered]
    metal = np.broadcast_to(pick(metal, covered), covered.shape)
    resistivity = np.where(is_contact, pick(contact_resistivity, covered), np.inf)
    lines = covered_sheets(mesh, face, pick(sheet, covered), metal, resistivity)

    # The corners of a full element have a contact but no junction. The other nodes take their active area, as far as
    # the sheet still joins them over the distance between them, which is about `span` transfer lengths.
    areas = mesh.areas[:, covered]
    total = lines.active_areas.sum(axis=0)
    active = lines.active_areas * (areas > 0)
    fraction = np.minimum(total / mesh.element_areas[covered], 1)
    span = np.clip(2 * (1 / fraction - fraction), 1e-9, 100)
    is_joined = span / np.sinh(span)
    taken = (total / active.sum(axis=0) - 1) * is_joined
    share = np.minimum(active * (1 + taken) / np.maximum(areas, 1e-300), 1)
    share[share > 1 - 1e-9] = 1

    # Current crowding in the sheet under the metal is part of the contact resistance, as it is measured.
    loss = grid.contact.loss
    is_resolved = (is_joined * fraction)[is_contact]
    parts = [SheetPart(grid.sheet, loss, covered[is_contact], lines.sheet_links[:, is_contact], is_resolved)]
    line_losses = np.where(face.is_busbar[covered], grid.busbar_loss, grid.finger_loss)
    for line_loss in dict.fromkeys((grid.finger_loss, grid.busbar_loss)):
        own = line_losses == line_loss
        parts.append(SheetPart(grid.metal, line_loss, covered[own], lines.metal_links[:, own]))
    through_contact = conductance_of(lines.active_areas, resistivity)
    link = contact(grid.sheet, grid.metal, mesh.sum_to_nodes(through_contact, covered), loss)
    return MeshedGrid(grid, face, sheet, contact_resistivity, metal, tuple(parts), link, through_contact, share)
