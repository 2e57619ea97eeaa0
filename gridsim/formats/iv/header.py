"""What an instrument wrote around its numbers: the area, the temperature, the light and the kind of measurement."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gridsim.design.units import Dimension, convert
from gridsim.design.values import AREA, IRRADIANCE, TEMPERATURE
from gridsim.formats.table import Table, respelt, unit_in_name

_MOST_LINES = 400
_ONE_SUN = 1000.0  # W/m2
_ENTRY = (
    r"(?:^|[\t;,#]|\s\s)[\s\"#]*(?P<name>{name})(?P<before>[^\t;,:=\d]{{0,24}}?(?:\^?2[\])]?)?)[\s\":=;,]+"
    r"(?P<number>[-+]?(?:\d+|(?=\.))(?:{mark}\d*)?(?:[eE][-+]?\d+)?)[\s\";,]*(?P<after>(?:[^\t;,\" ]| (?! ))*)"
)
_AREA = r"(?:(?:cell|device|active|sample|pixel|total|aperture|mask|module)[ _])?area|(?:zell)?fläche"
_TEMPERATURE = (
    r"(?:(?:cell|device|sample|chuck|module)[ _])?temp(?:erature?|\.|\b)(?: start)?|T(?:_?cell)?(?=\s*[\[(=:,;])"
)
_LIGHT = r"(?:light )?intensity|irradiance|concentration|suns"
_SUNS_VOC = r"(?i)\W*(\w+( \w+)?\W+)?([ij]sc|suns?)[-_ ]?voc\b(?![^:]*[\t;,]\s*\w)"


@dataclass(frozen=True)
class Header:
    area: float | None
    temperature: float | None
    suns: float | None
    is_suns_voc: bool
    doubts: dict[str, str]
    """By the name of a value that is left open: why."""


def read_header(lines: list[str], table: Table, first_row: int) -> Header:
    """A value counts only if its unit is clear. The text above a later block goes before that above the first.

    `first_row` is the index of the file's first line of numbers.
    """
    start = end = table.lines[0] - 1
    while start > first_row and not re.fullmatch(r"[-+.,;\deE\s]*\d[\s,;]*", lines[start - 1][:1000]):
        start -= 1
    whole = lines[:_MOST_LINES] + lines[max(_MOST_LINES, len(lines) - _MOST_LINES) :]
    texts = [_entries(part, table) for part in ([lines[start:end], lines[:first_row]] if table.blocks > 1 else [whole])]
    doubts: dict[str, str] = {}

    def agreed(what: str, names: str, read: Callable[[float, str, str], float | None], slack: float) -> float | None:
        stated = ([value for entry in _stated(text, names, table) if (value := read(*entry))] for text in texts)
        values = next(filter(None, stated), [])
        if values and max(values) > (1 + slack) * min(values):
            doubts[what] = f"the file gives more than one {what}, so none is used"
            return None
        return values[0] if values else None

    temperature = agreed("temperature", _TEMPERATURE, _kelvin, 0.004)
    if temperature is None and not doubts and len(columns := table.columns_named(f"^({_TEMPERATURE})")) == 1:
        logged = float(np.nanmedian(table.values[:, columns[0]]))
        temperature = _kelvin(logged, _unit(unit_in_name(table.names[columns[0]]) or ""), "")
    return Header(
        agreed("area", _AREA, lambda value, unit, name: _in_si(value, unit, AREA), 0.01),
        temperature,
        agreed("light", _LIGHT, _suns, 0.01),
        any(re.match(_SUNS_VOC, line) for text in texts for line in text),
        doubts,
    )


def _entries(lines: list[str], table: Table) -> list[str]:
    """The lines with words, and one more for each name that stands over a lone number."""
    lines = [unicodedata.normalize("NFKC", line[:1000]) for line in lines]
    found = [line for line in lines if re.search("[A-Za-z]{4}|T", line)]
    for names, values, below in zip(*(map(table.dialect.cells, [*lines, ""][i:]) for i in range(3)), strict=False):
        for index, (name, value) in enumerate(zip(names, values, strict=False)):
            is_lone = not np.isfinite(table.dialect.number("".join(below[index : index + 1])))
            if is_lone and len(names) > 1 and np.isfinite(table.dialect.number(value)) and not re.search(r"[:=]", name):
                found.append(f"{name}\t{value}")
    return found


def _stated(lines: list[str], names: str, table: Table) -> Iterator[tuple[float, str, str]]:
    """Each number, with its unit and its name. One that may hold a thousands separator is passed over."""
    has_comma = table.dialect.decimal == "comma"
    mark = "[.,]" if has_comma or table.dialect.separator != "," else r"\."
    entry = re.compile(_ENTRY.format(name=names, mark=mark), re.IGNORECASE)
    grouped = r"[1-9]\d{0,2}%s\d{3}" % (r"\." if has_comma else ",")
    for line in lines:
        for position in (0, *(match.start() for match in re.finditer(r"[\t;,]|\s\s", line))):
            match = entry.match(line, position)
            if match and re.search(r"\d", match["number"]) and not re.fullmatch(grouped, match["number"]):
                yield float(match["number"].replace(",", ".")), _unit(match["before"] or match["after"]), match["name"]


def _kelvin(value: float, unit: str, name: str) -> float | None:
    # No cell is measured at a few kelvin, or at hundreds of degrees.
    return _in_si(value, unit, TEMPERATURE) if unit else value + 273.15 * (value < 150)


def _suns(value: float, unit: str, name: str) -> float | None:
    if unit.lower() in ("sun", "suns", "x") or (not unit and name.lower() in ("concentration", "suns")):
        return value
    return (_in_si(value, unit, IRRADIANCE) or 0) / _ONE_SUN


def _unit(text: str) -> str:
    text = re.sub(r"^in\b", "", text.strip(" []()_/:=")).strip()
    return re.sub(r"(?i)^sq(?:r|uare)?\.? *([cm]?m)$", r"\g<1>2", text).replace("'C", "degC").replace("oC", "degC")


def _in_si(value: float, unit: str, dimension: Dimension) -> float | None:
    try:
        return convert(value, respelt(unit), dimension)
    except ValueError:
        return None
