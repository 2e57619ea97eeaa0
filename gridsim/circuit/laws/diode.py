"""Shockley's diode."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.circuit.laws.law import Groups, Law, Response, SpiceForm

CM2 = 1e-4  # m2
_GROUPS_IN_SUM = 16
_FEW_BRANCHES = 200
# Below the first of these arguments, omega is exp(x) / (1 + exp(x)) to within 2e-4. Below the second it is negligible.
_SLIGHT_DROP, _NO_DROP = -2.7, -7.5
# Larger arguments are beyond single precision.
_HUGE_DROP = 1e15


@dataclass(frozen=True)
class DiodeLaw(Law):
    """The diode equation of Shockley (1949): J = J0 (exp(V / (n k T / q)) - 1).

    Attributes:
        saturation_current: J0, in A/m2.
        modified_ideality: n k T / q, in volts. De Soto, Klein and Beckman (2006) call it the modified ideality factor.
    """

    saturation_current: Value
    modified_ideality: Value
    is_recombination = True
    prefactor = "saturation_current"

    def respond(self, voltage: Floats) -> Response:
        per_volt = 1 / self.modified_ideality
        exponent = voltage * per_volt
        # expm1 takes twice as long, and is needed only near zero.
        is_far = exponent.size > _FEW_BRANCHES and exponent.min() > 1
        current = self.saturation_current * (np.exp(exponent) - 1 if is_far else np.expm1(exponent))
        conductance = (current + self.saturation_current) * per_volt
        return Response(current, conductance, conductance * per_volt)

    @cached_property
    def voltage_scale(self) -> float:
        return float(np.min(self.modified_ideality))

    def spice_form(self, spice_thermal_voltage: float) -> SpiceForm:
        emission = float(self.modified_ideality) / spice_thermal_voltage
        return SpiceForm("D", model=(("IS", float(self.saturation_current) * CM2), ("N", emission)))

    @np.errstate(divide="ignore")
    def voltage_at(self, current: Floats) -> Floats:
        return np.asarray(self.modified_ideality * np.log1p(np.maximum(current / self.saturation_current, -1)))

    def voltage_behind(self, resistance: Value, drive: Floats) -> Floats:
        """Return its voltage when `drive` lies across it and a series resistance, by Wright's omega function."""
        leak = resistance * self.saturation_current / self.modified_ideality
        argument = drive * (1 / self.modified_ideality) + (leak + np.log(leak))
        largest = argument.max(initial=-np.inf)
        if largest < _SLIGHT_DROP:
            drop = np.exp(np.maximum(argument, -40).astype(np.float32))
            return np.asarray(drive + (leak - drop / (1 + drop)) * self.modified_ideality)
        root = _log_omega(argument)
        if not largest <= _HUGE_DROP:
            # A trial step can make the junction above emit any amount of light. Omega then equals its argument.
            root += np.log(np.maximum(argument / _HUGE_DROP, 1))
        return np.asarray((root - np.log(leak)) * self.modified_ideality)

    def estimate_inner_voltage(self, drive: Floats, resistance: Value, so_far: Floats | None) -> Floats:
        if so_far is not None and so_far.size > _FEW_BRANCHES:
            leak = np.asarray(resistance * self.saturation_current / self.modified_ideality).max()
            if np.log(leak) + max(so_far.max(), 0) / self.voltage_scale < _NO_DROP:
                return so_far
        own = self.voltage_behind(resistance, drive)
        return own if so_far is None else np.minimum(so_far, own)

    def averaged(self, groups: Groups, voltage: float) -> Self:
        """Return the diode that has the mean current and the mean slope of each group at `voltage`."""
        if not np.ndim(self.modified_ideality):
            return super().averaged(groups, voltage)
        logarithm = np.log(self.saturation_current) + voltage / self.modified_ideality
        largest = groups.largest(logarithm)
        current = np.exp(logarithm - largest[groups.group])
        per_volt = groups.mean(current / self.modified_ideality) / groups.mean(current)
        return type(self)(groups.mean(current) * np.exp(largest - voltage * per_volt), 1 / per_volt)

    @classmethod
    def summed(cls, parts: Sequence[tuple[Self, Floats]], photocurrent: float) -> list[Law]:
        saturation: dict[float, float] = {}
        for diode, areas in parts:
            for ideality, current in diode._summed_by_ideality(areas, photocurrent):
                saturation[ideality] = saturation.get(ideality, 0.0) + current
        return [cls(current, ideality) for ideality, current in saturation.items()]

    def _summed_by_ideality(self, areas: Floats, photocurrent: float) -> list[tuple[float, float]]:
        """Return n k T / q and I0 of one diode, or of a few that stand for many near maximum power."""
        if np.ndim(self.modified_ideality) == 0:
            return [(float(self.modified_ideality), float(np.sum(self.saturation_current * areas)))]
        density, scale, area = np.broadcast_arrays(self.saturation_current, self.modified_ideality, areas)
        voltage = 0.9 * np.average(scale * np.log1p(photocurrent / density), weights=area)
        current = area * density * np.exp(np.minimum(voltage / scale, 600))
        bins = ((scale - scale.min()) / (np.ptp(scale) or 1) * (_GROUPS_IN_SUM - 0.5)).astype(np.intp)
        currents, slopes = np.bincount(bins, current), np.bincount(bins, current / scale)
        return [(i / g, i * np.exp(-voltage * g / i)) for i, g in zip(currents, slopes, strict=True) if i > 0]


def _log_omega(argument: Floats) -> Floats:
    """Return the root s of s + exp(s) = argument, within 2e-4, at a tenth of the cost of scipy's exact function.

    It is Winitzki's approximation and one Newton step, in single precision.
    """
    x = np.minimum(np.maximum(argument, -10), _HUGE_DROP).astype(np.float32)
    soft = np.maximum(np.log(1 + np.exp(np.minimum(x, 40))), x)
    omega = soft * (1 - np.log(1 + soft) / (2 + soft))
    omega *= (1 + x - np.log(omega)) / (1 + omega)
    return np.asarray(np.minimum(np.log(omega), argument))
