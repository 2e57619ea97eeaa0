"""The units that gridsim knows, and their products.

Pint would take longer to import than a small cell takes to solve, and reads "mil" as an angle and "C" as a coulomb.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple


class Unit(NamedTuple):
    size: float
    """Its size in SI units."""
    powers: dict[str, int]
    """The power of each base unit."""
    takes_prefixes: bool = False
    zero: float = 0.0
    """Where its scale starts, in SI units."""


_PREFIXES = {
    1e-18: "atto a",
    1e-15: "femto f",
    1e-12: "pico p",
    1e-9: "nano n",
    1e-6: "micro u",
    1e-3: "milli m",
    1e-2: "centi c",
    1e-1: "deci d",
    1e3: "kilo k K",
    1e6: "mega M Meg meg",
    1e9: "giga G",
    1e12: "tera T",
}
_UNITS = {
    "meter m metre": Unit(1, {"m": 1}, takes_prefixes=True),
    "micron": Unit(1e-6, {"m": 1}),
    "angstrom Å": Unit(1e-10, {"m": 1}),
    "inch in inches": Unit(0.0254, {"m": 1}),
    "mil thou": Unit(0.0254e-3, {"m": 1}),
    "microinch microin microinches uinch uin uinches": Unit(0.0254e-6, {"m": 1}),
    "point pt": Unit(0.0254 / 72, {"m": 1}),
    "ampere A amp": Unit(1, {"A": 1}, takes_prefixes=True),
    "volt V": Unit(1, {"V": 1}, takes_prefixes=True),
    "watt W": Unit(1, {"V": 1, "A": 1}, takes_prefixes=True),
    "ohm": Unit(1, {"V": 1, "A": -1}, takes_prefixes=True),
    "farad": Unit(1, {"A": 1, "s": 1, "V": -1}, takes_prefixes=True),
    "hertz Hz": Unit(1, {"s": -1}, takes_prefixes=True),
    "gram g": Unit(1e-3, {"kg": 1}, takes_prefixes=True),
    "second s sec": Unit(1, {"s": 1}, takes_prefixes=True),
    "square sq Sq SQ sqr Square": Unit(1, {"square": 1}),
    "electron_volt eV": Unit(1, {"eV": 1}, takes_prefixes=True),
    "kelvin K Kelvin degK": Unit(1, {"K": 1}, takes_prefixes=True),
    "degree_Celsius degC C celsius Celsius": Unit(1, {"K": 1}, zero=273.15),
    "degree_Fahrenheit degF F": Unit(5 / 9, {"K": 1}, zero=233.15 + 200 / 9),
    "delta_degree_Celsius delta_degC delta_C delta_celsius ΔC ΔdegC": Unit(1, {"K": 1}),
    "delta_degree_Fahrenheit delta_degF delta_F ΔF ΔdegF": Unit(5 / 9, {"K": 1}),
    "radian rad": Unit(1, {"rad": 1}, takes_prefixes=True),
    "degree deg": Unit(math.pi / 180, {"rad": 1}, takes_prefixes=True),
    "percent": Unit(0.01, {}),
    "ppm": Unit(1e-6, {}),
}
_BY_NAME = {name: unit for names, unit in _UNITS.items() for name in names.split()}
_BY_PREFIX = {"": 1.0} | {name: factor for factor, names in _PREFIXES.items() for name in names.split()}


def unit_named(word: str) -> Unit:
    """Return the unit with this name, which may have a prefix or be a plural. Raise a ValueError if there is none."""
    for plural in ("", "s"):
        for prefix, factor in _BY_PREFIX.items():
            name = word.removeprefix(prefix).removesuffix(plural)
            unit = _BY_NAME.get("farad" if prefix and name == "F" else name)
            # A symbol of one letter has no plural, so "mAs" is not a milliampere.
            if unit is None or prefix + name + plural != word or (plural and len(name) == 1):
                continue
            if unit.takes_prefixes or not prefix:
                return unit._replace(size=factor * unit.size)
    raise ValueError(word)


def product(factors: Sequence[tuple[Unit, int]]) -> Unit:
    """Multiply powers of units. In a product, a degree is a difference of temperature."""
    if [power for _, power in factors] == [1]:
        return factors[0][0]
    powers = Counter[str]()
    for unit, power in factors:
        powers.update({base: power * own for base, own in unit.powers.items()})
    try:
        size = math.prod(unit.size**power for unit, power in factors)
    except OverflowError:
        size = math.inf
    return Unit(size, {base: power for base, power in powers.items() if power})


def converted(number: float, unit: Unit, other: Unit) -> float:
    """Return `number` of `unit` in the `other` unit. Raise a ValueError if they measure different things."""
    if unit.powers != other.powers or not other.size:
        raise ValueError(unit)
    return (number * unit.size + unit.zero - other.zero) / other.size
