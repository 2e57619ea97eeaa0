"""The curve between two steady states.

Each has a curve at its own, frozen temperature. Between them the temperature follows the heat, and so the
power, which sets how much of each curve to take.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.solver.curve import Curve
from gridsim.simulation.thermal.response import Surface

_POINTS = 2001


@dataclass(frozen=True)
class Stop:
    voltage: float
    current: float
    frozen: Curve
    surface: Surface


@dataclass(frozen=True)
class Polyline:
    voltages: Floats
    currents: Floats

    def current(self, voltage: Floats) -> Floats:
        """Where the curve folds back, the branch that a rising voltage stays on."""
        is_new = np.diff(np.maximum.accumulate(self.voltages), prepend=-np.inf) > 0
        return np.interp(voltage, self.voltages[is_new], self.currents[is_new])

    @property
    def fold(self) -> float | None:
        """The voltage at which it first turns back."""
        highest = np.maximum.accumulate(self.voltages)
        is_behind = highest - self.voltages > 1e-4 * np.abs(highest).max()
        return float(highest[is_behind][0]) if is_behind.any() else None


def blend(first: Stop, second: Stop, by_current: bool) -> Polyline:
    """Past the knee a cell's voltage is all but linear in its temperature, so there the voltages are blended."""
    progress = np.linspace(0, 1, _POINTS)
    if by_current:
        along = first.current + progress * (second.current - first.current)
        one, other = (_voltage_at(stop.frozen, along) for stop in (first, second))
    else:
        along = first.voltage + progress * (second.voltage - first.voltage)
        one, other = (stop.frozen.interpolant.current(along) for stop in (first, second))
    start, rise = first.voltage * first.current, second.voltage * second.current - first.voltage * first.current
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = (along * one - start) / (rise - along * (other - one))
    weight = np.where(np.isfinite(weight), np.clip(weight, 0, 1), progress)
    weight[[0, -1]] = 0, 1
    blended = one + weight * (other - one)
    return Polyline(blended, along) if by_current else Polyline(along, blended)


def _voltage_at(curve: Curve, currents: Floats) -> Floats:
    voltages = np.linspace(curve.v_oc, 0, 4 * _POINTS)
    return np.interp(currents, np.r_[0, curve.interpolant.current(voltages[1:])], voltages)


def voltage_at(curve: Curve, current: float) -> float:
    return float(_voltage_at(curve, np.array([current]))[0])
