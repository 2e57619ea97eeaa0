"""The conductances within the sheets of a mesh, and those between a sheet and the metal on it."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, pick, reciprocal
from gridsim.circuit.description import Conduction, Conductor, Link, Place
from gridsim.mesh.mesh import Face, Mesh
from gridsim.simulation.assembly.contact import covered_sheets
from gridsim.simulation.assembly.names import NODES

# Current crowds at the tip of a finger, where the solution converges only at first order. That error can cancel others
# between two meshes, so this fraction of the heat next to each tip counts as unresolved.
_UNRESOLVED_AT_TIP = 0.25
# The contact's transmission line is exact along a straight edge, but not around corners. This part of its heat
# counts as unresolved where the elements are about as large as the transfer length.
_UNRESOLVED_IN_CONTACT = 0.015


def conduction(mesh: Mesh, loss: str, side_conductances: Floats, elements: Indices) -> Conduction:
    """Return a resistor for each edge of the mesh, from the conductances along the sides of some elements."""
    conductance = mesh.sum_to_edges(side_conductances, elements)
    edges = np.flatnonzero(conductance)
    return Conduction(loss, mesh.edges[:, edges], conductance[edges])


def sheet_conduction(mesh: Mesh, loss: str, sheet_resistance: Value, elements: Indices) -> Conduction:
    """Return the resistors of a sheet. `sheet_resistance` [ohm/sq] is one number, or one for each element."""
    conductances = conductance_of(mesh.side_weights[:, elements], pick(sheet_resistance, elements))
    return conduction(mesh, loss, conductances, elements)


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


@dataclass(frozen=True)
class CompiledFace:
    sheets: FaceSheets
    in_sheet: tuple[Conduction, ...]
    in_metal: tuple[Conduction, ...]
    contact: Link
    unresolved: tuple[Link, ...]
    active_share: Floats
    """The fraction of each covered corner's area that lies within a transfer length of the metal's edge."""


def compile_face(mesh: Mesh, sheets: FaceSheets) -> CompiledFace:
    face, covered = sheets.face, sheets.face.covered
    resistivity = pick(sheets.contact_resistivity, covered)
    lines = covered_sheets(mesh, face, pick(sheets.sheet_resistance, covered), sheets.metal_resistance, resistivity)
    areas, share = mesh.corner_areas[:, covered], lines.active_share
    in_sheet = (
        sheet_conduction(mesh, sheets.sheet_loss, sheets.sheet_resistance, face.open),
        # Current crowding in the sheet under the metal is part of the contact resistance, as it is measured.
        conduction(mesh, sheets.contact_loss, lines.sheet_links, covered),
    )
    in_metal = tuple(
        conduction(mesh, loss, lines.metal_links[:, part], covered[part]) for loss, part in sheets.metal_losses.items()
    )
    through_contact = mesh.sum_to_nodes(conductance_of(areas * share, resistivity), covered)

    at_tips = _UNRESOLVED_AT_TIP * mesh.touches_outer_corner(face) * np.abs(mesh.side_weights[:, face.open])
    at_corners = _UNRESOLVED_IN_CONTACT * 4 * share**2 * (1 - share) * areas * _finite(resistivity)
    unresolved = (
        _unresolved(mesh, sheets.metal, face.unresolved_weights * _finite(sheets.metal_resistance), covered),
        _unresolved(mesh, sheets.sheet, at_tips * _finite(pick(sheets.sheet_resistance, face.open)), face.open),
        contact(sheets.sheet, sheets.metal, mesh.sum_to_nodes(at_corners, covered), sheets.contact_loss),
    )
    contact_link = contact(sheets.sheet, sheets.metal, through_contact, sheets.contact_loss)
    return CompiledFace(sheets, in_sheet, in_metal, contact_link, unresolved, share)


def _unresolved(mesh: Mesh, sheet: str, side_conductances: Floats, elements: Indices) -> Link:
    part = conduction(mesh, sheet, side_conductances, elements)
    return Link(Place(sheet, part.edges[0]), Place(sheet, part.edges[1]), Conductor(part.conductance), part.loss)


def _finite(resistance: Value) -> Floats:
    """Return the conductance, but zero for an ideal conductor, in which nothing is unresolved."""
    return np.nan_to_num(reciprocal(resistance), posinf=0)
