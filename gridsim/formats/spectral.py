"""Quantum efficiencies, spectral responses and spectra."""

import re
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gridsim.constants import PHOTON_VOLT_METRES, Floats
from gridsim.design.spectra import ResponseFile, SpectralFile, SpectrumFile
from gridsim.design.units import Dimension, convert
from gridsim.design.values import LENGTH
from gridsim.formats.table import Table, parse_table, respelt, unit_in_name
from gridsim.formats.text import read_text

_MAX_BYTES = 20_000_000
_SPECTRAL_IRRADIANCE = Dimension("a spectral irradiance", ("W/m**3",), "W/m2/nm")
_WAVELENGTH_NAMES = r"^[^/]*(wave|lambda|λ|energy)|^(wl|wvl\w*|nm|[uµμ]m|ev)\b|[\[(](nm|[uµμ]m|ev)[\])]"
_EFFICIENCY_NAMES = r"^(?!.*intern).*((?<![a-z])(e?qe|ipce)(?![a-z])|quantum|external)"
_OTHER_NAMES = r"(?<![a-z])iqe|intern|refle|transm|absor|current"
_RESPONSE_NAMES = r"(?<![a-z])sr(?![a-z])|respons|A/W"
# Measurements are noisy where the signal ends; a larger negative part of the peak is a fault.
_NOISE = 0.03
_LARGEST_EFFICIENCY = 1.5
# ASTM G173's table stops at 4000 nm, short of the 1366.1 W/m2 that it gives for all of the light in space.
_STANDARD_SPECTRA = {"am0": ("extraterrestrial", 1366.1), "am1.5g": ("global", None), "am1.5d": ("direct", None)}


@dataclass(frozen=True)
class SpectralCurve:
    """Linear between its points, and zero beyond them."""

    wavelengths: Floats
    """Metres, rising."""
    values: Floats
    description: str = ""

    def at(self, wavelengths: Floats) -> Floats:
        # A band at the very end of the curve must not fall off it by round-off.
        inside = np.clip(wavelengths, self.wavelengths[0], self.wavelengths[-1])
        return np.where(np.abs(inside - wavelengths) < 1e-14, np.interp(inside, self.wavelengths, self.values), 0)


def read_response(path: Path, options: ResponseFile) -> SpectralCurve:
    """In A/W."""
    table = _read_table(path, options)
    preferred = table.columns_named(_EFFICIENCY_NAMES) or table.columns_named(_RESPONSE_NAMES)
    x_column, column = _columns(table, options, preferred)
    if options.column is None and not preferred and column in table.columns_named(_OTHER_NAMES):
        raise table.error(f"{table.label(column)} is not an EQE or a response by its name; if it is one, give `column`")
    table = table.trimmed_to(column)
    wavelengths, about_x = _wavelengths(table, x_column, options)
    values = _measured(table, column)
    if table.is_in_percent(column):
        unit, why = "fraction", "by its percent signs"
    else:
        unit, why = (options.unit, "as given") if options.unit else _response_unit(table, column, x_column, wavelengths)
    amperes_per_watt = {"fraction": wavelengths / PHOTON_VOLT_METRES, "%": wavelengths / PHOTON_VOLT_METRES / 100}
    response = values * amperes_per_watt.get(unit, 1e-3 if unit == "mA/W" else 1.0)
    if (efficiency := float((response * PHOTON_VOLT_METRES / wavelengths).max())) > _LARGEST_EFFICIENCY:
        reason = f"{table.label(column)}, read in {unit}, is a quantum efficiency of up to {100 * efficiency:.0f} %"
        raise table.error(f"{reason}; give the right `unit` or `column`")
    what = {"fraction": "EQE as a fraction", "%": "EQE in percent"}.get(unit, f"a response in {unit}")
    return _sorted_curve(table, wavelengths, response, f"{table.label(column)} is {what} ({why}), against {about_x}")


def read_spectrum(path: Path, options: SpectrumFile) -> SpectralCurve:
    """In W/m2 per metre of wavelength."""
    table = _read_table(path, options)
    x_column, column = _columns(table, options, [])
    table = table.trimmed_to(column)
    wavelengths, about_x = _wavelengths(table, x_column, options)
    unit = options.unit or (unit_in_name(table.names[column]) if column < len(table.names) else None)
    if unit is None:
        raise table.error(f"does not say the unit of {table.label(column)}; give `unit`, such as W/m2/nm")
    try:
        scale = convert(1, respelt(unit), _SPECTRAL_IRRADIANCE)
    except ValueError as error:
        raise table.error(f"{error}; give `unit`") from None
    description = f"{table.label(column)} is a spectrum in {unit}, against {about_x}"
    return _sorted_curve(table, wavelengths, _measured(table, column) * scale, description)


@cache
def standard_spectrum(name: str) -> SpectralCurve:
    """ASTM G173-03 from pvlib, scaled to 1 W/m2 in all."""
    column, whole = _STANDARD_SPECTRA[name]
    # Importing pvlib takes longer than a solve, so its table is read directly where it is in its usual place.
    package = find_spec("pvlib")
    path = Path(package.origin or "").parent / "data" / "ASTMG173.csv" if package else Path()
    if path.is_file():
        table = parse_table(read_text(path, _MAX_BYTES).split("\n"), str(path))
        nanometres, values = table.complete([0, table.find_column(column)]).T
    else:
        from pvlib.spectrum import get_reference_spectra

        series = get_reference_spectra()[column]
        nanometres, values = series.index.to_numpy(), series.to_numpy()
    return SpectralCurve(nanometres / 1e9, values * 1e9 / (whole or np.trapezoid(values, nanometres)))


def _read_table(path: Path, options: SpectralFile) -> Table:
    return parse_table(read_text(path, _MAX_BYTES).split("\n"), str(path), options.decimal, block=options.block or 1)


def _columns(table: Table, options: SpectralFile, preferred: list[int]) -> tuple[int, int]:
    """Of the wavelengths and of the values. Of curves side by side, each has its wavelengths on its left."""
    numeric = table.numeric_columns()
    if (len(numeric) < 2 and options.column is None) or not numeric or len(table.values) < 2:
        raise table.error("needs two columns of numbers and at least two rows: a wavelength and a value")
    x_columns = table.columns_named(_WAVELENGTH_NAMES) or numeric[:1]
    if options.wavelength_column is not None:
        x_columns = [table.find_column(options.wavelength_column)]
    candidates = [column for column in preferred or numeric if column not in x_columns]
    if options.column is not None:
        candidates = [table.find_column(options.column)]
    if len(candidates) != 1 or candidates[0] in x_columns:
        raise table.error(
            f"needs one column of values beside the wavelengths; give `column`: {table.choices(candidates)}"
        )
    return max((x for x in x_columns if x < candidates[0]), default=x_columns[0]), candidates[0]


def _wavelengths(table: Table, column: int, options: SpectralFile) -> tuple[Floats, str]:
    numbers = table.complete([column])[:, 0]
    in_name = re.search(r"(?i)(?<![a-z])(nm|[uµμ]m|ev)(?![a-z])", "".join(table.names[column : column + 1]))
    unit, why = options.wavelength_unit, ""
    if unit is None and in_name:
        unit = {"nm": "nm", "ev": "eV"}.get(in_name[1].lower(), "um")
    elif unit is None and 150 <= numbers.min() < 2000 and numbers.max() <= 5000:
        unit, why = "nm", ", judged by their size"
    elif unit is None:
        raise table.error(
            f"does not say the unit of {table.label(column)}; give `wavelength_unit`, such as nm, um or eV"
        )
    with np.errstate(divide="ignore"):
        metres = PHOTON_VOLT_METRES / numbers if unit == "eV" else numbers * convert(1, unit, LENGTH)
    if not (metres.min() >= 1e-7 and metres.max() <= 1e-4):
        span = f"{numbers.min():g} to {numbers.max():g}"
        reason = f"{table.label(column)}, read in {unit}, runs from {span}, which is not light"
        raise table.error(f"{reason}; give the right `wavelength_unit` or `wavelength_column`")
    which = f"; block {options.block or 1} of the file's {table.blocks}" if table.blocks > 1 else ""
    return metres, f"{table.label(column)}, {numbers.min():g} to {numbers.max():g} {unit}{why}{which}"


def _measured(table: Table, column: int) -> Floats:
    values = table.complete([column])[:, 0]
    if values.min() < -_NOISE * max(values.max(), 0):
        raise table.error(f"{table.label(column)} is negative: {values.min():g}", int(values.argmin()))
    return np.maximum(values, 0)


def _response_unit(table: Table, column: int, x_column: int, wavelengths: Floats) -> tuple[str, str]:
    """The unit, and the reason to think so."""
    name = table.names[column] if column < len(table.names) else ""
    values = table.values[:, column]
    if match := re.search(r"(m?)A ?(?:/ ?(m?)W|.?W\^?-1)", name):
        return "mA/W" if match[1] and not match[2] else "A/W", "by its name"
    if re.search(r"%|percent", name):
        return "%", "by its name"
    is_efficiency = column in table.columns_named(_EFFICIENCY_NAMES)
    if column in table.columns_named(_RESPONSE_NAMES) and not is_efficiency:
        raise table.error(f"does not say the unit of {table.label(column)}; give `unit`: A/W or mA/W")
    if _LARGEST_EFFICIENCY < values.max() <= 100 * _LARGEST_EFFICIENCY:
        return "%", "by its size"
    if is_efficiency:
        return "fraction", "by its name and size"
    others = [other for other in table.numeric_columns() if other != x_column] if not table.names else [column]
    table_values = np.nan_to_num(table.values[:, others])
    as_response = table_values * (PHOTON_VOLT_METRES / wavelengths)[:, None]
    if table_values.max() <= _LARGEST_EFFICIENCY and as_response.max() > 1.1:
        return "fraction", "being too large for A/W"
    raise table.error(
        f"{table.label(column)} could be a quantum efficiency or a response; give `unit`: fraction, % or A/W"
    )


def _sorted_curve(table: Table, wavelengths: Floats, values: Floats, description: str) -> SpectralCurve:
    """A repeated wavelength is a step."""
    direction = 1 if wavelengths[-1] >= wavelengths[0] else -1
    order = np.argsort(direction * wavelengths, kind="stable")[::direction]
    # Sorting two different curves into one makes it zigzag.
    if np.abs(np.diff(values[order])).sum() > 1.5 * np.abs(np.diff(values)).sum():
        turn = int(np.argmax(direction * np.diff(wavelengths) < 0)) + 1
        raise table.error("the wavelengths start again here with other values; keep one curve to a column", turn)
    return SpectralCurve(wavelengths[order] * (1 + 1e-13 * np.arange(order.size)), values[order], description)
