"""Shapes given by their coordinates, for patterns, pads and outlines."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from gridsim.base.scalars import EXTENT, Scalar
from gridsim.base.units import convert
from gridsim.design.values import Section
from gridsim.errors import DesignError

Coordinate = Annotated[float, Scalar(None, -1e12, 1e12)]
Point = tuple[Coordinate, Coordinate]


def _check_unit(unit: str) -> str:
    convert(1, unit, EXTENT)
    return unit


LengthUnit = Annotated[str, AfterValidator(_check_unit)]


class Shape(Section):
    alternatives = ("rectangle", "polygon", "circle", "line")

    rectangle: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = None
    """Two opposite corners: x0, y0, x1, y1."""
    polygon: Annotated[tuple[Point, ...], Field(min_length=3)] | None = None
    """Its corners."""
    holes: tuple[Annotated[tuple[Point, ...], Field(min_length=3)], ...] = ()
    """Of a polygon: the corners of each."""
    circle: tuple[Coordinate, Coordinate, Coordinate] | None = None
    """Its x, y and radius."""
    line: Annotated[tuple[Point, ...], Field(min_length=2)] | None = None
    """Its points; it has flat ends and square bends."""
    width: Annotated[float, Scalar(None, 1e-12, 1e12)] | None = None
    """Of a line."""

    @model_validator(mode="after")
    def _only_lines_have_width(self) -> Self:
        if self.line is not None and self.width is None:
            raise DesignError("missing; a line needs a width", ("width",))
        if self.line is None and self.width is not None:
            raise DesignError("only a line has a width", ("width",))
        if self.holes and self.polygon is None:
            raise DesignError("only a polygon has holes", ("holes",))
        return self


class Drawing(Section):
    """Shapes whose coordinates share one unit."""

    unit: LengthUnit
    """Of the coordinates."""
    shapes: Annotated[tuple[Shape, ...], Field(min_length=1)]
    """Their union counts."""

    @property
    def scale(self) -> float:
        """Metres per unit."""
        return convert(1, self.unit, EXTENT)
