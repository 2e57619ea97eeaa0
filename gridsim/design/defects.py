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
    """The dotted path of the material value to change, such as `metal.contact_resistivity`."""
    value: Any = None
    """The value that applies within the shapes, with the unit of the material value."""
    factor: Annotated[float, Scalar(None, 1e-30, 1e30, or_zero=True)] | None = None
    """The factor by which the material value is multiplied within the shapes."""


class DefectMap(ValueMap):
    type: Literal["map"]
    of: str
    """The dotted path of the material value that the map gives, such as `emitter.sheet_resistance`."""


class PointShunt(Section):
    type: Literal["shunt"]
    position: tuple[Position, Position]
    """The x and y coordinates of the shunt."""
    resistance: Annotated[float, Scalar(RESISTANCE, 1e-9, 1e15)]
    """The resistance of the shunt, which is connected across the junction."""
    size: Width = default("50 um")
    """The side of the square over which the shunt is spread."""
    junction: Annotated[int, Scalar(None, 0, 100, whole=True)] = 0
    """The subcell that is shunted, counted from 0 at the top of the stack."""


class Break(Section):
    type: Literal["break"]
    position: tuple[Position, Position]
    """The x and y coordinates of the break. The gap is cut in the nearest finger."""
    length: Width = default("50 um")
    """The length of the gap in the finger."""
    face: Literal["front", "rear"] = "front"
    """The face whose finger is broken."""


class MissingMetal(Drawing):
    type: Literal["missing-metal"]
    face: Literal["front", "rear"] = "front"
    """The face from which the metal is missing."""


AnyDefect = Annotated[Region | DefectMap | PointShunt | Break | MissingMetal, Field(discriminator="type")]
