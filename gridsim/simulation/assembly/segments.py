"""What joins the segments of a cell in series: a bridge from each one's rear contact to the pads of the next."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Indices
from gridsim.circuit.description import Conductor, Link, Place, Sheet
from gridsim.mesh.regions import P2, TRENCH
from gridsim.simulation.assembly.local_stack import LocalStack
from gridsim.simulation.assembly.solder import contact_conductances
from gridsim.simulation.device.stack import Bridges
from gridsim.simulation.names import METAL, REAR, bridge_before


@dataclass(frozen=True)
class Segmented:
    local: LocalStack
    bridges: Bridges

    @cached_property
    def _of_nodes(self) -> Indices:
        """The segment of each node, or -1 in the trenches."""
        mesh = self.local.mesh
        is_kept, segments = mesh.scribes != TRENCH, np.full(mesh.node_count, -1)
        segments[mesh.nodes[:, is_kept]] = self.bridges.segments.cell_at(mesh.centres[is_kept])
        return segments

    @property
    def _count(self) -> int:
        return self.bridges.segments.islands.size

    @property
    def depths(self) -> dict[str, Indices]:
        """For each sheet, the number of junctions between each node and the positive terminal."""
        junctions = self.local.stack.junctions
        within = {METAL: 0, REAR: len(junctions)} | {each.upper.sheet: depth for depth, each in enumerate(junctions)}
        top = self._of_nodes * len(junctions)
        return {sheet: np.where(top < 0, -1, top + depth) for sheet, depth in within.items()}

    def nodes(self) -> Iterator[Sheet]:
        for number in range(1, self._count):
            depths = np.array([number * len(self.local.stack.junctions)])
            yield Sheet(bridge_before(number, self._count), netlist_name=f"bridge{number}_", depths=depths)

    def links(self) -> Iterator[Link]:
        mesh, contact = self.local.mesh, self.bridges.contact
        conductance = contact_conductances(contact, self.local, mesh.scribes == P2)
        pads, contacts = np.unique(mesh.nodes[:, mesh.front.pad]), np.flatnonzero(conductance)
        for number in range(self._count):
            front, rear = (sites[self._of_nodes[sites] == number] for sites in (pads, contacts))
            before, after = (Place(bridge_before(each, self._count)) for each in (number, number + 1))
            yield Link(Place(METAL, front), before, Conductor(np.inf), "external")
            yield Link(Place(REAR, rear), after, Conductor(conductance[rear]), contact.loss, leads_to_next_cell=True)
