"""Solving a model on finer and finer meshes, until their results agree. Internal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridsim.analysis.convergence import extrapolate, extrapolation_error
from gridsim.analysis.flows import joule_heat
from gridsim.analysis.losses import RESISTIVE_CAUSES, loss_budget
from gridsim.constants import Floats
from gridsim.design.design import source_of
from gridsim.errors import DesignError
from gridsim.limits import LARGEST_TOLERANCE, SMALLEST_TOLERANCE
from gridsim.mesh.blocks import too_many_unknowns
from gridsim.mesh.grid import Grid
from gridsim.model import Model
from gridsim.network.network import Network
from gridsim.network.transfer import transfer
from gridsim.solver.curve import Curve
from gridsim.solver.solve import NetworkSolver
from gridsim.solver.threads import one_blas_thread

Progress = Callable[[str], None]

_FIRST_LEVELS = (1, 2, 3)
# The other results are held to these multiples of the tolerance on the power.
_V_OC_SHARE = 0.25
_CURVE_SHARE = 10.0
# The solver's error is bounded by this part of the tolerance, and is in practice a hundred times smaller.
_SOLVER_SHARE = 0.1
_LOOSEST_SOLVER = 1e-4
_TIGHTEST_SOLVER = 1e-7


@dataclass(frozen=True)
class LevelResult:
    level: int
    unknowns: int
    curve: Curve
    losses: dict[str, float]
    unresolved_power: float
    hints: Callable[[Floats, Network], dict[float, Floats]] | None
    """Its solutions, carried over to the points and the network of a finer mesh."""


@dataclass(frozen=True)
class Refinement:
    """Results on one family of meshes, coarsest first."""

    model: Model
    results: tuple[LevelResult, ...]
    tolerance: float

    @property
    def is_lit(self) -> bool:
        return self.results[-1].curve.p_mp > 0

    def value(self, of: Callable[[LevelResult], float]) -> float:
        return extrapolate(self._levels, [of(result) for result in self.results])

    def relative_error(self, of: Callable[[LevelResult], float]) -> float:
        error = extrapolation_error(self._levels, [of(result) for result in self.results])
        return error / abs(self.value(of)) if error else 0.0

    @property
    def unresolved_error(self) -> float:
        if not self.is_lit:
            return 0.0
        # Where currents circulate inside the cell, the heat far exceeds the power, and an error in it costs less.
        finest = self.results[-1]
        heat = sum(finest.losses[cause] for cause in RESISTIVE_CAUSES)
        return finest.unresolved_power / max(finest.curve.p_mp, heat / 2)

    @property
    def p_mp_error(self) -> float:
        if not self.is_lit:
            return 0.0
        of_solver = solver_accuracy(self.tolerance) / 100 if self.results[-1].unknowns else 0.0
        return self.relative_error(lambda result: result.curve.p_mp) + self.unresolved_error + of_solver

    def curve(self) -> tuple[Floats, Floats, float]:
        """Voltages, currents, and the largest error of the current relative to the largest current."""
        start, stop = curve_ends(self.model)
        v_mp, v_oc = self.value(lambda r: r.curve.v_mp), self.value(lambda r: r.curve.v_oc)
        stop = v_oc if stop is None else stop
        voltage = np.linspace(start, stop, self.model.design.curve.points)
        # Each mesh is read at the same part of the way to its own key points, so the curve passes through
        # the extrapolated ones.
        currents = []
        for curve in (result.curve for result in self.results):
            shift = np.interp(voltage, [0, v_mp, v_oc], [0, curve.v_mp - v_mp, curve.v_oc - v_oc])
            currents.append(np.where(voltage == v_oc, 0, curve.interpolant.current(voltage + shift)))
        current = extrapolate(self._levels, currents)
        scale = max(float(np.abs(current).max()), self.results[-1].curve.i_sc, self.model.bare.least_current, 1e-300)
        return voltage, current, extrapolation_error(self._levels, currents) / scale + solver_accuracy(self.tolerance)

    def shortfalls(self) -> list[str]:
        """The results that miss the tolerance, each with its error."""
        errors = (
            ("p_mp", self.p_mp_error, 1.0),
            ("i_sc", self.relative_error(lambda result: result.curve.i_sc), 1.0),
            ("v_oc", self.relative_error(lambda result: result.curve.v_oc), _V_OC_SHARE),
            ("the curve", self.curve()[2], _CURVE_SHARE if self.is_lit else 1.0),
        )
        return [
            f"{name} has an estimated error of {error:.2g}, where {share * self.tolerance:.2g} is allowed"
            for name, error, share in errors
            if not error <= share * self.tolerance
        ]

    @property
    def _levels(self) -> list[int]:
        return [result.level for result in self.results]


def refine(model: Model, tolerance: float, max_unknowns: int, progress: Progress) -> Refinement:
    """The first refinement that meets the tolerance, or else the last one within `max_unknowns`."""
    if not SMALLEST_TOLERANCE <= tolerance <= LARGEST_TOLERANCE:
        reason = f"{tolerance:g} is outside the range of {SMALLEST_TOLERANCE:g} to {LARGEST_TOLERANCE:g}"
        raise DesignError(reason, ("tolerance",))
    with source_of(model.design).locating():
        if (needed := model.mesher.unknowns(_FIRST_LEVELS[-1])) > max_unknowns:
            raise too_many_unknowns(needed, max_unknowns)
        refinement = _deepen(Refinement(model, (), tolerance), _FIRST_LEVELS, progress)
    while refinement.shortfalls():
        level = _next_level(refinement.results[-1].level)
        if resolved := _resolved_if_cheaper(refinement, max_unknowns):
            refinement = _deepen(Refinement(resolved, (), tolerance), _FIRST_LEVELS, progress)
        elif refinement.model.mesher.unknowns(level) <= max_unknowns:
            refinement = _deepen(refinement, (level,), progress)
        else:
            break
    return refinement


def solver_accuracy(tolerance: float) -> float:
    return min(max(_SOLVER_SHARE * tolerance, _TIGHTEST_SOLVER), _LOOSEST_SOLVER)


def curve_ends(model: Model) -> tuple[float, float | None]:
    """The voltages that the curve spans; None is open circuit."""
    wanted = model.design.curve
    if wanted.stop is not None or model.delivers_power:
        return float(wanted.start), wanted.stop
    return float(wanted.start), model.bare.dark_voltage(model.one_sun_current)


def require_ascending(start: float, stop: float) -> None:
    if start >= stop:
        raise DesignError(f"is not below the curve's end at {stop:.4g} V; give `to` as well", ("curve", "from"))


def _next_level(level: int) -> int:
    """4, 6, 8, 12, 16, 24 and so on: each about doubles the unknowns."""
    return level * 4 // 3 if level % 3 == 0 else level * 3 // 2


def _resolved_if_cheaper(refinement: Refinement, max_unknowns: int) -> Model | None:
    """Unresolved joints improve only slowly with the level. Where they miss the tolerance, resolve them."""
    excess = refinement.unresolved_error / (0.7 * refinement.tolerance)
    if excess <= 1 or refinement.model.resolves_corners:
        return None
    resolved = refinement.model.with_resolved_corners()
    level_needed = int(refinement.results[-1].level * min(2 * excess**2, 1000))
    affordable = min(max_unknowns, refinement.model.mesher.unknowns(level_needed))
    return resolved if resolved.mesher.unknowns(_FIRST_LEVELS[-1]) <= affordable else None


def _deepen(refinement: Refinement, levels: tuple[int, ...], progress: Progress) -> Refinement:
    for level in levels:
        with one_blas_thread():
            result = _solve_level(refinement, level, progress)
        earlier = (replace(earlier, hints=None) for earlier in refinement.results)
        refinement = replace(refinement, results=(*earlier, result))
    return refinement


def _solve_level(refinement: Refinement, level: int, progress: Progress) -> LevelResult:
    model = refinement.model
    so_far = f", error so far {refinement.p_mp_error:.1e}" if len(refinement.results) >= 3 else ""
    progress(f"making mesh {level}{so_far}")
    previous = refinement.results[-1] if refinement.results else None
    mesh, network = model.discretise(level)
    grid, hints = mesh.grid, previous.hints(mesh.points, network) if previous and previous.hints else None
    del mesh  # its memory is wanted for the solver
    start, stop = curve_ends(model)
    solver = NetworkSolver(network, solver_accuracy(refinement.tolerance), hints=hints)
    curve = solver.curve(
        span=(start,) if stop is None else (start, stop),
        guess=previous.curve if previous else None,
        on_point=lambda: progress(f"solving mesh {level}, {network.unknowns:,} unknowns{so_far}"),
    )
    require_ascending(start, curve.v_oc if stop is None else stop)
    potentials = network.potentials(curve.unknowns_near_mp, curve.near_mp)
    return LevelResult(
        level=level,
        unknowns=network.unknowns,
        curve=replace(curve, unknowns_near_mp=np.empty(0)),
        losses=loss_budget(network, potentials, model.bare, solver.equations.lumped),
        unresolved_power=sum(float(joule_heat(links, potentials).sum()) for links in network.doubts),
        hints=partial(_carry_over, grid, network, solver.solutions) if solver.solutions else None,
    )


def _carry_over(
    grid: Grid, network: Network, solutions: dict[float, Floats], fine_points: Floats, fine: Network
) -> dict[float, Floats]:
    matrix = transfer(grid, network, fine_points, fine)
    return {voltage: matrix @ unknowns for voltage, unknowns in solutions.items()}
