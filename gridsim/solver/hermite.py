"""The curve between solved points: quintics through their currents, slopes and curvatures."""

from collections.abc import Iterable

import numpy as np

from gridsim.constants import Floats, Indices
from gridsim.solver.point import Point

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
_ERROR_SAFETY = 2.0


class Interpolant:
    def __init__(self, points: Iterable[Point]) -> None:
        self.points = sorted(points, key=lambda point: point.voltage)
        self.voltages, self.currents, slopes, curvatures = np.array(
            [(p.voltage, p.current, p.slope, p.curvature) for p in self.points]
        ).T
        self._widths = width = np.diff(self.voltages)
        self._ends = np.array(
            [
                values[end] * width**order
                for end in (slice(-1), slice(1, None))
                for order, values in enumerate((self.currents, slopes, curvatures))
            ]
        )
        self._coefficients = _QUINTIC @ self._ends

    def current(self, voltage: Floats) -> Floats:
        return self._evaluate(self._coefficients, self._interval(voltage), voltage)

    def slope(self, voltage: Floats) -> Floats:
        derivative = self._coefficients[1:] * np.arange(1, 6)[:, None] / self._widths
        return self._evaluate(derivative, self._interval(voltage), voltage)

    def errors(self) -> Floats:
        """An estimate of the largest error of the current in each interval.

        Each quintic is tested on the solved points beyond its ends; the miss, scaled by the shape of the
        error term, gives the error inside. The gap to the cubic, which is far less accurate, bounds it.
        """
        _, slope_0, bend_0, _, slope_1, bend_1 = self._ends
        rise = np.diff(self.currents)
        cubic_bends = 6 * rise - 4 * slope_0 - 2 * slope_1, -6 * rise + 2 * slope_0 + 4 * slope_1
        to_cubic = (np.abs(bend_0 - cubic_bends[0]) + np.abs(bend_1 - cubic_bends[1])) / 58

        intervals = np.arange(self._widths.size)[:, None]
        t = (self.voltages - self.voltages[:-1, None]) / self._widths[:, None]
        # A point very near the interval tests only round-off, and a far one another part of the curve.
        beyond = np.abs(t - 0.5) - 0.5
        usable = (beyond > 0.1) & (beyond < 3)
        miss = np.abs(self._evaluate(self._coefficients, intervals, self.voltages) - self.currents)
        tested = np.where(usable, miss / (64 * np.abs(np.where(usable, t * (1 - t), 1)) ** 3), 0).max(axis=1)
        bounded = np.clip(_ERROR_SAFETY * tested, to_cubic / 50, to_cubic)
        return np.asarray(np.where(usable.any(axis=1), bounded, to_cubic))

    def _interval(self, voltage: Floats) -> Indices:
        return np.searchsorted(self.voltages[1:-1], voltage, side="right")

    def _evaluate(self, coefficients: Floats, interval: Indices, voltage: Floats) -> Floats:
        t = (voltage - self.voltages[interval]) / self._widths[interval]
        total: Floats = np.zeros_like(t)
        for coefficient in coefficients[::-1]:
            total = total * t + coefficient[interval]
        return total
