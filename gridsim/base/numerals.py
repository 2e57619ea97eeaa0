"""Read the number at the start of a typed value, such as the 2e-3 of `2 x 10⁻³ Ω·cm²`.

Design files, sweeps, the optimiser's limits and the live page all split a value here, so they cannot disagree.
"""

import math
import re
import unicodedata

from gridsim.errors import excerpt

LONGEST_VALUE = 80

# Unicode's own normalisation is of no use for a number, because it turns 10⁴ into 104 and 1½ into 11/2.
_PLAIN_CHARACTERS = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # the full-width forms of East Asian keyboards
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), ord("-")),
}
_PLAIN_EXPONENT = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-", "^*(){} ")
_ZERO_AS_DEGREE_SIGN = re.compile(r"(?<=[\d\s])⁰(?=\s*[CFK]$)")
_THOUSANDS_UNDERSCORE = re.compile(r"(?<=\d)_(?=\d{3}(?!\d))")
_TIMES = r"\s*[xX×*·⋅∙•]\s*"
_RAISED = r"(?:\s*(?:\^|\*\*)\s*(?:[-+]?\d+|\([-+]?\d+\)|\{[-+]?\d+\})|[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
_NUMBER_AND_UNIT = re.compile(
    rf"""
    (?P<sign>[-+]?)
    (?:
        10 (?P<power>{_RAISED})
      | (?P<digits>\d+(?:\.\d*)?|\.\d+)
        # A sign marks the exponent of 2 x 10-3, whose superscript was lost in copying. Nothing marks that of 2 x 103.
        (?: [eE] (?P<exponent>[-+]?\d+) | {_TIMES} 10 (?P<factor>{_RAISED}|[-+]\d+) )?
    )
    \s* (?P<unit>.*)
    """,
    re.VERBOSE | re.DOTALL,
)


def normalised(text: str) -> str:
    """Return the text in Unicode's compatible form, in which cm² is cm2. A power stays marked: 10² becomes 10^2."""
    text = re.sub(r"º|(?<=[\d\s])⁰(?=\s*[CFK]\b)", "°", text)
    return unicodedata.normalize("NFKC", re.sub(r"(?<=[0-9])(?=[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹¼½¾])", "^", text))


def split_number(text: str, example: str = "1.5") -> tuple[float, str]:
    """Return the number that `text` starts with, and the unit after it, which may be empty and is not checked.

    Raises ValueError unless the text holds exactly one finite number. The message offers `example` as a model.
    """
    plain = _ZERO_AS_DEGREE_SIGN.sub("°", text.strip().translate(_PLAIN_CHARACTERS))
    plain = _THOUSANDS_UNDERSCORE.sub("", plain)
    match = _NUMBER_AND_UNIT.fullmatch(plain) if len(plain) <= LONGEST_VALUE else None
    if match is None:
        raise ValueError(f'{excerpt(text)} is not a finite number, such as "{example}"')
    if fault := _fault_after_number(match["unit"]):
        raise ValueError(f"{excerpt(text)} {fault}")
    digits = match["digits"] or "1"
    exponent = "".join((match["power"] or match["exponent"] or match["factor"] or "0").split())
    number = float(f"{match['sign']}{digits}e{exponent.translate(_PLAIN_EXPONENT)}")
    if not math.isfinite(number):
        raise ValueError(f"{excerpt(text)} is not a finite number")
    if number == 0 and float(digits) != 0:
        raise ValueError(f"{excerpt(text)} is too small to be told from zero")
    return number, match["unit"]


def _fault_after_number(rest: str) -> str | None:
    """Say what is wrong if the text that should be a unit still belongs to the number."""
    if re.match(r",\s*\d", rest):
        return "has a comma; write a decimal point, and no thousands separator"
    if re.match(rf"{_TIMES}\d", rest):
        return "is a product; write one number, with any power of ten as in 2e3 or 2 x 10^3"
    is_reciprocal_unit = re.match(r"1\s*/\s*\D", rest)
    after_signs = rest.lstrip("-+±^*/.:'’_⁺⁻( ")
    if after_signs[:1].isnumeric() and not is_reciprocal_unit and not re.match(r"\(\s*1\s*/", rest):
        return "is not one plain number; write it as in 1500, 1.5e3 or 1.5 x 10^3"
    return None
