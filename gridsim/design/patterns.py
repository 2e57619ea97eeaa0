"""The keys of the `pattern` and `pads` sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridsim.base.scalars import Scalar
from gridsim.design.masks import DrawingKeys, Layers
from gridsim.design.shapes import Drawing, Point, Shape
from gridsim.design.values import Count, Extent, Fraction, Resistivity, Section, Width, WidthOrZero, default
from gridsim.errors import DesignError


class Pattern(Section):
    type: str
    frame: WidthOrZero | None = None
    """The width of a bar along the whole outline, inside it."""
    finger_thickness: Width | None = None
    """Where it differs from the metal's."""
    busbar_thickness: Width | None = None
    """Of the busbars and the frame, where it differs from the metal's."""


class FingerPattern(Pattern):
    alternatives = ("fingers", "pitch", "coverage")

    fingers: Count | None = None
    """How many lines."""
    pitch: Width | None = None
    """Gives the nearest whole number of fingers."""
    coverage: Fraction | None = None
    """Of the fingers alone; gives the nearest whole number of them."""
    finger_width: Width
    """Of each line."""
    optical_finger_width: WidthOrZero | None = None
    """Of each finger's shadow, where it differs."""


class TaperedPattern(FingerPattern):
    finger_tip_width: Width | None = None
    """Fingers taper to this, furthest from a busbar or the rim."""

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
    """Without it there are no busbars."""
    busbar_tip_width: Width | None = None
    """Busbars taper to this at their ends."""
    busbars: Count = 2
    """2 along the top and the bottom, or 1 along the top."""

    @model_validator(mode="after")
    def _one_or_two_busbars(self) -> Self:
        if self.busbars not in (1, 2):
            raise DesignError(f"a comb has 1 or 2, not {self.busbars}; `type: h` takes any number", ("busbars",))
        return self


class H(TaperedPattern):
    type: Literal["h"]
    busbar_width: WidthOrZero | None = None
    """Without it there are no busbars."""
    busbar_tip_width: Width | None = None
    """Busbars taper to this at their ends."""
    busbars: Count = 2
    """How many, spread evenly."""


class MeshPattern(FingerPattern):
    type: Literal["mesh"]


class Square(FingerPattern):
    type: Literal["square"]


class Concentric(FingerPattern):
    type: Literal["concentric"]
    busbar_width: Width
    """Of the spine."""
    busbar_tip_width: Width | None = None
    """The spine tapers to this at the centre."""
    spine: Literal["cross", "diagonals"] = "cross"
    """The busbars that join the rectangles."""


class Radial(TaperedPattern):
    type: Literal["radial"]
    rings: Count = 0
    """How many."""
    ring_width: Width | None = None
    """Where it differs from the spokes'."""
    inner_radius: Width | None = None
    """Where the longest spokes begin."""
    stagger: bool = True
    """Whether every second spoke is shorter."""


class Hexagonal(FingerPattern):
    type: Literal["hexagonal"]


class Fractal(Pattern):
    type: Literal["fractal"]
    widths: Annotated[tuple[Width, ...], Field(min_length=1)]
    """Of each level's crosses, the widest first."""
    thicknesses: tuple[Width, ...] | None = None
    """Of each level."""
    optical_widths: tuple[WidthOrZero, ...] | None = None
    """Of each level's shadow."""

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
    """More metal, which counts as busbars."""


class FilePattern(DrawingKeys, Pattern):
    type: Literal["file"]
    size: tuple[Extent, Extent] | None = None
    """What the image shows; of a drawing, in place of `unit`."""
    pad_layer: Layers | None = None
    """The layers of the pads."""
    busbar_layer: Layers | None = None
    """The layers of the busbars."""
    outline_layer: Layers | None = None
    """The layers of the outline."""
    origin: Point | None = None
    """The point of the drawing that lies at the cell's centre."""
    line_width: Width | None = None
    """Open lines of no width are metal of this width."""
    substrate: bool | None = None
    """Whether the outermost outline is the substrate's."""
    ignore_strokes: bool = False
    """An SVG's painted lines count as outlines."""
    shade: Literal["bright", "dark"] | None = None
    """Which part of an image is the metal."""
    levels: Literal["two", "solcore"] | None = None
    """`solcore` reads an image's grey levels as metal and pads, and `two` reads a grey as a partly covered pixel."""


_Single = Comb | H | MeshPattern | Square | Concentric | Fractal | Radial | Hexagonal | ShapesPattern | FilePattern


class UnionPattern(Pattern):
    type: Literal["union"]
    patterns: Annotated[tuple[Annotated[_Single, Field(discriminator="type")], ...], Field(min_length=1, max_length=50)]
    """Laid over each other."""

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
    """Of each pad, along its bar."""


class ShapePads(Drawing):
    type: Literal["shapes"]


class FilePads(Section):
    type: Literal["file"]


class Ribbon(Section):
    width: Width
    """Of its cross-section."""
    thickness: Width
    """Of its cross-section."""
    resistivity: Resistivity = default("1.72e-6 ohm cm")  # copper
    """It does not follow the temperature."""
    optical_width: WidthOrZero | None = None
    """Of its shadow, where it differs."""
    exits: Annotated[int, Scalar(None, 1, 2, whole=True)] = 1
    """The current leaves at the right or upper end, or with 2 at both."""


class PadRows(Section):
    type: Literal["rows"]
    count: Annotated[int, Scalar(None, 1, 1e18, whole=True)]
    """On each straight busbar."""
    length: Width
    """Of each pad, along its busbar."""
    width: Width | None = None
    """With this, the pads add metal."""
    ribbon: Ribbon | None = None
    """Soldered to each row. Without it, probes hold the pads."""


AnyPads = Annotated[BusbarPads | EdgeMidpointPads | PadRows | ShapePads | FilePads, Field(discriminator="type")]
