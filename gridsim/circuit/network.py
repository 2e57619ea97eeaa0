"""A circuit with numbered nodes, in the form that the solver needs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridsim.base.arrays import Floats, Indices, Mask, Value
from gridsim.circuit.description import Baseline, Circuit, Conductor, Interface, Link, Place, Sheet
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.topology import CircuitError, Topology, topology_of


@dataclass(frozen=True)
class Nodes:
    """Each site of each sheet has a node, used or not. The nodes are numbered sheet by sheet."""

    sheets: dict[str, Sheet]
    positive: str
    negative: str

    @cached_property
    def _starts(self) -> dict[str, int]:
        counts = [sheet.site_count for sheet in self.sheets.values()]
        return dict(zip(self.sheets, np.cumsum([0, *counts[:-1]]).tolist(), strict=True))

    @property
    def count(self) -> int:
        return sum(sheet.site_count for sheet in self.sheets.values())

    @property
    def terminal(self) -> int:
        return self._starts[self.positive]

    @property
    def ground(self) -> int:
        return self._starts[self.negative]

    def on(self, sheet: str, sites: Indices) -> Indices:
        return sites + self._starts[sheet]

    def of(self, sheet: str) -> slice:
        return slice(self._starts[sheet], self._starts[sheet] + self.sheets[sheet].site_count)

    def sites(self, sheet: str, nodes: Indices) -> Indices:
        return nodes - self._starts[sheet]

    def depths(self, topology: Topology) -> Indices:
        """Return how many junctions lie between each node and the positive terminal, or -1 if that is not defined."""
        of_sheets = {**topology.depth, self.negative: topology.series_count * topology.cell_count}
        return np.concatenate(
            [
                np.full(sheet.site_count, of_sheets.get(name, -1)) if sheet.depths is None else sheet.depths
                for name, sheet in self.sheets.items()
            ]
        )

    def locate(self, nodes: Indices) -> tuple[Indices, Indices]:
        """Return the number of each node's sheet, and its site there."""
        starts = np.array(list(self._starts.values()))
        sheet = np.searchsorted(starts, nodes, side="right") - 1
        return sheet, nodes - starts[sheet]


@dataclass(frozen=True)
class Resistors:
    """Resistors from the nodes of one sheet to those of the same sheet or of one other."""

    loss: str
    sheets: tuple[str, str]
    start: Indices
    end: Indices
    conductance: Floats
    """In siemens."""


@dataclass(frozen=True)
class Branches:
    """Branches of one law, each from a node of the upper sheet to a node of the lower one."""

    title: str
    sheets: tuple[str, str]
    upper: Indices
    lower: Indices
    law: JunctionLaw
    area: Floats
    photocurrent: Floats
    """In A/m2."""
    depths: tuple[int | None, int | None]
    """How many junctions lie between each of the two sheets and the positive terminal."""
    loss: str | None = None
    baselines: tuple[Baseline, ...] = ()
    shaded_share: Value | None = None
    emission: JunctionLaw | None = None
    cells: Indices | None = None
    """The cell across whose junctions each branch lies, or -1, if the sheets are cut into cells in series."""

    @property
    def position(self) -> int:
        """The place of a junction among those in series, from 0 at the positive terminal."""
        return self.depths[0] or 0

    def by_cell(self, count: int) -> list["Branches"]:
        """Return the branches of each cell, without their baselines."""
        if self.cells is None:
            return [self] * count
        order = np.argsort(self.cells, kind="stable")
        ends = np.searchsorted(self.cells[order], np.arange(count + 1))
        return [
            replace(
                self,
                upper=self.upper[own],
                lower=self.lower[own],
                law=self.law.part(own),
                area=self.area[own],
                photocurrent=self.photocurrent[own],
                baselines=(),
                emission=self.emission and self.emission.part(own),
                cells=None,
            )
            for own in np.split(order, ends)[1:-1]
        ]

    @property
    def flawless(self) -> "Branches":
        """The branches without any of their causes of loss, but still in their shadow."""
        law, photocurrent = (
            (self.baselines[-1].law, self.baselines[-1].photocurrent)
            if self.baselines
            else (self.law, self.photocurrent)
        )
        return replace(self, law=law.ideal, photocurrent=np.broadcast_to(photocurrent, self.area.shape), baselines=())


@dataclass(frozen=True)
class Network:
    nodes: Nodes
    topology: Topology
    resistors: tuple[Resistors, ...]
    """Each is finite, and lies between two different potentials."""
    junctions: tuple[Branches, ...]
    parasitics: tuple[Branches, ...]
    """The branches that the ideal cell lacks, such as point shunts and bypass diodes."""
    potential_index: Indices
    """For each node, its place in [*unknowns, terminal, ground, unused]. Nodes that ideal conductors join share one."""
    unknowns: int

    def representatives(self) -> Indices:
        """Return a node for each unknown: the last of those that ideal conductors join."""
        last = np.zeros(self.unknowns + 3, dtype=np.intp)
        np.maximum.at(last, self.potential_index, np.arange(self.nodes.count))
        return last[: self.unknowns]

    @property
    def branches(self) -> tuple[Branches, ...]:
        return self.junctions + self.parasitics

    @property
    def is_coupled(self) -> bool:
        """Whether the luminescence of one junction adds to the photocurrent of another."""
        return any(group.emission for group in self.junctions)

    @cached_property
    def resistive_losses(self) -> set[str]:
        """The names of the losses that are Joule heat in the path of the cell's current."""
        return {group.loss for group in self.resistors} | {
            loss for group in self.junctions for loss in group.law.series
        }

    @property
    def junction_count(self) -> int:
        """The number of junctions in series between the terminals."""
        return self.topology.series_count * self.topology.cell_count

    def in_parallel(self, count: float) -> "Network":
        """Return so many copies of the network, joined at every node."""
        if count == 1:
            return self
        return replace(
            self,
            resistors=tuple(replace(group, conductance=count * group.conductance) for group in self.resistors),
            junctions=tuple(replace(group, area=count * group.area) for group in self.junctions),
            parasitics=tuple(replace(group, area=count * group.area) for group in self.parasitics),
        )

    @cached_property
    def unknown_depths(self) -> Indices:
        """How many junctions lie between each unknown and the positive terminal."""
        return self.nodes.depths(self.topology)[self.representatives()]

    @cached_property
    def is_from_ground(self) -> Mask:
        """Which unknowns are measured from ground. All others are measured from the positive terminal.

        Each is measured from the terminal that it is wired to, which keeps it small however well the sheets conduct.
        """
        return np.asarray(self.unknown_depths == self.junction_count)

    def dv_dterminal(self, group: Branches) -> Floats:
        """Return the part of the terminal voltage that lies across these branches when all unknowns are zero."""
        is_at_ground = np.append(self.is_from_ground, [False, True, False])
        upper, lower = (is_at_ground[self.potential_index[end]] for end in (group.upper, group.lower))
        return np.asarray(lower.astype(float) - upper)

    def potentials(self, unknowns: Floats, voltage: float) -> Floats:
        """Return the potential of every node against the positive terminal, with NaN for the unused ones."""
        return np.concatenate([unknowns - voltage * self.is_from_ground, [0, -voltage, np.nan]])[self.potential_index]

    def unknowns_of(self, potentials: Floats, voltage: float) -> Floats:
        """Return the unknowns that give these potentials. This is the inverse of `potentials`."""
        return np.asarray(potentials[self.representatives()] + voltage * self.is_from_ground)


def connect(circuit: Circuit) -> Network:
    """Number a circuit's nodes, merge those that ideal conductors join, and number the potentials that are left."""
    topology, nodes = topology_of(circuit), nodes_of(circuit)
    resistors, branches = list(_resistors(circuit, nodes)), branches_of(circuit, nodes, topology)
    ideal = [np.isinf(group.conductance) for group in resistors]
    none = np.empty(0, dtype=np.intp)
    starts = np.concatenate([none, *(group.start[mask] for group, mask in zip(resistors, ideal, strict=True))])
    ends = np.concatenate([none, *(group.end[mask] for group, mask in zip(resistors, ideal, strict=True))])
    graph = coo_array((np.ones(starts.size, dtype=bool), (starts, ends)), shape=(nodes.count, nodes.count))
    count, label = connected_components(graph, directed=False)

    finite = [_subset(group, label[group.start] != label[group.end]) for group in resistors]
    finite = [group for group in finite if group.start.size]
    junctions = tuple(group for group in branches if group.loss is None)
    parasitics = tuple(group for group in branches if group.loss is not None)
    is_unknown = np.zeros(count, dtype=bool)
    for used in (
        *(end for g in finite for end in (g.start, g.end)),
        *(end for g in branches for end in (g.upper, g.lower)),
    ):
        is_unknown[label[used]] = True
    fixed = label[[nodes.terminal, nodes.ground]]
    is_unknown[fixed] = False
    unknowns = int(np.count_nonzero(is_unknown))
    index = np.where(is_unknown, np.cumsum(is_unknown) - 1, unknowns + 2)
    index[fixed] = unknowns, unknowns + 1
    return Network(nodes, topology, tuple(finite), junctions, parasitics, index[label], unknowns)


def nodes_of(circuit: Circuit) -> Nodes:
    sheets = {sheet.name: replace(sheet, conduction=()) for sheet in circuit.sheets}
    if any(sheets[terminal].site_count != 1 for terminal in (circuit.positive, circuit.negative)):
        raise CircuitError("a terminal is a sheet of one site; join it to a larger sheet with a link")
    return Nodes(sheets, circuit.positive, circuit.negative)


def branches_of(circuit: Circuit, nodes: Nodes, topology: Topology) -> list[Branches]:
    """Return the interfaces and the links that are not wiring."""

    def depths(upper: str, lower: str) -> tuple[int | None, int | None]:
        return topology.depth.get(upper), topology.depth.get(lower)

    branches = []
    for each in circuit.interfaces:
        if isinstance(each.law, JunctionLaw) and (size := each.region.size).size:
            sheets, photocurrent = (each.upper, each.lower), each.photocurrent + np.zeros_like(size)
            branches.append(
                Branches(
                    each.title or " to ".join(sheets),
                    sheets,
                    *_ends(nodes, *_places(each, nodes)),
                    each.law,
                    size,
                    photocurrent,
                    depths(*sheets),
                    each.loss,
                    each.baselines,
                    each.shaded_share,
                    each.emission,
                )
            )
    for link in circuit.links:
        if isinstance(link.law, JunctionLaw):
            sheets, (start, end) = (link.start.sheet, link.end.sheet), _ends(nodes, link.start, link.end)
            ones = np.ones(start.size)
            branches.append(
                Branches(link.loss, sheets, start, end, link.law, ones, 0 * ones, depths(*sheets), link.loss)
            )
    if topology.cell_count == 1 and all(sheet.depths is None for sheet in nodes.sheets.values()):
        return branches
    node_depths = nodes.depths(topology)
    return [_in_cells(group, node_depths, topology.series_count) for group in branches if group.area.size]


def _in_cells(group: Branches, node_depths: Indices, series_count: int) -> Branches:
    """Number the cell of each branch. A branch whose ends lie at one depth bridges no junction."""
    spans = node_depths[group.lower] - node_depths[group.upper]
    cell, position = np.divmod(node_depths[group.upper], series_count)
    first, span = int(position[spans.argmax()]), int(spans.max())
    return replace(group, depths=(first, first + span), cells=np.where((spans == span) & (span > 0), cell, -1))


def _resistors(circuit: Circuit, nodes: Nodes) -> Iterator[Resistors]:
    for sheet in circuit.sheets:
        for part in sheet.conduction:
            # These are a network's largest arrays, and half the width is enough for them.
            start, end = nodes.on(sheet.name, part.edges.astype(np.int32))
            yield Resistors(part.loss, (sheet.name, sheet.name), start, end, part.conductance)
    for each in circuit.interfaces:
        if isinstance(each.law, Conductor):
            if each.loss is None:
                raise CircuitError(f"the contact from {each.upper!r} to {each.lower!r} needs a loss for its heat")
            whole = Conductor(each.law.conductance * each.region.size)
            yield resistors_of(Link(*_places(each, nodes), whole, each.loss), nodes)
    yield from (resistors_of(link, nodes) for link in circuit.links if isinstance(link.law, Conductor))


def resistors_of(link: Link, nodes: Nodes) -> Resistors:
    assert isinstance(link.law, Conductor)
    start, end = _ends(nodes, link.start, link.end)
    conductance = np.broadcast_to(link.law.conductance, start.shape)
    return Resistors(link.loss, (link.start.sheet, link.end.sheet), start, end, conductance)


def _places(interface: Interface, nodes: Nodes) -> tuple[Place, Place]:
    region = interface.region
    below = region.sites if region.lower_sites is None else region.lower_sites
    upper, lower = (
        Place(name, sites if nodes.sheets[name].site_count > 1 else np.zeros_like(sites))
        for name, sites in ((interface.upper, region.sites), (interface.lower, below))
    )
    return upper, lower


def _ends(nodes: Nodes, start: Place, end: Place) -> tuple[Indices, Indices]:
    for place in (start, end):
        if place.sites.size and not 0 <= place.sites.min() <= place.sites.max() < nodes.sheets[place.sheet].site_count:
            raise CircuitError(f"the sheet {place.sheet!r} lacks a site that a part of the circuit names")
    first, second = np.broadcast_arrays(nodes.on(start.sheet, start.sites), nodes.on(end.sheet, end.sites))
    return first, second


def _subset(group: Resistors, keep: Mask) -> Resistors:
    if keep.all():
        return group
    return replace(group, start=group.start[keep], end=group.end[keep], conductance=group.conductance[keep])
