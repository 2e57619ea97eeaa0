"""From a mesh and its materials to the network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from gridsim.constants import Floats, pick, reciprocal
from gridsim.fields.patches import Sampler
from gridsim.geometry.layout import Layout
from gridsim.mesh.mesh import Mesh
from gridsim.network.branches import Branches
from gridsim.network.materials import Materials
from gridsim.network.network import (
    BASE,
    EMITTER,
    METAL,
    REAR,
    Junctions,
    Network,
    Nodes,
    Resistors,
    connect,
    sheet_above,
)
from gridsim.network.sheets import Contacted, Wiring, contact_face
from gridsim.network.solder import solder_joint
from gridsim.voids.voids import Voids

_CAUSES_BY_SECTION = {
    "emitter": ("emitter",),
    "metal": ("fingers", "busbars"),
    "junctions": ("lateral",),
    "rear": ("rear", "base"),
}


@dataclass(frozen=True)
class Parts:
    """A network before its ideal conductors are merged."""

    nodes: Nodes
    resistors: list[Resistors]
    junctions: list[Junctions]
    shunts: tuple[Junctions, ...]
    doubts: tuple[Resistors, ...]

    def connected(self) -> Network:
        return connect(self.nodes, self.resistors, self.junctions, self.shunts, self.doubts)


def assemble(
    mesh: Mesh, layout: Layout, materials: Materials, voids: Voids | None, suns: Floats, photocurrents: Sequence[Floats]
) -> Parts:
    """`suns` and each junction's photocurrent are integrals over each corner of each element, and its images."""
    design, lower_levels = materials.design, range(1, materials.levels)
    at_rear = () if design.rear is None else (REAR,) if design.rear.pattern is None else (BASE, REAR)
    wiring = Wiring(mesh, Nodes((EMITTER, METAL, *map(sheet_above, lower_levels), *at_rear), mesh.node_count))
    integral, areas = cache(mesh.integrate), cache(lambda: mesh.corner_areas.sum(axis=0))
    by_element = materials.over(lambda profile: integral(profile).sum(axis=0) / areas())

    front = _front(wiring, layout, by_element)
    resistors = [*front.resistors, *_leads(wiring, layout, design.external.series_resistance)]
    for level in lower_levels:
        resistors.append(wiring.sheet("lateral", sheet_above(level), by_element.sheet_resistance(level), mesh.elements))
    doubts, rear_share = front.doubts, None
    if design.rear and design.rear.pattern:
        rear = _patterned_rear(wiring, by_element, voids)
        resistors, doubts, rear_share = resistors + rear.resistors, doubts + rear.doubts, rear.active_share
    elif design.rear:
        links = wiring.sheet("rear", REAR, by_element.rear_sheet_resistance, mesh.elements)
        resistors += solder_joint(wiring, [links], by_element.solder_resistance, voids)

    doubts += _patchy_sheets(
        wiring, materials, resistors, lambda profile: mesh.sum_to_nodes(integral(profile)) / mesh.node_areas
    )
    branches = Branches(wiring, materials, suns, photocurrents, front.active_share, rear_share, integral)
    return Parts(wiring.nodes, resistors, list(branches.junctions()), tuple(branches.shunts(layout)), tuple(doubts))


def _patchy_sheets(
    wiring: Wiring, materials: Materials, resistors: list[Resistors], by_node: Sampler
) -> list[Resistors]:
    """Streaks within a box conduct better along than across, which one mean cannot show, and no finer mesh may."""
    doubts = []
    for patch in materials.patches.items:
        if patch.mean == "geometric" and np.ndim(variance := patch.variance(by_node)):
            share = np.minimum(np.asarray(variance) / 4, 1)
            for group in resistors:
                if group.cause in _CAUSES_BY_SECTION[str(patch.key[0])]:
                    finite = np.where(np.isfinite(group.conductance), np.abs(group.conductance), 0)
                    doubts.append(replace(group, conductance=finite * share[wiring.nodes.sites(group.start)]))
    return doubts


def _front(wiring: Wiring, layout: Layout, materials: Materials) -> Contacted:
    face = wiring.mesh.front
    thickness = np.array(layout.thicknesses)[np.maximum(face.conductor, 0)]
    # A pad has one potential, whatever its metal.
    metal = np.where(face.pad, 0, materials.metal_sheet_resistance(thickness))[face.covered]
    is_finger = np.array([metal.role == "fingers" for metal in layout.conductors])[face.conductor[face.covered]]
    roles = {"fingers": np.flatnonzero(is_finger), "busbars": np.flatnonzero(~is_finger)}
    resistances = materials.sheet_resistance(0), metal, materials.contact_resistivity
    return contact_face(wiring, face, (EMITTER, METAL), resistances, ("emitter", "contact", roles))


def _patterned_rear(wiring: Wiring, materials: Materials, voids: Voids | None) -> Contacted:
    face, rear = wiring.mesh.rear, materials.design.rear
    assert face is not None
    assert rear is not None
    metal = materials.rear_sheet_resistance
    covering = np.broadcast_to(pick(metal, face.covered), face.covered.shape)
    resistances = materials.base_sheet_resistance, covering, materials.rear_contact_resistivity
    contacted = contact_face(
        wiring, face, (BASE, REAR), resistances, ("base", "rear", {"rear": np.arange(face.covered.size)})
    )
    *others, links, rungs = contacted.resistors
    between = [wiring.sheet("rear", REAR, metal, face.open)] if rear.covers_cell else []
    joint = solder_joint(wiring, [links, *between], materials.solder_resistance, voids)
    return replace(contacted, resistors=[*others, rungs, *joint])


def _leads(wiring: Wiring, layout: Layout, external_resistance: float) -> list[Resistors]:
    """Ribbons or ideal wires from all pads to one node, and the external resistance from there to the terminal."""
    mesh, nodes = wiring.mesh, wiring.nodes
    sites = np.unique(mesh.corners[:, mesh.front.pad])
    external = Resistors(
        "external", np.array([nodes.terminal]), np.array([nodes.pads]), reciprocal(np.array([external_resistance]))
    )
    if not layout.wires:
        return [
            external,
            Resistors("external", nodes.on(METAL, sites), np.full(sites.size, nodes.pads), np.full(sites.size, np.inf)),
        ]
    centre = np.reshape(layout.bounds, (2, 2)).mean(axis=0)

    def node_at(point: tuple[float, float] | None) -> int:
        """Mirror images of a wire end at the same nodes, so that their conductances add as the mesh's do."""
        if point is None:
            return nodes.pads
        folded = np.where(mesh.grid.symmetry.mirrored, centre + np.abs(point - centre), point)
        return int(nodes.on(METAL, sites)[np.argmin(np.hypot(*(mesh.points[sites] - folded).T))])

    start, end = np.array([(node_at(wire.start), node_at(wire.end)) for wire in layout.wires]).T
    return [
        external,
        Resistors("ribbons", start, end, reciprocal(np.array([wire.resistance for wire in layout.wires]))),
    ]
