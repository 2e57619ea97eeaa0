"""The keys that say how a drawing is read, and the rules that a mask must keep."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from gridsim.design.shapes import LengthUnit
from gridsim.design.units import Dimension
from gridsim.design.values import FileName, Fraction, Label, Scalar, Section, Width

VOLUME = Dimension("a volume", ("m**3",), "mm3")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Layers = Annotated[tuple[Label, ...], BeforeValidator(_as_list), Field(max_length=100)]


class DrawingKeys(Section):
    file: FileName
    layer: Annotated[Layers, Field(min_length=1)] | None = None
    unit: LengthUnit | None = None
    top_cell: Label | None = None


class FileOutline(DrawingKeys):
    pass


class Rules(Section):
    min_width: Width | None = None
    min_gap: Width | None = None
    max_aspect_ratio: Annotated[float, Scalar(None, 1e-6, 1e3)] | None = None
    """Of a line's thickness to its width."""
    max_coverage: Fraction | None = None
    max_metal_volume: Annotated[float, Scalar(VOLUME, 1e-24, 1)] | None = None
