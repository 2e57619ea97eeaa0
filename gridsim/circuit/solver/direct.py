"""Newton's method with a sparse factorisation at each step: the fall-back, and the check on the fast solver."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import SuperLU, splu

from gridsim.base.arrays import Floats
from gridsim.circuit.coupling import CoupledLight
from gridsim.circuit.laws.law import Response
from gridsim.circuit.solver.equations import Equations
from gridsim.circuit.solver.point import TOO_WIDE_A_RANGE, Accuracy, Point, line_search
from gridsim.errors import SolveError

_MAX_STEPS = 200
# One unit in the last place of a junction's voltage moves its current by V / (k T / q) of those units.
_ROUND_OFF = 1e-13
_SINGULAR = "the network's matrix is singular to working precision"
_State = tuple[Floats, Response, Floats, float, CoupledLight | None]


def _factors(matrix: csr_array, **options: Any) -> SuperLU:
    try:
        # Relaxed supernodes make a large matrix in this ordering take many times as long.
        return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", relax=1, **options)
    except RuntimeError:
        raise SolveError(_SINGULAR) from None


_factorise_symmetric = partial(_factors, diag_pivot_thresh=0, options={"SymmetricMode": True})
factorise_unsymmetric = partial(_factors, diag_pivot_thresh=1e-3)


def factorise(matrix: csr_array) -> Callable[[Floats], Floats]:
    """A solver for a symmetric positive definite matrix."""
    return _factorise_symmetric(matrix).solve if matrix.shape[0] else np.copy


class Linearised:
    """The factorised Jacobian at one state, with du/dV and the adjoint of the current."""

    def __init__(self, equations: Equations, conductance: Floats, light: CoupledLight | None) -> None:
        self._symmetric, to_nodes = equations.jacobian(conductance), equations.to_nodes
        source, self._light = conductance * equations.dv_dterminal, light
        self._factors: SuperLU | None = None
        if light is None or not equations.size:
            self._factors = _factorise_symmetric(self._symmetric) if equations.size else None
            self.solve: Callable[[Floats], Floats] = self._factors.solve if self._factors else np.copy
            self._solve_transposed: Callable[[Floats], Floats] = self.solve
            self.tangent = self.adjoint = -self.solve(to_nodes @ source)
            return
        matrix = self._symmetric + to_nodes @ light.matrix(conductance.size) @ equations.incidence
        factors = factorise_unsymmetric(csr_array(matrix))
        self.solve, self._solve_transposed = factors.solve, partial(factors.solve, trans="T")
        self.tangent = -self.solve(to_nodes @ (source + light.added(equations.dv_dterminal)))
        self.adjoint = -self._solve_transposed(to_nodes @ (source + light.added_transposed(equations.dv_dterminal)))

    @property
    def is_stable(self) -> bool:
        """Whether the symmetric part is positive definite, which it is exactly if all its pivots are positive."""
        return bool(((self._factors or _factorise_symmetric(self._symmetric)).U.diagonal() > 0).all())

    def probe(self, step: Floats) -> Floats:
        """Return the vector whose product with the residual the line search brings to zero."""
        return step if self._light is None else self._solve_transposed(self._symmetric @ step)


class DirectSolver:
    def __init__(self, equations: Equations, accuracy: Accuracy) -> None:
        self._equations = equations
        self._accuracy = accuracy
        self._unknowns = equations.guess(0.0)
        self._tangent = self._adjoint = np.zeros(equations.size)
        self._voltage = 0.0

    def unknowns(self) -> Floats:
        return self._unknowns

    def last_adjoint(self) -> Floats:
        return self._adjoint

    @np.errstate(over="ignore", invalid="ignore")
    def solve(self, voltage: float, thorough: bool = False) -> Point:
        equations = self._equations
        state = self._start(voltage)
        for _ in range(_MAX_STEPS):
            unknowns, response, residual, dissipation, light = state
            if not np.isfinite(response.conductance).all():
                raise SolveError(f"the current at {voltage:.6g} V is too large to compute")
            linearised = Linearised(equations, response.conductance, light)
            step, tangent, adjoint = -linearised.solve(residual), linearised.tangent, linearised.adjoint
            changes, collection = (equations.branch_voltages(each, 1.0) for each in (tangent, adjoint))
            outflow, tangent_dissipation = equations.link_currents(tangent)
            slope, bends = tangent_dissipation + response.conductance @ changes**2, response.curvature * changes**2
            if light:
                slope = adjoint @ outflow + collection @ (response.conductance * changes + light.added(changes))
                bends = light.second_derivatives(changes, response.curvature)
            current = -float(response.current @ equations.dv_dterminal + adjoint @ residual)
            point = Point(voltage, current, -max(float(slope), 0), -float(collection @ bends))
            probe = linearised.probe(step)
            decrement = -float(residual @ probe)
            if abs(decrement) <= self._accuracy.energy_for_potentials(
                point.current, point.slope, dissipation, tangent_dissipation
            ):
                self._unknowns, self._tangent, self._adjoint, self._voltage = unknowns + step, tangent, adjoint, voltage
                return point
            if (np.abs(residual) <= _ROUND_OFF * equations.gross_currents(unknowns, response.current)).all():
                # Between matched junctions with ideal sheets, no voltage drop sets a scale that round-off can meet.
                self._unknowns, self._tangent, self._adjoint, self._voltage = unknowns, tangent, adjoint, voltage
                return point
            if not decrement > 0:
                raise SolveError(TOO_WIDE_A_RANGE)
            state = line_search(partial(self._probe, unknowns, step, probe, voltage), decrement)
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
        response, light = equations.respond_coupled(equations.branch_voltages(unknowns, voltage))
        outflow, dissipation = equations.link_currents(unknowns)
        return unknowns, response, outflow + equations.to_nodes @ response.current, dissipation, light

    def _probe(
        self, unknowns: Floats, step: Floats, probe: Floats, voltage: float, fraction: float
    ) -> tuple[float, _State]:
        state = self._evaluate(unknowns + fraction * step, voltage)
        return float(state[2] @ probe), state
