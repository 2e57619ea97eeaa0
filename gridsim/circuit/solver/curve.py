"""The I-V curve and its key points, from as few solved points as its accuracy allows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.roots import first_zero_crossing
from gridsim.circuit.solver.hermite import Interpolant
from gridsim.circuit.solver.point import TOO_WIDE_A_RANGE, Accuracy, Point, PointSolver
from gridsim.errors import SolveError

_MAX_POINTS = 200


class Currents(Protocol):
    def current(self, voltage: Floats) -> Floats: ...


@dataclass(frozen=True)
class KeyPoints:
    interpolant: Currents
    i_sc: float
    v_oc: float
    v_mp: float
    p_mp: float


@dataclass(frozen=True)
class Curve(KeyPoints):
    """The curve of one network."""

    interpolant: Interpolant
    near_mp: float
    """The voltage solved for `p_mp`: so near `v_mp` that the power is the same."""


class CurveTracer:
    def __init__(self, solver: PointSolver, accuracy: Accuracy, on_point: Callable[[], None] | None = None) -> None:
        self._solver = solver
        self._accuracy = accuracy
        self._on_point = on_point
        self._points: dict[float, Point] = {}
        self._interpolant: Interpolant | None = None

    def trace_lit(self, v_mp: float, v_oc: float, span: tuple[float, ...] = ()) -> Curve:
        """Trace from short to open circuit, and out to the voltages in `span`. `v_mp` and `v_oc` are guesses."""
        self._solve(v_mp)
        self._pass_open_circuit(v_oc)
        for voltage in (0.0, *span):
            if voltage not in self._points:
                self._solve(voltage)
        self._pass_open_circuit(max(self._points))
        self._fill()
        while True:
            v_oc = self._open_circuit()
            v_mp, near = self._maximum_power(v_oc)
            # The key points split intervals, whose parts may prove too wide. Filling those may reveal a higher peak.
            if self._worst_gap() is None:
                break
            self._fill()
        i_sc = self._points[0.0].current
        p_mp = near.voltage * near.current
        return Curve(self._curve(), i_sc, v_oc, v_mp, p_mp, near.voltage)

    def trace_between(self, voltages: Iterable[float]) -> Interpolant:
        """The curve between these voltages and zero, without its key points."""
        for voltage in dict.fromkeys((*voltages, 0.0)):
            self._solve(voltage)
        self._fill()
        return self._curve()

    def trace_dark(self, span: tuple[float, ...]) -> Curve:
        # The solver may start from an earlier point, which leaves a trace of round-off.
        self._points[0.0] = self._solve(0.0, thorough=True)._replace(current=0.0)
        for voltage in sorted(span, key=abs):
            self._solve(voltage)
        self._fill()
        return Curve(self._curve(), 0.0, 0.0, 0.0, 0.0, 0.0)

    def _curve(self) -> Interpolant:
        self._interpolant = self._interpolant or Interpolant(self._points.values())
        return self._interpolant

    def _solve(self, voltage: float, thorough: bool = False) -> Point:
        if len(self._points) >= _MAX_POINTS:
            raise SolveError(f"the curve did not settle within {_MAX_POINTS} points; {TOO_WIDE_A_RANGE}")
        point = self._solver.solve(voltage, thorough)
        # Between two very close points, a quintic would only fit their round-off.
        near = 1e-3 * self._accuracy.voltage_scale
        self._points = {v: p for v, p in self._points.items() if abs(v - voltage) > near or v == 0}
        self._points[voltage] = point
        self._interpolant = None
        if self._on_point:
            self._on_point()
        return point

    def _is_near(self, distance: float) -> bool:
        """Whether a solved point's own Taylor series holds this far from it."""
        return bool(abs(distance) <= self._accuracy.voltage_scale * self._accuracy.relative ** (1 / 3))

    def _pass_open_circuit(self, voltage: float) -> None:
        longest_step = 2 * self._accuracy.voltage_scale
        while (point := self._points.get(voltage) or self._solve(voltage)).current > 0:
            if self._is_near(distance := point.current / max(-point.slope, 1e-300)):
                return
            voltage += min(distance, longest_step)
            longest_step *= 2

    def _fill(self) -> None:
        """Add points until the curve between them is as accurate as they are."""
        while (voltage := self._worst_gap()) is not None:
            self._solve(voltage)

    def _worst_gap(self) -> float | None:
        """Return the middle of the interval that is least accurate, or None if all are accurate enough."""
        curve = self._curve()
        widths = np.diff(curve.voltages)
        middles = curve.voltages[:-1] + widths / 2
        # A dark curve is read on a logarithmic axis, so each current is its own scale.
        ends = np.abs(curve.currents)
        scale = np.minimum(np.abs(curve.current(middles)), np.maximum(ends[:-1], ends[1:]))
        scale = np.maximum(scale, self._points[0.0].current)
        excess = curve.errors / np.maximum(self._accuracy.relative * scale, self._accuracy.unresolved_current or 1e-300)
        excess[widths < 1e-2 * self._accuracy.voltage_scale] = 0
        worst = int(np.argmax(excess))
        return None if excess[worst] <= 1 else float(middles[worst])

    def _open_circuit(self) -> float:
        for _ in range(_MAX_POINTS):
            curve = self._curve()
            last = curve.points[-1]
            root = first_zero_crossing(curve.current, 0, last.voltage) if last.current < 0 else last.voltage
            nearest = min(curve.points, key=lambda point: abs(point.voltage - root))
            step = -nearest.current / nearest.slope if nearest.slope else np.inf
            if self._is_near(step):
                return nearest.voltage + step - nearest.curvature * step**2 / (2 * nearest.slope)
            self._solve(root if last.current < 0 else root + step)
        raise SolveError("the open-circuit voltage was not found")

    def _maximum_power(self, v_oc: float) -> tuple[float, Point]:
        """Return the voltage of maximum power, and the point that was solved next to it."""
        curve = self._curve()
        # The grid only picks the highest hump; the point itself is a root of dP/dV.
        grid = np.linspace(0, v_oc, 201)
        peak = int(np.clip(np.argmax(grid * curve.current(grid)), 2, 198))
        voltage = first_zero_crossing(lambda v: curve.current(v) + v * curve.slope(v), grid[peak - 2], grid[peak + 2])
        return climb_to_maximum_power(self._solve, self._accuracy, voltage, v_oc / 50)


def maximum_power_near(point: Point) -> tuple[float, float]:
    """Return the voltage and the power at the maximum, by one Newton step on dP/dV."""
    power_curvature = min(2 * point.slope + point.voltage * point.curvature, point.slope, -1e-300)
    step = -(point.current + point.voltage * point.slope) / power_curvature
    return point.voltage + step, point.voltage * point.current - power_curvature * step * step / 2


def climb_to_maximum_power(
    solve: Callable[[float, bool], Point], accuracy: Accuracy, start: float | Point, longest_step: float
) -> tuple[float, Point]:
    """Find the root of dP/dV by Newton's method, from a voltage or from the point that was solved last.

    Return the root's voltage, and the point that was solved next to it.
    """
    point = start if isinstance(start, Point) else solve(start, True)
    below, above = -np.inf, np.inf
    for _ in range(60):
        step = maximum_power_near(point)[0] - point.voltage
        if abs(step) <= accuracy.relative * point.voltage:
            return point.voltage + step, point
        below, above = (point.voltage, above) if step > 0 else (below, point.voltage)
        voltage = point.voltage + float(np.clip(step, -longest_step, longest_step))
        # A strong local shunt shorts the lumped cell, so the real maximum may lie very far from the start.
        longest_step *= 2 if abs(step) > longest_step else 1
        # Around a sharp knee, Newton's method alone may jump back and forth for ever.
        margin = 0.1 * (above - below) if np.isfinite(above - below) else 0.0
        is_inside = below < voltage < above - margin if step > 0 else below + margin < voltage < above
        point = solve(voltage if is_inside else (below + above) / 2, True)
    raise SolveError("the maximum power point was not found")
