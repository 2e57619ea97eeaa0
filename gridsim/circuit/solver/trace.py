"""One network, whose solver and curve are made when they are first needed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from gridsim.base.arrays import Floats
from gridsim.circuit.network import Network
from gridsim.circuit.solver.curve import Curve
from gridsim.circuit.solver.solve import NetworkSolver


@dataclass(frozen=True)
class Trace:
    network: Network
    accuracy: float
    span: tuple[float, ...] = ()
    guess: Curve | None = None
    on_point: Callable[[], None] | None = None
    basis: Floats | None = None

    @cached_property
    def solver(self) -> NetworkSolver:
        return NetworkSolver(self.network, self.accuracy, basis=self.basis)

    @cached_property
    def curve(self) -> Curve:
        return self.solver.curve(self.span, self.guess, self.on_point)

    def potentials(self, voltage: float | None = None) -> Floats:
        """Return the potential of every node at a terminal voltage, by default that of maximum power."""
        if voltage is None:
            return self.network.potentials(self.curve.unknowns_near_mp, self.curve.near_mp)
        self.solver.solve(voltage, thorough=True)
        return self.network.potentials(self.solver.unknowns(), voltage)
