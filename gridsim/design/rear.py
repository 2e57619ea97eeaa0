"""The keys of the `rear` section."""

from typing import Self

from pydantic import model_validator

from gridsim.design.patterns import AnyPads, AnyPattern, PadRows, ShapePads
from gridsim.design.values import AreaResistance, PerKelvin, Section, SheetResistance, default
from gridsim.design.voids import AnyVoids
from gridsim.errors import DesignError

_NOT_AT_THE_REAR = {"finger_thickness", "busbar_thickness", "thicknesses", "optical_finger_width", "optical_widths"}


class Rear(Section):
    sheet_resistance: SheetResistance
    """The sheet resistance of the rear metal."""
    temperature_coefficient: PerKelvin = default("0 /K")
    """The relative change of the rear metal's sheet resistance per kelvin."""
    contact_resistivity: AreaResistance = default("0 ohm cm2")
    """The specific contact resistivity between the base and the rear metal."""
    solder_resistance: AreaResistance = default("6e-8 ohm cm2")  # 50 um of tin-silver at 12 uohm cm
    """The specific resistance of the solder layer, from the rear metal to ground."""
    voids: AnyVoids | None = None
    """The voids in the solder layer, for a design without a `mount`."""
    pattern: AnyPattern | None = None
    """The places where the rear metal contacts the base. By default, it does so everywhere."""
    pads: AnyPads | None = None
    """The places where the rear metal is soldered. By default, all of it is soldered."""
    local_contacts: bool = False
    """Whether the metal covers the whole rear and contacts the base only on the pattern. If false, the metal is a grid
    in the shape of the pattern.
    """
    base_sheet_resistance: SheetResistance | None = None
    """The sheet resistance of the layer that carries the current laterally to the rear pattern. The default is the
    base's resistivity divided by its thickness.
    """

    @model_validator(mode="after")
    def _keys_fit_the_pattern(self) -> Self:
        if isinstance(self.pads, PadRows) and self.pads.ribbon:
            raise DesignError("is only for the front; the rear's pads are soldered to ground", ("pads", "ribbon"))
        if self.pattern is not None:
            for key in sorted(_NOT_AT_THE_REAR & self.pattern.model_fields_set):
                raise DesignError("is only for the front; the rear has one `sheet_resistance`", ("pattern", key))
        elif self.local_contacts or self.base_sheet_resistance is not None:
            key = "local_contacts" if self.local_contacts else "base_sheet_resistance"
            raise DesignError("needs a `pattern` of the places where the metal touches the cell", (key,))
        elif self.pads is not None and not isinstance(self.pads, ShapePads):
            raise DesignError("needs a `pattern`; without one, give the pads as `type: shapes`", ("pads", "type"))
        return self

    @property
    def covers_cell(self) -> bool:
        """Whether the metal is a whole sheet, and not a grid. Internal."""
        return self.pattern is None or self.local_contacts
