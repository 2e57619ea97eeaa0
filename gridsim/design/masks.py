"""The keys that say how a drawing is read, and the process rules that a layout must meet."""

from typing import Annotated

from pydantic import Field

from gridsim.base.scalars import FREQUENCY_VALUE, Scalar
from gridsim.base.units import Dimension
from gridsim.design.shapes import LengthUnit
from gridsim.design.values import FileName, Fraction, Label, Section, Width, one_or_more

VOLUME = Dimension("a volume", ("m**3",), "mm3")


Layers = Annotated[tuple[Label, ...], Field(max_length=100), one_or_more(Label)]


class DrawingKeys(Section):
    file: FileName
    """The DXF, GDSII or SVG drawing to read. A pattern may also be read from an image."""
    layer: Annotated[tuple[Label, ...], Field(min_length=1, max_length=100), one_or_more(Label)] | None = None
    """The layer to read, as a name or a list of names. By default, it is guessed from the layers' names."""
    unit: LengthUnit | None = None
    """The unit of the drawing's coordinates. It overrides the unit in the file."""
    top_cell: Label | None = None
    """The top cell to read from a GDSII library that has several."""
    invert: bool = False
    """Whether the file is a negative, in which the intended shape is clear and the rest is filled."""
    ignore_annotations: bool = False
    """Whether text, dimensions, images and stray lines of zero width are skipped. Otherwise they are refused."""


class FileOutline(DrawingKeys):
    pass


class FaceRules(Section):
    min_width: Width | None = None
    """The smallest permitted width of a metal line."""
    min_gap: Width | None = None
    """The smallest permitted gap between two metal lines."""
    max_aspect_ratio: Annotated[float, Scalar(None, 1e-6, 1e3)] | None = None
    """The largest permitted ratio of the finger thickness to the narrowest line width."""
    max_coverage: Fraction | None = None
    """The largest permitted metal coverage, as a fraction of the cell's area."""
    max_metal_volume: Annotated[float, Scalar(VOLUME, 1e-24, 1)] | None = None
    """The largest permitted volume of metal."""


class Rules(FaceRules):
    min_bandwidth: Annotated[float, FREQUENCY_VALUE] | None = None
    """The least bandwidth that the optimiser must keep, in the circuit of `modulation`."""
    rear: FaceRules | None = None
    """The rules for the rear's pattern. The other keys of `rules` apply to the front."""

    def of_face(self, is_rear: bool) -> FaceRules:
        """Return the rules of the front or of the rear. Internal."""
        return (self.rear or FaceRules()) if is_rear else self
