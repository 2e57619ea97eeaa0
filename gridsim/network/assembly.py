"""From a mesh and its materials to the network."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridsim.constants import Floats, Indices
from gridsim.geometry.layout import Layout
from gridsim.mesh.mesh import Mesh
from gridsim.network.contact import covered_sheets
from gridsim.network.junction import JunctionLaw
from gridsim.network.materials import Materials
from gridsim.network.network import Junctions, Network, Nodes, Resistors, connect

EMITTER = "emitter"
METAL = "metal"


def assemble(mesh: Mesh, layout: Layout, materials: Materials, suns: Floats) -> Network:
    """`suns` is the light integrated over each corner of each element and its mirror images, in sun m2."""
    nodes = Nodes((EMITTER, METAL), mesh.node_count)
    covered, is_open = mesh.covered, np.flatnonzero(mesh.conductor < 0)
    conductor = mesh.conductor[covered]
    metal_sheets = materials.metal_resistivity / np.array(layout.thicknesses)[conductor]
    sheets = covered_sheets(
        mesh,
        materials.emitter_sheet_resistance,
        metal_sheets,
        materials.contact_resistivity,
    )

    def links(cause: str, sheet: str, side_conductances: Floats, elements: Indices) -> Resistors:
        conductance = mesh.sum_to_edges(side_conductances, elements)
        edges = np.flatnonzero(conductance)
        start, end = nodes.on(sheet, mesh.edges[:, edges])
        return Resistors(cause, start, end, conductance[edges])

    open_links = mesh.side_weights[:, is_open] * _reciprocal(materials.emitter_sheet_resistance)
    resistors = [
        links("emitter", EMITTER, open_links, is_open),
        # Current crowding in the emitter under the metal is part of the contact resistance, as it is measured.
        links("contact", EMITTER, sheets.emitter_links, covered),
    ]
    roles = np.array([metal.role for metal in layout.conductors])
    for role in ("fingers", "busbars"):
        has_role = (roles == role)[conductor]
        resistors.append(links(role, METAL, sheets.metal_links[:, has_role], covered[has_role]))

    contact_area = mesh.sum_to_nodes(mesh.corner_areas[:, covered] * sheets.active_share, covered)
    contacts = np.flatnonzero(contact_area)
    conductance = contact_area[contacts] * _reciprocal(materials.contact_resistivity)
    resistors.append(Resistors("contact", nodes.on(EMITTER, contacts), nodes.on(METAL, contacts), conductance))
    resistors.append(_leads(mesh, nodes, materials.external_resistance))

    junctions = _junctions(mesh, nodes, materials, suns, is_open, sheets.active_share)
    doubts = mesh.doubtful_weights / (metal_sheets if materials.metal_resistivity else np.inf)
    return connect(nodes, resistors, list(junctions), links("doubt", METAL, doubts, covered))


def _reciprocal(resistance: float) -> float:
    return 1 / resistance if resistance else np.inf


def _leads(mesh: Mesh, nodes: Nodes, external_resistance: float) -> Resistors:
    """Ideal wires from all pads to one node, and the external resistance from there to the terminal."""
    pads = nodes.on(METAL, np.unique(mesh.corners[:, mesh.pad]))
    return Resistors(
        "external",
        start=np.append(pads, nodes.terminal),
        end=np.full(pads.size + 1, nodes.pads),
        conductance=np.append(np.full(pads.size, np.inf), _reciprocal(external_resistance)),
    )


def _junctions(
    mesh: Mesh, nodes: Nodes, materials: Materials, suns: Floats, is_open: Indices, active_share: Floats
) -> Iterator[Junctions]:
    """A branch for each kind of area in each node's box.

    Lit and shaded areas cannot share one: behind the base resistance, their diodes see different voltages.
    Under metal, the area beyond the transfer length draws its current straight down through the contact.
    """
    under_metal = materials.covered_junction
    through_contact = replace(under_metal, series={**under_metal.series, "contact": materials.contact_resistivity})
    kinds: tuple[tuple[str, JunctionLaw, str, Indices, Floats], ...] = (
        ("in the open", materials.open_junction, EMITTER, is_open, np.ones((1, is_open.size))),
        ("under the edge of metal", under_metal, EMITTER, mesh.covered, active_share),
        ("deep under metal, through the contact", through_contact, METAL, mesh.covered, 1 - active_share),
    )
    for place, law, sheet, elements, share in kinds:
        for is_lit in (True, False):
            chosen = mesh.shaded[elements] != is_lit
            if not chosen.any():
                continue
            part, weight = elements[chosen], share[:, chosen]
            area = mesh.sum_to_nodes(mesh.corner_areas[:, part] * weight, part)
            sites = np.flatnonzero(area > 0)
            photocurrent = np.zeros(sites.size)
            if is_lit:
                light = mesh.sum_to_nodes(suns[:, part] * weight, part)
                photocurrent = materials.photocurrent * light[sites] / area[sites]
            back = np.full(sites.size, nodes.ground)
            yield Junctions(place, law, nodes.on(sheet, sites), back, area[sites], photocurrent)
