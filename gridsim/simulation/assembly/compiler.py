"""The compilation of a device's stack, on one mesh, to the description of a circuit."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, assert_never

import numpy as np

from gridsim.base.arrays import Indices, Mask, reciprocal
from gridsim.circuit.description import Circuit, Conductor, Link, Place, Sheet
from gridsim.simulation.assembly.grids import MeshedGrid, mesh_grid
from gridsim.simulation.assembly.joints import joint_link
from gridsim.simulation.assembly.junctions import JunctionCompiler
from gridsim.simulation.assembly.local_stack import LocalStack
from gridsim.simulation.assembly.ribbons import ribbon_links
from gridsim.simulation.assembly.segments import Segmented
from gridsim.simulation.assembly.sheets import SheetPart, sheet_part
from gridsim.simulation.assembly.solder import solder_layer
from gridsim.simulation.assembly.stripes import Stripes
from gridsim.simulation.device.device import Device
from gridsim.simulation.device.stack import Bridges, Grid, Joints, Lead, Pads, Ribbons, Scribing, Solder, Wiring
from gridsim.simulation.names import GROUND, PADS, TERMINAL


@dataclass(frozen=True)
class ElementShares:
    """The share of each element in a circuit's sheets, grids and junctions, which the estimate and the maps need."""

    parts: tuple[SheetPart, ...]
    grids: tuple[MeshedGrid, ...]
    junctions: tuple[Mask, ...]
    """The elements of each of the network's first `branches`, which are those that cover an area."""
    contact_losses: frozenset[str]


class Assembly(NamedTuple):
    circuit: Circuit
    shares: ElementShares


def assemble(device: Device, local: LocalStack) -> Assembly:
    stack, mesh = local.stack, local.mesh
    grids = tuple(_grid(grid, local) for grid in stack.grids)
    parts = [
        sheet_part(mesh, sheet.name, sheet.loss, local.mean_resistance(sheet.name), stack.bare(sheet, mesh))
        for sheet in stack.sheets
        if sheet.loss
    ]
    parts += [part for grid in grids for part in grid.parts]

    links = [grid.contact for grid in grids]
    depths: dict[str, Indices] = {}
    nodes = [Sheet(PADS, netlist_name=PADS), Sheet(TERMINAL), Sheet(GROUND)]
    for wiring in stack.wiring:
        links += _links(wiring, device, local)
        if isinstance(wiring, Scribing):
            depths = Stripes(mesh, wiring.scribes, len(stack.junctions)).depths
        if isinstance(wiring, Bridges):
            segmented = Segmented(local, wiring)
            depths = segmented.depths
            nodes += segmented.nodes()

    sheets = []
    for sheet in stack.sheets:
        conduction = tuple(part.conduction(mesh) for part in parts if part.sheet == sheet.name)
        sheets.append(Sheet(sheet.name, mesh.node_count, conduction, sheet.netlist_name, depths.get(sheet.name)))
    sheets += nodes

    junctions = JunctionCompiler(local, device.light, grids)
    areas, elements = zip(*junctions.junctions(), strict=True)
    interfaces = (*areas, *junctions.point_shunts(device.layout), *junctions.edges(device.layout))
    interfaces += tuple(junctions.cracks(device.layout))
    circuit = Circuit(tuple(sheets), interfaces, tuple(links), TERMINAL, GROUND, device.design.cell_count)
    contact_losses = frozenset(contact.loss for contact in stack.contacts)
    return Assembly(circuit, ElementShares(tuple(parts), grids, elements, contact_losses))


def _grid(grid: Grid, local: LocalStack) -> MeshedGrid:
    sheet = local.mean_resistance(grid.sheet)
    metal = local.mean_resistance(grid.metal)
    return mesh_grid(local.mesh, grid, sheet, metal, local.mean_resistivity(grid.contact))


def _links(wiring: Wiring, device: Device, local: LocalStack) -> Iterable[Link]:
    mesh = local.mesh
    match wiring:
        case Lead():
            conductance = reciprocal(device.design.external.series_resistance)
            return [Link(Place(TERMINAL), Place(PADS), Conductor(conductance), "external")]
        case Joints(face):
            elements = np.flatnonzero(mesh.faces[face].pad)
            areas = mesh.sum_to_nodes(mesh.fine.areas[:, elements], elements)
            return [joint_link(wiring, device.layout.faces[face], local.materials, mesh.points, areas)]
        case Pads(face, sheet, node):
            sites = np.unique(mesh.nodes[:, mesh.faces[face].pad])
            return [Link(Place(sheet, sites), Place(node), Conductor(np.inf), "external")]
        case Ribbons():
            return ribbon_links(mesh, wiring, local.materials)
        case Solder():
            return [solder_layer(wiring, local, device.voids.solder, device.follows_voids)]
        case Scribing(contact, scribes):
            stripes = Stripes(mesh, scribes, len(local.stack.junctions))
            return stripes.links(local.materials, local.mean_resistivity(contact))
        case Bridges():
            return Segmented(local, wiring).links()
        case _:
            assert_never(wiring)
