"""The keys of the sections that describe the cell and its materials."""

import math
from typing import Annotated, Self

from pydantic import Discriminator, Tag, model_validator

from gridsim.design.maps import ValueMap
from gridsim.design.masks import FileOutline
from gridsim.design.shapes import Drawing
from gridsim.design.values import (
    RESISTANCE,
    AreaResistance,
    Extent,
    PerKelvin,
    Resistivity,
    Scalar,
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
    diameter: Extent | None = None
    outline: Outline | None = None
    chamfer: WidthOrZero | None = None
    corner_diameter: Extent | None = None
    temperature: Temperature = default("25 degC")
    temperature_map: ValueMap | None = None
    reference_temperature: Temperature = default("25 degC")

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
    temperature_coefficient: PerKelvin = default("0 /K")


class Base(Section):
    resistivity: Resistivity
    thickness: WidthOrZero
    temperature_coefficient: PerKelvin = default("0 /K")


class Metal(Section):
    resistivity: Resistivity
    thickness: Width
    contact_resistivity: AreaResistance
    temperature_coefficient: PerKelvin = default("0 /K")
    contact_temperature_coefficient: PerKelvin = default("0 /K")


class External(Section):
    series_resistance: Annotated[float, Scalar(RESISTANCE, 0, 1e9)] = default("0 ohm")
