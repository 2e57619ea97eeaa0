"""The keys that say how a drawing is read, and the rules that a mask must keep."""

from typing import Annotated

from pydantic import Field

from gridsim.base.scalars import Scalar
from gridsim.base.units import Dimension
from gridsim.design.shapes import LengthUnit
from gridsim.design.values import FileName, Fraction, Label, Section, Width, one_or_more

VOLUME = Dimension("a volume", ("m**3",), "mm3")


Layers = Annotated[tuple[Label, ...], Field(max_length=100), one_or_more(Label)]


class DrawingKeys(Section):
    file: FileName
    """A DXF, GDSII or SVG drawing; for a pattern, an image too."""
    layer: Annotated[tuple[Label, ...], Field(min_length=1, max_length=100), one_or_more(Label)] | None = None
    """A name or a list of them, where the file leaves it unclear."""
    unit: LengthUnit | None = None
    """The unit of the drawing's coordinates, in place of the one that the file states."""
    top_cell: Label | None = None
    """The cell to read, of a GDSII library that has several."""
    invert: bool = False
    """Whether the file shows a negative, which is filled everywhere but in the shape that is meant."""
    ignore_annotations: bool = False
    """Whether a drawing's text, dimensions, images and stray lines of no width are left out rather than refused."""


class FileOutline(DrawingKeys):
    pass


class Rules(Section):
    min_width: Width | None = None
    """Of any line."""
    min_gap: Width | None = None
    """Between any two lines."""
    max_aspect_ratio: Annotated[float, Scalar(None, 1e-6, 1e3)] | None = None
    """Of a line's thickness to its width."""
    max_coverage: Fraction | None = None
    """The most metal, as a part of the cell's area."""
    max_metal_volume: Annotated[float, Scalar(VOLUME, 1e-24, 1)] | None = None
    """The most metal, by volume."""
