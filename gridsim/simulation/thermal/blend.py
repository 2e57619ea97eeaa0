"""The I-V curve between two steady states.

Each state has an I-V curve at its own fixed temperature. Between the states the temperature follows the heat, and thus
the electric power, which sets the weight of each curve.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.solver.curve import Curve
from gridsim.simulation.thermal.response import Surface

_POINTS = 2001


@dataclass(frozen=True)
class SteadyState:
    """A point of the steady-state curve, with the I-V curve that the cell has at that point's temperature."""

    voltage: float
    current: float
    fixed_temperature_curve: Curve
    surface: Surface


@dataclass(frozen=True)
class Polyline:
    voltages: Floats
    currents: Floats

    def current(self, voltage: Floats) -> Floats:
        """Interpolate the current. Where the curve folds back, use the branch that a rising voltage follows."""
        is_new = np.diff(np.maximum.accumulate(self.voltages), prepend=-np.inf) > 0
        return np.interp(voltage, self.voltages[is_new], self.currents[is_new])

    @property
    def fold(self) -> float | None:
        """The voltage at which the curve first folds back, or None if it does not."""
        highest = np.maximum.accumulate(self.voltages)
        is_behind = highest - self.voltages > 1e-4 * np.abs(highest).max()
        return float(highest[is_behind][0]) if is_behind.any() else None


def blend(first: SteadyState, second: SteadyState, by_current: bool) -> Polyline:
    """Blend the fixed-temperature curves of two steady states.

    Beyond the knee the voltage is almost linear in temperature, so `by_current` blends voltages at equal currents.
    """
    progress = np.linspace(0, 1, _POINTS)
    if by_current:
        along = first.current + progress * (second.current - first.current)
        one, other = (_voltage_at(state.fixed_temperature_curve, along) for state in (first, second))
    else:
        along = first.voltage + progress * (second.voltage - first.voltage)
        one, other = (state.fixed_temperature_curve.interpolant.current(along) for state in (first, second))
    start, rise = first.voltage * first.current, second.voltage * second.current - first.voltage * first.current
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = (along * one - start) / (rise - along * (other - one))
    weight = np.where(np.isfinite(weight), np.clip(weight, 0, 1), progress)
    weight[[0, -1]] = 0, 1
    blended = one + weight * (other - one)
    return Polyline(blended, along) if by_current else Polyline(along, blended)


def _voltage_at(curve: Curve, currents: Floats) -> Floats:
    voltages = np.linspace(curve.v_oc, 0, 4 * _POINTS)
    # On a plateau the interpolant may ripple, which would look like a fold.
    rising = np.maximum.accumulate(np.r_[0, curve.interpolant.current(voltages[1:])])
    return np.interp(currents, rising, voltages)


def voltage_at(curve: Curve, current: float) -> float:
    return float(_voltage_at(curve, np.array([current]))[0])
