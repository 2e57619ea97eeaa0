"""The physical dimensions of typed values, and the reader of one such value."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

from pydantic import GetCoreSchemaHandler
from pydantic_core import core_schema

from gridsim.base.numerals import split_number
from gridsim.base.units import Dimension, Measure, convert, parse_measure
from gridsim.errors import DesignError, excerpt

LENGTH = Dimension("a length", ("m",), "um", small=(0.01, "m"))
EXTENT = Dimension("a length", ("m",), "mm", small=(0.05, "m"))
TEMPERATURE = Dimension("a temperature", ("K",), "K", small=(200, "degC"))
PER_KELVIN = Dimension("a relative change per kelvin", ("1/K",), "/K")
VOLTAGE = Dimension("a voltage", ("V",), "V")
ENERGY = Dimension("an energy", ("eV",), "eV")
CURRENT = Dimension("a current", ("A",), "A")
AREA = Dimension("an area", ("m**2",), "cm2")
PHOTOCURRENT = Dimension("a current density", ("A/m**2",), "mA/cm2", small=(0.1, "A/cm2"))
SATURATION_CURRENT = Dimension("a current density", ("A/m**2",), "A/cm2")
IRRADIANCE = Dimension("an irradiance", ("W/m**2",), "mW/cm2")
RESISTANCE = Dimension("a resistance", ("ohm",), "ohm")
SHEET_RESISTANCE = Dimension("a sheet resistance", ("ohm/square", "ohm"), "ohm/sq")
RESISTIVITY = Dimension("a resistivity", ("ohm*m",), "ohm cm")
AREA_RESISTANCE = Dimension("a resistance times area", ("ohm*m**2",), "ohm cm2")
LINE_RESISTANCE = Dimension("a resistance per length", ("ohm/m",), "ohm/cm")
EDGE_CURRENT = Dimension("a current per length", ("A/m",), "nA/cm")
CROSS_SECTION = Dimension("an area", ("m**2",), "um2")
DENSITY = Dimension("a density", ("kg/m**3",), "g/cm3")
RESISTANCE_TIMES_LENGTH = Dimension("a resistance times length", ("ohm*m",), "ohm cm")
DOPING = Dimension("a number per volume", ("1/m**3",), "cm-3")
LIFETIME = Dimension("a time", ("s",), "us")
VELOCITY = Dimension("a velocity", ("m/s",), "cm/s")
MOBILITY = Dimension("a mobility", ("m**2/V/s",), "cm2/V/s")
CAPACITANCE = Dimension("a capacitance per area", ("farad/m**2",), "nF/cm2")
FREQUENCY = Dimension("a frequency", ("Hz",), "MHz")
ABSORPTION = Dimension("an absorption coefficient", ("1/m",), "/cm")
POWER = Dimension("a power", ("W",), "W")
ANGLE = Dimension("an angle", ("rad",), "deg")
WAVELENGTH = Dimension("a wavelength", ("m",), "nm")
FRACTION = Dimension("a fraction", ("",), "%")
_NUMBER_AND_UNIT = r"^\s*[-+\u2212]?[0-9.]+([eE][-+\u2212]?[0-9]+)?(?![0-9.,]|[eE][-+]?[0-9])\s*\S"


@dataclass(frozen=True)
class Scalar:
    """A validator that reads one finite number, with a unit if it has a dimension, and checks its range in SI units.

    The ranges are far wider than any real cell. They catch a wrong prefix, and keep products of values
    within floating point.
    """

    dimension: Dimension | None
    least: float
    most: float
    or_zero: bool = False
    whole: bool = False

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.read)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        bare = {
            "type": "integer" if self.whole else "number",
            "minimum": 0 if self.or_zero else self.least,
            "maximum": self.most,
        }
        if self.dimension is None:
            return bare
        with_unit = {"type": "string", "pattern": _NUMBER_AND_UNIT}
        about = {"x-unit": self.dimension.usual_unit}
        return {"anyOf": [bare, with_unit], **about} if self.dimension is FRACTION else {**with_unit, **about}

    def read(self, value: object) -> float:
        if isinstance(value, str) and self.dimension in (None, FRACTION):
            number, unit = split_number(value, "5" if self.whole else "0.5")
            if not unit:
                value = int(number) if number.is_integer() and abs(number) < 1e15 else number
        is_bare_fraction = self.dimension is FRACTION and not isinstance(value, str | Measure)
        if self.dimension is None or is_bare_fraction:
            number = self._bare_number(value)
        else:
            number = parse_measure(value, self.dimension)
        if self.admits(number):
            return number
        found = excerpt(number.text if isinstance(number, Measure) else value)
        if number <= 0 <= self.least and self.dimension is not TEMPERATURE:
            zero_allowed = self.or_zero or self.least == 0
            raise ValueError(f"{found} must {'not be negative' if zero_allowed else 'be greater than zero'}")
        if is_bare_fraction and 1 < number <= 100:
            raise ValueError(f'{found} is more than the whole; write it as "{found} %" or {number / 100:g}')
        raise ValueError(f"{found} is outside the range of {self.range}")

    def admits(self, number: float) -> bool:
        return self.least <= number <= self.most or (self.or_zero and number == 0)

    @property
    def usual_scale(self) -> float:
        """The SI value of the usual unit."""
        return convert(1, self.dimension.usual_unit, self.dimension) if self.dimension else 1.0

    def written(self, number: float, digits: int = 4) -> str:
        """Format an SI number in the usual unit, as it would be written in a design file."""
        return f"{number / self.usual_scale:.{digits}g}" + (f" {self.dimension.usual_unit}" if self.dimension else "")

    @property
    def range(self) -> str:
        return f"{self.least / self.usual_scale:g} to {self.written(self.most, 6)}"

    def _bare_number(self, value: object) -> float:
        kind = "whole number" if self.whole else "number"
        try:
            if isinstance(value, bool | Measure) or not isinstance(value, numbers.Real):
                raise ValueError
            number = float(value)
        except (ValueError, OverflowError):
            raise ValueError(f"found {excerpt(value)}; expected a {kind}, without a unit") from None
        if not math.isfinite(number):
            raise ValueError(f"{excerpt(value)} is not a finite number")
        if self.whole and not number.is_integer():
            raise ValueError(f"{excerpt(value)} is not a whole number")
        return int(number) if self.whole else number


def read_option(value: object, scalar: Scalar, name: str) -> float | None:
    """Read a value from the command line or from Python in the same way as a design's value. None stays None."""
    try:
        return None if value is None else float(scalar.read(value))
    except ValueError as error:
        raise DesignError(str(error), (name,)) from None


TEMPERATURE_VALUE = Scalar(TEMPERATURE, 50, 1500)
VOLTAGE_VALUE = Scalar(VOLTAGE, -1000, 1000)
CURRENT_VALUE = Scalar(CURRENT, 1e-18, 1e6)
FREQUENCY_VALUE = Scalar(FREQUENCY, 1e-6, 1e13)
LOAD_VALUE = Scalar(RESISTANCE, 1e-9, 1e12, or_zero=True)
AREA_VALUE = Scalar(AREA, 1e-14, 100)
SUNS_VALUE = Scalar(None, 1e-12, 1e6)


def in_suns(suns: float) -> str:
    """Return a concentration for a message.

    >>> in_suns(1.00001), in_suns(0.5)
    ('1 sun', '0.5 suns')
    """
    number = f"{suns:.4g}"
    return "1 sun" if number == "1" else f"{number} suns"
