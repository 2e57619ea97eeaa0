"""The keys of the `pattern` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridsim.base.scalars import CROSS_SECTION, LINE_RESISTANCE, Scalar
from gridsim.design.masks import DrawingKeys, Layers
from gridsim.design.shapes import TAKES_GEOMETRIES, Drawing, Point, Shape
from gridsim.design.values import (
    Count,
    Extent,
    Fraction,
    Section,
    Width,
    WidthOrZero,
    require_at_most_one,
)
from gridsim.errors import DesignError, KeyPath

FINGER_SECTIONS = ("finger_thickness", "finger_line_resistance", "finger_cross_section")
"""At most one of these keys may say how much metal a finger has."""

PROCESS_KEYS = ("finger_thickness", "busbar_thickness", "busbar_contact", "edge_gap")
"""These keys of any pattern say how it is made, so they stay when its type changes."""


class Pattern(Section):
    type: str
    frame: WidthOrZero | None = None
    """The width of a bar that runs along the inside of the whole outline and counts as a busbar."""
    finger_thickness: Width | None = None
    """The thickness of the fingers, if it differs from `metal.thickness`."""
    finger_shape_factor: Fraction | None = None
    """A finger's cross-section as a fraction of its width times its thickness, such as 2/3 for a parabola."""
    busbar_thickness: Width | None = None
    """The thickness of the busbars and the frame, if it differs from `metal.thickness`."""
    busbar_contact: bool = True
    """Whether the busbars, the frame and their pads contact the cell. If false, they lie on the passivation."""
    edge_gap: WidthOrZero | None = None
    """The distance from the cell's edge within which there is no metal. The pattern fills the area inside it."""


class OneWidthPattern(Pattern):
    """Its fingers have one width, which is given or is measured on its drawing."""

    optical_finger_width: WidthOrZero | None = None
    """The width of a finger's shadow, if it differs from the finger's own."""
    finger_line_resistance: Annotated[float, Scalar(LINE_RESISTANCE, 1e-9, 1e12)] | None = None
    """The resistance of a finger per length. Its cross-section follows from the metal's resistivity."""
    finger_cross_section: Annotated[float, Scalar(CROSS_SECTION, 1e-18, 1e-2)] | None = None
    """The area of a finger's cross-section."""

    @model_validator(mode="after")
    def _one_cross_section(self) -> Self:
        require_at_most_one(self, FINGER_SECTIONS)
        require_at_most_one(self, ("finger_shape_factor", *FINGER_SECTIONS[1:]))
        return self


class FingerPattern(OneWidthPattern):
    alternatives = ("fingers", "pitch", "coverage")

    fingers: Count | None = None
    """The number of fingers."""
    pitch: Width | None = None
    """The distance between fingers. The nearest whole number of fingers is used."""
    coverage: Fraction | None = None
    """The fraction of the area that the fingers alone cover. The nearest whole number of fingers is used."""
    finger_width: Width
    """The width of each finger."""

    @property
    def mean_finger_width(self) -> float:
        """The width of a finger [m], averaged along any taper. Internal."""
        return (self.finger_width + (getattr(self, "finger_tip_width", None) or self.finger_width)) / 2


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


class Comb(TaperedPattern):
    type: Literal["comb"]
    busbar_width: WidthOrZero | None = None
    """The width of each busbar. Without this key, there are no busbars."""
    busbar_tip_width: Width | None = None
    """The width of a tapered busbar at its ends."""
    busbars: Count = 2
    """The number of busbars: 2 for the top and bottom edges, or 1 for one edge alone."""
    busbar_side: Literal["top", "bottom"] = "top"
    """The edge along which a single busbar runs."""
    join_finger_ends: bool = False
    """Whether a line as wide as a finger's tip joins the free ends of the fingers."""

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
    join_finger_ends: bool = False
    """Whether a line as wide as a finger's tip joins the free ends of the fingers."""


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


class ShapesPattern(Drawing, OneWidthPattern):
    type: Literal["shapes"]
    busbar_shapes: Annotated[tuple[Shape, ...], TAKES_GEOMETRIES] = ()
    """Further shapes of metal, which count as busbars."""


class FilePattern(DrawingKeys, OneWidthPattern):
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
            for key in ("frame", "edge_gap"):
                if getattr(part, key) is not None:
                    reason = "belongs to the union, and not to one of its patterns"
                    raise DesignError(reason, ("patterns", index, key))
        return self


AnyPattern = Annotated[_Single | UnionPattern, Field(discriminator="type")]


def parts_of(pattern: Pattern | None) -> list[tuple[KeyPath, Pattern]]:
    """Return each pattern of a union, or else the pattern itself, with its key below `pattern`."""
    if isinstance(pattern, UnionPattern):
        return [(("patterns", index), part) for index, part in enumerate(pattern.patterns)]
    return [((), pattern)] if pattern else []
