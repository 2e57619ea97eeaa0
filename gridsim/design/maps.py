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
    """The width and height of the area that the map covers. It overrides the size in the file."""
    unit: str | None = None
    """The unit of the values in the file."""
    length_unit: LengthUnit | None = None
    """The unit of the x and y coordinates in the file."""
    column: Column | None = None
    """The column of the values, as a name or as a number from 1."""
    sheet: Sheet | None = None
    """The worksheet to read from a workbook, as a name or as a number from 1."""
    bins: tuple[BinCount, BinCount] | None = None
    """The number of pixels along x and y into which a list of rays is binned."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, for a file in which a number such as `1,234` is ambiguous."""
    flip: Literal["x", "y", "both"] | None = None
    """The coordinates in which the map is mirrored. This is applied before `rotation` and `offset`."""
    rotation: Angle = default("0 deg")
    """The anticlockwise rotation of the map about the origin."""
    offset: tuple[Position, Position] = ORIGIN
    """The displacement of the map along x and y."""


class ValueMap(MapKeys):
    """A map of a temperature or a material value."""

    file: FileName
    """The file of the map: a table, a `.npy` array or a greyscale image."""
    scale: Annotated[float, Scalar(None, 1e-100, 1e100)] = 1.0
    """The factor by which the numbers in the file are multiplied."""
