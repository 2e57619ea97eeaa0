"""The conductances within the sheets of a mesh, and those between a sheet and the metal on it."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, pick, reciprocal
from gridsim.circuit.description import Conduction, Conductor, Link, Place
from gridsim.mesh.mesh import Face, Mesh
from gridsim.mesh.regions import P1
from gridsim.simulation.assembly.contact import covered_sheets
from gridsim.simulation.device.names import NODES


@dataclass(frozen=True)
class SheetPart:
    """The conductances [S] along the sides of some elements of one sheet, whose heat has one name."""

    sheet: str
    loss: str
    elements: Indices
    conductances: Floats
    is_resolved: Value = 1.0
    """Under metal, this falls to zero where the potential has a boundary layer that is thinner than the element."""

    @property
    def is_under_metal(self) -> bool:
        return bool(np.ndim(self.is_resolved))

    def products(self, mesh: Mesh, on_links: Floats) -> Floats:
        """Return each element's sum of its finite conductances times a value on their links."""
        conductances = np.where(np.isinf(self.conductances), 0, self.conductances)
        return np.asarray(np.einsum("ij,ij->j", conductances, on_links[mesh.elements.sides[:, self.elements]]))

    def conduction(self, mesh: Mesh) -> Conduction:
        """Return a resistor for each link of the mesh."""
        conductance = mesh.sum_to_links(self.conductances, self.elements)
        links = np.flatnonzero(conductance)
        return Conduction(self.loss, mesh.elements.links[:, links], conductance[links])


def sheet_part(mesh: Mesh, sheet: str, loss: str, resistance: Value, elements: Indices | None = None) -> SheetPart:
    """Return some or all elements of a sheet. Its `resistance` [ohm/sq] is one number, or one for each element."""
    if elements is None:
        return SheetPart(sheet, loss, np.arange(mesh.count), conductance_of(mesh.side_weights, resistance))
    return SheetPart(sheet, loss, elements, conductance_of(mesh.side_weights[:, elements], pick(resistance, elements)))


def contact(upper: str, lower: str, conductance: Floats, loss: str) -> Link:
    """Return a resistor of the given conductance [S] from one sheet to another at each node of the mesh."""
    sites = np.flatnonzero(conductance)
    below = Place(lower) if lower in NODES else Place(lower, sites)
    return Link(Place(upper, sites), below, Conductor(conductance[sites]), loss)


def conductance_of(amounts: Floats, resistance: Value) -> Floats:
    """Return `amounts` / `resistance`, for areas or for numbers of squares. An ideal conductor gives infinity."""
    conductance = reciprocal(resistance)
    if np.isfinite(conductance).all():
        return amounts * conductance
    with np.errstate(invalid="ignore"):
        return np.where(amounts == 0, 0, np.where(np.isinf(conductance), np.inf, amounts * conductance))


@dataclass(frozen=True)
class FaceSheets:
    """A semiconductor sheet and the metal on it, which make up the front or the rear face of the cell."""

    face: Face
    sheet: str
    metal: str
    sheet_resistance: Value
    metal_resistance: Floats
    """The sheet resistance of the metal on each covered element."""
    contact_resistivity: Value
    sheet_loss: str
    contact_loss: str
    metal_losses: dict[str, Indices]
    """The positions among the covered elements that count towards each loss in the metal."""

    def metal_resistance_of(self, elements: Indices) -> Floats:
        """Return the sheet resistance of the metal on some covered elements, which are numbered as in the mesh."""
        return self.metal_resistance[np.searchsorted(self.face.covered, elements)]


@dataclass(frozen=True)
class CompiledFace:
    """Each array has a value for each node of each covered element."""

    sheets: FaceSheets
    parts: tuple[SheetPart, ...]
    contact: Link
    through_contact: Floats
    """The contact's conductance [S]."""
    active_share: Floats
    """The fraction of the junction's area that lies within a transfer length of the metal's edge."""


def compile_face(mesh: Mesh, sheets: FaceSheets) -> CompiledFace:
    face, covered = sheets.face, sheets.face.covered
    is_contact = face.is_contact[covered]
    resistivity = np.where(is_contact, pick(sheets.contact_resistivity, covered), np.inf)
    lines = covered_sheets(mesh, face, pick(sheets.sheet_resistance, covered), sheets.metal_resistance, resistivity)
    # The corners of a full element have a contact but no junction. The other nodes take their active area, as far as
    # the sheet still joins them over the distance between them, which is about `span` transfer lengths.
    areas, total = mesh.areas[:, covered], lines.active_areas.sum(axis=0)
    active = lines.active_areas * (areas > 0)
    fraction = np.minimum(total / mesh.element_areas[covered], 1)
    span = np.clip(2 * (1 / fraction - fraction), 1e-9, 100)
    is_joined = span / np.sinh(span)
    taken = (total / active.sum(axis=0) - 1) * is_joined
    share = np.minimum(active * (1 + taken) / np.maximum(areas, 1e-300), 1)
    share[share > 1 - 1e-9] = 1
    is_open = ~face.is_contact & (mesh.scribes != P1)
    parts = (
        sheet_part(mesh, sheets.sheet, sheets.sheet_loss, sheets.sheet_resistance, np.flatnonzero(is_open)),
        # Current crowding in the sheet under the metal is part of the contact resistance, as it is measured.
        SheetPart(
            sheets.sheet,
            sheets.contact_loss,
            covered[is_contact],
            lines.sheet_links[:, is_contact],
            is_resolved=(is_joined * fraction)[is_contact],
        ),
        *(
            SheetPart(sheets.metal, loss, covered[part], lines.metal_links[:, part])
            for loss, part in sheets.metal_losses.items()
        ),
    )
    through_contact = conductance_of(lines.active_areas, resistivity)
    link = contact(sheets.sheet, sheets.metal, mesh.sum_to_nodes(through_contact, covered), sheets.contact_loss)
    return CompiledFace(sheets, parts, link, through_contact, share)
