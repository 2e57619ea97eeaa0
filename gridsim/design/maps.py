"""The keys that say how a map's file is read and placed."""

from typing import Annotated, Literal

from pydantic import PlainValidator

from gridsim.base.scalars import Scalar
from gridsim.design.shapes import LengthUnit
from gridsim.design.values import ORIGIN, Angle, Column, Extent, FileName, Position, Section, default
from gridsim.errors import excerpt

MAX_BINS = 4096


def _sheet(value: object) -> int | str:
    if isinstance(value, bool) or not isinstance(value, int | str) or not str(value).strip():
        raise ValueError(f"found {excerpt(value)}; expected the name of a sheet, in quotes, or its number from 1")
    return value


Sheet = Annotated[int | str, PlainValidator(_sheet, json_schema_input_type=int | str)]
BinCount = Annotated[int, Scalar(None, 1, MAX_BINS, whole=True)]


class MapKeys(Section):
    size: tuple[Extent, Extent] | None = None
    """What the map covers, in place of the file's own."""
    unit: str | None = None
    """Of the file's values."""
    length_unit: LengthUnit | None = None
    """Of the file's x and y."""
    column: Column | None = None
    """Of the values: its name, or its number from 1."""
    sheet: Sheet | None = None
    """The sheet of a workbook: its name, or its number from 1."""
    bins: tuple[BinCount, BinCount] | None = None
    """The number of pixels along x and y into which a list of rays is binned."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where it is unclear."""
    flip: Literal["x", "y", "both"] | None = None
    """Mirrors the map, before it is turned and moved."""
    rotation: Angle = default("0 deg")
    """About the origin."""
    offset: tuple[Position, Position] = ORIGIN
    """Along x and y."""


class ValueMap(MapKeys):
    """A map of a temperature or a material value."""

    file: FileName
    """A table, an array or an image."""
    scale: Annotated[float, Scalar(None, 1e-100, 1e100)] = 1.0
    """Multiplies the file's numbers."""
