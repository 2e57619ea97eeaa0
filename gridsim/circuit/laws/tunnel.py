"""The tunnel junction between two subcells, whose current falls between its peak and its valley."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.laws.law import Law, Response, SpiceForm, cubics_through, spice_cubics

EXACT_LOAD = 0.99
"""Up to this fraction of the peak current, the `rising` curve is the junction's own."""
# The rise beyond the valley is sampled at this many knots, up to this many peak currents.
_RISE_KNOTS, _HIGHEST_LOAD = 12, 100.0
HELD_LOAD = 0.9998
"""Without a valley, the current is held at this fraction of the peak."""
_HELD_SLOPE = 2e-5  # peak currents per volt, which keeps the solution unique


@dataclass(frozen=True, eq=False)
class TunnelCurve:
    """A current density through knots, with a cubic between each two and straight lines beyond the ends.

    The first knot is the origin. Voltage and current are positive in the direction in which the cell generates.
    """

    voltages: Floats
    currents: Floats
    slopes: Floats

    @classmethod
    def through(cls, peak: tuple[float, float], valley: tuple[float, float], recovery: float) -> Self:
        """Return a parabola to the peak, a cubic to the valley, and then a hyperbolic cosine.

        The `peak` and the `valley` are each a voltage and a current density. At the `recovery` voltage, the current is
        that of the peak again.
        """
        rate = np.arccosh(peak[1] / valley[1]) / (recovery - valley[0])
        folds = np.linspace(0, np.arccosh(_HIGHEST_LOAD * peak[1] / valley[1]), _RISE_KNOTS)
        return cls(
            np.r_[0, peak[0], valley[0] + folds / rate],
            np.r_[0, peak[1], valley[1] * np.cosh(folds)],
            np.r_[2 * peak[1] / peak[0], 0, valley[1] * rate * np.sinh(folds)],
        )

    @classmethod
    def held_at(cls, voltage: float, current: float) -> Self:
        """Return a parabola to a peak, at which the current then stays."""
        slopes = current * np.array([2 / voltage, _HELD_SLOPE])
        return cls(np.array([0, voltage]), np.array([0, HELD_LOAD * current]), slopes)

    @property
    def has_valley(self) -> bool:
        return bool((np.diff(self.currents) < 0).any())

    @cached_property
    def pieces(self) -> Floats:
        return cubics_through(self.voltages, self.currents, self.slopes)

    def respond(self, voltage: Floats) -> Response:
        inside = np.clip(voltage, 0, self.voltages[-1])
        piece = np.searchsorted(self.voltages[1:-1], inside, side="right")
        x = inside - self.voltages[piece]
        constant, linear, square, cube = self.pieces[:, piece]
        slope = linear + x * (2 * square + 3 * cube * x)
        current = constant + x * (linear + x * (square + x * cube)) + slope * (voltage - inside)
        return Response(current, slope, (2 * square + 6 * cube * x) * (voltage == inside))

    def chord_resistance(self, voltage: Floats) -> Floats:
        """Return the voltage over the current density [ohm m2]."""
        forward = np.maximum(voltage, 1e-12)
        return np.asarray(forward / self.respond(forward).current)

    @cached_property
    def _falling(self) -> tuple[int, int]:
        """The knots of the peak and of the valley."""
        falls = np.flatnonzero(np.diff(self.currents) < 0)
        return int(falls[0]), int(falls[-1]) + 1

    @property
    def peak_current(self) -> float:
        return float(self.currents[self._falling[0]])

    @property
    def falling_range(self) -> tuple[float, float]:
        """The voltages of the peak and of the valley."""
        if not self.has_valley:
            return float(self.voltages[-1]), np.inf
        peak, valley = self._falling
        return float(self.voltages[peak]), float(self.voltages[valley])

    @cached_property
    def rising(self) -> "TunnelCurve":
        """The same curve up to nearly its peak, and then a resistor. With it a network has only one solution."""
        if not self.has_valley:
            return self
        peak_voltage = self.falling_range[0]
        samples = np.linspace(0, peak_voltage, 2000)
        end = samples[[np.argmax(self.respond(samples).current >= EXACT_LOAD * self.peak_current)]]
        current, slope, _ = self.respond(end)
        final = np.maximum(current / end, slope)
        kept = self.voltages < end
        return TunnelCurve(
            np.r_[self.voltages[kept], end, end + peak_voltage],
            np.r_[self.currents[kept], current, current + peak_voltage * (slope + final) / 2],
            np.r_[self.slopes[kept], slope, final],
        )

    @cached_property
    def spice_function(self) -> str:
        # SPICE starts at zero, where min(x,0) and the first cubic would both have no slope.
        before = f"{self.slopes[0]:.15g}*(x-max(x,0))"
        beyond = f"{self.slopes[-1]:.15g}*max(x-{self.voltages[-1]:.15g},0)"
        return f"{before}+{spice_cubics(self.voltages, self.pieces)}+{beyond}"


@dataclass(frozen=True)
class TunnelLaw(Law):
    """A tunnel junction as a branch of its own. It is the one law that falls, so only a `Scanner` can solve it."""

    curve: TunnelCurve

    def respond(self, voltage: Floats) -> Response:
        return self.curve.respond(voltage)

    @property
    def voltage_scale(self) -> float:
        return self.curve.falling_range[0]

    def spice_form(self, spice_thermal_voltage: float) -> SpiceForm:
        return SpiceForm("B", expression="{F}({V})", function=self.curve.spice_function)
