"""The network: resistors and junctions between numbered nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.circuit.laws.junction import JunctionLaw

EMITTER = "emitter"
METAL = "metal"
BASE = "base"
REAR = "rear metal"


def sheet_above(level: int) -> str:
    """The name of the sheet on top of a junction."""
    return f"sheet above junction {level + 1}" if level else EMITTER


@dataclass(frozen=True)
class Nodes:
    """Each sheet has a number for every node of the mesh, used or not. Three more follow the sheets'."""

    sheets: tuple[str, ...]
    per_sheet: int

    def on(self, sheet: str, mesh_nodes: Indices) -> Indices:
        return mesh_nodes + self.sheets.index(sheet) * self.per_sheet

    def of(self, sheet: str) -> slice:
        start = self.sheets.index(sheet) * self.per_sheet
        return slice(start, start + self.per_sheet)

    def prefix(self, sheet_index: int) -> str:
        """A short name for a sheet."""
        name = self.sheets[sheet_index]
        return f"{name[0]}{name[-1]}_" if name[-1].isdigit() else name[0]

    @property
    def at_rear(self) -> Mask:
        """For each node, whether it is on the rear's side of the junctions."""
        on_sheets = np.repeat([sheet in (BASE, REAR) for sheet in self.sheets], self.per_sheet)
        return np.append(on_sheets, [False, False, True])

    def sites(self, nodes: Indices) -> Indices:
        return nodes % self.per_sheet

    @property
    def pads(self) -> int:
        """Where all pads are joined, before the external resistance."""
        return len(self.sheets) * self.per_sheet

    @property
    def terminal(self) -> int:
        return self.pads + 1

    @property
    def ground(self) -> int:
        return self.pads + 2

    @property
    def count(self) -> int:
        return self.pads + 3


@dataclass(frozen=True)
class Resistors:
    cause: str
    """Its name in the loss budget."""
    start: Indices
    end: Indices
    conductance: Floats
    """Siemens; infinite for an ideal conductor."""


@dataclass(frozen=True)
class Junctions:
    """Branches of one law, each from a front node to a back node."""

    place: str
    """Where on the cell they are, in words."""
    level: int
    """Which junction of the stack, from 0 at the top."""
    law: JunctionLaw
    bare_law: JunctionLaw
    """What the law would be with no metal above."""
    front: Indices
    back: Indices
    area: Floats
    photocurrent: Floats
    """A/m2."""
    without_defects: "Junctions | None" = None

    @property
    def sound(self) -> "Junctions":
        return self.without_defects or self


@dataclass(frozen=True)
class Network:
    nodes: Nodes
    resistors: tuple[Resistors, ...]
    """Finite, and each between two different potentials."""
    junctions: tuple[Junctions, ...]
    shunts: tuple[Junctions, ...]
    """Plain resistors across a junction."""
    potential_index: Indices
    """For each node, its place in [*unknowns, terminal, ground, unused]. Ideal conductors share one."""
    unknowns: int
    doubts: tuple[Resistors, ...]
    """Not part of the circuit: how far conductances may be off where the mesh does not resolve the metal."""

    def representatives(self) -> Indices:
        """A node for each unknown: of those that ideal conductors join, the last."""
        last = np.zeros(self.unknowns + 3, dtype=np.intp)
        np.maximum.at(last, self.potential_index, np.arange(self.nodes.count))
        return last[: self.unknowns]

    @property
    def branches(self) -> tuple[Junctions, ...]:
        return self.junctions + self.shunts

    @cached_property
    def at_rear(self) -> Mask:
        """For each unknown, whether it is measured from ground; the others are from the terminal.

        That keeps all of them small, however well the sheets conduct.
        """
        return (
            self.nodes.at_rear[self.representatives()] if REAR in self.nodes.sheets else np.zeros(self.unknowns, bool)
        )

    def potentials(self, unknowns: Floats, voltage: float) -> Floats:
        """The potential of every node relative to the terminal; NaN for the unused ones."""
        return np.concatenate([unknowns - voltage * self.at_rear, [0, -voltage, np.nan]])[self.potential_index]


def connect(
    nodes: Nodes,
    resistors: list[Resistors],
    junctions: list[Junctions],
    shunts: tuple[Junctions, ...],
    doubts: tuple[Resistors, ...],
) -> Network:
    """Merge the nodes that ideal conductors join, and number what is left unknown."""
    ideal = [np.isinf(group.conductance) for group in resistors]
    starts = np.concatenate([group.start[mask] for group, mask in zip(resistors, ideal, strict=True)])
    ends = np.concatenate([group.end[mask] for group, mask in zip(resistors, ideal, strict=True)])
    graph = coo_array((np.ones(starts.size, dtype=bool), (starts, ends)), shape=(nodes.count, nodes.count))
    count, label = connected_components(graph, directed=False)

    finite = [_subset(group, label[group.start] != label[group.end]) for group in resistors]
    finite = [group for group in finite if group.start.size]
    junctions = [group for group in junctions if group.front.size]
    is_unknown = np.zeros(count, dtype=bool)
    for used in (
        *(g.start for g in finite),
        *(g.end for g in finite),
        *(n for g in junctions for n in (g.front, g.back)),
    ):
        is_unknown[label[used]] = True
    fixed = label[[nodes.terminal, nodes.ground]]
    is_unknown[fixed] = False
    unknowns = int(np.count_nonzero(is_unknown))
    index = np.where(is_unknown, np.cumsum(is_unknown) - 1, unknowns + 2)
    index[fixed] = unknowns, unknowns + 1
    return Network(nodes, tuple(finite), tuple(junctions), shunts, index[label], unknowns, doubts)


def _subset(group: Resistors, keep: Mask) -> Resistors:
    if keep.all():
        return group
    return Resistors(group.cause, group.start[keep], group.end[keep], group.conductance[keep])
