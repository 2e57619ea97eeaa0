"""From a mesh and its materials to the network."""

from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Value, pick, reciprocal
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.cell.voids.voids import Voids
from gridsim.circuit.network import (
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
from gridsim.simulation.assembly.branches import Branches
from gridsim.simulation.assembly.sampling import Sampling
from gridsim.simulation.assembly.sheets import Contacted, Wiring, contact_face
from gridsim.simulation.assembly.solder import solder_joint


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


def assemble(sampling: Sampling, layout: Layout, materials: Materials, voids: Voids | None) -> Parts:
    design, lower_levels, mesh = materials.design, range(1, materials.levels), sampling.mesh
    at_rear = () if design.rear is None else (REAR,) if design.rear.pattern is None else (BASE, REAR)
    wiring = Wiring(mesh, Nodes((EMITTER, METAL, *map(sheet_above, lower_levels), *at_rear), mesh.node_count))
    local, average = materials.over(sampling.sample), sampling.by_element

    front = _front(wiring, layout, local, sampling)
    resistors = [*front.resistors, *_leads(wiring, layout, design.external.series_resistance)]
    for level in lower_levels:
        resistance = average.sheet(local.sheet_resistance(level))
        resistors.append(wiring.sheet("lateral", sheet_above(level), resistance, mesh.elements))
    doubts, rear_share = front.doubts, None
    if design.rear and design.rear.pattern:
        rear = _patterned_rear(wiring, local, sampling, voids)
        resistors, doubts, rear_share = resistors + rear.resistors, doubts + rear.doubts, rear.active_share
    elif design.rear:
        links = wiring.sheet("rear", REAR, average.sheet(local.rear_sheet_resistance), mesh.elements)
        resistors += solder_joint(wiring, [links], average.parallel(local.solder_resistance), voids)

    branches = Branches(wiring, materials, sampling, front.active_share, rear_share)
    return Parts(wiring.nodes, resistors, list(branches.junctions()), tuple(branches.shunts(layout)), tuple(doubts))


def front_metal_resistance(layout: Layout, materials: Materials, sampling: Sampling) -> Value:
    """The sheet resistance on each sample, in ohm/sq. A pad has one potential, whatever its metal."""
    face, element = sampling.mesh.front, sampling.element_of_sample
    thickness = np.array(layout.thicknesses)[np.maximum(face.conductor[element], 0)]
    return np.where(face.pad[element], 0, materials.metal_sheet_resistance(thickness))


def _front(wiring: Wiring, layout: Layout, materials: Materials, sampling: Sampling) -> Contacted:
    face, average = wiring.mesh.front, sampling.by_element
    metal = np.asarray(average.sheet(front_metal_resistance(layout, materials, sampling)))[face.covered]
    is_finger = np.array([metal.role == "fingers" for metal in layout.conductors])[face.conductor[face.covered]]
    roles = {"fingers": np.flatnonzero(is_finger), "busbars": np.flatnonzero(~is_finger)}
    resistances = average.sheet(materials.sheet_resistance(0)), metal, average.parallel(materials.contact_resistivity)
    return contact_face(wiring, face, (EMITTER, METAL), resistances, ("emitter", "contact", roles))


def _patterned_rear(wiring: Wiring, materials: Materials, sampling: Sampling, voids: Voids | None) -> Contacted:
    face, rear, average = wiring.mesh.rear, materials.design.rear, sampling.by_element
    assert face is not None
    assert rear is not None
    metal = average.sheet(materials.rear_sheet_resistance)
    covering = np.broadcast_to(pick(metal, face.covered), face.covered.shape)
    base, contact = average.sheet(materials.base_sheet_resistance), average.parallel(materials.rear_contact_resistivity)
    contacted = contact_face(
        wiring, face, (BASE, REAR), (base, covering, contact), ("base", "rear", {"rear": np.arange(face.covered.size)})
    )
    *others, links, rungs = contacted.resistors
    between = [wiring.sheet("rear", REAR, metal, face.open)] if rear.covers_cell else []
    joint = solder_joint(wiring, [links, *between], average.parallel(materials.solder_resistance), voids)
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
