"""The keys that say how a map's file is read and placed."""

from typing import Annotated, Literal

from gridsim.design.shapes import LengthUnit
from gridsim.design.values import ORIGIN, Angle, Column, Extent, FileName, Position, Scalar, Section, default


class MapKeys(Section):
    size: tuple[Extent, Extent] | None = None
    unit: str | None = None
    length_unit: LengthUnit | None = None
    column: Column | None = None
    decimal: Literal["point", "comma"] | None = None
    flip: Literal["x", "y", "both"] | None = None
    rotation: Angle = default("0 deg")
    offset: tuple[Position, Position] = ORIGIN


class ValueMap(MapKeys):
    """A map of a temperature or a material value."""

    file: FileName
    scale: Annotated[float, Scalar(None, 1e-100, 1e100)] = 1.0
