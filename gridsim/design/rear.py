"""The keys of the `rear` section."""

from typing import Self

from pydantic import model_validator

from gridsim.design.materials import BusbarPaste
from gridsim.design.pads import AnyPads, ShapePads
from gridsim.design.patterns import FINGER_SECTIONS, AnyPattern, parts_of
from gridsim.design.values import (
    ORIGIN,
    AreaResistance,
    Density,
    Part,
    PerKelvin,
    Position,
    Resistivity,
    Section,
    SheetResistance,
    Width,
    default,
    require_at_most_one,
)
from gridsim.design.voids import AnyVoids
from gridsim.errors import DesignError

_OF_LINES = (*FINGER_SECTIONS, "finger_shape_factor", "busbar_thickness", "thicknesses")


class Rear(Section):
    alternatives = ("sheet_resistance", "resistivity")

    sheet_resistance: SheetResistance | None = None
    """The sheet resistance of the rear metal, where it has the thickness `thickness`."""
    resistivity: Resistivity | None = None
    """The resistivity of the rear metal. It needs a `thickness`."""
    thickness: Width | None = None
    """The thickness of all rear metal for which the pattern gives no thickness."""
    density: Density | None = None
    """The density of the rear metal, from which its mass follows. It needs a `thickness`."""
    silver_content: Part | None = None
    """The fraction of that mass that is silver."""
    busbars: BusbarPaste | None = None
    """The paste of the rear's busbars and pads, if it differs from that of its fingers."""
    temperature_coefficient: PerKelvin = default("0 /K")
    """The relative change of the rear metal's sheet resistance per kelvin."""
    contact_resistivity: AreaResistance = default("0 ohm cm2")
    """The specific contact resistivity between the base and the rear metal."""
    solder_resistance: AreaResistance = default("6e-8 ohm cm2")  # 50 um of tin-silver at 12 uohm cm
    """The specific resistance of the solder layer, from the rear metal to ground or to its ribbons."""
    voids: AnyVoids | None = None
    """The voids in the solder layer, for a design without a `mount`."""
    pattern: AnyPattern | None = None
    """The places where the rear metal contacts the base. By default, it does so everywhere."""
    pads: AnyPads | None = None
    """The places where the rear metal is soldered. By default, all of it is soldered."""
    offset: tuple[Position, Position] = ORIGIN
    """How far the rear's pattern, pads and ribbons lie from their places, as seen through the cell."""
    local_contacts: bool = False
    """Whether the metal covers the whole rear and contacts the base only on the pattern. If false, the metal is a grid
    in the shape of the pattern.
    """
    base_sheet_resistance: SheetResistance | None = None
    """The sheet resistance of the layer that carries the current laterally to the rear pattern. The default is the
    base in parallel with any `skin_sheet_resistance`, and the current then also spreads in depth.
    """
    skin_sheet_resistance: SheetResistance | None = None
    """The sheet resistance of the rear's doped layer or transparent oxide alone, without the base."""
    wafer_contact_resistivity: AreaResistance | None = None
    """The specific resistivity between a silicon wafer and that layer, as under a transparent oxide."""
    contact_width: Width | None = None
    """On a silicon wafer, the width in which a finger makes contact, if that is less than its own."""

    @model_validator(mode="after")
    def _keys_fit_the_pattern(self) -> Self:
        for key in ("local_contacts", "base_sheet_resistance", "skin_sheet_resistance", "contact_width"):
            if self.pattern is None and getattr(self, key) is not None and getattr(self, key) is not False:
                raise DesignError("needs a `pattern` of the places where the metal touches the cell", (key,))
        if any(self.offset) and self.pattern is None:
            raise DesignError("needs a `pattern` to move", ("offset",))
        require_at_most_one(self, ("base_sheet_resistance", "skin_sheet_resistance"))
        if self.pattern is None and self.pads is not None and not isinstance(self.pads, ShapePads):
            raise DesignError("needs a `pattern`; without one, give the pads as `type: shapes`", ("pads", "type"))
        return self

    @model_validator(mode="after")
    def _lines_have_a_thickness(self) -> Self:
        for name in ("resistivity", "density", "busbars"):
            if getattr(self, name) is not None and self.thickness is None:
                raise DesignError(f"missing; the rear's `{name}` needs it", ("thickness",))
        if self.busbars and self.covers_cell:
            raise DesignError("is only for a grid, but the metal covers the whole rear", ("busbars",))
        parts = [((), self.pattern), *parts_of(self.pattern)]
        for key in (
            ("pattern", *path, name) for path, part in parts for name in _OF_LINES if getattr(part, name, None)
        ):
            if self.covers_cell:
                raise DesignError("is only for a grid; with `local_contacts` the metal has one thickness", key)
            if self.thickness is None:
                raise DesignError("needs `rear.thickness`, to which the rear's `sheet_resistance` refers", key)
        return self

    @property
    def covers_cell(self) -> bool:
        """Whether the metal is a whole sheet, and not a grid. Internal."""
        return self.pattern is None or self.local_contacts
