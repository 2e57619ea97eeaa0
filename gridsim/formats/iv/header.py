"""What an instrument wrote around its numbers: the area, the temperature, the light and the kind of measurement."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from gridsim.design.units import Dimension, convert
from gridsim.design.values import AREA, IRRADIANCE, TEMPERATURE
from gridsim.formats.table import respelt

_MOST_LINES = 400
_ONE_SUN = 1000.0  # W/m2
_NUMBER = r"[-+]?\d+(?:{point}\d*)?(?:[eE][-+]?\d+)?"
_ENTRY = r"(?:^|[\t;,#])[\s\"#]*(?P<name>{name})(?P<before>[^\t;,:=\d]{{0,24}}?(?:\^?2[\])]?)?)[\s\":=;,]+"
_AREA = r"(?:(?:cell|device|active|sample|pixel|total)[ _])?area"
_TEMPERATURE = r"(?:(?:cell|device|sample|chuck)[ _])?temp(?:erature|\.|\b)(?: start)?|T(?=\s*[\[(=:])"
_LIGHT = r"(?:light )?intensity|irradiance|concentration|suns"


@dataclass(frozen=True)
class Header:
    area: float | None
    temperature: float | None
    suns: float | None
    is_suns_voc: bool


def read_header(lines: list[str], has_decimal_comma: bool) -> Header:
    """A value counts only if its unit is clear."""
    lines = lines if len(lines) <= 2 * _MOST_LINES else lines[:_MOST_LINES] + lines[-_MOST_LINES:]
    lines = [unicodedata.normalize("NFKC", line[:1000]) for line in lines if re.search("[A-Za-z]{4}|T", line[:1000])]

    def entries(name: str) -> Iterator[tuple[float, str, str]]:
        number = _NUMBER.format(point="[.,]" if has_decimal_comma else r"\.")
        pattern = _ENTRY.format(name=name) + rf"(?P<number>{number})[\s\";,]*(?P<after>[^\t;,\"]*)"
        for match in filter(None, (re.search(pattern, line, re.IGNORECASE) for line in lines)):
            yield float(match["number"].replace(",", ".")), _unit(match["before"] or match["after"]), match["name"]

    def first(name: str, dimension: Dimension) -> float | None:
        return next(filter(None, (_in_si(value, unit, dimension) for value, unit, _ in entries(name))), None)

    # Cells of a few degrees or of hundreds of degrees are too rare to doubt a bare number.
    bare = (value + 273.15 * (value < 150) for value, unit, _ in entries(_TEMPERATURE) if not unit)
    in_suns = (
        value
        for value, unit, name in entries(_LIGHT)
        if unit.lower() in ("sun", "suns", "x") or (not unit and name.lower() in ("concentration", "suns"))
    )
    irradiance = first(_LIGHT, IRRADIANCE)
    return Header(
        first(_AREA, AREA),
        first(_TEMPERATURE, TEMPERATURE) or next(bare, None),
        irradiance / _ONE_SUN if irradiance else next(in_suns, None),
        any(re.match(r"(?i)\W*(\w+( \w+)?\W+)?([ij]sc|suns?)[-_ ]?voc\b(?![^:]*[\t;,]\s*\w)", line) for line in lines),
    )


def _unit(text: str) -> str:
    text = re.sub(r"^in\b", "", text.strip(" []()_/:=")).strip()
    return re.sub(r"(?i)^sq(?:r|uare)?\.? *([cm]?m)$", r"\g<1>2", text).replace("'C", "degC").replace("oC", "degC")


def _in_si(value: float, unit: str, dimension: Dimension) -> float | None:
    try:
        return convert(value, respelt(unit), dimension)
    except ValueError:
        return None
