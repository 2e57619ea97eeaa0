"""The keys of the `pattern` and `pads` sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridsim.design.masks import DrawingKeys, Layers
from gridsim.design.shapes import Drawing, Point, Shape
from gridsim.design.values import Count, Extent, Fraction, Resistivity, Scalar, Section, Width, WidthOrZero, default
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


class TaperedPattern(FingerPattern):
    finger_tip_width: Width | None = None

    @model_validator(mode="after")
    def _tips_are_narrower(self) -> Self:
        for line in ("finger", "busbar"):
            tip, root = (getattr(self, f"{line}_{key}", None) or 0 for key in ("tip_width", "width"))
            if tip > root:
                raise DesignError(f"must not be above `{line}_width`", (f"{line}_tip_width",))
        return self

    @property
    def mean_finger_width(self) -> float:
        """Internal."""
        return (self.finger_width + (self.finger_tip_width or self.finger_width)) / 2


class Comb(TaperedPattern):
    type: Literal["comb"]
    busbar_width: WidthOrZero | None = None
    busbar_tip_width: Width | None = None
    busbars: Count = 2

    @model_validator(mode="after")
    def _one_or_two_busbars(self) -> Self:
        if self.busbars not in (1, 2):
            raise DesignError(f"a comb has 1 or 2, not {self.busbars}; `type: h` takes any number", ("busbars",))
        return self


class H(TaperedPattern):
    type: Literal["h"]
    busbar_width: WidthOrZero | None = None
    busbar_tip_width: Width | None = None
    busbars: Count = 2


class MeshPattern(FingerPattern):
    type: Literal["mesh"]


class Square(FingerPattern):
    type: Literal["square"]


class Concentric(FingerPattern):
    type: Literal["concentric"]
    busbar_width: Width
    busbar_tip_width: Width | None = None
    spine: Literal["cross", "diagonals"] = "cross"


class Radial(TaperedPattern):
    type: Literal["radial"]
    rings: Count = 0
    ring_width: Width | None = None
    inner_radius: Width | None = None
    stagger: bool = True


class Hexagonal(FingerPattern):
    type: Literal["hexagonal"]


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


class FilePattern(DrawingKeys, Pattern):
    type: Literal["file"]
    size: tuple[Extent, Extent] | None = None
    pad_layer: Layers | None = None
    busbar_layer: Layers | None = None
    outline_layer: Layers | None = None
    origin: Point | None = None
    line_width: Width | None = None
    substrate: bool | None = None
    ignore_strokes: bool = False
    shade: Literal["bright", "dark"] | None = None
    levels: Literal["two", "solcore"] | None = None


_Single = Comb | H | MeshPattern | Square | Concentric | Fractal | Radial | Hexagonal | ShapesPattern | FilePattern


class UnionPattern(Pattern):
    type: Literal["union"]
    patterns: Annotated[tuple[Annotated[_Single, Field(discriminator="type")], ...], Field(min_length=1, max_length=50)]

    @model_validator(mode="after")
    def _one_frame(self) -> Self:
        for index, part in enumerate(self.patterns):
            if part.frame is not None:
                raise DesignError("belongs to the union, and not to one of its patterns", ("patterns", index, "frame"))
        return self


AnyPattern = Annotated[_Single | UnionPattern, Field(discriminator="type")]


class BusbarPads(Section):
    type: Literal["busbars"]


class EdgeMidpointPads(Section):
    type: Literal["edge-midpoints"]
    length: Width


class ShapePads(Drawing):
    type: Literal["shapes"]


class FilePads(Section):
    type: Literal["file"]


class Ribbon(Section):
    width: Width
    thickness: Width
    resistivity: Resistivity = default("1.72e-6 ohm cm")  # copper
    optical_width: WidthOrZero | None = None
    exits: Annotated[int, Scalar(None, 1, 2, whole=True)] = 1


class PadRows(Section):
    type: Literal["rows"]
    count: Annotated[int, Scalar(None, 1, 1e18, whole=True)]
    length: Width
    width: Width | None = None
    ribbon: Ribbon | None = None


AnyPads = Annotated[BusbarPads | EdgeMidpointPads | PadRows | ShapePads | FilePads, Field(discriminator="type")]
