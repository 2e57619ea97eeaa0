"""The resistors within the sheets, and in the contact between a sheet and its metal."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, pick, reciprocal
from gridsim.circuit.network import Nodes, Resistors
from gridsim.mesh.mesh import Face, Mesh
from gridsim.simulation.assembly.contact import covered_sheets

# Current crowds at the tip of a finger, and converges there at first order. That can cancel other errors
# between two meshes, so this part of the heat next to each tip stays in doubt.
_TIP_DOUBT = 0.25
# The contact's transmission line is exact along a straight edge, but not around corners. This part of its heat
# is in doubt where the elements are about as large as the transfer length.
_CONTACT_DOUBT = 0.015


@dataclass(frozen=True)
class Wiring:
    mesh: Mesh
    nodes: Nodes

    def links(self, cause: str, sheet: str, side_conductances: Floats, elements: Indices) -> Resistors:
        conductance = self.mesh.sum_to_edges(side_conductances, elements)
        edges = np.flatnonzero(conductance)
        start, end = self.nodes.on(sheet, self.mesh.edges[:, edges])
        return Resistors(cause, start, end, conductance[edges])

    def sheet(self, cause: str, sheet: str, resistance: Value, elements: Indices) -> Resistors:
        """`resistance` is one number, or one for each element of the mesh."""
        conductances = through(self.mesh.side_weights[:, elements], pick(resistance, elements))
        return self.links(cause, sheet, conductances, elements)

    def rungs(self, cause: str, sheets: tuple[str, str], corner_conductances: Floats, elements: Indices) -> Resistors:
        conductance = self.mesh.sum_to_nodes(corner_conductances, elements)
        sites = np.flatnonzero(conductance)
        return Resistors(cause, self.nodes.on(sheets[0], sites), self.nodes.on(sheets[1], sites), conductance[sites])


def through(amounts: Floats, resistance: Value) -> Floats:
    """The conductance of so much area, or so many squares in parallel; infinite without resistance."""
    conductance = reciprocal(resistance)
    if np.isfinite(conductance).all():
        return amounts * conductance
    with np.errstate(invalid="ignore"):
        return np.where(amounts == 0, 0, np.where(np.isinf(conductance), np.inf, amounts * conductance))


@dataclass(frozen=True)
class Contacted:
    """A sheet and the metal on it."""

    resistors: list[Resistors]
    doubts: list[Resistors]
    active_share: Floats


def contact_face(
    wiring: Wiring,
    face: Face,
    sheets: tuple[str, str],
    resistances: tuple[Value, Floats, Value],
    causes: tuple[str, str, dict[str, Indices]],
) -> Contacted:
    """`resistances` are the sheet's, the metal's on each covered element, and the contact's.

    `causes` name the loss in the sheet, in the contact, and in each group of the covered elements' metal.
    """
    mesh, covered = wiring.mesh, face.covered
    (sheet, metal), (of_sheet, of_metal, of_contact) = sheets, resistances
    of_contact = pick(of_contact, covered)
    lines = covered_sheets(mesh, face, pick(of_sheet, covered), of_metal, of_contact)
    areas, share = mesh.corner_areas[:, covered], lines.active_share
    resistors = [
        wiring.sheet(causes[0], sheet, of_sheet, face.open),
        # Current crowding in the sheet under the metal is part of the contact resistance, as it is measured.
        wiring.links(causes[1], sheet, lines.sheet_links, covered),
        *(wiring.links(cause, metal, lines.metal_links[:, part], covered[part]) for cause, part in causes[2].items()),
        wiring.rungs(causes[1], sheets, through(areas * share, of_contact), covered),
    ]
    at_tips = _TIP_DOUBT * mesh.touches_outer_corner(face) * np.abs(mesh.side_weights[:, face.open])
    doubts = [
        wiring.links("doubt", metal, face.doubtful_weights * _finite(of_metal), covered),
        wiring.links("doubt", sheet, at_tips * _finite(pick(of_sheet, face.open)), face.open),
        wiring.rungs(
            "doubt", sheets, _CONTACT_DOUBT * 4 * share**2 * (1 - share) * areas * _finite(of_contact), covered
        ),
    ]
    return Contacted(resistors, doubts, share)


def _finite(resistance: Value) -> Floats:
    """The conductance, but zero for an ideal conductor, about which there is no doubt."""
    return np.nan_to_num(reciprocal(resistance), posinf=0)
