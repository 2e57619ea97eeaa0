"""Kirchhoff's current law on a network.

Each unknown potential u is measured from the terminal that its node is wired to, or else from the positive one.
With V between the terminals, the branch voltages are v = B u + c V, where B is the branches' incidence matrix and c is
`dv_dterminal`. The residual is L u + B' i(v), where L is the resistors' Laplacian. That is the gradient of a convex
energy, so the Jacobian is symmetric positive definite, and the terminal current is -c . i(v).
Luminescent coupling adds an unsymmetric part to it, which circuit/coupling.py provides.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy.sparse import coo_array, csr_array

from gridsim.base.arrays import Floats, Indices, sum_by_index
from gridsim.circuit.coupling import CoupledLight, subcells_of
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.law import Response
from gridsim.circuit.lumped import LumpedCell
from gridsim.circuit.network import Branches, Network

# Branches are evaluated in runs whose temporaries stay in the processor's cache.
RUN_LENGTH = 16384
_LEAST_CONDUCTANCE = 1e-9  # per volt, of the photocurrent


@dataclass(frozen=True)
class Run:
    """Consecutive branches of one group."""

    branches: slice
    law: JunctionLaw
    photocurrent: Floats
    area: Floats
    least_conductance: float

    def respond(self, voltages: Floats, into: Response) -> None:
        """Fill in this run's part of the response of all branches."""
        densities = self.law.respond(voltages, self.photocurrent)
        if self.least_conductance:
            np.maximum(densities.conductance, self.least_conductance, out=densities.conductance)
        for density, total in zip(densities, into, strict=True):
            np.multiply(density, self.area, out=total[self.branches])


class Equations:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.size = network.unknowns
        index = network.potential_index
        groups = network.branches
        upper, lower = np.concatenate([g.upper for g in groups]), np.concatenate([g.lower for g in groups])
        self.incidence = _incidence(index[upper], index[lower], self.size)
        self.to_nodes = self.incidence.T
        self.dv_dterminal = np.concatenate([network.dv_dterminal(group) for group in groups])
        self.lumped = LumpedCell.of_branches(network.junctions, network.parasitics)
        if network.topology.cell_count > 1 and not self.lumped.delivers_power:
            # A dark cell may pass the current of the others through a leak.
            self.lumped = LumpedCell.with_leaks(network.junctions, network.parasitics)
        self.inner_sheets = _inner_sheets(network)
        """For the sheets between each two junctions in series, a one at each of their unknowns."""
        # A sheet between two junctions that both draw no current has no potential of its own. A least
        # conductance, in the Jacobian alone, keeps that from making it singular.
        density = self.lumped.current_scale / self.lumped.junctions[0].area
        self.least_conductance = _LEAST_CONDUCTANCE * density if self.is_stack else 0.0
        self.runs = tuple(_runs(network.branches, self.least_conductance))
        self.subcells = subcells_of(network) if network.is_coupled else []

    @cached_property
    def laplacian(self) -> csr_array:
        return laplacian(*self._resistors(), self.size)

    @property
    def is_stack(self) -> bool:
        return self.network.junction_count > 1

    def guess(self, voltage: float) -> Floats:
        """Return the potentials of the cell without resistance."""
        return np.asarray(self.lumped.sheet_potentials(voltage) @ self.inner_sheets)

    def _resistors(self) -> tuple[Indices, Indices, Floats]:
        groups, index = self.network.resistors, self.network.potential_index.astype(np.int32)
        no_nodes = index[:0]
        return (
            np.concatenate([no_nodes, *(index[group.start] for group in groups)]),
            np.concatenate([no_nodes, *(index[group.end] for group in groups)]),
            np.concatenate([np.empty(0), *(group.conductance for group in groups)]),
        )

    @cached_property
    def _links(self) -> tuple[csr_array, Floats]:
        start, end, conductance = self._resistors()
        return _incidence(start, end, self.size), conductance

    def sheet_currents(self) -> csr_array:
        """Return the `inner_sheets` times the Laplacian, without its round-off."""
        start, end, conductance = self._resistors()
        depths = np.append(np.arange(1, self.inner_sheets.shape[0] + 1) @ self.inner_sheets, [0, 0])
        leaves = depths[start] != depths[end]
        links = _incidence(start[leaves], end[leaves], self.size)
        return csr_array((self.inner_sheets @ links.T) @ csr_array(links * conductance[leaves, None]))

    def link_currents(self, potentials: Floats) -> tuple[Floats, float]:
        """L u and u . L u from differences of potential: slower than the matrix, but free of cancellation."""
        links, conductance = self._links
        drops = links @ potentials
        currents = conductance * drops
        return links.T @ currents, float(currents @ drops)

    def gross_currents(self, potentials: Floats, branch_currents: Floats) -> Floats:
        """At each unknown, the sum of the sizes of the terms of its residual, which sets that residual's round-off."""
        photocurrents = np.concatenate([run.photocurrent * run.area for run in self.runs])
        of_branches = abs(self.to_nodes) @ (np.abs(branch_currents) + np.abs(photocurrents))
        return np.asarray(of_branches + self.laplacian.diagonal() * np.abs(potentials))

    def branch_voltages(self, potentials: Floats, voltage: float) -> Floats:
        return np.asarray(self.incidence @ potentials + self.dv_dterminal * voltage)

    def respond(self, branch_voltages: Floats) -> Response:
        """Return the response in amperes, for the whole area of each branch."""
        return self.respond_coupled(branch_voltages)[0]

    def respond_coupled(self, branch_voltages: Floats) -> tuple[Response, CoupledLight | None]:
        """Return the same response, and the luminescent coupling if there is any."""
        response, light, first = self.blank_response(), None, 0
        if self.subcells:
            light, first = CoupledLight.at(self.subcells, branch_voltages, response), self.subcells[-1].branches.stop
            for subcell in self.subcells:
                own = response.conductance[subcell.branches]
                np.maximum(own, self.least_conductance * subcell.area, out=own)
        for run in self.runs:
            if run.branches.start >= first:
                run.respond(branch_voltages[run.branches], response)
        return response, light

    def blank_response(self) -> Response:
        return Response(*(np.empty_like(self.dv_dterminal) for _ in Response._fields))

    def jacobian(self, conductance: Floats) -> csr_array:
        incidence = self.incidence
        weights = incidence.data * np.repeat(conductance, np.diff(incidence.indptr))
        weighted = csr_array((weights, incidence.indices, incidence.indptr), shape=incidence.shape)
        return csr_array(self.laplacian + csr_array(incidence.T) @ weighted)


def _inner_sheets(network: Network) -> csr_array:
    depths, count = network.unknown_depths, network.junction_count
    if count == 1:
        return csr_array((0, network.unknowns))
    inner = np.flatnonzero((depths > 0) & (depths < count))
    return csr_array((np.ones(inner.size), (depths[inner] - 1, inner)), shape=(count - 1, network.unknowns))


def _runs(groups: tuple[Branches, ...], least_conductance: float) -> Iterator[Run]:
    """Neighbouring groups of one law share their runs: on a small network, each call costs more than its work."""
    offset = 0
    for _, same_law in groupby(groups, key=lambda group: (group.loss is None, group.law.signature)):
        members = list(same_law)
        # A parasitic path's area may stand for a length or a count, to which no density applies.
        least = least_conductance if members[0].loss is None else 0.0
        photocurrent, area = (_joined([getattr(g, name) for g in members]) for name in ("photocurrent", "area"))
        for start in range(0, area.size, RUN_LENGTH):
            part = slice(start, min(start + RUN_LENGTH, area.size))
            branches = slice(offset + part.start, offset + part.stop)
            yield Run(branches, members[0].law.part(part), photocurrent[part], area[part], least)
        offset += area.size


def _joined(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _incidence(start: Indices, end: Indices, size: int) -> csr_array:
    """A row for each branch: +1 at its start and -1 at its end, where those are two different unknowns."""
    start, end = (np.where(start == end, size, each) for each in (start, end))
    columns = np.empty(2 * start.size, dtype=np.int32)
    columns[::2], columns[1::2] = start, end
    present = np.flatnonzero(columns < size)
    row_starts = np.zeros(start.size + 1, dtype=np.int32)
    np.cumsum(np.add(start < size, end < size, dtype=np.int32), out=row_starts[1:])
    return csr_array((1.0 - 2 * (present & 1), columns[present], row_starts), shape=(start.size, size))


def laplacian(start: Indices, end: Indices, conductance: Floats, size: int) -> csr_array:
    """Return the Laplacian of resistors between `size` unknowns. The next two indices are nodes at zero volts."""
    diagonal = sum_by_index(start, conductance, size + 2) + sum_by_index(end, conductance, size + 2)
    is_inner, every = (start < size) & (end < size), np.arange(size, dtype=np.int32)
    ends = (each[is_inner].astype(np.int32, copy=False) for each in (start, end))
    # Each resistor is stored once, which halves the memory that the conversion needs.
    half = csr_array(coo_array((-conductance[is_inner], tuple(ends)), shape=(size, size)))
    half = half + csr_array((diagonal[:size] / 2, every, np.append(every, np.int32(size))), shape=half.shape)
    return csr_array(half + half.T)
