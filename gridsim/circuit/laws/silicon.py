"""The density and the recombination of the carriers in a silicon wafer."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.base.constants import ELEMENTARY_CHARGE
from gridsim.base.roots import rising_root
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.law import Derivatives, Groups, Law, Response, SpiceForm, spice_exp

# Richter and others (2012) give the ambipolar Auger term as 3e-29 dn^0.92 cm3/s, with dn in cm-3.
_AUGER_POWER = 0.92
_AMBIPOLAR_AUGER = 3e-29 * 1e-6 * 1e-6**_AUGER_POWER
# Niewelt and others (2022): the density of carriers [1/m3] that screens half of the Coulomb enhancement.
_SCREENING_DENSITY = 4e23
# The injected carriers narrow the gap by A ln(1 + sqrt((n + p) / n1)).
# A and n1 are fitted to Schenk (1998), which they follow within about 0.4 meV up to 1e17 cm-3.
NARROWING_VOLTAGE, _NARROWING_DENSITY = 0.2, 4.8e25
_LARGEST_EXPONENT = 150.0
_DENSEST = 3e24  # 1/m3
# The law's voltage at a current lies within this many thermal voltages of that at low injection.
_INVERSION_REACH = 40.0


@dataclass(frozen=True)
class SiliconLaw(Law):
    """The recombination current of a wafer with an even excess carrier density dn, at any injection.

        n p - ni^2 = dn (N + dn) = ni^2 (exp(q (V + dEg) / k T) - 1)
        J = q W (n p - ni^2) [C(dn) + 1 / (t (N + dn + ni) + t' (dn + ni))]

    C is the radiative and Auger recombination, which a subclass gives. The last term is that of Shockley, Read and
    Hall through a level at mid-gap. dEg is the narrowing of the band gap by the injected carriers.

    Attributes:
        thickness: W [m].
        doping: N [1/m3].
        intrinsic_density: ni [1/m3], with any narrowing by the dopants.
        thermal_voltage: k T / q [V].
        narrowing: `NARROWING_VOLTAGE`, or zero if ni does not follow the injection.
        capture_rate: The reciprocal [1/s] of the minority carriers' lifetime t. It may be zero.
        lifetime_ratio: The majority carriers' lifetime t' over t.
        low_injection: The part [m3/s] of C that is the same at any injection.
    """

    thickness: Value
    doping: Value
    intrinsic_density: Value
    thermal_voltage: Value
    narrowing: Value
    capture_rate: Value
    lifetime_ratio: Value
    low_injection: Value

    is_recombination = True
    is_convex = False

    @abstractmethod
    def _auger(self, excess: Floats) -> Derivatives:
        """Return the rest of C [m3/s], with its derivatives by dn."""

    @abstractmethod
    def _spice_auger(self, excess: str) -> str:
        """Return the same as an expression, given one for dn over N."""

    def _exponent(self, voltage: Floats) -> tuple[Floats, Value, Value]:
        """Return q (V + dEg) / k T, and its first two derivatives by V."""
        per_volt = 1 / self.thermal_voltage
        plain = np.minimum(voltage * per_volt, _LARGEST_EXPONENT)
        if not np.any(self.narrowing):
            return plain, per_volt, 0.0
        injected = 4 * self.intrinsic_density**2 * np.exp(plain)
        square = self.doping**2 + injected
        share = injected / square
        root = np.sqrt(np.sqrt(square) / _NARROWING_DENSITY)
        saturation = root / (1 + root)
        amplitude = self.narrowing * per_volt
        rate = amplitude * saturation * share / 4
        bend = rate * (1 - share + (1 - saturation) * share / 4)
        exponent = np.minimum(plain + amplitude * np.log((1 + root) / self._unnarrowed), _LARGEST_EXPONENT)
        return exponent, per_volt * (1 + rate), per_volt * per_volt * bend

    @cached_property
    def _unnarrowed(self) -> Value:
        return 1 + np.sqrt(np.hypot(self.doping, 2 * self.intrinsic_density) / _NARROWING_DENSITY)

    def minority_density(self, voltage: Floats) -> tuple[Floats, Floats]:
        """Return the density [1/m3] of the minority carriers, and the derivative of its logarithm by the voltage."""
        exponent, rate, _ = self._exponent(voltage)
        product = self.intrinsic_density**2 * np.exp(np.maximum(exponent, -_LARGEST_EXPONENT))
        total = np.sqrt(self.doping**2 + 4 * product)
        majority = (self.doping + total) / 2
        return product / majority, rate * majority / total

    def _coefficient(self, product: Floats) -> Derivatives:
        """Return the square bracket of the law, with its derivatives by n p. In reverse bias, dn is taken as zero."""
        is_forward = product > 0
        product = np.maximum(product, 0)
        total = np.sqrt(self.doping**2 + 4 * product)
        excess = np.maximum(2 * product / (self.doping + total), 1.0)
        auger = self._auger(excess)

        both = 1 + self.lifetime_ratio
        per_density = both / (self.doping + both * (excess + self.intrinsic_density))
        trapping = self.capture_rate / both * per_density
        falling = trapping * per_density
        first = (auger.first - falling) / total * is_forward
        second = (auger.second + 2 * falling * per_density) * is_forward - 2 * first
        return Derivatives(self.low_injection + auger.value + trapping, first, second / (total * total))

    def respond(self, voltage: Floats) -> Response:
        exponent, rate, bend = self._exponent(voltage)
        product = self.intrinsic_density**2 * np.expm1(exponent)
        whole = product + self.intrinsic_density**2
        coefficient, first, second = self._coefficient(product)

        charge = ELEMENTARY_CHARGE * self.thickness
        by_product = charge * (coefficient + product * first)
        growth = whole * rate
        curvature = charge * (2 * first + product * second) * growth * growth
        curvature += by_product * (growth * rate + whole * bend)
        return Response(charge * product * coefficient, by_product * growth, curvature)

    @property
    def voltage_scale(self) -> float:
        return float(np.min(self.thermal_voltage))

    @cached_property
    def _diode(self) -> DiodeLaw:
        """The law at low injection."""
        rate = self._coefficient(np.zeros(np.shape(self.doping))).value
        return DiodeLaw(ELEMENTARY_CHARGE * self.thickness * self.intrinsic_density**2 * rate, self.thermal_voltage)

    def voltage_at(self, current: Floats) -> Floats:
        scale = self._diode.saturation_current

        def logarithm(voltage: Floats) -> tuple[Floats, Floats]:
            drawn, conductance, _ = self.respond(voltage)
            return np.log1p(drawn / scale), conductance / (scale + drawn)

        at_low_injection = self._diode.voltage_at(current)
        guess, reach = np.maximum(at_low_injection, 0), _INVERSION_REACH * self.thermal_voltage
        wanted = guess / self.thermal_voltage
        found = rising_root(logarithm, wanted, np.maximum(guess - reach, 0), guess + reach)[0]
        return np.where(current > 0, found, at_low_injection)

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

    def capacitance(self, voltage: Floats) -> Value:
        density, rate = self.minority_density(voltage)
        return ELEMENTARY_CHARGE * self.thickness * density * rate

    @property
    def _spice_product(self) -> tuple[str, str]:
        """n p - ni^2 over N^2 up to the densest real one, and the factor by which it goes on beyond that.

        That is a straight line, from which ngspice's iteration comes back.
        """
        dilution = (self.intrinsic_density / self.doping) ** 2
        plain = f"{{V}}/{self.thermal_voltage:.15g}"
        limit = 2 * np.log(_DENSEST / self.intrinsic_density)
        exponent = f"min({plain},{limit:.15g})"
        if self.narrowing:
            crowding = f"pow(1+{4 * dilution:.15g}*{spice_exp(exponent)},0.25)"
            root = f"{np.sqrt(self.doping / _NARROWING_DENSITY):.15g}*{crowding}"
            exponent += f"+{self.narrowing / self.thermal_voltage:.15g}*ln((1+{root})/{self._unnarrowed:.15g})"
        return f"{dilution:.15g}*({spice_exp(exponent)}-1)", f"max({plain}-{limit - 1:.15g},1)"

    @property
    def spice_charge(self) -> str:
        return f"{ELEMENTARY_CHARGE * self.thickness * self.doping / 2:.15g}*(sqrt(1+4*{self._spice_product[0]})-1)"

    def spice_form(self, spice_thermal_voltage: float) -> SpiceForm:
        """The function gives the current from n p - ni^2 over N^2. Numbers near one keep ngspice's slopes in range."""
        doping, both = self.doping, 1 + self.lifetime_ratio
        product, beyond = self._spice_product
        excess = "(2*max(x,1e-30)/(1+sqrt(1+4*max(x,0))))"
        least = 1 + both * self.intrinsic_density / doping
        trapping = f"{self.capture_rate / doping:.15g}/({least:.15g}+{both:.15g}*{excess})"
        rate = f"{self.low_injection:.15g}+{self._spice_auger(excess)}+{trapping}"
        current = f"{ELEMENTARY_CHARGE * self.thickness * doping**2:.15g}*x*({rate})"
        return SpiceForm("B", expression=f"{{F}}({product})*{beyond}", function=current)


@dataclass(frozen=True)
class RichterLaw(SiliconLaw):
    """Richter and others (2012): C = C0 + Ca dn^0.92."""

    def _auger(self, excess: Floats) -> Derivatives:
        value = _AMBIPOLAR_AUGER * excess**_AUGER_POWER
        first = _AUGER_POWER * value / excess
        return Derivatives(value, first, (_AUGER_POWER - 1) * first / excess)

    def _spice_auger(self, excess: str) -> str:
        return f"{_AMBIPOLAR_AUGER * self.doping**_AUGER_POWER:.15g}*pow({excess},{_AUGER_POWER})"


@dataclass(frozen=True)
class NieweltLaw(SiliconLaw):
    """Niewelt and others (2022): C = C0 + Cs dn + (Ed + Es dn) / (1 + ((n + p) / ns)^2).

    Attributes:
        screened: Cs [m6/s], the sum of both carriers' Auger coefficients without the Coulomb enhancement.
        enhanced: Es [m6/s], the sum of what that enhancement adds to them.
        of_dopants: Ed [m3/s], what it adds to that of the majority carriers, times the doping.
    """

    screened: Value
    enhanced: Value
    of_dopants: Value

    def _auger(self, excess: Floats) -> Derivatives:
        crowding = (self.doping + 2 * excess) * (1 / _SCREENING_DENSITY)
        kept = 1 / (1 + crowding * crowding)
        fading = (4 / _SCREENING_DENSITY) * crowding * kept
        enhancement = (self.of_dopants + self.enhanced * excess) * kept
        first = self.enhanced * kept - enhancement * fading
        second = -2 * fading * first - enhancement * (8 / _SCREENING_DENSITY**2) * kept
        return Derivatives(self.screened * excess + enhancement, self.screened + first, second)

    def _spice_auger(self, excess: str) -> str:
        doping = self.doping
        enhancement = f"({self.of_dopants:.15g}+{self.enhanced * doping:.15g}*{excess})"
        screening = f"(1+{(doping / _SCREENING_DENSITY) ** 2:.15g}*(1+4*max(x,0)))"
        return f"{self.screened * doping:.15g}*{excess}+{enhancement}/{screening}"
