"""The recombination in a silicon wafer, and the conductivity that its injected carriers add."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.base.constants import ELEMENTARY_CHARGE
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.law import Groups, InjectingLaw, Law, Response, SpiceForm

# Richter and others (2012) give the ambipolar Auger term as 3e-29 dn^0.92 cm3/s, with dn in cm-3.
_AUGER_POWER = 0.92
_AMBIPOLAR_AUGER = 3e-29 * 1e-6 * 1e-6**_AUGER_POWER
_LARGEST_EXPONENT = 150.0
_INVERSION_STEPS = 30


@dataclass(frozen=True)
class SiliconLaw(InjectingLaw):
    """The recombination current of a wafer with an even excess carrier density dn, at any injection.

        n p - ni^2 = dn (N + dn) = ni^2 (exp(q V / k T) - 1)
        J = q W (n p - ni^2) [C + Ca dn^0.92 + 1 / (t (N + dn + ni) + t' (dn + ni))]

    The first two terms are the radiative and Auger recombination of Richter and others (2012). The last is that of
    Shockley, Read and Hall through a level at mid-gap.

    Attributes:
        thickness: W [m].
        doping: N [1/m3].
        intrinsic_density: ni [1/m3].
        thermal_voltage: k T / q [V].
        low_injection: The coefficient C [m3/s] of radiative and low-injection Auger recombination.
        capture_rate: The reciprocal [1/s] of the minority carriers' lifetime t. It may be zero.
        lifetime_ratio: The majority carriers' lifetime t' over t.
        mobility_ratio: The sum of both mobilities over that of the majority carriers.
    """

    thickness: Value
    doping: Value
    intrinsic_density: Value
    thermal_voltage: Value
    low_injection: Value
    capture_rate: Value
    lifetime_ratio: Value
    mobility_ratio: Value

    is_recombination = True

    def _excess_product(self, voltage: Floats) -> Floats:
        """Return n p - ni^2."""
        return np.asarray(
            self.intrinsic_density**2 * np.expm1(np.minimum(voltage / self.thermal_voltage, _LARGEST_EXPONENT))
        )

    def _carriers(self, product: Floats) -> tuple[Floats, Floats]:
        """Return dn, which is taken as zero in reverse bias, and n + p."""
        product = np.maximum(product, 0)
        total = np.sqrt(self.doping**2 + 4 * product)
        return 2 * product / (self.doping + total), total

    def _coefficient(self, product: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the square bracket of the law, and its first two derivatives by n p."""
        excess, total = self._carriers(product)
        excess, both = np.maximum(excess, 1.0), 1 + self.lifetime_ratio
        auger = _AMBIPOLAR_AUGER * excess**_AUGER_POWER
        per_density = both / (self.doping + both * (excess + self.intrinsic_density))
        trapping = self.capture_rate / both * per_density
        of_auger, of_trapping = _AUGER_POWER * auger / excess, trapping * per_density
        first = (of_auger - of_trapping) / total * (product > 0)
        second = ((_AUGER_POWER - 1) * of_auger / excess + 2 * of_trapping * per_density) * (product > 0) - 2 * first
        return self.low_injection + auger + trapping, first, second / (total * total)

    def respond(self, voltage: Floats) -> Response:
        product, charge = self._excess_product(voltage), ELEMENTARY_CHARGE * self.thickness
        coefficient, first, second = self._coefficient(product)
        rate = (product + self.intrinsic_density**2) / self.thermal_voltage
        conductance = charge * (coefficient + product * first) * rate
        curvature = charge * (2 * first + product * second) * rate * rate + conductance / self.thermal_voltage
        return Response(charge * product * coefficient, conductance, curvature)

    def relative_resistance(self, voltage: Floats) -> tuple[Floats, Floats, Floats]:
        product, gain = self._excess_product(voltage), self.mobility_ratio / self.doping
        excess, total = self._carriers(product)
        first = (product + self.intrinsic_density**2) / (self.thermal_voltage * total)
        second, ratio = first * (1 / self.thermal_voltage - 2 * first / total), 1 / (1 + gain * excess)
        falling = gain * ratio * ratio
        return ratio, -falling * first, falling * (2 * gain * ratio * first * first - second)

    @property
    def voltage_scale(self) -> float:
        return float(np.min(self.thermal_voltage))

    @cached_property
    def _diode(self) -> DiodeLaw:
        """The law at low injection."""
        trapping = self.capture_rate / (self.doping + (1 + self.lifetime_ratio) * self.intrinsic_density)
        density = ELEMENTARY_CHARGE * self.thickness * self.intrinsic_density**2 * (self.low_injection + trapping)
        return DiodeLaw(density, self.thermal_voltage)

    def voltage_at(self, current: Floats) -> Floats:
        # The current is between the square root and the 3/2 power of n p, so Newton's method on logarithms is safe.
        wanted = current / (ELEMENTARY_CHARGE * self.thickness)
        product = current / self._diode.saturation_current * self.intrinsic_density**2
        for _ in range(_INVERSION_STEPS):
            coefficient, first, _second = self._coefficient(product)
            ratio = np.divide(wanted, product * coefficient, out=np.ones_like(product), where=product != 0)
            product = product * ratio ** (1 / (1 + product * first / coefficient))
            if not (np.abs(ratio - 1) > 1e-7).any():
                break
        return DiodeLaw(self.intrinsic_density**2, self.thermal_voltage).voltage_at(product)

    def estimate_inner_voltage(self, drive: Floats, resistance: Value, so_far: Floats | None) -> Floats:
        return self._diode.estimate_inner_voltage(drive, resistance, so_far)

    def averaged(self, groups: Groups, voltage: float) -> Self:
        """Return the law of the mean values, with the thickness that gives each group's mean current at `voltage`."""
        if self.is_uniform:
            return self
        mean, drawn = super().averaged(groups, voltage), self.respond(np.full(groups.group.size, voltage)).current
        own = mean.respond(np.full(groups.count, voltage)).current
        return replace(mean, thickness=mean.thickness * groups.mean(drawn) / own) if voltage else mean

    @classmethod
    def summed(cls, parts: Sequence[tuple[Self, Floats]], photocurrent: float) -> list[Law]:
        areas: dict[Self, float] = {}
        for law, own in (part for part in parts if part[0].is_uniform):
            areas[law] = areas.get(law, 0.0) + float(own.sum())
        uneven = super().summed([part for part in parts if not part[0].is_uniform], photocurrent)
        return [*(replace(law, thickness=law.thickness * area) for law, area in areas.items()), *uneven]

    def _spice_terms(self) -> tuple[str, str]:
        """Return n p - ni^2 over N^2, and dn over N. Numbers near one keep ngspice's derivatives in range."""
        growth = f"(exp(min({{V}}/{self.thermal_voltage:.15g},{_LARGEST_EXPONENT:g}))-1)"
        product = f"({(self.intrinsic_density / self.doping) ** 2:.15g}*{growth})"
        return product, f"(2*max({product},1e-30)/(1+sqrt(1+4*max({product},0))))"

    def spice_form(self, spice_thermal_voltage: float) -> SpiceForm:
        (product, excess), doping, both = self._spice_terms(), self.doping, 1 + self.lifetime_ratio
        charge, least = ELEMENTARY_CHARGE * self.thickness * doping**2, 1 + both * self.intrinsic_density / doping
        auger = f"{charge * _AMBIPOLAR_AUGER * doping**_AUGER_POWER:.15g}*pow({excess},{_AUGER_POWER})"
        trapping = f"{charge * self.capture_rate / doping:.15g}/({least:.15g}+{both:.15g}*{excess})"
        return SpiceForm("B", expression=f"{product}*({charge * self.low_injection:.15g}+{auger}+{trapping})")

    def spice_relative_resistance(self) -> str:
        return f"(1/(1+{self.mobility_ratio:.15g}*{self._spice_terms()[1]}))"
