"""The keys of the sections that describe the cell and its materials."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from gridsim.design.shapes import Drawing
from gridsim.design.values import (
    ENERGY,
    PHOTOCURRENT,
    RESISTANCE,
    AreaResistance,
    Extent,
    PerKelvin,
    Resistivity,
    SaturationCurrent,
    Scalar,
    Section,
    SheetResistance,
    Temperature,
    Width,
    WidthOrZero,
    default,
)
from gridsim.errors import DesignError


class Cell(Section):
    alternatives = ("size", "diameter", "outline")

    size: tuple[Extent, Extent] | None = None
    diameter: Extent | None = None
    outline: Drawing | None = None
    temperature: Temperature = default("25 degC")
    reference_temperature: Temperature = default("25 degC")


class Diode(Section):
    j0: SaturationCurrent
    n: Annotated[float, Scalar(None, 0.1, 100)] = 1.0
    j0_metal: SaturationCurrent | None = None
    temperature_exponent: Annotated[float, Scalar(None, -20, 20)] = 3.0


class Junction(Section):
    photocurrent: Annotated[float, Scalar(PHOTOCURRENT, 1e-20, 1e8, or_zero=True)]
    diodes: Annotated[tuple[Diode, ...], Field(max_length=100)]
    shunt: AreaResistance | None = None
    # Silicon, as in De Soto, Klein and Beckman (2006) and in pvlib.
    band_gap: Annotated[float, Scalar(ENERGY, 0, 10)] = default("1.121 eV")
    band_gap_temperature_coefficient: PerKelvin = default("-2.677e-4 /K")
    photocurrent_temperature_coefficient: PerKelvin = default("0 /K")
    shunt_temperature_coefficient: PerKelvin = default("0 /K")

    @model_validator(mode="after")
    def _voltage_is_finite_and_not_zero(self) -> Self:
        if self.shunt == 0:
            raise DesignError("zero would short the whole cell; for no shunt, leave the key out", ("shunt",))
        if self.shunt is None and not any(diode.j0 for diode in self.diodes):
            raise DesignError("needs a diode with j0 above zero, or a shunt", ("diodes",))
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
