"""What cuts the sheets of a monolithic module into stripes, and joins those in series."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy

from gridsim.base.arrays import Indices, Mask, Value, pick
from gridsim.cell.geometry.canvas import format_point
from gridsim.cell.geometry.layout import Scribes
from gridsim.cell.materials import Materials
from gridsim.circuit.description import Conductor, Link, Place
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.errors import DesignError
from gridsim.mesh.boundary import nodes_on
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.regions import ACTIVE, P1, P2, P3
from gridsim.simulation.assembly.sheets import conductance_of
from gridsim.simulation.names import EMITTER, GROUND, METAL, PADS, REAR, sheet_above


@dataclass(frozen=True)
class Stripes:
    mesh: Mesh
    scribes: Scribes
    subcell_count: int

    @cached_property
    def of_elements(self) -> Indices:
        return self.scribes.cell_at(self.mesh.centres)

    @property
    def count(self) -> int:
        return self.scribes.borders.size - 1

    def _at_nodes(self, values: Indices, is_present: Mask) -> Indices:
        at_nodes = np.full(self.mesh.node_count, -1)
        at_nodes[self.mesh.nodes[:, is_present]] = values[is_present]
        return at_nodes

    @cached_property
    def depths(self) -> dict[str, Indices]:
        """For each sheet, the number of junctions between each node and the positive terminal.

        Beyond P1 the front sheet belongs to the next stripe, and P2 shorts the junctions there.
        """
        mesh, top, is_dead = self.mesh, self.of_elements * self.subcell_count, self.mesh.scribes != ACTIVE
        bottom = top + self.subcell_count
        front = self._at_nodes(np.where(is_dead, bottom, top), mesh.scribes != P1)
        inner = {
            sheet_above(subcell): self._at_nodes(np.where(is_dead, bottom, top + subcell), mesh.has_junction)
            for subcell in range(1, self.subcell_count)
        }
        return {EMITTER: front, METAL: front, REAR: self._at_nodes(bottom, mesh.scribes != P3), **inner}

    def links(self, materials: Materials, contact_resistivity: Value) -> Iterator[Link]:
        """Yield P2, the terminals and any leaks. `contact_resistivity` is that of P2 on each element."""
        mesh, elements = self.mesh, np.flatnonzero(self.mesh.scribes == P2)
        resistivity = pick(contact_resistivity, elements)
        areas = np.where(np.equal(resistivity, 0), mesh.fine.areas[:, elements], mesh.areas[:, elements])
        conductance = mesh.sum_to_nodes(conductance_of(areas, resistivity), elements)
        sites = np.flatnonzero(conductance)
        yield Link(Place(REAR, sites), Place(EMITTER, sites), Conductor(conductance[sites]), "p2", True)
        yield from self._terminals()
        for scribe, sheet, name in ((P1, EMITTER, "p1_resistance"), (P3, REAR, "p3_resistance")):
            yield from self._leak(scribe, sheet, materials, name)

    def _terminals(self) -> Iterator[Link]:
        """Each terminal is the pads on its end of the front sheet or, if there are none, that end's edge."""
        mesh, depths, last = self.mesh, self.depths[EMITTER], self.count * self.subcell_count
        pads, on_metal = (np.unique(mesh.nodes[:, part]) for part in (mesh.front.pad, mesh.front.covered))
        if (stray := pads[(depths[pads] > 0) & (depths[pads] < last)]).size:
            place = format_point(*mesh.points[stray[0]])
            raise DesignError(f"the pad at {place} lies neither before the first P1 nor after the last", ("pads",))
        for terminal, depth, x in ((PADS, 0, self.scribes.borders[0]), (GROUND, last, self.scribes.borders[-1])):
            edge = np.flatnonzero(np.abs(mesh.points[:, 0] - x) <= mesh.partition.tolerance)
            own = pads[depths[pads] == depth]
            ends = {METAL: own} if own.size else {EMITTER: edge, METAL: np.intersect1d(edge, on_metal)}
            for sheet, sites in ends.items():
                if sites.size:
                    yield Link(Place(terminal), Place(sheet, sites), Conductor(np.inf), "external", terminal == GROUND)

    def _leak(self, scribe: int, sheet: str, materials: Materials, name: str) -> Iterator[Link]:
        """Yield a resistor from each node on the scribe's left rim to the nearest node of the next stripe."""
        mesh, depths, beside = self.mesh, self.depths[sheet], self.mesh.elements.beside_edges
        is_cut = np.append(mesh.scribes == scribe, False)[beside]
        edges = np.flatnonzero((is_cut[0] != is_cut[1]) & (beside.min(axis=0) >= 0))
        inside = np.where(is_cut[0], *beside)[edges]
        own_depths = (self.of_elements[inside] + (sheet == REAR)) * self.subcell_count
        is_left = depths[mesh.elements.edge_nodes[0, edges]] == own_depths
        left, right = (nodes_on(mesh, edges[side], inside[side]) for side in (is_left, ~is_left))
        conductance = left.lengths / materials.over(partial(left.values, mesh)).of_scribe(name)
        leaks = (conductance > 0) & (depths[left.nodes] < depths.max())  # The last P3 has no stripe beyond it.
        if leaks.any():
            # The depth is a third coordinate, so that the nearest node lies across this very scribe.
            far = mesh.partition.layout.size.max()
            tree = scipy.spatial.KDTree(np.column_stack([mesh.points[right.nodes], far * depths[right.nodes]]))
            starts = left.nodes[leaks]
            nearest = tree.query(np.column_stack([mesh.points[starts], far * (depths[starts] + self.subcell_count)]))[1]
            law = JunctionLaw((ShuntLaw(conductance[leaks]),))
            yield Link(Place(sheet, starts), Place(sheet, right.nodes[nearest]), law, "scribe_leaks")
