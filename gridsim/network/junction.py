"""The junction: diodes, a shunt and a photocurrent in parallel, behind a series resistance."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridsim.constants import Floats
from gridsim.errors import SolveError

# Halley's method triples the digits, so a last step of this many thermal voltages leaves round-off.
_LAST_STEP = 2e-4
_MAX_ITERATIONS = 60


@dataclass(frozen=True)
class DiodeLaw:
    saturation_current: float
    """A/m2."""
    thermal_voltage: float
    """n k T / q, in volts."""


class Response(NamedTuple):
    """A junction's forward current, which is negative where it generates, and its derivatives by voltage."""

    current: Floats
    conductance: Floats
    curvature: Floats


@dataclass(frozen=True)
class JunctionLaw:
    """Per unit area: j = sum(J0 (exp(vj / nVt) - 1)) + G vj - Jph, with v = vj + R j."""

    diodes: tuple[DiodeLaw, ...]
    shunt_conductance: float = 0.0
    series: dict[str, float] = field(default_factory=dict)
    """The parts of R, in ohm m2, by their name in the loss budget."""

    @property
    def series_resistance(self) -> float:
        return sum(self.series.values())

    def respond(self, voltage: Floats, photocurrent: Floats | float) -> Response:
        """At `voltage` across the junction and its series resistance together."""
        resistance = self.series_resistance
        if resistance == 0:
            dark, slope, bend = self.dark_response(voltage)
            return Response(dark - photocurrent, slope, bend)
        drive = voltage + resistance * photocurrent
        inner = self._estimate_inner_voltage(drive, resistance)
        last_step = _LAST_STEP * min((diode.thermal_voltage for diode in self.diodes), default=math.inf)
        for _ in range(_MAX_ITERATIONS):
            dark, slope, bend = self.dark_response(inner)
            gain = 1 / (1 + resistance * slope)
            newton = (drive - inner - resistance * dark) * gain
            step = newton / np.maximum(1 + (resistance / 2) * bend * gain * newton, 0.5)
            if not np.abs(step).max(initial=0) > last_step:
                change = bend * step
                current = dark - photocurrent + step * (slope + change / 2)
                slope += change
                gain = 1 / (1 + resistance * slope)
                return Response(current, slope * gain, bend * gain * gain * gain)
            inner += step
        raise SolveError("a junction's inner voltage did not converge")

    def dark_response(self, inner: Floats) -> Response:
        """Of the diodes and the shunt alone."""
        current = self.shunt_conductance * inner
        slope = np.full_like(inner, self.shunt_conductance)
        bend = np.zeros_like(inner)
        for diode in self.diodes:
            term = diode.saturation_current * np.expm1(inner / diode.thermal_voltage)
            current += term
            term += diode.saturation_current
            term /= diode.thermal_voltage
            slope += term
            term /= diode.thermal_voltage
            bend += term
        return Response(current, slope, bend)

    def _estimate_inner_voltage(self, drive: Floats, resistance: float) -> Floats:
        """The lowest of the voltages that each diode would have alone, from the Wright omega function."""
        divider = 1 + resistance * self.shunt_conductance
        estimates = []
        for diode in self.diodes:
            leak = resistance * diode.saturation_current / divider
            unloaded = drive / divider + leak
            argument = unloaded / diode.thermal_voltage + math.log(leak / diode.thermal_voltage)
            estimates.append(unloaded - diode.thermal_voltage * _approximate_omega(argument))
        return np.asarray(np.minimum.reduce(estimates)) if estimates else drive / divider


def _approximate_omega(argument: Floats) -> Floats:
    """Winitzki's approximation: within 0.08 everywhere, at a fraction of the cost of scipy's exact function."""
    soft = np.maximum(np.log1p(np.exp(np.clip(argument, -40, 40))), argument)
    return np.asarray(soft * (1 - np.log1p(soft) / (2 + soft)))
