"""A year of weather, or a table of the hours that a cell sees."""

import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.scalars import IRRADIANCE, TEMPERATURE
from gridsim.base.units import Dimension
from gridsim.errors import DesignError, excerpt
from gridsim.io.curve_table import curve_in, parse_labelled_table
from gridsim.io.spreadsheet import is_workbook
from gridsim.io.table import Table
from gridsim.io.table_file import open_table_file
from gridsim.io.text import decode_text
from gridsim.io.unit_names import si_value

if TYPE_CHECKING:
    import pandas

MAX_WEATHER_BYTES = 30_000_000
HOURS_IN_YEAR = (8760, 8784)
# The formats mark a missing value by a number beyond these limits.
_LIMITS = {"ghi": (0, 1600), "dni": (0, 1500), "dhi": (0, 1600), "temp_air": (-90, 70), "wind_speed": (0, 90)}
_NAMES = {"ghi": "global irradiance", "dni": "direct irradiance", "dhi": "diffuse irradiance"}
_NAMES |= {"temp_air": "air temperature", "wind_speed": "wind speed"}
# A sensor reads a little below zero at night.
_LEAST_IRRADIANCE, _MOST_IRRADIANCE = -20.0, 1e8  # W/m2
_GAP_MARKERS = (9999, 99999)
_COLDEST, _HOTTEST = 100.0, 600.0  # K
_TABLE = 'a table with the columns "irradiance (W/m2)" and "temperature (degC)", both of the cell'
_FRONT, _REAR, _TEMPERATURE = (
    r"^(?!.*(rear|back|ghi|dhi|horizontal|diffuse)).*irradiance",
    r"(rear|back).*irradiance|irradiance.*(rear|back)",
    r"^(?!.*(air|amb|dry)).*temp",
)


class WeatherYear(NamedTuple):
    form: str
    latitude: float
    longitude: float
    altitude: float
    hours: "pandas.DataFrame"
    """It has pvlib's columns in pvlib's units. Its index is the moment for which each hour's sun stands."""


class HourTable(NamedTuple):
    front: Floats
    """The irradiance [W/m2] on the cell in each hour."""
    rear: Floats | None
    temperature: Floats
    """That of the cell [K]."""


def parse_weather(content: bytes, path: Path) -> WeatherYear | HourTable:
    text = "" if is_workbook(content) else decode_text(content, str(path)).lstrip()
    first, second, *_ = *text.split("\n", 2), ""
    if first.startswith("LOCATION"):
        return _year("EPW", _epw, text, path)
    if "Date (MM/DD/YYYY)" in second:
        return _year("TMY3", _tmy3, text, path)
    if first.startswith(("Latitude", "{")):
        return _year("PVGIS", _pvgis, text, path)
    return _hour_table(content, path)


Parsed = tuple[Any, dict[str, Any], float]
"""The hours, the place, and the hours from each time stamp to the moment that it stands for."""


def _epw(text: str) -> Parsed:
    from pvlib.iotools import read_epw

    hours, place = read_epw(io.StringIO(text))
    return hours, place, 0.5


def _tmy3(text: str) -> Parsed:
    from pvlib.iotools import read_tmy3

    hours, place = read_tmy3(io.StringIO(text))
    return hours, place, -0.5


def _pvgis(text: str) -> Parsed:
    from pvlib.iotools import read_pvgis_tmy

    hours, facts = read_pvgis_tmy(io.BytesIO(text.encode()), "json" if text.startswith("{") else "csv")
    place = facts["inputs"].get("location", facts["inputs"])
    offset = place.get("irradiance time offset", place.get("irradiance_time_offset", 0.0))
    return hours, {**place, "altitude": place["elevation"]}, offset


def _year(form: str, parse: Callable[[str], Parsed], text: str, path: Path) -> WeatherYear:
    import pandas

    try:
        hours, place, offset = parse(text)
        hours = hours[list(_LIMITS)].apply(pandas.to_numeric, errors="coerce")
        latitude, longitude, altitude = (float(place[key]) for key in ("latitude", "longitude", "altitude"))
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        reason = f"starts as a {form} year, but is damaged, cut short or of another kind: {excerpt(str(error), 100)}"
        raise DesignError(reason, file=str(path)) from None
    if not (abs(latitude) <= 90 and abs(longitude) <= 180 and abs(altitude) < 9000):
        raise DesignError("its latitude, longitude or altitude is no place on earth", file=str(path), line=1)
    _require_whole(hours, path)
    return WeatherYear(form, latitude, longitude, altitude, hours.shift(freq=pandas.Timedelta(hours=offset)))


def _require_whole(hours: "pandas.DataFrame", path: Path) -> None:
    times: Any = hours.index

    def when(row: int) -> str:
        return f"{times[row]:%H:%M on %d %B}"

    if (jumps := np.flatnonzero(np.diff(times.hour) % 24 != 1)).size:
        raise DesignError(f"has a gap after {when(jumps[0])}; a year needs one row for each hour", file=str(path))
    if len(hours) not in HOURS_IN_YEAR:
        raise DesignError(f"has {len(hours):,} hours, where a year has 8,760", file=str(path))
    for column, (low, high) in _LIMITS.items():
        if (missing := np.flatnonzero(~hours[column].between(low, high))).size:
            reason = f"has no valid {_NAMES[column]} in {missing.size:,} of its hours, first at {when(missing[0])}"
            raise DesignError(f"{reason}; fill the gaps", file=str(path))


def _hour_table(content: bytes, path: Path) -> HourTable:
    file = open_table_file(content, str(path), None, None)
    if not any("irradiance" in line.lower() for line in file.lines[:100]):
        raise DesignError(f"is no TMY3, EPW or PVGIS year, and not {_TABLE}", file=str(path))
    table = parse_labelled_table(file.lines, file.name, file.decimal, ("irradiance", "irradiance|temp"))
    fronts, temperatures = table.columns_named(_FRONT), table.columns_named(_TEMPERATURE)
    if fronts and temperatures:
        table.complete([fronts[0], temperatures[0]])
        table = curve_in(table, fronts[0], temperatures[0])  # This finds a row of totals.
    minutes = [found[1] for line in table.lines if (found := re.search(r"\d:(\d\d)", file.lines[line - 1]))]
    if minutes and max(minutes) != min(minutes):
        raise table.error("its times are not an hour apart; give each hour one row, with its means")
    if table.warnings:
        raise table.error(f"{table.warnings[0]}; each hour needs its row of numbers")

    def irradiance(pattern: str) -> Floats:
        return _column(table, pattern, IRRADIANCE, (_LEAST_IRRADIANCE, _MOST_IRRADIANCE)).clip(0)

    rear = irradiance(_REAR) if table.columns_named(_REAR) else None
    return HourTable(irradiance(_FRONT), rear, _column(table, _TEMPERATURE, TEMPERATURE, (_COLDEST, _HOTTEST)))


def _column(table: Table, pattern: str, dimension: Dimension, limits: tuple[float, float]) -> Floats:
    columns = table.columns_named(pattern)
    if len(columns) != 1:
        raise table.error(f"must be {_TABLE}, each once; it has {table.choices(table.numeric_columns())}")
    zero, one = (si_value(table.unit(columns[0]), dimension, number) for number in (0.0, 1.0))
    if zero is None or one is None:
        raise table.error(f"{table.label(columns[0])} needs the unit of {dimension.name}, as in {_TABLE}")
    numbers = table.complete(columns)[:, 0]
    values, is_marker = zero + (one - zero) * numbers, np.isin(numbers, _GAP_MARKERS)
    if (outside := np.flatnonzero((values < limits[0]) | (values > limits[1]) | is_marker)).size:
        row = int(outside[0])
        raise table.error(
            f"{table.label(columns[0])} holds {excerpt(table.cell(row, columns[0]))}, which is a gap or out of range",
            row,
        )
    return values
