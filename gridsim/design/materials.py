"""The keys of the sections that describe the cell and its materials."""

import math
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Tag, model_validator

from gridsim.base.scalars import DOPING, LIFETIME, MOBILITY, RESISTANCE, Scalar
from gridsim.design.doping import AnyDopingProfile
from gridsim.design.maps import ValueMap
from gridsim.design.masks import FileOutline
from gridsim.design.shapes import Drawing
from gridsim.design.values import (
    ORIGIN,
    AreaResistance,
    Density,
    Extent,
    Part,
    PerKelvin,
    Position,
    Resistivity,
    Section,
    SheetResistance,
    Temperature,
    Width,
    WidthOrZero,
    default,
)
from gridsim.design.wafers import AnyCut, AnyWafer
from gridsim.errors import DesignError

_OF_SILICON = (
    "doping",
    "lifetime",
    "majority_lifetime",
    "intrinsic_density",
    "auger",
    "electron_mobility",
    "hole_mobility",
)
Lifetime = Annotated[float, Scalar(LIFETIME, 1e-10, 10)]
Mobility = Annotated[float, Scalar(MOBILITY, 1e-4, 10)]
Outline = Annotated[
    Annotated[Drawing, Tag("<shapes>")] | Annotated[FileOutline, Tag("<file>")],
    Discriminator(lambda value: "<file>" if isinstance(value, dict) and "file" in value else "<shapes>"),
]


class Cell(Section):
    alternatives = ("size", "wafer", "diameter", "outline")

    size: tuple[Extent, Extent] | None = None
    """The width (along x) and height (along y) of a rectangular cell."""
    wafer: AnyWafer | None = None
    """A wafer by the name of its format. Its side is 166 mm for M6, 182 mm for M10 and 210 mm for G12. G12R is 210 mm
    along x and 182 mm along y.
    """
    diameter: Extent | None = None
    """The diameter of a round cell."""
    outline: Outline | None = None
    """An arbitrary outline, given as shapes or read from a drawing. Shapes keep their coordinates, and patterns fill
    the outline's bounding box.
    """
    chamfer: WidthOrZero | None = None
    """The length that is cut from each side at every corner of a rectangular cell."""
    corner_diameter: Extent | None = None
    """The diameter of the ingot, whose circle cuts the corners of a pseudo-square cell."""
    cut: AnyCut | None = None
    """The cuts that divide the cell. One piece is solved; the origin is its centre, and the pattern fills it."""
    temperature: Temperature = default("25 degC")
    """The uniform temperature of the cell. It is not used if the design has a `mount`."""
    temperature_map: ValueMap | None = None
    """A map of the cell's measured temperature. It is an alternative to a `mount`."""
    reference_temperature: Temperature = default("25 degC")
    """The temperature at which the material values apply."""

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


class SelectiveEmitter(Section):
    alternatives = ("width", "margin")

    sheet_resistance: SheetResistance
    """The sheet resistance of the heavily doped stripes."""
    width: Width | None = None
    """The width of each stripe, for a pattern with a `finger_width`."""
    margin: WidthOrZero | None = None
    """The distance by which each stripe extends beyond its finger."""
    offset: tuple[Position, Position] = ORIGIN
    """How far the stripes lie from their fingers. A defect of the type `off-stripe` says what the metal that misses
    them does.
    """


class Emitter(Section):
    alternatives = ("sheet_resistance", "profile")

    sheet_resistance: SheetResistance | None = None
    """The sheet resistance of the emitter, both between the metal lines and under them."""
    profile: AnyDopingProfile | None = None
    """The doping profile of a silicon emitter. It gives the sheet resistance, the emitter's J0, the photocurrent that
    is lost in the emitter and a default for the contact resistivity.
    """
    temperature_coefficient: PerKelvin = default("0 /K")
    """The relative change of the emitter's sheet resistance per kelvin."""
    selective: SelectiveEmitter | None = None
    """Heavily doped stripes under the fingers."""
    doping_type: Literal["n", "p"] | None = None
    """On a silicon wafer, the type of the front's layer. The default is the wafer's opposite, and the wafer's own type
    puts the junction at the rear.
    """
    wafer_contact_resistivity: AreaResistance | None = None
    """The specific resistivity between a silicon wafer and the front's layer, as under a transparent oxide."""


class Base(Section):
    alternatives = ("resistivity", "doping")

    resistivity: Resistivity | None = None
    """The bulk resistivity of the base."""
    thickness: WidthOrZero
    """The thickness of the base."""
    temperature_coefficient: PerKelvin = default("0 /K")
    """The relative change of the base's resistivity per kelvin."""
    doping_type: Literal["n", "p"] | None = None
    """The doping type of a silicon wafer. With this key the base recombines, and conducts better at high injection."""
    doping: Annotated[float, Scalar(DOPING, 1e18, 1e25)] | None = None
    """The dopant density of a silicon wafer. It is an alternative to `resistivity`."""
    lifetime: Lifetime | None = None
    """The Shockley-Read-Hall lifetime of the minority carriers. Without it, there is only intrinsic recombination."""
    majority_lifetime: Lifetime | None = None
    """The lifetime of the majority carriers, which adds to `lifetime` at high injection. The default is `lifetime`."""
    intrinsic_density: Annotated[float, Scalar(DOPING, 1e15, 1e17)] | None = None
    """The effective intrinsic carrier density of a silicon wafer at 25 degC. The default is 8.27e9 cm-3, raised by the
    narrowing of the band gap.
    """
    auger: Literal["niewelt-2022", "richter-2012"] = "niewelt-2022"
    """The law of a silicon wafer's Auger and radiative recombination."""
    electron_mobility: Mobility | None = None
    """The mobility of the electrons in a silicon wafer. The default follows from the doping."""
    hole_mobility: Mobility | None = None
    """The mobility of the holes in a silicon wafer. The default follows from the doping."""

    @model_validator(mode="after")
    def _wafer_is_whole(self) -> Self:
        for key in _OF_SILICON:
            if self.doping_type is None and key in self.model_fields_set and getattr(self, key) is not None:
                raise DesignError(f"missing; `{key}` is that of a silicon wafer, so give n or p", ("doping_type",))
        if self.majority_lifetime and not self.lifetime:
            raise DesignError("missing; `majority_lifetime` needs it", ("lifetime",))
        if self.doping_type and not self.thickness:
            raise DesignError("must be above zero for a silicon wafer", ("thickness",))
        if self.doping_type and self.doping is None and not 1e-4 <= (self.resistivity or 0) <= 40:
            raise DesignError("must be between 0.01 and 4000 ohm cm for a silicon wafer", ("resistivity",))
        return self


class BusbarPaste(Section):
    resistivity: Resistivity | None = None
    """The resistivity of the busbars, if it differs from that of the fingers."""
    contact_resistivity: AreaResistance | None = None
    """The specific contact resistivity under the busbars, if it differs from that under the fingers."""
    density: Density | None = None
    """The density of the busbars, if it differs from that of the fingers."""
    silver_content: Part | None = None
    """The fraction of the busbars' mass that is silver, if it differs from that of the fingers."""


class Metal(Section):
    resistivity: Resistivity
    """The resistivity of the fingers, and of the busbars unless they have their own paste."""
    thickness: Width
    """The thickness of all metal lines for which the pattern gives no thickness."""
    contact_resistivity: AreaResistance | None = None
    """The specific contact resistivity between the metal and the emitter. It is required, except on a phosphorus
    `emitter.profile`, where the default is that of titanium.
    """
    contact_width: Width | None = None
    """On a silicon wafer, the width in which a finger makes contact, if that is less than its own."""
    temperature_coefficient: PerKelvin = default("0 /K")
    """The relative change of the metal's resistivity per kelvin."""
    contact_temperature_coefficient: PerKelvin = default("0 /K")
    """The relative change of the contact resistivity per kelvin."""
    density: Density | None = None
    """The density of the metal, from which its mass follows."""
    silver_content: Part | None = None
    """The fraction of that mass that is silver."""
    busbars: BusbarPaste | None = None
    """The paste of the busbars, the frame and the pads, if it differs from that of the fingers."""


class External(Section):
    series_resistance: Annotated[float, Scalar(RESISTANCE, 0, 1e9)] = default("0 ohm")
    """The lumped resistance between the pads and the terminal."""
