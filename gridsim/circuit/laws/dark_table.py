"""A junction's dark curve as a table, which gives its current under any light sooner than its formulas do.

With the inner voltage Vj, the paths draw D and the series resistance is R. In the dark the branch then has the voltage
u = Vj + R D, and under the photocurrent Jph it has V = u - R Jph. So D(u) and R(u) hold all that the law does.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value
from gridsim.circuit.laws.law import Derivatives, Response, cubics_through

_LOWEST, _HIGHEST = -0.1, 1.0  # V
# Cubics then follow an exponential within 3e-11, which is below the error of the formulas' own iteration.
_KNOTS_PER_SCALE = 100
_LAST_STEP = 0.02  # of the distance between two knots
_MOST_ITERATIONS = 6


def knots_for(voltage_scale: float) -> Floats:
    """Return the voltages at which to tabulate a law that bends over `voltage_scale`. One of them is zero."""
    spacing = voltage_scale / _KNOTS_PER_SCALE
    return np.arange(round(_LOWEST / spacing), round(_HIGHEST / spacing), dtype=float) * spacing


@dataclass(frozen=True)
class DarkTable:
    knots: Floats
    current: Floats
    """The four coefficients of D [A/m2] beyond each knot, by the distance [V] from it."""
    resistance: Floats
    """Those of R [ohm m2]."""

    @classmethod
    def of(cls, knots: Floats, current: tuple[Floats, Floats], resistance: tuple[Floats, Floats]) -> Self:
        """Each of the two functions is given by its values and its slopes."""
        return cls(knots, cubics_through(knots, *current), cubics_through(knots, *resistance))

    def respond(self, voltage: Floats, photocurrent: Value) -> tuple[Response, Floats] | None:
        """Return the response and the series resistance, or None if the table does not settle every voltage."""
        spacing = self.knots[1] - self.knots[0]
        if (piece := self._pieces(voltage)) is None:
            return None
        level, slope = self.resistance[0].take(piece), self.resistance[1].take(piece)
        resistance_there = level + slope * (voltage - self.knots.take(piece))
        dark_voltage = voltage + resistance_there * photocurrent / (1 - slope * photocurrent)
        for _ in range(_MOST_ITERATIONS):
            if (piece := self._pieces(dark_voltage)) is None:
                return None
            distance = dark_voltage - self.knots.take(piece)
            resistance = _evaluated(self.resistance, piece, distance)
            gain = 1 / (1 - resistance.first * photocurrent)
            step = (voltage + resistance.value * photocurrent - dark_voltage) * gain
            if np.abs(step).max() < _LAST_STEP * spacing:
                dark = _evaluated(self.current, piece, distance + step)
                stiffening = resistance.second * photocurrent
                gain += gain * gain * stiffening * step
                conductance = dark.first * gain
                curvature = (dark.second + conductance * stiffening) * gain * gain
                response = Response(dark.value - photocurrent, conductance, curvature)
                return response, resistance.value + resistance.first * step
            dark_voltage += step
        return None

    def _pieces(self, voltage: Floats) -> Indices | None:
        if not self.knots[0] <= voltage.min() <= voltage.max() < self.knots[-2]:
            return None
        per_volt = (self.knots.size - 1) / (self.knots[-1] - self.knots[0])
        return np.asarray((voltage - self.knots[0]) * per_volt).astype(np.intp)


def _evaluated(cubics: Floats, piece: Indices, distance: Floats) -> Derivatives:
    constant, linear, square, cube = (row.take(piece) for row in cubics)
    cube *= distance
    chord_rate = square + cube
    half_second = chord_rate + 2 * cube
    value = constant + distance * (linear + distance * chord_rate)
    return Derivatives(value, linear + distance * (square + half_second), 2 * half_second)
