"""The keys of the items of `defects`."""

from typing import Annotated, Any, Literal

from pydantic import Field

from gridsim.base.scalars import RESISTANCE, Scalar
from gridsim.design.maps import ValueMap
from gridsim.design.shapes import Drawing
from gridsim.design.values import Position, Section, Width, default

MAX_DEFECTS = 1000


class Region(Drawing):
    alternatives = ("value", "factor")

    type: Literal["region"]
    of: str
    """The dotted path of a material value."""
    value: Any = None
    """Within the shapes, with the unit of that value."""
    factor: Annotated[float, Scalar(None, 1e-30, 1e30, or_zero=True)] | None = None
    """Multiplies the value within the shapes."""


class DefectMap(ValueMap):
    type: Literal["map"]
    of: str
    """The dotted path of a material value."""


class PointShunt(Section):
    type: Literal["shunt"]
    position: tuple[Position, Position]
    """Along x and y."""
    resistance: Annotated[float, Scalar(RESISTANCE, 1e-9, 1e15)]
    """Across the junction."""
    size: Width = default("50 um")
    """The side of the square over which it is spread."""
    junction: Annotated[int, Scalar(None, 0, 100, whole=True)] = 0
    """Of a stack, from 0."""


class Break(Section):
    type: Literal["break"]
    position: tuple[Position, Position]
    """The nearest finger is broken there."""
    length: Width = default("50 um")
    """Of the gap."""


class MissingMetal(Drawing):
    type: Literal["missing-metal"]


AnyDefect = Annotated[Region | DefectMap | PointShunt | Break | MissingMetal, Field(discriminator="type")]
