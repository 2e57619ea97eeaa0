"""The keys of the `pattern` and `pads` sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridsim.design.shapes import Drawing, Shape
from gridsim.design.values import Count, Fraction, Section, Width, WidthOrZero
from gridsim.errors import DesignError


class Pattern(Section):
    type: str
    frame: WidthOrZero | None = None
    finger_thickness: Width | None = None
    busbar_thickness: Width | None = None
    """Of the busbars and the frame."""


class FingerPattern(Pattern):
    alternatives = ("fingers", "pitch", "coverage")

    fingers: Count | None = None
    pitch: Width | None = None
    coverage: Fraction | None = None
    finger_width: Width
    optical_finger_width: WidthOrZero | None = None


class Comb(FingerPattern):
    type: Literal["comb"]
    busbar_width: WidthOrZero | None = None
    busbars: Count = 2

    @model_validator(mode="after")
    def _one_or_two_busbars(self) -> Self:
        if self.busbars not in (1, 2):
            raise DesignError(f"a comb has 1 or 2, not {self.busbars}; `type: h` takes any number", ("busbars",))
        return self


class H(FingerPattern):
    type: Literal["h"]
    busbar_width: WidthOrZero | None = None
    busbars: Count = 2


class MeshPattern(FingerPattern):
    type: Literal["mesh"]


class Square(FingerPattern):
    type: Literal["square"]


class Concentric(FingerPattern):
    type: Literal["concentric"]
    busbar_width: Width


class Fractal(Pattern):
    type: Literal["fractal"]
    widths: Annotated[tuple[Width, ...], Field(min_length=1)]
    thicknesses: tuple[Width, ...] | None = None
    optical_widths: tuple[WidthOrZero, ...] | None = None

    @model_validator(mode="after")
    def _one_value_a_level(self) -> Self:
        for key in ("thicknesses", "optical_widths"):
            values = getattr(self, key)
            if values is not None and len(values) != len(self.widths):
                raise DesignError(f"has {len(values)} values for the {len(self.widths)} of `widths`", (key,))
        return self


class ShapesPattern(Drawing, Pattern):
    type: Literal["shapes"]
    busbar_shapes: tuple[Shape, ...] = ()


AnyPattern = Annotated[
    Comb | H | MeshPattern | Square | Concentric | Fractal | ShapesPattern, Field(discriminator="type")
]


class BusbarPads(Section):
    type: Literal["busbars"]


class EdgeMidpointPads(Section):
    type: Literal["edge-midpoints"]
    length: Width


class ShapePads(Drawing):
    type: Literal["shapes"]


AnyPads = Annotated[BusbarPads | EdgeMidpointPads | ShapePads, Field(discriminator="type")]
