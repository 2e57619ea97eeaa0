"""The keys that say how a map's file is read and placed."""

from typing import Annotated, Literal

from gridsim.design.shapes import LengthUnit
from gridsim.design.values import ORIGIN, Angle, Column, Extent, FileName, Position, Scalar, Section, default


class MapKeys(Section):
    size: tuple[Extent, Extent] | None = None
    """What the map covers, in place of the file's own."""
    unit: str | None = None
    """Of the file's values."""
    length_unit: LengthUnit | None = None
    """Of the file's x and y."""
    column: Column | None = None
    """Of the values: its name, or its number from 1."""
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
