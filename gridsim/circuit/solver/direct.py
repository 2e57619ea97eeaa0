"""Newton's method with a sparse factorisation at each step: the fall-back, and the check on the fast solver."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from gridsim.base.arrays import Floats
from gridsim.circuit.laws.law import Response
from gridsim.circuit.solver.equations import Equations
from gridsim.circuit.solver.point import TOO_WIDE_A_RANGE, Accuracy, Point, line_search
from gridsim.errors import SolveError

_MAX_STEPS = 200
_ROUND_OFF = 1e-14
_State = tuple[Floats, Response, Floats, float]


def factorise(matrix: csr_array) -> Callable[[Floats], Floats]:
    """A solver for a symmetric positive definite matrix."""
    if matrix.shape[0] == 0:
        return np.copy
    try:
        factors = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        raise SolveError("the network's matrix is singular to working precision") from None
    return factors.solve


class DirectSolver:
    def __init__(self, equations: Equations, accuracy: Accuracy) -> None:
        self._equations = equations
        self._accuracy = accuracy
        self._unknowns = equations.guess(0.0)
        self._tangent = np.zeros(equations.size)
        self._voltage = 0.0

    def unknowns(self) -> Floats:
        return self._unknowns

    def last_tangent(self) -> Floats:
        return self._tangent

    @np.errstate(over="ignore", invalid="ignore")
    def solve(self, voltage: float, thorough: bool = False) -> Point:
        equations = self._equations
        state = self._start(voltage)
        for _ in range(_MAX_STEPS):
            unknowns, response, residual, dissipation = state
            if not np.isfinite(response.conductance).all():
                raise SolveError(f"the current at {voltage:.6g} V is too large to compute")
            solve = factorise(equations.jacobian(response.conductance))
            step = -solve(residual)
            tangent = -solve(equations.to_nodes @ (response.conductance * equations.dv_dterminal))
            branch_tangent = equations.branch_voltages(tangent, 1.0)
            tangent_dissipation = equations.link_currents(tangent)[1]
            point = Point(
                voltage,
                current=-float(response.current @ equations.dv_dterminal + tangent @ residual),
                slope=-float(tangent_dissipation + response.conductance @ branch_tangent**2),
                curvature=-float(response.curvature @ branch_tangent**3),
            )
            decrement = -float(residual @ step)
            if abs(decrement) <= self._accuracy.energy_for_potentials(
                point.current, point.slope, dissipation, tangent_dissipation
            ):
                self._unknowns, self._tangent, self._voltage = unknowns + step, tangent, voltage
                return point
            if (np.abs(residual) <= _ROUND_OFF * equations.gross_currents(unknowns, response.current)).all():
                # Between matched junctions with ideal sheets, no voltage drop sets a scale that round-off can meet.
                self._unknowns, self._tangent, self._voltage = unknowns, tangent, voltage
                return point
            if not decrement > 0:
                raise SolveError(TOO_WIDE_A_RANGE)
            state = line_search(partial(self._probe, unknowns, step, voltage), decrement)
        raise SolveError(f"Newton's method did not converge at {voltage:.6g} V")

    def _start(self, voltage: float) -> _State:
        """Return the best start: along the tangent, with the junction voltages kept, or as in the lumped cell."""
        equations, change = self._equations, voltage - self._voltage
        starts = [self._unknowns + change * self._tangent]
        if change > 0:
            starts.append(self._unknowns - change * ~equations.network.is_from_ground)
        if equations.is_stack:
            starts.append(self._unknowns + equations.guess(voltage) - equations.guess(self._voltage))
        states = [self._evaluate(start, voltage) for start in starts]
        return min(states, key=lambda state: np.nan_to_num(np.abs(state[2]).sum(), nan=np.inf))

    def _evaluate(self, unknowns: Floats, voltage: float) -> _State:
        equations = self._equations
        response = equations.respond(equations.branch_voltages(unknowns, voltage))
        outflow, dissipation = equations.link_currents(unknowns)
        return unknowns, response, outflow + equations.to_nodes @ response.current, dissipation

    def _probe(self, unknowns: Floats, step: Floats, voltage: float, fraction: float) -> tuple[float, _State]:
        state = self._evaluate(unknowns + fraction * step, voltage)
        return float(state[2] @ step), state
