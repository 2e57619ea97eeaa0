"""A network's curve or single points, by the fast solver with the direct one behind it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Literal

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.network import Network
from gridsim.circuit.solver.coupled import CoupledSolver
from gridsim.circuit.solver.curve import Curve, CurveTracer, climb_to_maximum_power
from gridsim.circuit.solver.direct import DirectSolver, factorise
from gridsim.circuit.solver.equations import Equations
from gridsim.circuit.solver.multigrid import Multigrid, conjugate_gradients
from gridsim.circuit.solver.point import Accuracy, Point
from gridsim.circuit.solver.subspace import SubspaceSolver
from gridsim.errors import SolveError

Method = Literal["subspace", "direct"]

# A network that is hardly larger than the subspace gains nothing from it.
_FEW_UNKNOWNS = 50
_NEWTON_STEPS = 80


class NetworkSolver:
    def __init__(
        self,
        network: Network | Equations,
        accuracy: float,
        method: Method = "subspace",
        basis: Floats | None = None,
        has_hints: bool = False,
        least_share: float = 0.0,
    ) -> None:
        """`accuracy` bounds the relative error of each solved current.

        `basis` is the `essential_basis` of a similar network on the same mesh. `has_hints` says that every solve will
        start from the solution on a coarser mesh. `least_share` is that of `Accuracy`.
        """
        self.equations = equations = network if isinstance(network, Equations) else Equations(network)
        network, lumped = equations.network, equations.lumped
        cells = network.topology.cell_count
        scales = [cells * junction.law.voltage_scale for junction in lumped.junctions] + [lumped.v_oc / 4 or np.inf]
        voltage_scale = min(scales) if np.isfinite(min(scales)) else 1.0
        self.accuracy = Accuracy(accuracy, voltage_scale, lumped.least_current, least_share)
        self.fell_back = False
        self._last: tuple[Point, bool] | None = None
        self.solver: DirectSolver | SubspaceSolver = DirectSolver(equations, self.accuracy)
        if method == "subspace" and network.unknowns > _FEW_UNKNOWNS:
            kind = CoupledSolver if network.is_coupled else SubspaceSolver
            self.solver = kind(equations, self.accuracy, basis, has_hints)

    def relit(self, network: Network) -> "NetworkSolver":
        """Return a solver for the same nodes under another light, which borrows from this one."""
        other = NetworkSolver(self.equations if network is self.equations.network else network, self.accuracy.relative)
        other.borrow_from(self)
        return other

    def borrow_from(self, other: "NetworkSolver") -> None:
        """Take over the matrices and the essential basis of a solver on the same nodes."""
        if self.equations.network.resistors is other.equations.network.resistors:
            self.equations.laplacian = other.equations.laplacian
        if isinstance(self.solver, SubspaceSolver) and isinstance(other.solver, SubspaceSolver):
            other.set_up()
            self.solver.borrow_from(other.solver)

    def at_current(self, current: float, guess: float | None = None, thorough: bool = True) -> Point:
        """Return the operating point at which the cell delivers `current` [A], which is less than its photocurrent.

        Newton's method is applied to the logarithm of the junction's current, which is nearly linear in the voltage.
        """
        lumped, accuracy = self.equations.lumped, self.accuracy
        generated = lumped.limiting_current
        voltage = float(lumped.voltage_at(np.array([current]))[0][0]) if guess is None else guess
        for _ in range(_NEWTON_STEPS):
            point = self.solve(voltage, thorough)
            step = (current - point.current) / min(point.slope, -1e-300)
            if abs(step) <= min(10 * accuracy.relative, 0.1) * accuracy.voltage_scale:
                return point._replace(voltage=voltage + step, current=current)
            # From below, a Newton step on the current itself would overshoot far up the exponential.
            ratio = (generated - current) / max(generated - point.current, 1e-300)
            voltage += step * (np.log(ratio) / (ratio - 1) if ratio > 1.01 else 1)
        raise SolveError(f"the voltage at {current:.3g} A was not found")

    def set_up(self) -> None:
        """Do the work that the first solve would otherwise begin with. If it fails, that solve falls back."""
        if isinstance(self.solver, SubspaceSolver):
            with suppress(SolveError):
                self.solver.set_up()

    def solve(self, voltage: float, thorough: bool = False, hints: Sequence[Floats] = ()) -> Point:
        """Solve at one voltage. The `hints` are estimates of the unknowns there and, if known, of du/dV."""
        if self._last and self._last[0].voltage == voltage and self._last[1] >= thorough:
            return self._last[0]
        if isinstance(self.solver, SubspaceSolver):
            try:
                point = self.solver.solve(voltage, thorough, hints)
            except SolveError:
                self.fell_back = True
                self.solver = DirectSolver(self.equations, self.accuracy)
        if isinstance(self.solver, DirectSolver):
            point = self.solver.solve(voltage)
        self._last = point, thorough
        return point

    @property
    def last_point(self) -> Point:
        assert self._last
        return self._last[0]

    def unknowns(self) -> Floats:
        return self.solver.unknowns()

    def potentials(self, voltage: float) -> Floats:
        """Solve at one voltage, and return the potential of every node."""
        self.solve(voltage, thorough=True)
        return self.equations.network.potentials(self.unknowns(), voltage)

    def essential_basis(self) -> Floats:
        """A few vectors that span the solutions so far. A stack's differ too much to be of use to another."""
        if isinstance(self.solver, SubspaceSolver) and not self.equations.is_stack:
            return self.solver.essential_basis()
        return np.empty((0, self.equations.size))

    def maximum_power(self, guess: float | Point | None = None) -> Point:
        """Return the maximum power point alone, which takes less than half the work of a curve."""
        lumped = self.equations.lumped
        if not lumped.delivers_power:
            return self.solve(0.0, thorough=True)
        return climb_to_maximum_power(
            self.solve, self.accuracy, guess or lumped.maximum_power_point[0], lumped.v_oc / 12
        )[1]

    def adjoint(self, voltage: float) -> Floats:
        """Return the current's adjoint at the last thorough solve. Without luminescent coupling, it is du/dV."""
        equations = self.equations
        if equations.subcells:
            return self.solver.last_adjoint()
        conductance = equations.respond(equations.branch_voltages(self.unknowns(), voltage)).conductance
        jacobian, source = (
            equations.jacobian(conductance),
            -(equations.to_nodes @ (conductance * equations.dv_dterminal)),
        )
        try:
            return conjugate_gradients(jacobian, Multigrid(jacobian), source, min(self.accuracy.relative, 1e-4))
        except SolveError:
            return factorise(jacobian)(source)

    def currents(self, voltages: Floats) -> Floats:
        """Return the currents at any number of voltages, for the price of one curve."""
        ends, lumped = (float(voltages.max()), float(voltages.min())), self.equations.lumped
        tracer = CurveTracer(self, self.accuracy)
        if not lumped.delivers_power:
            return tracer.trace_dark(ends).interpolant.current(voltages)
        return tracer.trace_between((lumped.maximum_power_point[0], *ends)).current(voltages)

    def curve(
        self,
        span: tuple[float, ...] = (),
        guess: Curve | None = None,
        on_point: Callable[[], None] | None = None,
    ) -> Curve:
        """Return the curve from short to open circuit, and out to the voltages in `span`. A dark curve needs those.

        `guess` is the curve of a similar network.
        """
        tracer = CurveTracer(self, self.accuracy, on_point)
        lumped = self.equations.lumped
        if not lumped.delivers_power:
            return tracer.trace_dark(span)
        if guess is None:
            return tracer.trace_lit(lumped.maximum_power_point[0], lumped.v_oc, span)
        return tracer.trace_lit(guess.v_mp, guess.v_oc, span)
