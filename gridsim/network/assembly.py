"""From a mesh and its materials to the network."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gridsim.constants import Floats, Indices, Value
from gridsim.geometry.layout import Layout
from gridsim.mesh.mesh import Mesh
from gridsim.network.contact import covered_sheets
from gridsim.network.materials import Materials
from gridsim.network.network import EMITTER, METAL, Junctions, Network, Nodes, Resistors, connect, sheet_above

# Current crowds at the tip of a finger, and converges there at first order. That can cancel other errors
# between two meshes, so this part of the heat next to each tip stays in doubt.
_TIP_DOUBT = 0.25
# The contact's transmission line is exact along a straight edge, but not around corners. This part of its heat
# is in doubt where the elements are about as large as the transfer length.
_CONTACT_DOUBT = 0.015


def assemble(
    mesh: Mesh, layout: Layout, materials: Materials, suns: Floats, photocurrents: Sequence[Floats]
) -> Network:
    """`suns` and each junction's photocurrent are integrals over each corner of each element, and its images."""
    lower_levels = range(1, len(materials.junctions))
    nodes = Nodes((EMITTER, METAL, *map(sheet_above, lower_levels)), mesh.node_count)
    emitter = materials.junctions[0].sheet_resistance
    covered, is_open = mesh.covered, np.flatnonzero(mesh.conductor < 0)
    conductor = mesh.conductor[covered]
    metal_sheets = materials.metal_resistivity / np.array(layout.thicknesses)[conductor]
    sheets = covered_sheets(
        mesh,
        emitter,
        np.where(mesh.pad[covered], 0, metal_sheets),  # a pad has one potential, whatever its metal
        materials.contact_resistivity,
    )

    def links(cause: str, sheet: str, side_conductances: Floats, elements: Indices) -> Resistors:
        conductance = mesh.sum_to_edges(side_conductances, elements)
        edges = np.flatnonzero(conductance)
        start, end = nodes.on(sheet, mesh.edges[:, edges])
        return Resistors(cause, start, end, conductance[edges])

    def contacts(cause: str, share: Floats) -> Resistors:
        area = mesh.sum_to_nodes(mesh.corner_areas[:, covered] * share, covered)
        sites = np.flatnonzero(area)
        conductance = area[sites] * _reciprocal(materials.contact_resistivity)
        return Resistors(cause, nodes.on(EMITTER, sites), nodes.on(METAL, sites), conductance)

    open_links = mesh.side_weights[:, is_open] * _reciprocal(emitter)
    resistors = [
        links("emitter", EMITTER, open_links, is_open),
        # Current crowding in the emitter under the metal is part of the contact resistance, as it is measured.
        links("contact", EMITTER, sheets.emitter_links, covered),
    ]
    for level in lower_levels:
        lateral = mesh.side_weights * _reciprocal(materials.junctions[level].sheet_resistance)
        resistors.append(links("lateral", sheet_above(level), lateral, np.arange(mesh.copies.size)))
    roles = np.array([metal.role for metal in layout.conductors])
    for role in ("fingers", "busbars"):
        has_role = (roles == role)[conductor]
        resistors.append(links(role, METAL, sheets.metal_links[:, has_role], covered[has_role]))

    resistors.append(contacts("contact", sheets.active_share))
    resistors.append(_leads(mesh, nodes, materials.external_resistance))

    junctions = _junctions(mesh, nodes, materials, suns, photocurrents, sheets.active_share)
    at_joints = mesh.doubtful_weights / (metal_sheets if materials.metal_resistivity else np.inf)
    at_tips = _TIP_DOUBT * mesh.touches_outer_corner(is_open) * mesh.side_weights[:, is_open] / (emitter or np.inf)
    # With an ideal contact all of the area is active, so nothing here is infinite.
    in_contact = _CONTACT_DOUBT * 4 * sheets.active_share**2 * (1 - sheets.active_share)
    doubts = (
        links("doubt", METAL, at_joints, covered),
        links("doubt", EMITTER, at_tips, is_open),
        contacts("doubt", in_contact),
    )
    return connect(nodes, resistors, list(junctions), doubts)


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
    mesh: Mesh, nodes: Nodes, materials: Materials, suns: Floats, photocurrents: Sequence[Floats], active_share: Floats
) -> Iterator[Junctions]:
    """A branch for each kind of area in each node's box.

    Lit and shaded areas cannot share one: behind a series resistance, their diodes see different voltages.
    Under metal, the area beyond the transfer length draws its current straight down through the contact.
    """
    is_open, everywhere = np.flatnonzero(mesh.conductor < 0), np.arange(mesh.copies.size)
    kinds: list[tuple[str, int, str, Indices, Floats]] = [
        ("in the open", 0, EMITTER, is_open, np.ones((1, is_open.size))),
        ("under the edge of metal", 0, EMITTER, mesh.covered, active_share),
        ("deep under metal, through the contact", 0, METAL, mesh.covered, 1 - active_share),
    ]
    last = len(materials.junctions) - 1
    for level in range(1, last + 1):
        kinds.append(
            (f"number {level + 1} of the stack", level, sheet_above(level), everywhere, np.ones((1, everywhere.size)))
        )

    for place, level, sheet, elements, share in kinds:
        material = materials.junctions[level]
        for is_lit in (True, False):
            chosen = mesh.shaded[elements] != is_lit
            part, weight = elements[chosen], share[:, chosen]
            area = mesh.sum_to_nodes(mesh.corner_areas[:, part] * weight, part)
            sites = np.flatnonzero(area > 0)
            if not sites.size:
                continue
            area, photocurrent = area[sites], np.zeros(sites.size)
            if is_lit:
                photocurrent = mesh.sum_to_nodes(photocurrents[level][:, part] * weight, part)[sites] / area
            local_suns: Value = 0.0
            if np.isfinite(material.most_suns):
                local_suns = mesh.sum_to_nodes(suns[:, part] * weight, part)[sites] / area
            law = material.law(local_suns, under_metal=elements is mesh.covered)
            if sheet == METAL:
                law = replace(law, series={**law.series, "contact": materials.contact_resistivity})
            back = np.full(sites.size, nodes.ground) if level == last else nodes.on(sheet_above(level + 1), sites)
            yield Junctions(
                place,
                level,
                law,
                material.law(local_suns),
                nodes.on(sheet, sites),
                back,
                area,
                photocurrent,
            )
