"""The compilation of a design's layout and materials, on one mesh, to the description of a circuit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gridsim.base.arrays import Value, pick, reciprocal
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.cell.voids.voids import Voids
from gridsim.circuit.description import Circuit, Conductor, Link, Place, Sheet
from gridsim.mesh.mesh import Mesh
from gridsim.simulation.assembly.junctions import JunctionCompiler
from gridsim.simulation.assembly.names import BASE, EMITTER, GROUND, METAL, PADS, REAR, TERMINAL, sheet_above
from gridsim.simulation.assembly.sampling import Sampling
from gridsim.simulation.assembly.sheets import CompiledFace, FaceSheets, SheetPart, compile_face, sheet_part
from gridsim.simulation.assembly.solder import solder_layer


@dataclass(frozen=True)
class ElementShares:
    """The share of each element in a circuit's sheets and contacts, which the error estimate needs."""

    parts: tuple[SheetPart, ...]
    faces: tuple[CompiledFace, ...]

    def in_single_precision(self) -> "ElementShares":
        """Return a copy that takes half the memory, and is accurate enough for an error estimate."""
        with np.errstate(over="ignore"):
            parts = tuple(replace(part, conductances=part.conductances.astype(np.float32)) for part in self.parts)
        return ElementShares(parts, tuple(replace(face, parts=()) for face in self.faces))


class Assembly(NamedTuple):
    circuit: Circuit
    shares: ElementShares


def assemble(
    sampling: Sampling, layout: Layout, materials: Materials, voids: Voids | None, follows_voids: bool
) -> Assembly:
    """Return the circuit of a meshed cell. `voids` are the voids in the solder under the rear metal."""
    design, mesh = materials.design, sampling.mesh
    local, average = materials.over(sampling.sample), sampling.by_element

    front, rear = compile_face(mesh, _front(layout, local, sampling)), None
    netlist_names, parts, contacts = {EMITTER: "e", METAL: "m"}, list(front.parts), [front.contact]
    for subcell in range(1, materials.subcell_count):
        netlist_names[sheet_above(subcell)] = f"s{subcell + 1}_"
        parts.append(sheet_part(mesh, sheet_above(subcell), "lateral", average.sheet(local.sheet_resistance(subcell))))
    if design.rear:
        metal = average.sheet(local.rear_sheet_resistance)
        if design.rear.pattern:
            rear = compile_face(mesh, _rear(local, sampling, metal))
            netlist_names[BASE], parts, contacts = "b", [*parts, *rear.parts], [*contacts, rear.contact]
        if design.rear.covers_cell:
            parts.append(sheet_part(mesh, REAR, "rear", metal, rear.sheets.face.open if rear else None))
        netlist_names[REAR] = "r"
        contacts.append(solder_layer(mesh, average.parallel(local.solder_resistance), metal, voids, follows_voids))
    sheets = [
        Sheet(name, mesh.node_count, tuple(part.conduction(mesh) for part in parts if part.sheet == name), short)
        for name, short in netlist_names.items()
    ]
    sheets += [Sheet(PADS, netlist_name=PADS), Sheet(TERMINAL), Sheet(GROUND)]

    junctions = JunctionCompiler(materials, sampling, front, rear)
    interfaces = (*junctions.junctions(), *junctions.point_shunts(layout))
    links = (*contacts, *_leads(mesh, layout, design.external.series_resistance))
    circuit = Circuit(tuple(sheets), interfaces, links, TERMINAL, GROUND)
    return Assembly(circuit, ElementShares(tuple(parts), (front, rear) if rear else (front,)))


def front_metal_resistance(layout: Layout, materials: Materials, sampling: Sampling) -> Value:
    """Return the sheet resistance on each sample, in ohm/sq. A pad has one potential, whatever its metal."""
    face, element = sampling.mesh.front, sampling.element_of_sample
    thickness = np.array(layout.thicknesses)[np.maximum(face.conductor[element], 0)]
    return np.where(face.pad[element], 0, materials.metal_sheet_resistance(thickness))


def _front(layout: Layout, materials: Materials, sampling: Sampling) -> FaceSheets:
    face, average = sampling.mesh.front, sampling.by_element
    is_finger = np.array([metal.role == "fingers" for metal in layout.conductors])[face.conductor[face.covered]]
    return FaceSheets(
        face,
        EMITTER,
        METAL,
        sheet_resistance=average.sheet(materials.sheet_resistance(0)),
        metal_resistance=np.asarray(average.sheet(front_metal_resistance(layout, materials, sampling)))[face.covered],
        contact_resistivity=average.parallel(materials.contact_resistivity),
        sheet_loss="emitter",
        contact_loss="contact",
        metal_losses={"fingers": np.flatnonzero(is_finger), "busbars": np.flatnonzero(~is_finger)},
    )


def _rear(materials: Materials, sampling: Sampling, metal_resistance: Value) -> FaceSheets:
    face, average = sampling.mesh.rear, sampling.by_element
    assert face is not None
    return FaceSheets(
        face,
        BASE,
        REAR,
        sheet_resistance=average.sheet(materials.base_sheet_resistance),
        metal_resistance=np.broadcast_to(pick(metal_resistance, face.covered), face.covered.shape),
        contact_resistivity=average.parallel(materials.rear_contact_resistivity),
        sheet_loss="base",
        contact_loss="rear",
        metal_losses={"rear": np.arange(face.covered.size)},
    )


def _leads(mesh: Mesh, layout: Layout, external_resistance: float) -> Iterator[Link]:
    """Yield the external resistance, and the ribbons or the ideal wires that join all pads to it."""
    yield Link(Place(TERMINAL), Place(PADS), Conductor(reciprocal(external_resistance)), "external")
    sites = np.unique(mesh.nodes[:, mesh.front.pad])
    if not layout.wires:
        yield Link(Place(METAL, sites), Place(PADS), Conductor(np.inf), "external")
        return

    def on_metal(points: list[tuple[float, float]]) -> Place:
        """Return the pad nodes nearest to the points.

        Mirror images of a ribbon share nodes, so their conductances add.
        """
        folded = layout.centre + mesh.partition.symmetry.fold(points - layout.centre)
        return Place(METAL, sites[KDTree(mesh.points[sites]).query(folded)[1]])

    for is_exit in (False, True):
        if wires := [wire for wire in layout.wires if (wire.end is None) == is_exit]:
            end = Place(PADS) if is_exit else on_metal([wire.end for wire in wires if wire.end])
            ribbons = Conductor(reciprocal(np.array([wire.resistance for wire in wires])))
            yield Link(on_metal([wire.start for wire in wires]), end, ribbons, "ribbons")
