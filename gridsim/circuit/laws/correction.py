"""How a junction departs from its plain equivalent circuit where carriers must cross a wafer to reach it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, pick
from gridsim.base.roots import rising_root
from gridsim.circuit.laws.law import Derivatives, Groups, spice_exp

_OFFSETS = (-0.12, -0.07, -0.03, 0.0, 0.03)  # V
_WIDTH, _ONSET = 0.02, 0.12  # V
TERMS = 1 + len(_OFFSETS)
_LARGEST_EXPONENT = 100.0
_ACROSS_ONSET, _ACROSS_STEPS = np.linspace(0.03, 0.24, 8), np.linspace(-0.16, 0.07, 24)  # V
_STEEPEST_ONSET = math.sqrt(2 / math.e) / _ONSET
# This is below what a fit keeps, so that only sums of fits are ever scaled down.
_LEAST_SLOPE = 0.1


@dataclass(frozen=True)
class Correction:
    """A shift s of the voltage that the paths see, and the fall of the base's resistance R with the injection.

        s(V) = (1 - exp(-(V / V0)^2)) (a0 + sum(ak / (1 + exp((centre + dk - V) / w))))
        R(V) = R(0) / sqrt(1 + exp((V + s(V) - knee) / (k T / q)))

    R falls no faster than a diode of ideality 2 rises, so the junction's current rises with its voltage.
    The shift is zero in reverse bias. Its `coefficients` [V] are a0 and the heights ak of some smooth steps, and V0, dk
    and w are constants.
    """

    thermal_voltage: Value
    knee: Value
    centre: Value
    coefficients: tuple[Value, ...]

    @property
    def numbers(self) -> tuple[Value, ...]:
        return self.thermal_voltage, self.knee, self.centre, *self.coefficients

    @classmethod
    def of_numbers(cls, numbers: Sequence[Value]) -> "Correction":
        return cls(numbers[0], numbers[1], numbers[2], tuple(numbers[3:]))

    @classmethod
    def mean(cls, parts: Sequence[tuple["Correction", Floats]]) -> "Correction | None":
        """Return one correction for some groups of branches, each with their areas, or None if there are none."""
        if not parts:
            return None
        totals = np.sum([[np.sum(each * areas) for each in own.numbers] for own, areas in parts], axis=0)
        return cls.of_numbers((totals / sum(areas.sum() for _, areas in parts)).tolist())

    @property
    def is_uniform(self) -> bool:
        return not any(map(np.ndim, self.numbers))

    def part(self, branches: Indices | slice | int) -> "Correction":
        return self.of_numbers([pick(each, branches) for each in self.numbers])

    def averaged(self, groups: Groups) -> "Correction":
        return self.of_numbers([groups.mean(each) for each in self.numbers])

    def rising(self) -> "Correction":
        """Return this, with the shift scaled down wherever the voltage that the paths see would hardly rise."""
        level, *falls = (np.maximum(-each, 0) for each in self.coefficients)
        bound = _STEEPEST_ONSET * (level + sum(falls)) + sum(falls) / (4 * _WIDTH)
        if np.all(bound <= 1 - _LEAST_SLOPE):
            return self
        voltages = (*_ACROSS_ONSET, *(self.centre + offset for offset in _ACROSS_STEPS))
        steepest_fall = 1 - reduce(np.minimum, (self.shifted(np.asarray(each)).first for each in voltages))
        kept = 1 / np.maximum(steepest_fall / (1 - _LEAST_SLOPE), 1)
        return replace(self, coefficients=tuple(kept * each for each in self.coefficients))

    def relative_resistance(self, shifted: Derivatives) -> Derivatives:
        """Return R(V) / R(0), given the `shifted` voltage."""
        per_volt = 1 / self.thermal_voltage
        square = 1 / (1 + np.exp(np.minimum((shifted.value - self.knee) * per_volt, _LARGEST_EXPONENT)))
        ratio = np.sqrt(square)
        first = ratio * (square - 1) * (per_volt / 2)
        second = first * (3 * square - 1) * (per_volt / 2)
        return Derivatives(ratio, first * shifted.first, second * shifted.first**2 + first * shifted.second)

    def resistance_at(self, voltage: Floats) -> Derivatives:
        return self.relative_resistance(self.shifted(voltage))

    def _steps(self, voltage: Floats) -> Iterator[Floats]:
        below = np.exp(np.minimum((self.centre - voltage) * (1 / _WIDTH), _LARGEST_EXPONENT))
        return (1 / (1 + below * math.exp(offset / _WIDTH)) for offset in _OFFSETS)

    def basis(self, voltage: Floats) -> Floats:
        """Return the derivative of the shift by each coefficient."""
        onset = -np.expm1(-((np.maximum(voltage, 0) / _ONSET) ** 2))
        return np.array([onset, *(onset * step for step in self._steps(voltage))])

    def shifted(self, voltage: Floats) -> Derivatives:
        """Return the voltage [V] that the paths see."""
        value: Value = self.coefficients[0]
        first: Value = 0.0
        second: Value = 0.0
        for height, step in zip(self.coefficients[1:], self._steps(voltage), strict=True):
            risen = height * step
            rate = risen - risen * step
            value = value + risen
            first = first + rate
            second = second + rate * (1 - 2 * step)
        first = first * (1 / _WIDTH)
        second = second * (1 / _WIDTH**2)

        forward = np.maximum(voltage, 0) * (1 / _ONSET)
        missing = np.exp(-forward * forward)
        onset = 1 - missing
        rising = (2 / _ONSET) * forward * missing
        levelling = (2 / _ONSET**2) * (1 - 2 * forward * forward) * missing * (voltage > 0)
        return Derivatives(
            voltage + onset * value,
            1 + onset * first + rising * value,
            onset * second + 2 * rising * first + levelling * value,
        )

    def unshifted(self, shifted: Floats) -> Floats:
        largest = sum(np.abs(each) for each in self.coefficients)
        forward = np.maximum(shifted, 0)
        found = rising_root(lambda voltage: self.shifted(voltage)[:2], forward, 0 * forward, forward + largest)[0]
        return np.where(shifted > 0, found, shifted)

    @property
    def spice_shift(self) -> str:
        """The shift of one branch, in which `{V}` stands for the junction's voltage."""
        level, *heights = self.coefficients
        steps = "".join(
            f"+({height / 2:.15g})*tanh(({{V}}-({self.centre + offset:.15g}))/{2 * _WIDTH:.15g})"
            for height, offset in zip(heights, _OFFSETS, strict=True)
        )
        missing = spice_exp(f"-{{V}}*max({{V}},0)/{_ONSET**2:.15g}")
        return f"(1-{missing})*({level + sum(heights) / 2:.15g}{steps})"

    @property
    def spice_relative_resistance(self) -> str:
        """In this, `{V}` stands for the shifted voltage."""
        exponent = f"min(({{V}}-({self.knee:.15g}))/{self.thermal_voltage:.15g},{_LARGEST_EXPONENT:g})"
        return f"(1/sqrt(1+{spice_exp(exponent)}))"
