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
    """The width of a bar that runs along the inside of the whole outline and counts as a busbar."""
    finger_thickness: Width | None = None
    """The thickness of the fingers, if it differs from `metal.thickness`."""
    busbar_thickness: Width | None = None
    """The thickness of the busbars and the frame, if it differs from `metal.thickness`."""


class FingerPattern(Pattern):
    alternatives = ("fingers", "pitch", "coverage")

    fingers: Count | None = None
    """The number of fingers."""
    pitch: Width | None = None
    """The distance between fingers. The nearest whole number of fingers is used."""
    coverage: Fraction | None = None
    """The fraction of the area that the fingers alone cover. The nearest whole number of fingers is used."""
    finger_width: Width
    """The width of each finger."""
    optical_finger_width: WidthOrZero | None = None
    """The width of a finger's shadow, if it differs from `finger_width`."""


class TaperedPattern(FingerPattern):
    finger_tip_width: Width | None = None
    """The width of a tapered finger at its tip, the point furthest from a busbar or the rim."""

    @model_validator(mode="after")
    def _tips_are_narrower(self) -> Self:
        for line in ("finger", "busbar"):
            tip, root = (getattr(self, f"{line}_{key}", None) or 0 for key in ("tip_width", "width"))
            if tip > root:
                raise DesignError(f"must not be above `{line}_width`", (f"{line}_tip_width",))
        return self

    @property
    def mean_finger_width(self) -> float:
        """The width of a finger [m], averaged along its taper. Internal."""
        return (self.finger_width + (self.finger_tip_width or self.finger_width)) / 2


class Comb(TaperedPattern):
    type: Literal["comb"]
    busbar_width: WidthOrZero | None = None
    """The width of each busbar. Without this key, there are no busbars."""
    busbar_tip_width: Width | None = None
    """The width of a tapered busbar at its ends."""
    busbars: Count = 2
    """The number of busbars: 2 for the top and bottom edges, or 1 for the top edge alone."""

    @model_validator(mode="after")
    def _one_or_two_busbars(self) -> Self:
        if self.busbars not in (1, 2):
            raise DesignError(f"a comb has 1 or 2, not {self.busbars}; use `type: h` for any number", ("busbars",))
        return self


class H(TaperedPattern):
    type: Literal["h"]
    busbar_width: WidthOrZero | None = None
    """The width of each busbar. Without this key, there are no busbars."""
    busbar_tip_width: Width | None = None
    """The width of a tapered busbar at its ends."""
    busbars: Count = 2
    """The number of evenly spaced busbars."""


class MeshPattern(FingerPattern):
    type: Literal["mesh"]


class Square(FingerPattern):
    type: Literal["square"]


class Concentric(FingerPattern):
    type: Literal["concentric"]
    busbar_width: Width
    """The width of the busbars that connect the rectangles."""
    busbar_tip_width: Width | None = None
    """The width of a tapered busbar at the cell's centre."""
    spine: Literal["cross", "diagonals"] = "cross"
    """The arrangement of the busbars that connect the rectangles: a cross along x and y, or the diagonals."""


class Radial(TaperedPattern):
    type: Literal["radial"]
    rings: Count = 0
    """The number of concentric rings."""
    ring_width: Width | None = None
    """The width of each ring, if it differs from that of the spokes."""
    inner_radius: Width | None = None
    """The radius at which the longest spokes begin."""
    stagger: bool = True
    """Whether every second spoke is shorter. If false, all spokes begin at `inner_radius`."""


class Hexagonal(FingerPattern):
    type: Literal["hexagonal"]


class Fractal(Pattern):
    type: Literal["fractal"]
    widths: Annotated[tuple[Width, ...], Field(min_length=1)]
    """The line width of the crosses of each fractal level, starting with the largest cross."""
    thicknesses: tuple[Width, ...] | None = None
    """The metal thickness of each fractal level."""
    optical_widths: tuple[WidthOrZero, ...] | None = None
    """The width of the shadow of each fractal level's lines."""

    @model_validator(mode="after")
    def _one_value_per_width(self) -> Self:
        for key in ("thicknesses", "optical_widths"):
            values = getattr(self, key)
            if values is not None and len(values) != len(self.widths):
                raise DesignError(f"has {len(values)} values for the {len(self.widths)} of `widths`", (key,))
        return self


class ShapesPattern(Drawing, Pattern):
    type: Literal["shapes"]
    busbar_shapes: tuple[Shape, ...] = ()
    """Further shapes of metal, which count as busbars."""


class FilePattern(DrawingKeys, Pattern):
    type: Literal["file"]
    size: tuple[Extent, Extent] | None = None
    """The width and height of the area that an image shows. For a drawing, it is an alternative to `unit`."""
    pad_layer: Layers | None = None
    """The layers that mark the pads. By default, they are guessed from their names; `[]` selects none."""
    busbar_layer: Layers | None = None
    """The layers that mark the busbars. By default, they are guessed from their names; `[]` selects none."""
    outline_layer: Layers | None = None
    """The layers that hold the cell's outline. By default, they are guessed from their names; `[]` selects none."""
    origin: Point | None = None
    """The point of the drawing, in its own coordinates, that is placed at the cell's centre."""
    line_width: Width | None = None
    """The width of metal that is given to open lines of zero width."""
    substrate: bool | None = None
    """Whether the outermost outline is the edge of the substrate and not metal. By default, this is guessed."""
    ignore_strokes: bool = False
    """Whether the stroked lines of an SVG are treated as outlines and not as painted metal."""
    shade: Literal["bright", "dark"] | None = None
    """Whether the metal is the bright or the dark part of an image. The default is the less common shade."""
    levels: Literal["two", "solcore"] | None = None
    """How the grey values of an image are read. With `solcore`, they mark metal and pads. With `two`, a grey pixel is
    partly covered by metal.
    """


_Single = Comb | H | MeshPattern | Square | Concentric | Fractal | Radial | Hexagonal | ShapesPattern | FilePattern


class UnionPattern(Pattern):
    type: Literal["union"]
    patterns: Annotated[tuple[Annotated[_Single, Field(discriminator="type")], ...], Field(min_length=1, max_length=50)]
    """The patterns whose union forms the metal."""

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
    """The length of each pad along its busbar or its side of the frame."""


class ShapePads(Drawing):
    type: Literal["shapes"]


class FilePads(Section):
    type: Literal["file"]


class Ribbon(Section):
    width: Width
    """The width of the ribbon's cross-section."""
    thickness: Width
    """The thickness of the ribbon's cross-section."""
    resistivity: Resistivity = default("1.72e-6 ohm cm")  # copper
    """The resistivity of the ribbon, which does not depend on temperature. The default is that of copper."""
    optical_width: WidthOrZero | None = None
    """The width of the ribbon's shadow, if it differs from `width`."""
    exits: Annotated[int, Scalar(None, 1, 2, whole=True)] = 1
    """The number of ends at which the current leaves the ribbon: 1 for the right or upper end, or 2 for both."""


class PadRows(Section):
    type: Literal["rows"]
    count: Annotated[int, Scalar(None, 1, 1e18, whole=True)]
    """The number of pads on each straight busbar."""
    length: Width
    """The length of each pad along its busbar."""
    width: Width | None = None
    """The width of each pad. If it is given, the pads add metal to the pattern."""
    ribbon: Ribbon | None = None
    """The ribbon that is soldered to each row of pads. Without it, each pad is held at the terminal voltage."""


AnyPads = Annotated[BusbarPads | EdgeMidpointPads | PadRows | ShapePads | FilePads, Field(discriminator="type")]
