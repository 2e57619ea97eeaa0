"""Shapes given by their coordinates, for patterns, pads and outlines."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, model_validator

from gridsim.base.scalars import EXTENT, Scalar
from gridsim.base.units import convert
from gridsim.design.geometries import as_items, holds_geometry, is_geometry, shapes_of
from gridsim.design.messages import first_error
from gridsim.design.values import Section
from gridsim.errors import DesignError, within

Coordinate = Annotated[float, Scalar(None, -1e12, 1e12)]
Point = tuple[Coordinate, Coordinate]


def _check_unit(unit: str) -> str:
    convert(1, unit, EXTENT)
    return unit


LengthUnit = Annotated[str, AfterValidator(_check_unit)]


class Shape(Section):
    alternatives = ("rectangle", "polygon", "circle", "line")

    rectangle: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = None
    """A rectangle, given by two opposite corners as `[x0, y0, x1, y1]`."""
    polygon: Annotated[tuple[Point, ...], Field(min_length=3)] | None = None
    """A closed polygon, given as a list of its corners `[x, y]`."""
    holes: tuple[Annotated[tuple[Point, ...], Field(min_length=3)], ...] = ()
    """The holes in a `polygon`, each given as a list of its corners."""
    circle: tuple[Coordinate, Coordinate, Coordinate] | None = None
    """A disc, given by its centre and its radius as `[x, y, r]`."""
    line: Annotated[tuple[Point, ...], Field(min_length=2)] | None = None
    """A line through a list of points `[x, y]`, with flat ends and square bends."""
    width: Annotated[float, Scalar(None, 1e-12, 1e12)] | None = None
    """The width of a `line`."""

    @model_validator(mode="after")
    def _only_lines_have_width(self) -> Self:
        if self.line is not None and self.width is None:
            raise DesignError("missing; a line needs a width", ("width",))
        if self.line is None and self.width is not None:
            raise DesignError("only a line has a width", ("width",))
        if self.holes and self.polygon is None:
            raise DesignError("only a polygon has holes", ("holes",))
        return self


def _with_geometries_converted(value: Any) -> Any:
    items = as_items(value)
    if not (isinstance(items, list | tuple) and any(map(holds_geometry, items))):
        return items
    shapes = []
    for index, item in enumerate(items):
        # A geometry may give several shapes, so each is validated here, where its place in the list is known.
        with within(index):
            for data in shapes_of(item) if holds_geometry(item) else [item]:
                try:
                    shapes.append(Shape.model_validate(data))
                except ValidationError as failure:
                    raise first_error(failure, data) from None
    return shapes


TAKES_GEOMETRIES = BeforeValidator(_with_geometries_converted)
"""Lets a list of shapes hold shapely geometries, or be one."""


class Drawing(Section):
    """Shapes whose coordinates share one unit."""

    unit: LengthUnit
    """The unit of length of the shapes' coordinates."""
    shapes: Annotated[tuple[Shape, ...], Field(min_length=1), TAKES_GEOMETRIES]
    """A list of shapes, whose union is used."""

    @model_validator(mode="before")
    @classmethod
    def _geometry_needs_unit(cls, data: Any) -> Any:
        if is_geometry(data):
            raise DesignError('a geometry has no unit; write it as {"unit": "mm", "shapes": geometry}')
        return data

    @property
    def scale(self) -> float:
        """The length of one coordinate unit [m]."""
        return convert(1, self.unit, EXTENT)
