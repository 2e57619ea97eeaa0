"""The subspace Newton method for junctions with luminescent coupling.

The projected Jacobian is J = A + C, where A is that of the symmetric method and C that of the coupling. No energy
exists, so the line search brings the next Newton step to be orthogonal to the present one in the norm of A. The
adjoint differs from du/dV, and the subspace must hold both. The multigrid hierarchy of A serves as it is.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.coupling import CoupledLight
from gridsim.circuit.solver.point import Point
from gridsim.circuit.solver.subspace import MAX_STEPS, Jacobian, State, SubspaceSolver, Tangent
from gridsim.errors import SolveError


@dataclass
class _CoupledJacobian(Jacobian):
    light: CoupledLight
    added: Floats
    """C, with a first row and a first column for the terminal voltage."""

    def __post_init__(self) -> None:
        super().__post_init__()
        whitening = self.whitening
        try:
            inner = np.linalg.inv(np.eye(whitening.shape[1]) + whitening.T @ self.added[1:, 1:] @ whitening)
        except np.linalg.LinAlgError:
            raise SolveError("the projected equations are singular") from None
        self.inverse = whitening @ inner @ whitening.T
        self.tangent = -self.inverse @ (self.coupling + self.added[1:, 0])
        self.adjoint = -(self.coupling + self.added[0, 1:]) @ self.inverse

    def step_and_probe(self, gradient: Floats) -> tuple[Floats, Floats]:
        step = -self.inverse @ gradient
        return step, step @ self.matrix @ self.inverse


class CoupledSolver(SubspaceSolver):
    def _probe(
        self, start: Floats, step: Floats, probe: Floats, voltage: float, fraction: float
    ) -> tuple[float, State]:
        """A step that leaves a much longer one behind it has gone too far, whichever way that one points."""
        value, state = super()._probe(start, step, probe, voltage, fraction)
        assert self._jacobian is not None
        following, matrix = self._jacobian.inverse @ state.gradient, self._jacobian.matrix
        return (value if following @ matrix @ following <= 4 * (step @ matrix @ step) else np.inf), state

    def _jacobian_near(self, state: State) -> Jacobian:
        symmetric = super()._jacobian_near(state)
        if not isinstance(symmetric, _CoupledJacobian):
            assert state.light is not None
            vectors = np.vstack([self._equations.dv_dterminal, self._basis.to_branches(np.eye(self._basis.size))])
            return self._coupled(symmetric, state.light, vectors @ state.light.added(vectors).T)
        return symmetric

    def _extend(self, state: State, jacobian: Jacobian, vector: Floats) -> Jacobian:
        assert isinstance(jacobian, _CoupledJacobian)
        symmetric, added = super()._extend(state, jacobian, vector), np.pad(jacobian.added, (0, 1))
        basis, light = self._basis, jacobian.light
        for line, currents in ((added[:, -1], light.added), (added[-1], light.added_transposed)):
            own = currents(basis.at_branches[-1])
            line[0], line[1:] = self._equations.dv_dterminal @ own, basis.from_branches(own)
        return self._coupled(symmetric, light, added)

    def _coupled(self, symmetric: Jacobian, light: CoupledLight, added: Floats) -> Jacobian:
        self._jacobian = _CoupledJacobian(
            symmetric.branch_voltages, symmetric.conductance, symmetric.matrix, symmetric.coupling, light, added
        )
        return self._jacobian

    def _point(self, state: State, jacobian: Jacobian, voltage: float) -> tuple[Point, list[Tangent]]:
        basis, dv_dterminal, response, light = self._basis, self._equations.dv_dterminal, state.response, state.light
        assert light is not None
        tangents, on_branches = [], []
        for own, added, inverse in (
            (jacobian.tangent, light.added, jacobian.inverse),
            (jacobian.adjoint, light.added_transposed, jacobian.inverse.T),
        ):
            for _ in range(MAX_STEPS):  # The Jacobian may date from a nearby state.
                changes = basis.to_branches(own) + dv_dterminal
                flow = response.conductance * changes
                energy = basis.dissipation(own) + flow @ changes
                flow += added(changes)
                step = inverse @ (basis.stiffness @ own + basis.from_branches(flow))
                if step @ jacobian.matrix @ step <= self._accuracy.relative / 100 * energy:
                    break
                own = own - step
            tangents.append((own, flow))
            on_branches.append(changes)
        ((tangent, flow), (adjoint, _)), (changes, collection) = tangents, on_branches
        current = -float(response.current @ dv_dterminal + adjoint @ state.gradient)
        slope = float(adjoint @ basis.stiffness @ tangent + collection @ flow)
        curvature = -float(collection @ light.second_derivatives(changes, response.curvature))
        return Point(voltage, current, -max(slope, 0), curvature), tangents
