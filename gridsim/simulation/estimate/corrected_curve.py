"""An I-V curve that has the shape of the coarse network's, and passes through the fine network's key points."""

from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.solver.curve import KeyPoints, maximum_power_near
from gridsim.circuit.solver.point import Point
from gridsim.simulation.estimate.check import BETWEEN_POINTS, ENDS, Check, Checks, Station


@dataclass(frozen=True)
class CorrectedCurve:
    """Up to maximum power the currents are corrected, and beyond it, where the curve is steep, the voltages."""

    shape: KeyPoints
    i_sc: float
    v_oc: float
    v_mp: float
    p_mp: float
    at_ends: dict[float, float]
    """The correction [A] at each end of the curve that lies beyond short circuit or open circuit."""
    on_flank: float = 0.0
    """The further correction [A] where the current is half that at maximum power."""

    @property
    def key_points(self) -> KeyPoints:
        return KeyPoints(self, self.i_sc, self.v_oc, self.v_mp, self.p_mp)

    def current(self, voltage: Floats) -> Floats:
        ends = sorted(self.at_ends, key=abs)
        places = np.r_[voltage, ends]
        plain, current = self.shape.interpolant.current(places), self._through_key_points(places)
        reached = {False: (self.v_oc, 0.0), True: (0.0, self.shape.i_sc)}
        for index, end in enumerate(ends, voltage.size):
            # An error of resistance grows as the square of the current, until the resistance limits that current.
            (inner, inner_current), reached[end < 0] = reached[end < 0], (end, float(plain[index]))
            progress = np.clip((plain - inner_current) / (plain[index] - inner_current or np.inf), 0, 1)
            missing = plain[index] + self.at_ends[end] - current[index]
            current = current + missing * progress**2 * ((places - inner) * (end - inner) > 0)
        return current[: voltage.size]

    def _through_key_points(self, voltage: Floats) -> Floats:
        shape = self.shape
        if not self.p_mp:
            return shape.interpolant.current(voltage)
        knots, shape_i_mp = (0, self.v_mp, self.v_oc), shape.p_mp / shape.v_mp
        shift = np.interp(voltage, knots, (0, shape.v_mp - self.v_mp, shape.v_oc - self.v_oc))
        added = np.interp(voltage, knots, (self.i_sc - shape.i_sc, self.p_mp / self.v_mp - shape_i_mp, 0))
        shifted = shape.interpolant.current(voltage + shift)
        share = np.clip(shifted / shape_i_mp, 0, 1)
        return np.asarray(shifted + added + self.on_flank * 4 * share * (1 - share))


def corrected_curve(shape: KeyPoints, checked: KeyPoints, checks: Checks, peak: Point | None) -> KeyPoints:
    """Return the curve of this `shape` that the checks correct.

    Args:
        shape: The coarse network's curve. With a mount, each of its points has its own temperature.
        checked: The coarse curve at the one temperature at which the checks were made.
        checks: The checks.
        peak: The fine network's maximum power point, or None in the dark.
    """
    at_ends = {checks[end].coarse.voltage: checks[end].added for end in ENDS if end in checks}
    if peak is None:
        return CorrectedCurve(shape, 0.0, 0.0, 0.0, 0.0, at_ends).key_points
    v_mp, p_mp = maximum_power_near(peak)
    p_mp += v_mp * checks[Station.MAXIMUM_POWER].correction
    more_current = checks[Station.SHORT_CIRCUIT].added
    more_voltage = _voltage_step(checks[Station.OPEN_CIRCUIT])

    def through_key_points(own: KeyPoints) -> CorrectedCurve:
        return CorrectedCurve(own, own.i_sc + more_current, own.v_oc + more_voltage, v_mp, p_mp, at_ends)

    on_flank = 0.0
    if (flank := checks[Station.FLANK]).fine:
        reached = through_key_points(checked).current(np.array([flank.coarse.voltage]))
        on_flank = flank.coarse.point.current + flank.added - float(reached[0])
    return replace(through_key_points(shape), on_flank=on_flank).key_points


def _voltage_step(check: Check) -> float:
    """Return how far [V] the added current moves open circuit, to second order."""
    point = (check.fine or check.coarse).point
    slope = min(point.slope, -1e-300)
    step = -check.added / slope
    return float(step / (1 + np.clip(point.curvature * step / (2 * slope), -0.5, 0.5)))


def curve_error(
    corrected: KeyPoints, shape: KeyPoints, checks: Checks, voltages: Floats, least_current: float
) -> float:
    """Return the largest error of the curve at these voltages, relative to its largest current."""
    current = corrected.interpolant.current(voltages)
    errors = [check.uncertainty for check in checks.values()]
    if best := checks.get(Station.MAXIMUM_POWER):
        # An error of series resistance moves the curve in proportion to its current and its slope.
        leverage = np.abs(current * np.gradient(current, voltages))[(voltages > 0) & (current > 0)].max(initial=0)
        errors.append(best.uncertainty * leverage * corrected.v_mp**3 / corrected.p_mp**2)
    between = BETWEEN_POINTS * np.abs(current - shape.interpolant.current(voltages)).max()
    scale = max(np.abs(current).max(), corrected.i_sc, least_current, 1e-300)
    return float((max(errors, default=0.0) + between) / scale)
