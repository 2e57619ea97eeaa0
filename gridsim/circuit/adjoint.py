"""The adjoint, which gives the response of the terminal current to any small change of a network.

The equations are the gradient of an energy, so the adjoint of the current is du/dV. A change in the current of a
branch or a resistor reaches the terminal in proportion to how much of a change of V falls across it.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.network import Branches, Network, Resistors
from gridsim.circuit.solver.solve import NetworkSolver


@dataclass(frozen=True)
class Adjoint:
    voltage: float
    potentials: Floats
    response: Floats
    """The derivative of each node's potential by the terminal voltage."""

    @classmethod
    def at(cls, solver: NetworkSolver, voltage: float, is_rough: bool = False) -> "Adjoint":
        """Return it at the point solved last. A rough one is enough for an error estimate, and costs no solve."""
        network = solver.equations.network
        tangent = solver.solver.last_tangent() if is_rough else solver.tangent(voltage)
        return cls(voltage, network.potentials(solver.unknowns(), voltage), network.potentials(tangent, 1.0))

    def collection(self, group: Branches) -> Floats:
        """Return the part of a current across each branch that reaches the terminal."""
        return self.response[group.upper] - self.response[group.lower]

    def collected_light(self, group: Branches) -> Floats:
        """Return the part of a small added photocurrent in each branch that reaches the terminal."""
        response = group.law.respond(self.potentials[group.upper] - self.potentials[group.lower], group.photocurrent)
        return np.asarray((1 - group.law.series_resistance * response.conductance) * self.collection(group))

    def by_conductance(self, group: Resistors) -> Floats:
        """Return the derivative of the terminal current by each resistor's conductance."""
        drops = self.potentials[group.start] - self.potentials[group.end]
        return -drops * (self.response[group.start] - self.response[group.end])

    def current(self, network: Network) -> float:
        """Return the terminal current of a slightly different network on the same nodes, to first order."""
        of_branches = sum(
            branch_flow(group, self.potentials).current @ self.collection(group) for group in network.branches
        )
        return float(of_branches + sum(group.conductance @ self.by_conductance(group) for group in network.resistors))
