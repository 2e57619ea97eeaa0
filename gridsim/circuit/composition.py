"""The I-V curve of parts in series and in parallel, composed from the parts' own curves.

Each curve is piecewise linear and falls monotonically, so the composition is exact and has no iteration. Current is
positive when a part generates.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Value


@dataclass(frozen=True, eq=False)
class TabulatedCurve:
    voltages: Floats
    """These rise."""
    currents: Floats
    """These fall."""
    end_conductances: Floats
    """The values of -dI/dV [S] with which the curve continues below its first voltage and above its last."""

    @classmethod
    def monotone(cls, voltages: Floats, currents: Floats, leak: float) -> "TabulatedCurve":
        """Return a curve through these points that has a single voltage for each current.

        The `leak` [S] is a slight shunt, which decides how equal cells without one share a reverse voltage.
        """
        falling = never_rising(voltages, currents) - leak * voltages
        slopes = np.diff(falling)[[0, -1]] / np.diff(voltages)[[0, -1]]
        return cls(voltages, falling, np.maximum(-slopes, leak))

    @classmethod
    def of_resistor(cls, resistance: float) -> "TabulatedCurve":
        return cls(np.zeros(1), np.zeros(1), np.full(2, 1 / resistance))

    def current_at(self, voltage: Value) -> Floats:
        return _continued(voltage, self.voltages, self.currents, -self.end_conductances)

    def voltage_at(self, current: Value) -> Floats:
        return _continued(-current, -self.currents, self.voltages, 1 / self.end_conductances)

    @property
    def i_sc(self) -> float:
        return float(self.current_at(0.0))

    @property
    def v_oc(self) -> float:
        return float(self.voltage_at(0.0))

    @cached_property
    def maximum_power_point(self) -> tuple[float, float]:
        """The voltage and the current at the highest of all the peaks of the power."""
        # Along each straight piece the power is a parabola, whose top may lie between the ends.
        with np.errstate(divide="ignore", invalid="ignore"):
            tops = (self.voltages[1:] - self.currents[1:] * np.diff(self.voltages) / np.diff(self.currents)) / 2
        voltages = np.r_[0, np.clip(np.nan_to_num(tops), self.voltages[:-1], self.voltages[1:])].clip(
            0, max(self.v_oc, 0)
        )
        voltage = float(voltages[np.argmax(voltages * self.current_at(voltages))])
        return voltage, float(self.current_at(voltage))

    @property
    def p_mp(self) -> float:
        return self.maximum_power_point[0] * self.maximum_power_point[1]


def never_rising(voltages: Floats, currents: Floats) -> Floats:
    """Return currents that do not rise with the voltage, by levelling them outwards from the point of most power."""
    best = int(np.argmax(np.where(voltages >= 0, voltages * currents, -np.inf)))
    return np.append(np.maximum.accumulate(currents[best::-1])[:0:-1], np.minimum.accumulate(currents[best:]))


def _continued(x: Value, known_x: Floats, known_y: Floats, end_slopes: Floats) -> Floats:
    beyond = end_slopes[0] * np.minimum(x - known_x[0], 0) + end_slopes[1] * np.maximum(x - known_x[-1], 0)
    return np.asarray(np.interp(x, known_x, known_y) + beyond)


class OperatingPoint(NamedTuple):
    voltage: float
    current: float


@dataclass(frozen=True)
class Component:
    name: Hashable
    curve: TabulatedCurve

    def operating_points(self, voltage: float, current: float) -> Iterator[tuple[Hashable, OperatingPoint]]:
        yield self.name, OperatingPoint(voltage, current)


@dataclass(frozen=True)
class Series:
    parts: Sequence["Part"]

    @cached_property
    def curve(self) -> TabulatedCurve:
        return _in_pairs([part.curve for part in self.parts], _in_series)

    def operating_points(self, voltage: float, current: float) -> Iterator[tuple[Hashable, OperatingPoint]]:
        """Yield the name and the operating point of each component, given the point of the whole."""
        voltages = np.array([part.curve.voltage_at(current) for part in self.parts])
        # On a flat curve, the current's round-off is a noticeable voltage. The flattest parts take up the difference.
        nudge = 1e-9 * abs(current) + 1e-300
        shares = voltages - np.array([part.curve.voltage_at(current + nudge) for part in self.parts])
        voltages += (voltage - voltages.sum()) * shares / (shares.sum() or 1)
        for part, own in zip(self.parts, voltages.tolist(), strict=True):
            yield from part.operating_points(own, current)


@dataclass(frozen=True)
class Parallel:
    parts: Sequence["Part"]

    @cached_property
    def curve(self) -> TabulatedCurve:
        return _in_pairs([part.curve for part in self.parts], _in_parallel)

    def operating_points(self, voltage: float, current: float) -> Iterator[tuple[Hashable, OperatingPoint]]:
        for part in self.parts:
            yield from part.operating_points(voltage, float(part.curve.current_at(voltage)))


Part = Component | Series | Parallel


def _in_series(first: TabulatedCurve, second: TabulatedCurve) -> TabulatedCurve:
    currents = np.union1d(first.currents, second.currents)[::-1]
    conductances = 1 / (1 / first.end_conductances + 1 / second.end_conductances)
    return TabulatedCurve(first.voltage_at(currents) + second.voltage_at(currents), currents, conductances)


def _in_parallel(first: TabulatedCurve, second: TabulatedCurve) -> TabulatedCurve:
    voltages = np.union1d(first.voltages, second.voltages)
    currents = first.current_at(voltages) + second.current_at(voltages)
    return TabulatedCurve(voltages, currents, first.end_conductances + second.end_conductances)


def _in_pairs(
    curves: Sequence[TabulatedCurve], join: Callable[[TabulatedCurve, TabulatedCurve], TabulatedCurve]
) -> TabulatedCurve:
    """Join the two halves of the list, each of which is joined in the same way. That takes n log n steps."""
    half = len(curves) // 2
    return join(_in_pairs(curves[:half], join), _in_pairs(curves[half:], join)) if half else curves[0]
