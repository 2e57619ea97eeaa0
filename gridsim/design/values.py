"""The types of the values in a design, and the base class of its sections."""

import math
import re
from pathlib import PurePath
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from gridsim.base.scalars import (
    ANGLE,
    AREA_RESISTANCE,
    DENSITY,
    EXTENT,
    FRACTION,
    LENGTH,
    PER_KELVIN,
    RESISTIVITY,
    SATURATION_CURRENT,
    SHEET_RESISTANCE,
    TEMPERATURE_VALUE,
    VOLTAGE_VALUE,
    WAVELENGTH,
    Scalar,
)
from gridsim.base.units import Measure
from gridsim.errors import DesignError, excerpt, suggest


def _file_name(name: object) -> str:
    if not isinstance(name, str | PurePath) or not str(name).strip() or not str(name).isprintable():
        raise ValueError(f"found {excerpt(name)}; expected a file's name")
    # A design written on Windows should work elsewhere, and Windows takes either slash.
    return str(name).replace("\\", "/")


def _column(column: object) -> int | str:
    if isinstance(column, bool) or not isinstance(column, int | str) or column == 0:
        raise ValueError(f"found {excerpt(column)}; expected a column's name, or its number from 1")
    return column


Width = Annotated[float, Scalar(LENGTH, 1e-9, 10)]
WidthOrZero = Annotated[float, Scalar(LENGTH, 1e-9, 10, or_zero=True)]
Extent = Annotated[float, Scalar(EXTENT, 1e-7, 10)]
Position = Annotated[float, Scalar(EXTENT, -100, 100)]
Temperature = Annotated[float, TEMPERATURE_VALUE]
PerKelvin = Annotated[float, Scalar(PER_KELVIN, -1, 1)]
Voltage = Annotated[float, VOLTAGE_VALUE]
Resistivity = Annotated[float, Scalar(RESISTIVITY, 1e-30, 1e12, or_zero=True)]
SheetResistance = Annotated[float, Scalar(SHEET_RESISTANCE, 1e-30, 1e12, or_zero=True)]
AreaResistance = Annotated[float, Scalar(AREA_RESISTANCE, 1e-30, 1e30, or_zero=True)]
SaturationCurrent = Annotated[float, Scalar(SATURATION_CURRENT, 1e-100, 1e8, or_zero=True)]
Density = Annotated[float, Scalar(DENSITY, 100, 3e4)]
Fraction = Annotated[float, Scalar(FRACTION, 1e-9, 1)]
Part = Annotated[float, Scalar(FRACTION, 0, 1)]
Angle = Annotated[float, Scalar(ANGLE, -2.001 * math.pi, 2.001 * math.pi)]
Wavelength = Annotated[float, Scalar(WAVELENGTH, 1e-7, 1e-4)]
Label = Annotated[
    str, Field(coerce_numbers_to_str=True, max_length=200), WithJsonSchema({"type": ["string", "number"]})
]
FileName = Annotated[str, PlainValidator(_file_name, json_schema_input_type=str)]
Column = Annotated[int | str, PlainValidator(_column, json_schema_input_type=int | str)]
Count = Annotated[int, Scalar(None, 0, 1e18, whole=True)]


class Section(BaseModel):
    """A frozen mapping with known keys. Its attributes are in SI units."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True, defer_build=True)

    alternatives: ClassVar[tuple[str, ...]] = ()
    """The keys of which exactly one must be given."""

    @classmethod
    def keys(cls) -> dict[str, str]:
        """Map each key, as it is written in a file, to the name of its attribute."""
        return {field.alias or name: name for name, field in cls.model_fields.items()}

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = cls.keys()
        for key in data:
            if key in known:
                continue
            if re.match(r"\d", str(key)):
                hint = "if a decimal comma split a number here, write a point"
            elif ":" in str(key):
                hint = "put a space after the colon"
            else:
                hint = suggest(str(key), known)
            raise DesignError(f"unknown key; {hint}", (excerpt(str(key))[1:-1],))
        return data

    @model_validator(mode="after")
    def _need_one_alternative(self) -> Self:
        if self.alternatives and all(getattr(self, key) is None for key in self.alternatives):
            raise DesignError(f"needs one of {', '.join(self.alternatives)}")
        require_at_most_one(self, self.alternatives)
        return self


def require_at_most_one(section: Section, keys: tuple[str, ...]) -> None:
    given = [key for key in keys if getattr(section, key) is not None]
    if len(given) > 1:
        raise DesignError(f'"{given[0]}" is given too; keep one of {", ".join(keys)}', (given[1],))


def to_data(value: Any) -> Any:
    """Convert a section to plain data that reads back as an equal section, with units as they were written."""
    if isinstance(value, Section):
        given = value.model_fields_set | {"type", "version"}
        return {key: to_data(getattr(value, name)) for key, name in value.keys().items() if name in given}
    if isinstance(value, tuple | list):
        return [to_data(item) for item in value]
    if isinstance(value, dict):
        return {key: to_data(item) for key, item in value.items()}
    return value.text if isinstance(value, Measure) else value


def default(text: str) -> Any:
    """Mark a default that is written as in a design file, and is validated like any other value."""
    return text


def one_or_more(item: Any) -> BeforeValidator:
    """Return a validator that accepts a single item in place of a list of one."""
    return BeforeValidator(
        lambda value: value if isinstance(value, list | tuple) else [value], json_schema_input_type=item | list[item]
    )


def require_rising(start: float, stop: float | None) -> None:
    if stop is not None and stop <= start:
        raise DesignError("must be above `from`", ("to",))


ORIGIN = (default("0 mm"), default("0 mm"))
