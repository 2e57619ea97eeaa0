"""The keys of the sections that describe the cell and its materials."""

import math
from typing import Annotated, Self

from pydantic import Discriminator, Tag, model_validator

from gridsim.base.scalars import RESISTANCE, Scalar
from gridsim.design.maps import ValueMap
from gridsim.design.masks import FileOutline
from gridsim.design.shapes import Drawing
from gridsim.design.values import (
    AreaResistance,
    Extent,
    PerKelvin,
    Resistivity,
    Section,
    SheetResistance,
    Temperature,
    Width,
    WidthOrZero,
    default,
)
from gridsim.errors import DesignError

Outline = Annotated[
    Annotated[Drawing, Tag("<shapes>")] | Annotated[FileOutline, Tag("<file>")],
    Discriminator(lambda value: "<file>" if isinstance(value, dict) and "file" in value else "<shapes>"),
]


class Cell(Section):
    alternatives = ("size", "diameter", "outline")

    size: tuple[Extent, Extent] | None = None
    """Along x and y."""
    diameter: Extent | None = None
    """Of a round cell."""
    outline: Outline | None = None
    """Any outline, as shapes or from a drawing. Its coordinates stay as drawn, and patterns fill its bounding box."""
    chamfer: WidthOrZero | None = None
    """Cuts each corner of a `size` by this length along each side."""
    corner_diameter: Extent | None = None
    """Cuts the corners of a `size` by the ingot's circle."""
    temperature: Temperature = default("25 degC")
    """Of the whole cell, if it has no mount."""
    temperature_map: ValueMap | None = None
    """A measured temperature, in place of a mount."""
    reference_temperature: Temperature = default("25 degC")
    """At which the material values hold."""

    @model_validator(mode="after")
    def _corners_fit_the_size(self) -> Self:
        for key in ("chamfer", "corner_diameter"):
            if getattr(self, key) is not None and self.size is None:
                raise DesignError("cuts the corners of a `size`, which is not given", (key,))
        if self.size and 2 * (self.chamfer or 0) > min(self.size):
            raise DesignError("is more than half of the cell's side", ("chamfer",))
        if self.size and (self.corner_diameter or math.inf) < max(self.size):
            raise DesignError("is less than the cell's side; a round cell has a `diameter`", ("corner_diameter",))
        return self


class Emitter(Section):
    sheet_resistance: SheetResistance
    """Also under the metal."""
    temperature_coefficient: PerKelvin = default("0 /K")
    """Of the sheet resistance."""


class Base(Section):
    resistivity: Resistivity
    """Of the bulk."""
    thickness: WidthOrZero
    """Of the bulk."""
    temperature_coefficient: PerKelvin = default("0 /K")
    """Of the resistivity."""


class Metal(Section):
    resistivity: Resistivity
    """Of the fingers and busbars."""
    thickness: Width
    """Of all lines that have none of their own."""
    contact_resistivity: AreaResistance
    """Between the metal and the emitter."""
    temperature_coefficient: PerKelvin = default("0 /K")
    """Of the resistivity."""
    contact_temperature_coefficient: PerKelvin = default("0 /K")
    """Of the contact resistivity."""


class External(Section):
    series_resistance: Annotated[float, Scalar(RESISTANCE, 0, 1e9)] = default("0 ohm")
    """Between the pads and the terminal."""
