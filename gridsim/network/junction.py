"""The junction: diodes, a shunt and a photocurrent in parallel, behind a series resistance."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from gridsim.constants import Floats, Value
from gridsim.errors import SolveError

# Halley's method triples the digits, so a last step of this many thermal voltages leaves round-off.
_LAST_STEP = 2e-4
_MAX_ITERATIONS = 60


class Response(NamedTuple):
    """A junction's forward current, which is negative where it generates, and its derivatives by voltage."""

    current: Floats
    conductance: Floats
    curvature: Floats


@dataclass(frozen=True)
class DiodeLaw:
    saturation_current: Value
    """A/m2."""
    thermal_voltage: Value
    """n k T / q, in volts."""

    def respond(self, voltage: Floats) -> Response:
        per_volt = 1 / self.thermal_voltage
        current = self.saturation_current * np.expm1(voltage * per_volt)
        conductance = (current + self.saturation_current) * per_volt
        return Response(current, conductance, conductance * per_volt)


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

    @cached_property
    def least_thermal_voltage(self) -> float:
        return min((float(np.min(diode.thermal_voltage)) for diode in self.diodes), default=math.inf)

    @property
    def signature(self) -> object:
        """Equal for two laws that act alike on any branch."""
        values = [value for diode in self.diodes for value in (diode.saturation_current, diode.thermal_voltage)]
        return id(self) if any(map(np.ndim, values)) else (*values, self.shunt_conductance, self.series_resistance)

    def part(self, branches: slice) -> "JunctionLaw":
        """The law of some of the branches."""

        def cut(value: Value) -> Value:
            return value[branches] if isinstance(value, np.ndarray) else value

        diodes = tuple(DiodeLaw(cut(diode.saturation_current), cut(diode.thermal_voltage)) for diode in self.diodes)
        return replace(self, diodes=diodes)

    def respond(self, voltage: Floats, photocurrent: Value) -> Response:
        """At `voltage` across the junction and its series resistance together."""
        resistance = self.series_resistance
        if resistance == 0:
            dark, slope, bend = self.dark_response(voltage)
            return Response(dark - photocurrent, slope, bend)
        # This is the solver's inner loop, so it works in place where that is still readable.
        drive = voltage + resistance * photocurrent
        inner = self._estimate_inner_voltage(drive, resistance)
        last_step = _LAST_STEP * self.least_thermal_voltage
        for _ in range(_MAX_ITERATIONS):
            current, slope, bend = self.dark_response(inner)
            stiffness = 1 + resistance * slope
            step = drive - inner
            step -= resistance * current
            step /= stiffness
            step /= np.maximum(1 + (resistance / 2) * bend * step / stiffness, 0.5)
            if not max(step.max(initial=0), -step.min(initial=0)) > last_step:
                change = bend * step
                current += step * (slope + 0.5 * change)
                current -= photocurrent
                slope += change
                gain = 1 / (1 + resistance * slope)
                slope *= gain
                bend *= gain * gain * gain
                return Response(current, slope, bend)
            inner += step
        raise SolveError("a junction's inner voltage did not converge")

    def dark_response(self, inner: Floats) -> Response:
        """Of the diodes and the shunt alone."""
        parts = [diode.respond(inner) for diode in self.diodes] or [Response(*np.zeros((3, *inner.shape)))]
        current, slope, bend = parts[0]
        for part in parts[1:]:
            current += part.current
            slope += part.conductance
            bend += part.curvature
        if self.shunt_conductance:
            current += self.shunt_conductance * inner
            slope += self.shunt_conductance
        return Response(current, slope, bend)

    def _estimate_inner_voltage(self, drive: Floats, resistance: float) -> Floats:
        """The lowest of the voltages that each diode would have alone, from the Wright omega function."""
        divider = 1 + resistance * self.shunt_conductance
        estimates = []
        for diode in self.diodes:
            leak = resistance * diode.saturation_current / (divider * diode.thermal_voltage)
            argument = drive * (1 / (divider * diode.thermal_voltage)) + (leak + np.log(leak))
            estimates.append((_log_omega(argument) - np.log(leak)) * diode.thermal_voltage)
        return reduce(np.minimum, estimates) if estimates else drive / divider


def _log_omega(argument: Floats) -> Floats:
    """The root s of s + exp(s) = argument, within 2e-4, at a tenth of the cost of scipy's exact function.

    Winitzki's approximation and one Newton step, in single precision.
    """
    x = np.minimum(np.maximum(argument, -40), 1e15).astype(np.float32)
    soft = np.maximum(np.log1p(np.exp(np.minimum(x, 40))), x)
    omega = soft * (1 - np.log1p(soft) / (2 + soft))
    omega *= (1 + x - np.log(omega)) / (1 + omega)
    return np.asarray(np.minimum(np.log(omega), argument))
