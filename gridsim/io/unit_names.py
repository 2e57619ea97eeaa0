"""Units as files state them: in the name of a column, in its cells, or in a line of text."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from gridsim.base.units import Dimension, convert

_SYMBOL = (
    r"(?:(?i:(?:nano|micro|milli|centi|kilo)?(?:volt|ampere|amp|watt|meter|metre|ohm)s?|microns?|suns?|kelvin|celsius)"
    r"|(?:[°º]|deg\.?) ?[CFK]|eV|sq|[pnuµμmck]?(?:[AVWmΩ]|[Oo]hm)|[KCÅ])"
)
_FACTOR = rf"{_SYMBOL}(?:\^?[-⁻]?[123¹²³])?"
_OPERATOR = r"(?: ?[/*·.] ?| per )"
# In "V (mV)" and "V/mV", the first letter is the symbol of a quantity. So a bracket belongs to a unit only after an
# operator, and volts are never combined with volts.
_VOLTAGE_SYMBOL = r"V ?[/_ ] ?\(?(?:[nuµμmk]?V|(?i:(?:milli)?volts?))(?![a-z])"
_FURTHER_FACTOR = rf"(?:{_OPERATOR}|[ _]|(?=cm)){_FACTOR}|{_OPERATOR}\({_FACTOR}(?:[ *·.]{_FACTOR})?\)"
UNIT = rf"(?-i:(?!{_VOLTAGE_SYMBOL}){_FACTOR}(?:{_FURTHER_FACTOR}){{0,3}})"
"""A regular expression for the units of the quantities that tables hold."""

_BRACKETS = re.compile(r"\[([^\[\]]+)\]|\{([^{}]+)\}|\(((?:[^()]|\([^()]*\))+)\)")
_UNBRACKETED = re.compile(rf"(?<=[ _,/])(?<!\d[ _])({UNIT})(?=$|[ _,])")
# "I x 1e3 (A)" may multiply the number or the unit, and "log I (A)" is no current at all.
_ARITHMETIC = re.compile(rf"[x×*]\s*10*(e|\^|00)|\d\s*[×*]\s*[^\W\d]|[\])]\s*/\s*(\d|{UNIT}\b)|(?i:^(log|ln)(10)?\b)")
_POWER_OF_TEN = r"(?:10\^|1[eE])"
_RESPELLINGS = (
    (r"(?i)(?<![a-z])sq(?:r|uare)?[._ ]*([cm]?m)(?![a-z\d])", r"\g<1>2"),
    (r"(?i)[ _]per[ _]?(?=[cmnu]?m(?![a-z]))", "/"),
    # The product in "W*m-2*nm-1" is one of units.
    (r"(m(?:\^|\*\*)?[-⁻]?[123¹²³]) ?[*×] ?(?=[nuµμ]?m(?![a-z]))", r"\1 "),
    # The factor in "(x 10^-3 A)" belongs to the unit. Authors use "(x 10^3 A)" both ways, so that stays arithmetic.
    (rf"(?<=[\[(]) *[x×*] *(?={_POWER_OF_TEN}-\d+ *{UNIT}[\])])", ""),
)


def is_unit(text: str) -> bool:
    return bool(re.fullmatch(UNIT, text.strip()))


def unit_in_name(name: str) -> str | None:
    """Return the unit of a column called `x (mm)`, `[V]U`, `Voltage (V)_a`, `Flux, kW/m2`, `x/mm` or `x_mm`.

    Brackets at the end of a name are returned even if they hold no known unit, so that the caller can refuse it.
    """
    name = name.strip().replace("\u2212", "-")
    for pattern, replacement in _RESPELLINGS:
        name = re.sub(pattern, replacement, name)
    if _ARITHMETIC.search(name):
        return None
    if len(name) > 1 and is_unit(name):
        return name
    bracketed = [re.sub(r"^in ", "", "".join(groups).strip()) for groups in _BRACKETS.findall(name)]
    plain = _BRACKETS.sub("", name).strip()
    # A lone letter inside a name, as in "Cell A current", is a label.
    unbracketed = [match[1] for match in _UNBRACKETED.finditer(plain) if len(match[1]) > 1 or match.end() == len(plain)]
    if known := [*filter(is_unit, bracketed)] or ([] if name.endswith("%)") else unbracketed):
        return next((unit for unit in known if unit not in ("A", "C")), known[0])
    if bracketed and (name.endswith((")", "]")) or (len(bracketed[0]) > 1 and is_unit(_in_si_case(bracketed[0])))):
        return bracketed[-1 if name.endswith((")", "]")) else 0]
    tail = re.fullmatch(r"[^\W_]+\s*[/_, ]\s*(?:in )?(.+)", name)
    return tail[1].strip() if tail else None


def _in_si_case(unit: str) -> str:
    return re.sub(r"[avw](?![a-z])", lambda letter: letter[0].upper(), unit.lower())


def respelt(unit: str) -> str:
    """Return a unit as programs write it, such as `Milliwatts/M^2`, `MM` or `mA_cm2`, in the SI's own spelling."""
    unit = re.sub(
        r"(?<![A-Za-z])[NUMC]?M(?![A-Za-z])|(?![mun]?[AW]cm)(?<![A-Za-z])[A-Za-z]{4,}",
        lambda word: word[0] if word[0].startswith("deg") else word[0].lower(),
        unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("\u2212", "-"),
    )
    unit = re.sub(r"(?i)^deg\.? ?c$", "degC", unit)
    unit = re.sub(r"(?<=[AW])_?(?=[cm]?m\^?-)", " ", unit)
    return re.sub(r"(?<=[AW])_?(?=[cm]?m\^?2)|(?<=m2)_(?=[nu]m)", "/", unit)


def si_value(unit: str | None, dimension: Dimension, number: float = 1.0) -> float | None:
    """Return `number` of `unit` in SI units, or None if that is no unit of this dimension."""
    if scaled := re.fullmatch(rf"{_POWER_OF_TEN}([-+]?\d\d?) *([^\W\d].*)", unit or ""):
        number, unit = number * 10.0 ** int(scaled[1]), scaled[2]
    try:
        return convert(number, respelt(unit), dimension) if unit else None
    except ValueError:
        return None


def units_in_text(lines: Iterable[str], quantity: str) -> Iterator[str]:
    """Yield the units of lines such as `Current unit: mA`, `# current in mA` and `Units: V, mA`.

    `quantity` is a regular expression for the quantity's names. A unit that goes with a number, as in
    `Current (mA): 30`, belongs to that one value and says nothing about the table.
    """
    gap = r"""[\s"':=;,(\[]+"""
    named = rf"(?:^|[#%;,:\t(]|\band|\ball|\bunits? of)[\s\"]*(?:{quantity})s?(?:[ _]?units?)?(?: is| are)?(?: in)?"
    for line in lines:
        if _ARITHMETIC.search(line := line[:1000]):
            continue
        for match in re.finditer(rf"(?i){named}{gap}({UNIT})(?![\w/^])(?![\s\"':=;,)\]]*[-+]?\.?\d)", line):
            yield match[1]
        if listed := re.match(r"(?i)\W*units?\s*[:=\t;,](.*)", line):
            yield from filter(is_unit, (cell.strip(" \"'[]()") for cell in re.split(r"[\t;,]| and ", listed[1])))
