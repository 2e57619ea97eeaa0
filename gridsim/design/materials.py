"""The keys of the sections that describe the cell and its materials."""

from typing import Annotated

from gridsim.design.maps import ValueMap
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


class Cell(Section):
    alternatives = ("size", "diameter", "outline")

    size: tuple[Extent, Extent] | None = None
    diameter: Extent | None = None
    outline: Drawing | None = None
    temperature: Temperature = default("25 degC")
    temperature_map: ValueMap | None = None
    reference_temperature: Temperature = default("25 degC")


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
