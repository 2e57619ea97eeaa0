"""The subspace Newton method: a whole I-V curve from one multigrid hierarchy.

The solutions along a curve lie close to a space of a dozen or two vectors. Newton steps are taken within
that space. Each point is then checked on the full residual r through one multigrid cycle z = M r; if r . z
is too large, z joins the space.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.coupling import CoupledLight
from gridsim.circuit.laws.law import Response
from gridsim.circuit.solver.basis import Basis
from gridsim.circuit.solver.equations import Equations
from gridsim.circuit.solver.history import History, SolvedPoint
from gridsim.circuit.solver.multigrid import HalfCycle, Multigrid
from gridsim.circuit.solver.point import Accuracy, Point, line_search
from gridsim.errors import SolveError

# A new hierarchy costs about this many steps, and then each divides the error's energy by e to this power.
_REBUILD_COST = 2
_REBUILD_COST_AFTER_LIGHT = 7
_FRESH_GAIN = 3.0
_ROOM_FOR_A_POINT = 5
_ESSENTIAL_VECTORS = 6
MAX_STEPS = 250
_MAX_CYCLES = 70
# r . z underestimates the error where the junctions conduct less than when the hierarchy was built.
_SAFETY = 2.0
# The projected Jacobian costs as much as the junctions do. It is kept while no junction's conductance can
# have changed by more than this part, which only slows Newton's method to that rate.
_STALE = 0.3

Tangent = tuple[Floats, Floats]
"""The coordinates of du/dV or of the adjoint, and the branch currents that go with them."""


@dataclass
class State:
    """The junctions at one position in the subspace."""

    coordinates: Floats
    branch_voltages: Floats
    response: Response
    gradient: Floats
    """The residual, projected onto the basis."""
    light: CoupledLight | None = None


@dataclass
class Jacobian:
    """Projected onto the basis, at some recent state."""

    branch_voltages: Floats
    conductance: Floats
    matrix: Floats
    coupling: Floats
    """The gradient's derivative by the terminal voltage."""

    def __post_init__(self) -> None:
        diagonal = np.diag(self.matrix)
        if not (np.isfinite(self.matrix).all() and (diagonal > 0).all()):
            raise SolveError("the projected equations are not finite")
        self.scale: Floats = np.sqrt(diagonal)
        values, vectors = np.linalg.eigh(self.matrix / np.outer(self.scale, self.scale))
        independent = values > 1e-13
        vectors = vectors[:, independent] / self.scale[:, None]
        self.inverse: Floats = (vectors / values[independent]) @ vectors.T
        self.tangent: Floats = -self.inverse @ self.coupling
        self.adjoint: Floats = self.tangent
        self.whitening: Floats = vectors / np.sqrt(values[independent])

    def step_and_probe(self, gradient: Floats) -> tuple[Floats, Floats]:
        """Return the Newton step, and the vector whose product with the gradient the line search brings to zero."""
        step = -self.inverse @ gradient
        return step, step


def _is_slow(shortfalls: list[float], is_light: bool) -> bool:
    """Whether, at the rate of the last two cycles, a new hierarchy would reach the goal sooner."""
    if len(shortfalls) < 3 or shortfalls[-1] > 1e100:
        return False
    remaining, gain = math.log(shortfalls[-1]), math.log(shortfalls[-3] / shortfalls[-1]) / 2
    cost = _REBUILD_COST_AFTER_LIGHT if is_light else _REBUILD_COST
    return remaining > max(gain, 0) * (remaining / _FRESH_GAIN + cost)


class SubspaceSolver:
    def __init__(
        self, equations: Equations, accuracy: Accuracy, vectors: Floats | None = None, is_light: bool = False
    ) -> None:
        self._equations = equations
        self._accuracy = accuracy
        self._multigrid: Multigrid | None = None
        self._is_light = is_light
        self._basis = Basis(equations)
        self._history = History(equations, self._basis, accuracy.voltage_scale)
        for vector in () if vectors is None else vectors:
            self._basis.append(vector)
        self._jacobian: Jacobian | None = None
        self.cycles = 0

    def set_up(self) -> None:
        """Build the hierarchy from near maximum power, which serves a whole curve. A stack's solves build their own."""
        equations = self._equations
        if self._multigrid is None and not equations.is_stack:
            voltage = equations.lumped.maximum_power_point[0]
            self._build_multigrid(equations.respond(equations.dv_dterminal * voltage).conductance)

    def borrow_from(self, other: "SubspaceSolver") -> None:
        """Start with the essential basis of a solver on the same nodes, and with its hierarchy until that is slow."""
        if not self._equations.is_stack:
            self._multigrid = other._multigrid
            for vector in other.essential_basis():
                self._basis.append(vector)

    def _build_multigrid(self, conductance: Floats) -> None:
        self._multigrid = None  # free the old one first
        self._multigrid = Multigrid(self._equations.jacobian(conductance), self._is_light)
        self._multigrid_conductance = conductance

    def unknowns(self) -> Floats:
        return self._basis.expand(self._history.solved[-1].coordinates)

    def last_adjoint(self) -> Floats:
        """Return the adjoint at the last point solved, as accurate as that point's slope."""
        last = self._history.solved[-1]
        return self._basis.expand(last.tangent if last.adjoint is None else last.adjoint)

    def essential_basis(self) -> Floats:
        """The directions that hold most of the energy of the solutions and their tangents."""
        basis, scale = self._basis, self._accuracy.voltage_scale
        if not self._history.solved:
            return basis.vectors
        states = np.array([basis.padded(v) for s in self._history.solved for v in (s.coordinates, scale * s.tangent)])
        energies, directions = np.linalg.eigh(states @ basis.stiffness @ states.T)
        kept = directions[:, energies > 1e-9 * energies[-1]][:, -_ESSENTIAL_VECTORS:]
        return np.array([basis.expand(direction @ states) for direction in kept.T]).reshape(-1, self._equations.size)

    @np.errstate(over="ignore", invalid="ignore")
    def solve(self, voltage: float, thorough: bool = False, hints: Sequence[Floats] = ()) -> Point:
        """The `hints` are estimates of the unknowns and, if known, of du/dV."""
        self.set_up()
        state = self._evaluate(self._start(voltage, hints), voltage)
        jacobian = self._jacobian_near(state)
        cycles, outside_error = 0, 0.0
        shortfalls: list[float] = []
        accepted: State | None = None
        for _ in range(MAX_STEPS):
            step, probe = jacobian.step_and_probe(state.gradient)
            decrement = -float(state.gradient @ probe)
            allowed = self._allowed_energy(state, jacobian, thorough)
            # There is no use in solving within the subspace far better than the subspace can be.
            goal = max(allowed / 4, outside_error / 100)
            if not cycles and not self._history.solved:
                # A stack starts without voltage drops, and round-off prevents an accuracy that is relative to those.
                goal = max(goal, self._accuracy.relative * self._allowed_energy(state, jacobian, thorough=False))
            if decrement > goal:
                state = line_search(partial(self._probe, state.coordinates, step, probe, voltage), decrement)
                jacobian = self._jacobian_near(state)
                continue

            cycles += 1
            if cycles > _MAX_CYCLES:
                break
            if is_slow := _is_slow(shortfalls, self._is_light):
                self._is_light = False
            if self._multigrid is None or is_slow or (thorough and self._is_too_stiff(state)):
                self._build_multigrid(state.response.conductance)
                shortfalls.clear()
                accepted = None
            # Vectors that are added for the slope's sake leave the potentials, and their check, as they were.
            if state is not accepted:
                half_cycle = self._check(state.coordinates, state.response.current)
                outside_error = half_cycle.energy
                accepted = state if max(_SAFETY * outside_error, decrement) <= allowed else None
            if accepted is None:
                shortfalls.append(_SAFETY * outside_error / max(allowed, 1e-300))
            else:
                half_cycle.discard()
                point, tangents = self._point(state, jacobian, voltage)
                # The slope's error is the energy of the tangent's residual, and is at most the slope itself.
                allowed_slope = self._accuracy.slope_error(point, thorough)
                for tangent in tangents if abs(point.slope) > allowed_slope else ():
                    if (half_cycle := self._check(*tangent)).energy > allowed_slope:
                        break
                else:
                    solved = SolvedPoint(voltage, state.coordinates + step, *(own for own, _ in tangents))
                    self._history.solved.append(solved)
                    return point
            if not self._basis.room:
                state = self._evaluate(self._restart(state.coordinates, jacobian), voltage)
                jacobian = self._jacobian_near(state)
            jacobian = self._extend(state, jacobian, half_cycle.correction())
        raise SolveError(f"the subspace method did not converge at {voltage:.6g} V")

    def _start(self, voltage: float, hints: Sequence[Floats]) -> Floats:
        if not hints:
            return self._history.predict(voltage)
        if self._basis.room < _ROOM_FOR_A_POINT and self._jacobian is not None:
            self._restart(self._history.solved[-1].coordinates, self._jacobian)
        self._jacobian = None
        start, *_ = [self._history.admit(hint) for hint in hints]
        return self._basis.padded(start)

    def _restart(self, position: Floats, jacobian: Jacobian) -> Floats:
        self._jacobian = None
        return self._history.restart(position, jacobian.tangent, jacobian.scale)

    def _is_too_stiff(self, state: State) -> bool:
        """Whether the hierarchy ties an inner sheet far more firmly than its junctions now do.

        It would then hide errors in that sheet's potential, though not in the current.
        """
        return self._equations.is_stack and bool((self._multigrid_conductance > 30 * state.response.conductance).any())

    def _evaluate(self, coordinates: Floats, voltage: float) -> State:
        basis, equations = self._basis, self._equations
        branch_voltages, gradient = voltage * equations.dv_dterminal, basis.stiffness @ coordinates
        if equations.is_stack:
            branch_voltages += basis.to_branches(coordinates)
            response, light = equations.respond_coupled(branch_voltages)
            return State(
                coordinates, branch_voltages, response, gradient + basis.from_branches(response.current), light
            )
        response = equations.blank_response()
        # Run by run, so that each part of the basis is read from memory once.
        for run in equations.runs:
            vectors, voltages = basis.at_branches[:, run.branches], branch_voltages[run.branches]
            voltages += coordinates @ vectors
            run.respond(voltages, response)
            gradient += vectors @ response.current[run.branches]
        return State(coordinates, branch_voltages, response, gradient)

    def _probe(
        self, start: Floats, step: Floats, probe: Floats, voltage: float, fraction: float
    ) -> tuple[float, State]:
        state = self._evaluate(start + fraction * step, voltage)
        return float(state.gradient @ probe), state

    def _jacobian_near(self, state: State) -> Jacobian:
        kept = self._jacobian
        if kept is not None:
            moved = np.abs(state.branch_voltages - kept.branch_voltages).max()
            if moved <= _STALE * self._accuracy.voltage_scale / self._equations.network.topology.cell_count:
                return kept
        conductance = state.response.conductance
        coupling = self._basis.from_branches(conductance * self._equations.dv_dterminal)
        self._jacobian = Jacobian(state.branch_voltages, conductance, self._basis.hessian(conductance), coupling)
        return self._jacobian

    def _allowed_energy(self, state: State, jacobian: Jacobian, thorough: bool) -> float:
        dv_dterminal, tangent = self._equations.dv_dterminal, jacobian.tangent
        current = float(state.response.current @ dv_dterminal + jacobian.adjoint @ state.gradient)
        tangent_dissipation = self._basis.dissipation(tangent)
        slope = max(float(jacobian.conductance @ dv_dterminal + tangent @ jacobian.coupling), tangent_dissipation)
        if not thorough:
            return self._accuracy.energy_for_current(current, slope)
        return self._accuracy.energy_for_potentials(
            current, slope, self._basis.dissipation(state.coordinates), tangent_dissipation
        )

    def _point(self, state: State, jacobian: Jacobian, voltage: float) -> tuple[Point, list[Tangent]]:
        """Return the terminal's values, and the tangents on which they rest. Those also correct the current."""
        basis, dv_dterminal, response = self._basis, self._equations.dv_dterminal, state.response
        tangent = jacobian.tangent
        for _ in range(MAX_STEPS):
            branch_tangent = basis.to_branches(tangent) + dv_dterminal
            flow = response.conductance * branch_tangent
            slope = basis.dissipation(tangent) + float(flow @ branch_tangent)
            if jacobian.conductance is response.conductance:
                break
            defect = basis.stiffness @ tangent + basis.from_branches(flow)
            change = jacobian.inverse @ defect
            if defect @ change <= self._accuracy.relative / 100 * slope:
                break
            tangent = tangent - change
        current = -float(response.current @ dv_dterminal + tangent @ state.gradient)
        curvature = -float(response.curvature @ (branch_tangent * branch_tangent * branch_tangent))
        return Point(voltage, current, -slope, curvature), [(tangent, flow)]

    def _check(self, coordinates: Floats, branch_currents: Floats) -> HalfCycle:
        """Start a multigrid cycle on the full residual."""
        self.cycles += 1
        equations = self._equations
        residual = equations.laplacian @ self._basis.expand(coordinates) + equations.to_nodes @ branch_currents
        assert self._multigrid is not None
        half_cycle = self._multigrid.descend(residual)
        if not half_cycle.energy >= 0:
            raise SolveError("the multigrid cycle is not positive definite")
        return half_cycle

    def _extend(self, state: State, jacobian: Jacobian, vector: Floats) -> Jacobian:
        """Add a vector to the basis, and its row to the state and the Jacobian."""
        basis = self._basis
        basis.append(vector)
        stiffness, at_branches = basis.stiffness[-1], basis.at_branches[-1]
        state.coordinates = basis.padded(state.coordinates)
        state.gradient = np.append(state.gradient, stiffness @ state.coordinates + at_branches @ state.response.current)
        weighted = jacobian.conductance * at_branches
        matrix = np.pad(jacobian.matrix, (0, 1))
        matrix[-1] = matrix[:, -1] = stiffness + basis.from_branches(weighted)
        coupling = np.append(jacobian.coupling, weighted @ self._equations.dv_dterminal)
        self._jacobian = Jacobian(jacobian.branch_voltages, jacobian.conductance, matrix, coupling)
        return self._jacobian
