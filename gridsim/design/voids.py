"""The keys that describe the voids in a joint."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridsim.design.shapes import Drawing
from gridsim.design.values import ORIGIN, Extent, FileName, Fraction, Part, Position, Scalar, Section, Width
from gridsim.errors import DesignError

_AtLeastOne = Annotated[int, Scalar(None, 1, 1e18, whole=True)]


class VoidArray(Section):
    alternatives = ("fraction", "diameter")

    type: Literal["array"]
    count: tuple[_AtLeastOne, _AtLeastOne]
    fraction: Part | None = None
    diameter: Width | None = None


class RandomVoids(Section):
    type: Literal["random"]
    count: _AtLeastOne | None = None
    fraction: Part | None = None
    diameter: Width | None = None
    """The median."""
    spread: Annotated[float, Scalar(None, 0, 2)] = 0.3
    """The standard deviation of the diameter's logarithm."""
    seed: Annotated[int, Scalar(None, 0, 2**32 - 1, whole=True)] = 0

    @model_validator(mode="after")
    def _two_of_three(self) -> Self:
        if [self.count, self.fraction, self.diameter].count(None) != 1:
            raise DesignError("needs exactly two of count, fraction, diameter; the third follows from them")
        return self


class VoidShapes(Drawing):
    type: Literal["shapes"]


class VoidImage(Section):
    type: Literal["file"]
    file: FileName
    size: tuple[Extent, Extent] | None = None
    offset: tuple[Position, Position] = ORIGIN
    flip: Literal["x", "y", "both"] | None = None
    shade: Literal["bright", "dark"] | None = None
    threshold: Fraction | None = None
    flatten: bool = True


AnyVoids = Annotated[VoidArray | RandomVoids | VoidShapes | VoidImage, Field(discriminator="type")]
