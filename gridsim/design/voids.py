"""The keys that describe the voids in a joint."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridsim.base.scalars import Scalar
from gridsim.design.shapes import Drawing
from gridsim.design.values import ORIGIN, Extent, FileName, Fraction, Part, Position, Section, Width
from gridsim.errors import DesignError

_AtLeastOne = Annotated[int, Scalar(None, 1, 1e18, whole=True)]


class VoidArray(Section):
    alternatives = ("fraction", "diameter")

    type: Literal["array"]
    count: tuple[_AtLeastOne, _AtLeastOne]
    """Along x and y."""
    fraction: Part | None = None
    """Of the cell's area."""
    diameter: Width | None = None
    """Of each disc."""


class RandomVoids(Section):
    type: Literal["random"]
    count: _AtLeastOne | None = None
    """How many. Give two of `count`, `fraction` and `diameter`."""
    fraction: Part | None = None
    """Of the cell's area."""
    diameter: Width | None = None
    """The median."""
    spread: Annotated[float, Scalar(None, 0, 2)] = 0.3
    """The standard deviation of the diameter's logarithm."""
    seed: Annotated[int, Scalar(None, 0, 2**32 - 1, whole=True)] = 0
    """Another one gives other voids."""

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
    """An X-ray image."""
    size: tuple[Extent, Extent] | None = None
    """What the image shows, where that is not the cell."""
    offset: tuple[Position, Position] = ORIGIN
    """Along x and y."""
    flip: Literal["x", "y", "both"] | None = None
    """Mirrors the image."""
    shade: Literal["bright", "dark"] | None = None
    """Which part of the image is the voids. Without it: the rarer."""
    threshold: Fraction | None = None
    """A grey level, in place of the automatic one."""
    flatten: bool = True
    """Whether to even out the image's light."""


AnyVoids = Annotated[VoidArray | RandomVoids | VoidShapes | VoidImage, Field(discriminator="type")]
