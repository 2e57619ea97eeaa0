"""The subspace Newton method: a whole I-V curve from one multigrid hierarchy.

The solutions along a curve lie close to a space of a dozen or two vectors. Newton steps are taken within
that space. Each point is then checked on the full residual r through one multigrid cycle z = M r; if r . z
is too large, z joins the space.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from gridsim.constants import Floats
from gridsim.errors import SolveError
from gridsim.solver.equations import Equations
from gridsim.solver.multigrid import Multigrid
from gridsim.solver.point import Accuracy, Point, line_search

_CAPACITY = 28
_POINTS_KEPT_AT_RESTART = 5
_CYCLES_BEFORE_REBUILD = 14
_MAX_STEPS = 250
_MAX_CYCLES = 70
# r . z underestimates the error where the junctions conduct less than when the hierarchy was built.
_SAFETY = 2.0


@dataclass
class _State:
    """The junctions at one position in the subspace, and the equations projected onto it."""

    coordinates: Floats
    current: Floats
    conductance: Floats
    curvature: Floats
    gradient: Floats
    hessian: Floats
    coupling: Floats
    """The gradient's derivative by the terminal voltage."""


@dataclass
class _Solved:
    voltage: float
    coordinates: Floats
    tangent: Floats


class SubspaceSolver:
    def __init__(self, equations: Equations, accuracy: Accuracy, conductance: Floats) -> None:
        """`conductance` is that of the junction branches for the hierarchy, best near maximum power."""
        self._equations = equations
        self._accuracy = accuracy
        self._multigrid = Multigrid(equations.jacobian(conductance))
        self._size = 0
        self._basis = np.empty((_CAPACITY, equations.size))
        self._at_branches = np.empty((_CAPACITY, equations.across.size))
        self._stiffness = np.zeros((_CAPACITY, _CAPACITY))
        self._solved: list[_Solved] = []
        self.cycles = 0
        self.evaluations = 0

    def unknowns(self) -> Floats:
        return self._expand(self._solved[-1].coordinates) if self._solved else np.zeros(self._equations.size)

    @np.errstate(over="ignore", invalid="ignore")
    def solve(self, voltage: float, exact_slope: bool = False) -> Point:
        state = self._evaluate(self._predict(voltage), voltage)
        cycles, outside_error = 0, 0.0
        for _ in range(_MAX_STEPS):
            step, tangent = self._newton(state)
            decrement = -float(state.gradient @ step)
            point, swing = self._point(state, tangent, voltage)
            allowed = self._accuracy.allowed_energy(
                point, self._dissipation(state.coordinates), self._dissipation(tangent)
            )
            # There is no use in solving within the subspace far better than the subspace can be.
            if decrement > max(allowed / 4, outside_error / 100):
                state = line_search(partial(self._probe, state.coordinates, step, voltage), decrement)
                continue

            cycles += 1
            if cycles > _MAX_CYCLES:
                break
            if cycles % _CYCLES_BEFORE_REBUILD == 0:
                del self._multigrid
                self._multigrid = Multigrid(self._equations.jacobian(state.conductance))
            correction, outside_error = self._check(state.coordinates, state.current)
            is_accurate = _SAFETY * outside_error <= allowed
            if is_accurate and exact_slope:
                correction, slope_error = self._check(tangent, state.conductance * swing)
                is_accurate = slope_error <= self._accuracy.relative * abs(point.slope)
            if is_accurate:
                self._solved.append(_Solved(voltage, state.coordinates + step, tangent))
                return point
            state = self._extend(state, correction, tangent, voltage)
        raise SolveError(f"the subspace method did not converge at {voltage:.6g} V")

    def _expand(self, coordinates: Floats) -> Floats:
        return coordinates @ self._basis[: coordinates.size]

    def _padded(self, coordinates: Floats) -> Floats:
        return np.concatenate([coordinates, np.zeros(self._size - coordinates.size)])

    def _dissipation(self, coordinates: Floats) -> float:
        return float(coordinates @ self._stiffness[: self._size, : self._size] @ coordinates)

    def _predict(self, voltage: float) -> Floats:
        """Hermite interpolation between the solved neighbours; beyond them, the nearest tangent."""
        below = max((s for s in self._solved if s.voltage <= voltage), key=lambda s: s.voltage, default=None)
        above = min((s for s in self._solved if s.voltage > voltage), key=lambda s: s.voltage, default=None)
        if below is None or above is None:
            nearest = below or above
            if nearest is None:
                return np.zeros(self._size)
            # Below the knee the potentials level off within a few thermal voltages.
            change = max(voltage - nearest.voltage, -2 * self._accuracy.voltage_scale)
            return self._padded(nearest.coordinates + change * nearest.tangent)
        span = above.voltage - below.voltage
        t = (voltage - below.voltage) / span
        reach = min(span, 8 * self._accuracy.voltage_scale)
        from_below = (1 - t) ** 2 * ((1 + 2 * t) * below.coordinates + t * reach * below.tangent)
        from_above = t**2 * ((3 - 2 * t) * above.coordinates - (1 - t) * reach * above.tangent)
        return self._padded(from_below) + self._padded(from_above)

    def _evaluate(self, coordinates: Floats, voltage: float) -> _State:
        self.evaluations += 1
        equations, size = self._equations, self._size
        current, conductance, curvature = np.empty((3, equations.across.size))
        hessian = self._stiffness[:size, :size].copy()
        gradient, coupling = hessian @ coordinates, np.zeros(size)
        for run in equations.runs:
            part = run.branches
            basis, across = self._at_branches[:size, part], equations.across[part]
            current[part], conductance[part], curvature[part] = run.respond(coordinates @ basis + voltage * across)
            weighted = basis * conductance[part]
            gradient += basis @ current[part]
            hessian += weighted @ basis.T
            coupling += weighted @ across
        return _State(coordinates, current, conductance, curvature, gradient, hessian, coupling)

    def _probe(self, start: Floats, step: Floats, voltage: float, fraction: float) -> tuple[float, _State]:
        state = self._evaluate(start + fraction * step, voltage)
        return float(state.gradient @ step), state

    def _newton(self, state: _State) -> tuple[Floats, Floats]:
        """The Newton step and the tangent du/dV, both within the subspace."""
        if not (np.isfinite(state.hessian).all() and (np.diag(state.hessian) > 0).all()):
            raise SolveError("the projected equations are not finite")
        # Each new vector is nearly orthogonal to the rest in the energy; where not, the direction is dropped.
        scale = 1 / np.sqrt(np.diag(state.hessian))
        values, vectors = np.linalg.eigh(state.hessian * np.outer(scale, scale))
        kept = values > 1e-13
        vectors = scale[:, None] * vectors[:, kept]
        inverse = (vectors / values[kept]) @ vectors.T
        return -inverse @ state.gradient, -inverse @ state.coupling

    def _point(self, state: _State, tangent: Floats, voltage: float) -> tuple[Point, Floats]:
        """The terminal's values, and dv/dV of each branch. The tangent also corrects the current."""
        across = self._equations.across
        swing = tangent @ self._at_branches[: self._size] + across
        squared = swing * swing
        point = Point(
            voltage,
            current=-float(state.current @ across + tangent @ state.gradient),
            slope=-float(self._dissipation(tangent) + state.conductance @ squared),
            curvature=-float(state.curvature @ (squared * swing)),
        )
        return point, swing

    def _check(self, coordinates: Floats, branch_currents: Floats) -> tuple[Floats, float]:
        """The multigrid correction of the full residual, and its energy."""
        self.cycles += 1
        equations = self._equations
        residual = equations.laplacian @ self._expand(coordinates) + equations.incidence.T @ branch_currents
        correction = self._multigrid.cycle(residual)
        energy = float(residual @ correction)
        if not energy >= 0:
            raise SolveError("the multigrid cycle is not positive definite")
        return correction, energy

    def _extend(self, state: _State, vector: Floats, tangent: Floats, voltage: float) -> _State:
        """Add a vector to the basis, and its row to the projected equations."""
        if self._size == _CAPACITY:
            state = self._evaluate(self._restart(state, tangent), voltage)
        equations, new = self._equations, self._size
        self._size = size = new + 1
        self._basis[new] = vector
        self._at_branches[new] = at_branches = equations.incidence @ vector
        stiffness = self._basis[:size] @ (equations.laplacian @ vector)
        self._stiffness[new, :size] = self._stiffness[:size, new] = stiffness
        weighted = state.conductance * at_branches
        hessian = np.pad(state.hessian, (0, 1))
        hessian[new] = hessian[:, new] = stiffness + self._at_branches[:size] @ weighted
        state.gradient = np.append(state.gradient, stiffness[:new] @ state.coordinates + at_branches @ state.current)
        state.coupling = np.append(state.coupling, weighted @ equations.across)
        state.coordinates, state.hessian = self._padded(state.coordinates), hessian
        return state

    def _restart(self, state: _State, tangent: Floats) -> Floats:
        """Shrink the basis to the span of the latest solutions and tangents; return the new position."""
        recent = self._solved[-_POINTS_KEPT_AT_RESTART:]
        wanted = [state.coordinates, tangent, *(v for s in recent for v in (s.coordinates, s.tangent))]
        scale = np.sqrt(np.diag(state.hessian))
        rotation = np.linalg.qr(np.array([self._padded(v) * scale for v in wanted]).T)[0].T
        for solved in self._solved:
            solved.coordinates = rotation @ (self._padded(solved.coordinates) * scale)
            solved.tangent = rotation @ (self._padded(solved.tangent) * scale)
        mixing, self._size = rotation / scale, len(rotation)
        for vectors in (self._basis, self._at_branches):
            for start in range(0, vectors.shape[1], 8192):
                part = vectors[:, start : start + 8192]
                part[: self._size] = mixing @ part
        self._stiffness[: self._size, : self._size] = mixing @ self._stiffness @ mixing.T
        return np.asarray(rotation @ (state.coordinates * scale))
