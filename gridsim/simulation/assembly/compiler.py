"""The compilation of a design's layout and materials, on one mesh, to the description of a circuit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Mask, reciprocal
from gridsim.cell.fields.illumination import Illumination
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.cell.voids.voids import Voids
from gridsim.circuit.description import Circuit, Conductor, Link, Place, Sheet
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.regions import P3
from gridsim.simulation.assembly.faces import face_sheets, front_resistances, rear_resistances
from gridsim.simulation.assembly.junctions import JunctionCompiler
from gridsim.simulation.assembly.ribbons import ribbon_links
from gridsim.simulation.assembly.sampling import Sampling
from gridsim.simulation.assembly.sheets import CompiledFace, SheetPart, compile_face, sheet_part
from gridsim.simulation.assembly.solder import solder_layer
from gridsim.simulation.assembly.stripes import Stripes
from gridsim.simulation.device.names import BASE, EMITTER, GROUND, METAL, PADS, REAR, SOLDER, TERMINAL, sheet_above


@dataclass(frozen=True)
class ElementShares:
    """The share of each element in a circuit's sheets and contacts, which the error estimate needs."""

    parts: tuple[SheetPart, ...]
    faces: tuple[CompiledFace, ...]
    junctions: tuple[Mask, ...] = ()
    """The elements of each of the network's first `branches`, which are those that cover an area."""

    def in_single_precision(self) -> "ElementShares":
        """Return a copy that takes half the memory, and is accurate enough for an error estimate."""
        with np.errstate(over="ignore"):
            parts = tuple(replace(part, conductances=part.conductances.astype(np.float32)) for part in self.parts)
        return ElementShares(parts, tuple(replace(face, parts=()) for face in self.faces))


class Assembly(NamedTuple):
    circuit: Circuit
    shares: ElementShares


def assemble(
    sampling: Sampling,
    layout: Layout,
    materials: Materials,
    light: Illumination,
    voids: Voids | None,
    follows_voids: bool,
) -> Assembly:
    """Return the circuit of a meshed cell. `voids` are the voids in the solder under the rear metal."""
    design, mesh = materials.design, sampling.mesh
    local, average = materials.over(sampling.sample), sampling.by_element

    front, rear = compile_face(mesh, face_sheets(sampling, front_resistances(layout, local, sampling), False)), None
    netlist_names, parts, contacts = {EMITTER: "e", METAL: "m"}, list(front.parts), [front.contact]
    stripes = layout.scribes and Stripes(mesh, layout.scribes, materials.subcell_count)
    in_stack, depths = (np.flatnonzero(mesh.has_junction), stripes.depths) if stripes else (None, {})
    for subcell in range(1, materials.subcell_count):
        netlist_names[sheet_above(subcell)] = f"s{subcell + 1}_"
        resistance = average.sheet(local.sheet_resistance(subcell))
        parts.append(sheet_part(mesh, sheet_above(subcell), "lateral", resistance, in_stack))
    if stripes:
        netlist_names[REAR], metal = "r", average.sheet(local.rear_sheet_resistance())
        parts.append(sheet_part(mesh, REAR, "rear_metal", metal, np.flatnonzero(mesh.scribes != P3)))
        contacts += stripes.links(materials, average.parallel(local.of_scribe("contact_resistivity")))
    elif design.rear:
        resistances = rear_resistances(layout, local, sampling)
        metal = average.sheet(resistances.metal)
        if design.rear.pattern:
            rear = compile_face(mesh, face_sheets(sampling, resistances, True))
            netlist_names[BASE], parts, contacts = "b", [*parts, *rear.parts], [*contacts, rear.contact]
        if design.rear.covers_cell:
            parts.append(sheet_part(mesh, REAR, "rear_metal", metal, rear.sheets.face.open if rear else None))
        netlist_names[REAR], below = "r", GROUND
        if layout.rear and layout.rear.wires and mesh.rear:
            netlist_names[SOLDER], below = "t", SOLDER
            contacts += ribbon_links(mesh, layout.rear.wires, materials, is_rear=True)
        solder = average.parallel(local.solder_resistance)
        contacts.append(solder_layer(mesh, solder, metal, voids, follows_voids, below))
    sheets = [
        Sheet(
            name,
            mesh.node_count,
            tuple(part.conduction(mesh) for part in parts if part.sheet == name),
            short,
            depths.get(name),
        )
        for name, short in netlist_names.items()
    ]
    sheets += [Sheet(PADS, netlist_name=PADS), Sheet(TERMINAL), Sheet(GROUND)]

    junctions = JunctionCompiler(materials, sampling, light, front, rear)
    areas, elements = zip(*junctions.junctions(), strict=True)
    interfaces = (*areas, *junctions.point_shunts(layout), *junctions.edges(layout))
    links = (*contacts, *_leads(mesh, layout, materials))
    circuit = Circuit(tuple(sheets), interfaces, links, TERMINAL, GROUND, design.cell_count)
    return Assembly(circuit, ElementShares(tuple(parts), (front, rear) if rear else (front,), elements))


def _leads(mesh: Mesh, layout: Layout, materials: Materials) -> Iterator[Link]:
    """Yield the external resistance, and the ribbons or the ideal wires that join all pads to it."""
    external_resistance = materials.design.external.series_resistance
    yield Link(Place(TERMINAL), Place(PADS), Conductor(reciprocal(external_resistance)), "external")
    if layout.wires:
        yield from ribbon_links(mesh, layout.wires, materials, is_rear=False)
    elif not layout.scribes:
        yield Link(Place(METAL, np.unique(mesh.nodes[:, mesh.front.pad])), Place(PADS), Conductor(np.inf), "external")
