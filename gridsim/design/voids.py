"""The keys that describe the voids in a solder layer or another layer of the mount."""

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
    """The number of voids along x and along y."""
    fraction: Part | None = None
    """The fraction of the cell's area that the voids cover."""
    diameter: Width | None = None
    """The diameter of each void."""


class RandomVoids(Section):
    type: Literal["random"]
    count: _AtLeastOne | None = None
    """The number of voids. Give exactly two of `count`, `fraction` and `diameter`."""
    fraction: Part | None = None
    """The fraction of the cell's area that the voids cover."""
    diameter: Width | None = None
    """The median diameter of the voids, whose diameters are log-normal."""
    spread: Annotated[float, Scalar(None, 0, 2)] = 0.3
    """The standard deviation of the logarithm of the diameter."""
    seed: Annotated[int, Scalar(None, 0, 2**32 - 1, whole=True)] = 0
    """The seed of the random numbers. The same seed always gives the same voids."""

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
    """The X-ray image from which the voids are read."""
    size: tuple[Extent, Extent] | None = None
    """The width and height of the area that the image shows. The default is the cell's size."""
    offset: tuple[Position, Position] = ORIGIN
    """The displacement of the image along x and y."""
    flip: Literal["x", "y", "both"] | None = None
    """The coordinates in which the image is mirrored."""
    shade: Literal["bright", "dark"] | None = None
    """Whether the voids are the bright or the dark part of the image. The default is the less common shade."""
    threshold: Fraction | None = None
    """The grey value, from 0 to 1, that separates voids from solder. By default, it is found automatically."""
    flatten: bool = True
    """Whether uneven exposure of the image is corrected."""


AnyVoids = Annotated[VoidArray | RandomVoids | VoidShapes | VoidImage, Field(discriminator="type")]
