"""One attempt to meet the tolerance, on the coarse and the fine mesh of one triangulation. Internal."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from gridsim.base.limits import DEFAULT_TOLERANCE
from gridsim.base.threads import side_by_side
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.losses import MISMATCH, loss_budget
from gridsim.circuit.solver.curve import KeyPoints, maximum_power_near
from gridsim.circuit.solver.point import Point
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.solver.trace import Trace
from gridsim.errors import DesignError
from gridsim.mesh.features import Features
from gridsim.mesh.mesher import FINE
from gridsim.simulation.adapt.comparison import Check, Comparison, MeshPair
from gridsim.simulation.adapt.map_features import features_for
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.adapt.mesh_needs import needs_check_at_open_circuit, void_loss_bound
from gridsim.simulation.adapt.refinement import SOLVER_ALLOWANCE, Refinement, allowed_errors
from gridsim.simulation.estimate.corrected_curve import CorrectedCurve
from gridsim.simulation.estimate.law_limits import LawLimits, has_limits, law_limits
from gridsim.simulation.results.budget import Budget
from gridsim.simulation.results.costs import Resistances
from gridsim.simulation.results.other_lights import OtherLights
from gridsim.simulation.results.stripe_figures import stripe_figures, with_dead_area
from gridsim.simulation.thermal.steady_curve import Coupling, SteadyCurve

# Between the checked points, this fraction of the correction of the coarse curve counts as an error.
BETWEEN_POINTS = 0.3
_CURVE_SAMPLES = 101
# One round of refinement usually reduces the error by up to this factor.
ONE_ROUND = 12
# Short and open circuit are solved on the fine mesh only if their error might be this fraction of its limit.
_WORTH_CHECKING = 0.8
# The same holds on the steep flank of the curve, whose limit must also cover the bend and the solver.
_FLANK_SHARE = 0.5
# The error at short or open circuit counts as at least its bound over this, in case two meshes agree by chance.
_GENEROSITY = 10.0
# Above this many coarse unknowns, the fine network is set up while the coarse curve is traced.
_WORTH_A_SECOND_CORE = 5000


@dataclass(frozen=True)
class Judged:
    """An operating point, with the result that it bears on and the current [A] to which its error is relative."""

    result: str
    scale: float
    point: Point
    uncertainty: float
    check: Check | None = None
    """The comparison with the fine network, unless the coarse one was accurate enough here."""
    is_fine: bool = False
    """Whether the point is the fine network's."""
    added: float = 0.0
    """The current [A] that the coarse network lacks."""

    @classmethod
    def of(cls, result: str, scale: float, check: Check) -> "Judged":
        added = check.of_mesh.change + check.correction
        return cls(result, max(scale, 1e-300), check.point, check.uncertainty, check, is_fine=True, added=added)

    @property
    def error(self) -> float:
        """Between the checked points the curve has the coarse network's shape, so part of its correction counts."""
        between = BETWEEN_POINTS * abs(self.added) if self.result == "curve" else 0.0
        return (self.uncertainty + between) / self.scale


@dataclass(frozen=True)
class Attempt:
    """The solves are made when they are first needed, so that a failed attempt costs little."""

    family: MeshFamily
    meshes: MeshPair
    coupling: Coupling | None
    on_point: Callable[[], None]
    trace: Trace
    """The coarse network, at the temperature of the operating point."""
    steady_curve: Callable[[], SteadyCurve] | None = None
    temperature_field: Profile | None = None
    guess: float | None = None
    """The voltage of maximum power in an earlier attempt."""
    is_promising: bool = True
    """Whether this attempt will probably meet the tolerance."""

    @cached_property
    def comparison(self) -> Comparison:
        return Comparison(self.meshes, self.trace, self.temperature_field)

    @property
    def is_lit(self) -> bool:
        return self.trace.solver.equations.lumped.delivers_power

    @cached_property
    def _first(self) -> list[Judged]:
        """The checks that most often fail: maximum power or, in the dark, the ends of the curve."""
        if self._is_large:
            self.comparison.prepare(self._solve_coarse, spends_memory=self._spends_memory)
        if not self.is_lit:
            return self._ends
        best = partial(self._maximum_power, self._coarse_v_mp)
        if not (self._is_large and self.is_promising and self._spends_memory):
            return [best()]
        return [side_by_side(best, lambda: self._other_lights) if self._is_bifacial else best(self._solve_ahead)]

    def _solve_ahead(self) -> None:
        """Make the further solves of the fine network that a tight tolerance nearly always needs."""
        self.comparison.solve_fine(self._flank_voltage)
        if needs_check_at_open_circuit(self.family.device):
            self.comparison.solve_ahead(self.trace.curve.v_oc)

    @property
    def _is_bifacial(self) -> bool:
        """Such a cell is solved under two more lights. The second core hides that time, at a cost in memory."""
        return self.family.device.design.is_bifacial

    @property
    def _spends_memory(self) -> bool:
        """Whether time matters more than memory, because the solve is a slow one and far from the limit of unknowns."""
        family = self.family
        is_tight = family.tolerance < DEFAULT_TOLERANCE and 2 * family.mesher.unknowns(FINE) < family.max_unknowns
        return is_tight or self._is_bifacial

    @property
    def _is_large(self) -> bool:
        return self.trace.network.unknowns > _WORTH_A_SECOND_CORE

    @cached_property
    def _coarse_v_mp(self) -> float:
        if self._is_large and self.is_promising:
            return self.trace.curve.near_mp
        return self.trace.solver.maximum_power(self.guess).voltage

    def _solve_coarse(self) -> dict[float, bool]:
        """Solve as much of the coarse network as will probably be needed.

        Return the voltages to compare, each with whether its potentials will be needed as well as its current.
        """
        if not self.is_lit:
            return dict.fromkeys(self._outer_ends, True)
        if not self.is_promising:
            return {self._coarse_v_mp: True}
        curve, device = self.trace.curve, self.family.device
        _ = self._lender if self._is_bifacial else self._other_lights
        at_isc, at_voc = has_limits(device), has_limits(device) or needs_check_at_open_circuit(device)
        beyond = dict.fromkeys(self.trace.span if at_isc else self._outer_ends, True)
        return {curve.near_mp: True, self._flank_voltage: False, curve.v_oc: at_voc, 0.0: at_isc, **beyond}

    @cached_property
    def _lender(self) -> NetworkSolver:
        """A solver that keeps the coarse network's matrices, whatever later becomes of that network's own solver."""
        return self.trace.solver.relit(self.trace.network)

    @cached_property
    def _other_lights(self) -> OtherLights:
        curve, solver = self.trace.curve, self._lender if self._is_bifacial else self.trace.solver
        return OtherLights.of(self.meshes, solver, curve, self.temperature_field)

    @cached_property
    def _flank_voltage(self) -> float:
        """The voltage beyond maximum power at which half its current flows. The curve is least certain there."""
        curve = self.trace.curve
        if not curve.p_mp:
            return 0.0
        voltages = np.linspace(curve.v_oc, curve.v_mp, _CURVE_SAMPLES)
        return float(np.interp(curve.p_mp / curve.v_mp / 2, curve.interpolant.current(voltages), voltages))

    @property
    def _enough_for_curve(self) -> float:
        """The uncertainty [A] of a point that leaves the curve within its tolerance."""
        allowed = allowed_errors(self.family.device, self.family.tolerance)["curve"]
        return _FLANK_SHARE * allowed * max(self.trace.curve.i_sc, 1e-300)

    def _on_flank(self, best: Check) -> Judged:
        """Bound the error there or, if that is not enough, measure it. Locate it only if it may need refining."""
        voltage, scale = self._flank_voltage, max(self.trace.curve.i_sc, 1e-300)
        point, bound = self.comparison.screen(voltage, best)
        if bound <= self._enough_for_curve:
            return Judged("curve", scale, point, bound)
        fine = self.comparison.solve_fine(voltage)
        if (uncertainty := BETWEEN_POINTS * abs(fine.current - point.current)) <= self._enough_for_curve:
            return Judged("curve", scale, fine, uncertainty, is_fine=True)
        return Judged.of("curve", scale, self.comparison.check(voltage))

    def _maximum_power(self, voltage: float, meanwhile: Callable[[], None] | None = None) -> Judged:
        check = self.comparison.check(voltage, is_maximum=True, meanwhile=meanwhile)
        self.on_point()
        return Judged.of("p_mp", check.point.current, check)

    @property
    def _outer_ends(self) -> list[float]:
        """The ends of the curve that lie beyond short circuit or open circuit. In the dark they need no curve."""
        v_oc = self.trace.curve.v_oc if self.is_lit else 0.0
        return [end for end in self.trace.span if not 0 <= end <= v_oc]

    @cached_property
    def _ends(self) -> list[Judged]:
        checks = [self.comparison.check(end) for end in self._outer_ends]
        i_sc = self.trace.curve.i_sc if self.is_lit else 0.0
        least = max(i_sc, self.family.device.ideal_cell.least_current, 1e-300)
        scale = max([least, *(abs(check.point.current) for check in checks)])
        return [Judged.of("curve", scale, check) for check in checks]

    @cached_property
    def _all(self) -> list[Judged]:
        span = self.trace.span
        require_ascending(span[0], span[1] if len(span) > 1 else self.trace.curve.v_oc)
        if not self.is_lit:
            return self._first
        curve = self.trace.curve
        (best,) = self._first
        if abs(best.point.voltage - curve.v_mp) > 0.02 * curve.v_mp:
            best = self._maximum_power(curve.v_mp)  # The curve has a higher peak.
        assert best.check is not None
        flank, at_voc = self._on_flank(best.check), self._screened("v_oc", curve.v_oc, best.check)
        return [best, at_voc, self._screened("i_sc", 0.0, best.check), flank, *self._ends]

    def _screened(self, result: str, voltage: float, best: Check) -> Judged:
        """Judge short or open circuit by the cheapest means that suffices: a bound, the fine current, or a check."""
        point, bound = self.comparison.screen(voltage, best)
        scale = max(abs(point.slope * voltage if voltage else point.current), 1e-300)
        device = self.family.device
        if result == "v_oc" and needs_check_at_open_circuit(device):
            return Judged.of(result, scale, self.comparison.check(voltage))
        enough = _WORTH_CHECKING * scale * allowed_errors(device, self.family.tolerance)[result]
        if bound <= enough:
            return Judged(result, scale, point, bound)
        if not device.rasters and bound <= _GENEROSITY * enough:
            fine = self.comparison.solve_fine(voltage)
            uncertainty = max(abs(added := fine.current - point.current), bound / _GENEROSITY)
            if uncertainty <= min(enough, self._enough_for_curve):
                return Judged(result, scale, fine, uncertainty, is_fine=True, added=added)
        return Judged.of(result, scale, self.comparison.check(voltage))

    def checks(self, allowed: dict[str, float]) -> list[Judged]:
        """Return the first checks if those fail, and otherwise all of them.

        Where open circuit may decide the mesh, all checks are made as soon as the next mesh could be the last.
        """
        reach = ONE_ROUND if needs_check_at_open_circuit(self.family.device) else 1
        return self._first if any(each.error > reach * allowed[each.result] for each in self._first) else self._all

    def features(self, checks: list[Judged], allowed: dict[str, float]) -> Features:
        errors = [
            (each.check.of_fields, each.scale * allowed[each.result])
            for each in checks
            if each.check and each.check.of_fields and each.error > allowed[each.result]
        ]
        return features_for(self.meshes.fine, errors)

    @cached_property
    def refinement(self) -> Refinement:
        device, network, by_result = self.family.device, self.comparison.network, {j.result: j for j in self._all}
        steady_curve = self.steady_curve() if self.steady_curve else None
        coarse_curve = steady_curve.curve if steady_curve else self.trace.curve
        key_points = self._corrected(coarse_curve)
        ideal_cell = device.ideal_cell_at(self.temperature_field) if steady_curve else device.ideal_cell
        errors = {name: by_result[name].error if name in by_result else 0.0 for name in ("p_mp", "i_sc", "v_oc")}
        if self.is_lit and (best := by_result["p_mp"].check):
            losses, adjoint = (
                defaultdict(float, loss_budget(network, best.adjoint.potentials, ideal_cell)),
                best.adjoint,
            )
            for loss, current in best.of_mesh.expected.items():
                losses[loss] -= current * best.point.voltage
            # The budget was taken a little off the maximum.
            losses[MISMATCH] -= key_points.p_mp - best.point.voltage * (best.point.current + best.correction)
            # The solver's residual upsets the power balance. Any larger gap would be a fault, and must stay visible.
            allowance = SOLVER_ALLOWANCE * self.trace.accuracy * key_points.p_mp
            gap = ideal_cell.p_mp - key_points.p_mp - sum(losses.values())
            losses[MISMATCH] += min(max(gap, -allowance), allowance)
            errors["p_mp"] += void_loss_bound(device)
        else:
            losses, adjoint = defaultdict(float, loss_budget(network, np.zeros(network.nodes.count), ideal_cell)), None
        potentials = adjoint.potentials if adjoint else np.zeros(network.nodes.count)
        heat = sum(watts for loss, watts in losses.items() if loss in network.resistive_losses)
        of_rear = device.rear_share_of_shading if device.light.has_rear else 0.0
        by_cause = with_dead_area(dict(losses), self.meshes.fine, ideal_cell.p_mp)
        resistances = Resistances.of(self.meshes.coarse, self.trace, self.temperature_field, network, adjoint)
        budget = Budget(by_cause, heat, resistances, of_rear)
        errors["curve"] = self._curve_error(key_points, coarse_curve)
        return Refinement(
            self.family,
            self.family.tolerance,
            network.unknowns,
            key_points,
            ideal_cell,
            budget,
            self._other_lights.figures(self.comparison, key_points),
            errors,
            self._law_limits(),
            stripe_figures(self.meshes.fine, network, potentials, key_points.p_mp),
            coarse_curve,
            {judged.point.voltage: judged.uncertainty for judged in self._all},
            self.coupling,
            steady_curve,
        )

    def _law_limits(self) -> LawLimits:
        if not has_limits(self.family.device):
            return LawLimits()
        voltages = sorted({0.0, self.trace.curve.v_oc, *self.trace.span})
        solutions = {voltage: self.comparison.coarse_potentials(voltage) for voltage in voltages}
        return law_limits(self.meshes.coarse, self.trace.network, solutions, self.temperature_field)

    def _corrected(self, shape: KeyPoints) -> KeyPoints:
        at_ends = {judged.point.voltage: judged.added for judged in self._ends}
        if not self.is_lit:
            return CorrectedCurve(shape, 0.0, 0.0, 0.0, 0.0, at_ends).key_points
        best, at_voc, at_isc, flank = self._all[:4]
        slope = min(at_voc.point.slope, -1e-300)
        step = -at_voc.added / slope
        step /= 1 + np.clip(at_voc.point.curvature * step / (2 * slope), -0.5, 0.5)
        assert best.check is not None
        v_mp, p_mp = maximum_power_near(best.point)
        p_mp += v_mp * best.check.correction

        def through_key_points(own: KeyPoints) -> CorrectedCurve:
            return CorrectedCurve(own, own.i_sc + at_isc.added, own.v_oc + step, v_mp, p_mp, at_ends)

        missing = 0.0
        if flank.is_fine:
            reached = through_key_points(self.trace.curve).current(np.array([flank.point.voltage]))
            missing = flank.point.current - float(reached[0])
        return replace(through_key_points(shape), on_flank=missing).key_points

    def _curve_error(self, corrected: KeyPoints, shape: KeyPoints) -> float:
        """Return the largest error of the curve, relative to its largest current."""
        span = self.trace.span
        voltage = np.linspace(span[0], span[1] if len(span) > 1 else corrected.v_oc, _CURVE_SAMPLES)
        current = corrected.interpolant.current(voltage)
        errors = [judged.uncertainty for judged in self._all]
        if self.is_lit:
            # An error of series resistance moves the curve in proportion to its current and its slope.
            leverage = np.abs(current * np.gradient(current, voltage))[(voltage > 0) & (current > 0)].max(initial=0)
            errors.append(errors[0] * leverage * corrected.v_mp**3 / corrected.p_mp**2)
        between = BETWEEN_POINTS * np.abs(current - shape.interpolant.current(voltage)).max()
        scale = max(np.abs(current).max(), corrected.i_sc, self.family.device.ideal_cell.least_current, 1e-300)
        return float((max(errors, default=0.0) + between) / scale)


def require_ascending(start: float, stop: float) -> None:
    if start >= stop:
        raise DesignError(f"is not below the curve's end at {stop:.4g} V; give `to` as well", ("curve", "from"))
