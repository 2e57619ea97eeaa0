"""Convert values with units, as people write them, to numbers in SI units."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from gridsim.base.numerals import LONGEST_VALUE, split_number
from gridsim.base.unit_table import Unit, converted, product, unit_named
from gridsim.errors import excerpt

SI = "SI"
"""Stands for the SI unit of whatever a value measures."""

_SPELLINGS = (
    (r"[\u2212\u2010-\u2014]", "-"),
    (r"μ", "u"),
    (r"(W\s*/\s*\(?[cm]?m)(?=K|°|deg)", r"\1 "),  # W/mK is per metre and kelvin, not per millikelvin
    (r"(nano|micro|milli|kilo|mega)[- ]", r"\1"),
    (r"(?i)ohms?|Ω", "ohm "),
    (r"[□☐◻▢]", "sq"),
    (r"(?:°|\bdeg(?:rees?)?)\s*([CFK])(?:elsius)?\b", r"deg\1"),
    (r"°", "deg"),
    (r"%", "percent "),
    (r"\bper\b", "/"),
    (r"\*\*", "^"),
    (r"[*·⋅∙•×.]|-(?=\s*[^\W\d])", " "),
)
# A power of 0 or +1 is never meant as one: it is a footnote, a tolerance, or the decimal of "1V1".
_FACTOR = re.compile(r"\s*(?:([/()])|([^\W\d]+)\s*(?:\^?\s*(-[1-9]|\+?[2-9]|(?<=\^)1)(?!\d))?|(?<![\w)])1(?=\s*/))")
# In the wrong encoding, a symbol becomes a question mark or an accented letter other than the angstrom's.
_GARBLED = re.compile(r"[?\ufffdÀ-ÄÆ-ÖØ-öø-ÿ]")
_AMBIGUOUS = (
    (r"\bMOHM", 'could be milliohms or megohms; write "mohm" or "Mohm"'),
    (r"\bm[\s.*·⋅-]+(?i:ohm|Ω)", 'could start with milliohms or with metres; write "mohm" or "ohm m"'),
)


@dataclass(frozen=True)
class Dimension:
    """A physical dimension, with the units in which it is stored and usually written."""

    name: str
    si_units: tuple[str, ...]
    """The SI units to convert to. There are several if the quantity is commonly written in several ways."""
    usual_unit: str
    small: tuple[float, str] | None = None
    """A threshold and a unit. The error message suggests this unit for a bare number below the threshold."""


class Measure(float):
    """A number in SI units that remembers how it was written, so that a design saves as it was typed."""

    text: str

    def __new__(cls, value: float, text: str = "") -> Self:
        measure = super().__new__(cls, value)
        measure.text = text
        return measure


def parse_measure(value: object, dimension: Dimension) -> Measure:
    """Read a value such as `5 µm`. Raise a ValueError that says what was found and what would be accepted."""
    if isinstance(value, Measure):
        value = value.text
    elif hasattr(value, "m_as"):  # a quantity of Pint
        value = f"{value:~C}"
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f'found {excerpt(value)}; expected {dimension.name}, such as "1 {dimension.usual_unit}"')
    return _parse_text(str(value).strip(), dimension)


@lru_cache(maxsize=1024)
def _parse_text(text: str, dimension: Dimension) -> Measure:
    number, unit = split_number(text, f"1 {dimension.usual_unit}")
    if not unit:
        is_small = dimension.small and 0 < abs(number) < dimension.small[0]
        likely = dimension.small[1] if dimension.small and is_small else dimension.usual_unit
        # A tiny number is likely to come from an attribute of a design.
        in_si = f', or as "{text} {SI}" if it is in SI units' if 0 < abs(number) < 0.01 else ""
        raise ValueError(f'{text} has no unit; write it as "{text} {likely}"{in_si}')
    if unit == SI:
        usual = converted(number, _si_unit(dimension.si_units[0]), _parse_unit(dimension.usual_unit))
        return _parse_text(f"{usual:.15g} {dimension.usual_unit}", dimension)
    number = convert(number, unit, dimension)
    if not math.isfinite(number):
        raise ValueError(f"{excerpt(text)} is not a finite number")
    return Measure(number, text)


def convert(number: float, unit: str, dimension: Dimension) -> float:
    """Convert `number` from `unit` to the SI unit of `dimension`."""
    _refuse_ambiguous(unit)
    try:
        # Alone, an F is otherwise a degree Fahrenheit.
        found = _parse_unit(re.sub(r"\bF\b", "farad", unit) if "farad" in dimension.si_units[0] else unit)
    except ValueError:
        hint = "; the file's encoding lost a symbol, so save it as UTF-8" if _GARBLED.search(unit) else ""
        raise ValueError(
            f'{excerpt(unit)} is not a known unit; {dimension.name} takes one such as "{dimension.usual_unit}"{hint}'
        ) from None
    for si_unit in map(_si_unit, dimension.si_units):
        if si_unit.powers == found.powers:
            # Rounding makes "100 um" and "0.1 mm" the very same number.
            return float(f"{converted(number, found, si_unit):.15g}")
    raise ValueError(
        f'{excerpt(unit)} is the wrong kind of unit; {dimension.name} takes one such as "{dimension.usual_unit}"'
    )


def convert_between(number: float, unit: str, other: str) -> float:
    """Return `number` of `unit` in the unit `other`. Raises ValueError if there is no such conversion."""
    _refuse_ambiguous(unit)
    return converted(number, _parse_unit(unit), _parse_unit(other))


def _refuse_ambiguous(unit: str) -> None:
    for spelling, ambiguity in _AMBIGUOUS:
        if re.search(spelling, unicodedata.normalize("NFKC", unit)):
            raise ValueError(f"{excerpt(unit)} {ambiguity}")


def _si_unit(unit: str) -> Unit:
    return _parse_unit(unit) if unit else Unit(1, {})


@lru_cache(maxsize=1024)
def _parse_unit(unit: str) -> Unit:
    """Parse a product of names with powers of one digit.

    A slash divides by all that follows it, as in the field's `W/m K`.
    """
    if len(unit) > LONGEST_VALUE:
        raise ValueError(unit)
    text = unicodedata.normalize("NFKC", unit.replace("º", "°").replace("˚", "°"))
    for spelling, replacement in _SPELLINGS:
        text = re.sub(spelling, replacement, text)
    text = text.strip()
    factors: list[tuple[Unit, int]] = []
    position, sign = 0, 1
    signs_outside: list[int] = []
    while position < len(text):
        match = _FACTOR.match(text, position)
        if match is None or (match[1] == ")" and not signs_outside):
            raise ValueError(unit)
        position = match.end()
        if match[1] == "/":
            sign = -signs_outside[-1] if signs_outside else -1
        elif match[1] == "(":
            signs_outside.append(sign)
        elif match[1] == ")":
            sign = signs_outside.pop()
        elif match[2]:
            factors.append((unit_named(match[2]), sign * int(match[3] or 1)))
    if signs_outside or not factors or text.endswith("/"):
        raise ValueError(unit)
    # A percentage is a whole numerator, as in %/K. In "5 um %" it would silently divide the length by 100.
    numerator = [factor for factor in factors if factor[1] > 0]
    if any(not each.powers and numerator != [(each, 1)] for each, _ in factors):
        raise ValueError(unit)
    return product(factors)
