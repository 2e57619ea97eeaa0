"""The adjoint, which gives the response of the terminal current to any small change of a network.

The equations are the gradient of an energy, so the adjoint of the current is du/dV. A change in the current of a
branch or a resistor reaches the terminal in proportion to how much of a change of V falls across it. With
luminescent coupling the Jacobian is not symmetric, and its transpose gives the adjoint in place of du/dV.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.coupling import coupled_light, with_coupled_light
from gridsim.circuit.flows import BranchFlow, branch_flow
from gridsim.circuit.network import Branches, Network, Resistors
from gridsim.circuit.solver.point import Point
from gridsim.circuit.solver.solve import NetworkSolver


@dataclass(frozen=True)
class Adjoint:
    """A solved network at one terminal voltage."""

    point: Point
    potentials: Floats
    response: Floats
    """The derivative of each node's potential by the terminal voltage."""

    @classmethod
    def at(
        cls, solver: NetworkSolver, voltage: float, hints: Sequence[Floats] = (), thorough: bool = True
    ) -> "Adjoint":
        """Solve at a voltage. The response is as accurate as the point's slope, which is enough for an estimate."""
        point = solver.solve(voltage, thorough, hints)
        network = solver.equations.network
        response = network.potentials(solver.solver.last_adjoint(), 1.0)
        return cls(point, network.potentials(solver.unknowns(), voltage), response)

    @classmethod
    def exactly_at(cls, solver: NetworkSolver, voltage: float) -> "Adjoint":
        """Solve at a voltage, and solve for the response too, as derivatives need."""
        rough = cls.at(solver, voltage)
        return replace(rough, response=solver.equations.network.potentials(solver.adjoint(voltage), 1.0))

    @property
    def voltage(self) -> float:
        return self.point.voltage

    def collection(self, group: Branches) -> Floats:
        """Return the part of a current across each branch that reaches the terminal."""
        return self.response[group.upper] - self.response[group.lower]

    def _junctions(self, network: Network) -> Iterator[tuple[BranchFlow, Floats, Floats]]:
        """Yield each group's flow and collection, and the current [A/V] that its inner voltage gains by emission."""
        collections = [self.collection(group) for group in network.junctions]
        values = np.concatenate(collections)
        values = coupled_light(network, self.potentials).emission_values(values) if network.is_coupled else 0 * values
        by_group = np.split(values, np.cumsum([each.size for each in collections])[:-1])
        lit = with_coupled_light(network, self.potentials).junctions
        for group, collection, value in zip(lit, collections, by_group, strict=True):
            yield branch_flow(group, self.potentials), collection, value

    def collected_light(self, network: Network) -> list[Floats]:
        """Return for each group of junctions the part of a small added photocurrent that reaches the terminal."""
        return [
            (1 - flow.slope_resistance * flow.conductance)
            * (collection + flow.slope_resistance * value / flow.group.area)
            for flow, collection, value in self._junctions(network)
        ]

    def by_series_voltage(self, network: Network) -> tuple[list[BranchFlow], list[Floats]]:
        """Return each group's flow, and the terminal current [A/V] that a larger drop in its resistance would add."""
        parts = list(self._junctions(network))
        gains = [
            (1 - flow.slope_resistance * flow.conductance) * value - flow.conductance * flow.group.area * collection
            for flow, collection, value in parts
        ]
        return [flow for flow, *_ in parts], gains

    def by_conductance(self, group: Resistors) -> Floats:
        """Return the derivative of the terminal current by each resistor's conductance."""
        drops = self.potentials[group.start] - self.potentials[group.end]
        return -drops * (self.response[group.start] - self.response[group.end])

    def current(self, network: Network) -> float:
        """Return the terminal current of a slightly different network on the same nodes, to first order."""
        network = with_coupled_light(network, self.potentials)
        of_branches = sum(
            branch_flow(group, self.potentials).current @ self.collection(group) for group in network.branches
        )
        return float(of_branches + sum(group.conductance @ self.by_conductance(group) for group in network.resistors))
