"""The keys of the items of `defects`."""

from typing import Annotated, Any, Literal

from pydantic import Field

from gridsim.design.maps import ValueMap
from gridsim.design.shapes import Drawing
from gridsim.design.values import RESISTANCE, Position, Scalar, Section, Width, default

MAX_DEFECTS = 1000


class Region(Drawing):
    alternatives = ("value", "factor")

    type: Literal["region"]
    of: str
    value: Any = None
    """Read as the key that `of` names is."""
    factor: Annotated[float, Scalar(None, 1e-30, 1e30, or_zero=True)] | None = None


class DefectMap(ValueMap):
    type: Literal["map"]
    of: str


class PointShunt(Section):
    type: Literal["shunt"]
    position: tuple[Position, Position]
    resistance: Annotated[float, Scalar(RESISTANCE, 1e-9, 1e15)]
    size: Width = default("50 um")
    junction: Annotated[int, Scalar(None, 0, 100, whole=True)] = 0


class Break(Section):
    type: Literal["break"]
    position: tuple[Position, Position]
    length: Width = default("50 um")


class MissingMetal(Drawing):
    type: Literal["missing-metal"]


AnyDefect = Annotated[Region | DefectMap | PointShunt | Break | MissingMetal, Field(discriminator="type")]
