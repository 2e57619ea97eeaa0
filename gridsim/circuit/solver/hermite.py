"""The curve between solved points: quintics through their currents, slopes and curvatures."""

from collections.abc import Iterable

import numpy as np
from numpy.polynomial.polynomial import polyval

from gridsim.base.arrays import Floats, Indices
from gridsim.circuit.solver.point import Point

# Rows: the coefficients of t^0 to t^5. Columns: value, slope and curvature at t = 0, then at t = 1.
_QUINTIC = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, 0, 0.5, 0, 0, 0],
        [-10, -6, -1.5, 10, -4, 0.5],
        [15, 8, 1.5, -15, 7, -1],
        [-6, -3, -0.5, 6, -3, 0.5],
    ]
)
_ERROR_SAFETY = 8.0
_NEIGHBOURS = np.array([-3, -2, -1, 2, 3, 4])
_SAMPLES = np.linspace(0.1, 0.9, 9)


class _Quintics:
    """A quintic Hermite polynomial for each interval between `knots`. A NaN at one end makes that interval NaN."""

    def __init__(self, knots: Floats, values: Floats, slopes: Floats, curvatures: Floats) -> None:
        self._knots, self._values, self._widths = knots, values, np.diff(knots)
        self._ends = np.array(
            [
                derivative[end] * self._widths**order
                for end in (slice(-1), slice(1, None))
                for order, derivative in enumerate((values, slopes, curvatures))
            ]
        )
        self._coefficients = _QUINTIC @ self._ends

    def value(self, interval: Indices, t: Floats) -> Floats:
        return np.asarray(polyval(t, self._coefficients[:, interval], tensor=False))

    def slope(self, interval: Indices, t: Floats) -> Floats:
        derivative = self._coefficients[1:] * np.arange(1, 6)[:, None] / self._widths
        return np.asarray(polyval(t, derivative[:, interval], tensor=False))

    def errors(self) -> Floats:
        """An estimate of the error at the middle of each interval.

        Each quintic is tested on the knots beyond its ends; the miss, scaled by the shape of the error
        term, gives the error inside. The gap to the cubic, which is far less accurate, bounds it.
        """
        start, slope_0, curvature_0, end, slope_1, curvature_1 = self._ends
        cubic_0 = 6 * (end - start) - 4 * slope_0 - 2 * slope_1
        cubic_1 = 6 * (start - end) + 2 * slope_0 + 4 * slope_1
        to_cubic = (np.abs(curvature_0 - cubic_0) + np.abs(curvature_1 - cubic_1)) / 58

        intervals = np.arange(self._widths.size)[:, None]
        others = np.clip(intervals + _NEIGHBOURS, 0, self._widths.size)
        t = (self._knots[others] - self._knots[intervals]) / self._widths[intervals]
        miss = np.abs(self.value(intervals, t) - self._values[others])
        # A knot very near the interval tests only round-off, and a far one another part of the curve.
        beyond = np.abs(t - 0.5) - 0.5
        usable = (beyond > 0.1) & (beyond < 3) & np.isfinite(miss)
        tested = np.where(usable, miss / _error_shape(np.where(usable, t, 0.5)), 0).max(axis=1)
        bounded = np.clip(_ERROR_SAFETY * tested, to_cubic / 10, to_cubic)
        return np.asarray(np.where(usable.any(axis=1), bounded, to_cubic))


class Interpolant:
    """Each interval interpolates the current, or the logarithm of its fall from short circuit if that is better.

    The logarithm is nearly straight below the knee and in the dark, where the current itself needs many points.
    """

    @np.errstate(all="ignore")
    def __init__(self, points: Iterable[Point]) -> None:
        """One of the points must be at zero volts."""
        self.points = sorted(points, key=lambda point: point.voltage)
        voltages, currents, slopes, curvatures = np.array(self.points).T
        self.voltages: Floats = voltages
        self.currents: Floats = currents
        self._i_sc = float(currents[voltages == 0][0])
        self._plain = _Quintics(voltages, currents, slopes, curvatures)
        fall = self._i_sc - currents
        fall = np.where(fall * np.sign(voltages) > 1e-9 * abs(self._i_sc), fall, np.nan)
        rate = -slopes / fall
        self._logarithmic = _Quintics(voltages, np.log(np.abs(fall)), rate, -curvatures / fall - rate**2)

        inside = np.exp(self._logarithmic.value(np.arange(voltages.size - 1)[:, None], _SAMPLES))
        logarithmic_errors = np.expm1(self._logarithmic.errors()) * (inside * _error_shape(_SAMPLES)).max(axis=1)
        plain_errors = self._plain.errors()
        self._is_logarithmic = logarithmic_errors < plain_errors
        self.errors: Floats = np.where(self._is_logarithmic, logarithmic_errors, plain_errors)
        """An estimate of the largest error of the current in each interval."""

    @np.errstate(all="ignore")
    def current(self, voltage: Floats) -> Floats:
        interval, t = self._locate(voltage)
        fall = np.sign(voltage) * np.exp(self._logarithmic.value(interval, t))
        return np.where(self._is_logarithmic[interval], self._i_sc - fall, self._plain.value(interval, t))

    def slope(self, voltage: Floats) -> Floats:
        interval, t = self._locate(voltage)
        logarithmic = (self.current(voltage) - self._i_sc) * self._logarithmic.slope(interval, t)
        return np.where(self._is_logarithmic[interval], logarithmic, self._plain.slope(interval, t))

    def _locate(self, voltage: Floats) -> tuple[Indices, Floats]:
        interval = np.searchsorted(self.voltages[1:-1], voltage, side="right")
        return interval, (voltage - self.voltages[interval]) / np.diff(self.voltages)[interval]


def _error_shape(t: Floats) -> Floats:
    """Return the shape of a quintic's error, scaled to one at the middle of the interval."""
    return np.abs(4 * t * (1 - t)) ** 3
