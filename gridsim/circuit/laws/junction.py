"""The junction: diodes, a shunt and a photocurrent in parallel, behind a series resistance."""

import math
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Value, pick
from gridsim.errors import SolveError

# Halley's method triples the digits, so a last step of this many thermal voltages leaves round-off.
_LAST_STEP = 2e-4
_MAX_ITERATIONS = 60
# Below its onset a breakdown leaks exp(-this) of its current.
_BREAKDOWN_FOLDS = 60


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

    def part(self, branches: slice) -> "DiodeLaw":
        return DiodeLaw(pick(self.saturation_current, branches), pick(self.thermal_voltage, branches))

    def voltage_behind(self, resistance: Value, drive: Floats) -> Floats:
        """Across the diode, with `drive` across it and a series resistance; from the Wright omega function."""
        leak = resistance * self.saturation_current / self.thermal_voltage
        argument = drive * (1 / self.thermal_voltage) + (leak + np.log(leak))
        return np.asarray((_log_omega(argument) - np.log(leak)) * self.thermal_voltage)

    def respond(self, voltage: Floats) -> Response:
        per_volt = 1 / self.thermal_voltage
        current = self.saturation_current * np.expm1(voltage * per_volt)
        conductance = (current + self.saturation_current) * per_volt
        return Response(current, conductance, conductance * per_volt)


@dataclass(frozen=True)
class BreakdownLaw:
    """A diode in reverse, that starts at `onset` volts: the form that SPICE has too."""

    diode: DiodeLaw
    onset: Value

    @classmethod
    def through(cls, voltage: Value, current: float, softness: float) -> "BreakdownLaw":
        """`current` flows at the reverse `voltage`, and grows e-fold with each `softness` more."""
        span = np.minimum(voltage, _BREAKDOWN_FOLDS * softness)
        return cls(DiodeLaw(current / np.expm1(span / softness), float(softness)), voltage - span)

    def respond(self, voltage: Floats) -> Response:
        current, conductance, curvature = self.diode.respond(-voltage - self.onset)
        return Response(-current, conductance, -curvature)


@dataclass(frozen=True)
class JunctionLaw:
    """Per unit area: j = sum(J0 (exp(vj / nVt) - 1)) + G vj - Jph, with v = vj + R j."""

    diodes: tuple[DiodeLaw, ...]
    shunt_conductance: Value = 0.0
    series: dict[str, Value] = field(default_factory=dict)
    """The parts of R, in ohm m2, by their name in the loss budget."""
    breakdown: BreakdownLaw | None = None

    @cached_property
    def series_resistance(self) -> Value:
        return sum(self.series.values(), 0.0)

    @cached_property
    def _has_series(self) -> bool:
        return bool(np.any(self.series_resistance))

    @cached_property
    def has_shunt(self) -> bool:
        return bool(np.any(self.shunt_conductance))

    @property
    def all_diodes(self) -> tuple[DiodeLaw, ...]:
        """With that of the breakdown last."""
        return (*self.diodes, self.breakdown.diode) if self.breakdown else self.diodes

    @cached_property
    def least_thermal_voltage(self) -> float:
        return min((float(np.min(diode.thermal_voltage)) for diode in self.all_diodes), default=math.inf)

    @property
    def signature(self) -> object:
        """Equal for two laws that act alike on any branch."""
        values = [value for diode in self.all_diodes for value in (diode.saturation_current, diode.thermal_voltage)]
        values += [self.shunt_conductance, self.series_resistance, self.breakdown.onset if self.breakdown else -1.0]
        return id(self) if any(map(np.ndim, values)) else tuple(values)

    def part(self, branches: slice) -> "JunctionLaw":
        """The law of some of the branches."""
        return JunctionLaw(
            tuple(diode.part(branches) for diode in self.diodes),
            pick(self.shunt_conductance, branches),
            {cause: pick(resistance, branches) for cause, resistance in self.series.items()},
            self.breakdown and BreakdownLaw(self.breakdown.diode.part(branches), pick(self.breakdown.onset, branches)),
        )

    def respond(self, voltage: Floats, photocurrent: Value) -> Response:
        """At `voltage` across the junction and its series resistance together."""
        resistance = self.series_resistance
        if not self._has_series:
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
        """Without the light and the series resistance."""
        parts = [diode.respond(inner) for diode in self.diodes] or [Response(*np.zeros((3, *inner.shape)))]
        current, slope, bend = parts[0]
        for part in [*parts[1:], self.breakdown.respond(inner)] if self.breakdown else parts[1:]:
            current += part.current
            slope += part.conductance
            bend += part.curvature
        if self.has_shunt:
            current += self.shunt_conductance * inner
            slope += self.shunt_conductance
        return Response(current, slope, bend)

    def _estimate_inner_voltage(self, drive: Floats, resistance: Value) -> Floats:
        """The lowest of the voltages that each diode would have alone."""
        if self.has_shunt:
            divider = 1 + resistance * self.shunt_conductance
            drive, resistance = drive / divider, resistance / divider
        resistance = np.maximum(resistance, 1e-60)
        estimates = [diode.voltage_behind(resistance, drive) for diode in self.diodes]
        inner = reduce(np.minimum, estimates) if estimates else drive.copy()
        if self.breakdown:
            onset = self.breakdown.onset
            in_reverse = -onset - self.breakdown.diode.voltage_behind(resistance, -drive - onset)
            return np.where(drive < 0, np.maximum(inner, in_reverse), inner)
        return inner


def _log_omega(argument: Floats) -> Floats:
    """The root s of s + exp(s) = argument, within 2e-4, at a tenth of the cost of scipy's exact function.

    Winitzki's approximation and one Newton step, in single precision.
    """
    x = np.minimum(np.maximum(argument, -40), 1e15).astype(np.float32)
    soft = np.maximum(np.log1p(np.exp(np.minimum(x, 40))), x)
    omega = soft * (1 - np.log1p(soft) / (2 + soft))
    omega *= (1 + x - np.log(omega)) / (1 + omega)
    return np.asarray(np.minimum(np.log(omega), argument))
