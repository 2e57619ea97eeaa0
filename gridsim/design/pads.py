"""The keys of the `pads` section."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridsim.base.scalars import RESISTANCE, Scalar
from gridsim.design.shapes import Drawing
from gridsim.design.values import Density, PerKelvin, Resistivity, Section, Width, WidthOrZero, default
from gridsim.errors import DesignError

Connection = Literal["soldered", "probed"]
JointResistance = Annotated[float, Scalar(RESISTANCE, 1e-9, 1e6, or_zero=True)]


class Joined(Section):
    joint_resistance: JointResistance | None = None
    """The resistance of each joint, from one pad or one crossing of a wire to its ribbon or to the terminal."""


class BusbarPads(Joined):
    type: Literal["busbars"]


class EdgeMidpointPads(Joined):
    type: Literal["edge-midpoints"]
    length: Width
    """The length of each pad along its busbar or its side of the frame."""


class Ribbon(Section):
    alternatives = ("width", "diameter")

    width: Width | None = None
    """The width of a flat ribbon's cross-section."""
    thickness: Width | None = None
    """The thickness of a flat ribbon's cross-section."""
    diameter: Width | None = None
    """The diameter of a round wire."""
    resistivity: Resistivity = default("1.72e-6 ohm cm")  # copper
    """The resistivity of the ribbon. The default is that of copper."""
    temperature_coefficient: PerKelvin = default("0.00393 /K")  # annealed copper, IEC 60028
    """The relative change of the ribbon's resistivity per kelvin. The default is that of copper."""
    density: Density = default("8.96 g/cm3")
    """The density of the ribbon, for `prices.ribbon_metal`. The default is that of copper."""
    optical_width: WidthOrZero | None = None
    """The width of the ribbon's shadow, if it differs from its width or its diameter."""
    along: Literal["x", "y"] | None = None
    """The axis along which the ribbons run. Wires run along x by default. Ribbons over drawn pads follow the busbars,
    or else the axis that needs the fewest.
    """
    exits: Annotated[int, Scalar(None, 1, 2, whole=True)] = 1
    """The number of ends at which the current leaves the ribbon. With 1, that is the right or upper end on the front,
    and the left or lower end on the rear.
    """

    @model_validator(mode="after")
    def _is_flat_or_round(self) -> Self:
        if self.width and self.thickness is None:
            raise DesignError("missing; a flat ribbon needs it, and a round wire has a `diameter`", ("thickness",))
        if self.diameter and self.thickness:
            raise DesignError(
                "is only for a flat ribbon, which has a `width` in place of the `diameter`", ("thickness",)
            )
        return self

    @property
    def real_width(self) -> float:
        """The width or the diameter [m]. Internal."""
        return self.width or self.diameter or 0.0

    @property
    def shadow_width(self) -> float:
        """The width of the shadow [m]. Internal."""
        return self.real_width if self.optical_width is None else self.optical_width

    @property
    def cross_section(self) -> float:
        """The area [m2] of the cross-section. Internal."""
        return self.real_width * (self.thickness or math.pi / 4 * self.real_width)

    @property
    def line_resistance(self) -> float:
        """The resistance per length [ohm/m]. Internal."""
        return self.resistivity / self.cross_section


class Ribboned(Joined):
    ribbon: Ribbon | None = None
    """The ribbon or the wire that is soldered to each row of pads."""
    connection: Connection | None = None
    """Whether the pads are soldered to the ribbon, as in a module, or each is held by a probe that casts no shadow, as
    in a tester. The default is `soldered` if there is a ribbon.
    """
    via_resistance: JointResistance | None = None
    """In a metal wrap-through cell, the resistance of the via that leads from each of the front's pads to the rear."""

    @model_validator(mode="after")
    def _has_something_to_solder(self) -> Self:
        if self.connection == "soldered" and self.ribbon is None:
            raise DesignError("missing; soldered pads need a ribbon or a wire", ("ribbon",))
        if self.via_resistance and self.ribbon:
            raise DesignError("takes the place of the `ribbon`, so give only one of the two", ("via_resistance",))
        return self


class PadRows(Ribboned):
    type: Literal["rows"]
    count: Annotated[int, Scalar(None, 1, 1e18, whole=True)]
    """The number of pads on each straight busbar."""
    length: Width
    """The length of each pad along its busbar."""
    width: Width | None = None
    """The width of each pad. If it is given, the pads add metal to the pattern."""
    taper_width: Width | None = None
    """The width to which each busbar widens at the centre of a pad, from its own width midway between two pads."""

    @model_validator(mode="after")
    def _follows_busbars(self) -> Self:
        if self.ribbon and self.ribbon.along:
            raise DesignError("has no use, because these ribbons follow their busbars", ("ribbon", "along"))
        return self


class ShapePads(Ribboned, Drawing):
    type: Literal["shapes"]


class FilePads(Ribboned):
    type: Literal["file"]


class WirePads(Joined, Ribbon):
    type: Literal["wires"]
    count: Annotated[int, Scalar(None, 1, 1e18, whole=True)]
    """The number of evenly spaced wires. They contact all the metal that they cross."""
    connection: Connection = "soldered"
    """Whether the wires carry the current and cast a shadow, as in a module, or each crossing is held by a probe, as in
    a tester.
    """


AnyPads = Annotated[
    BusbarPads | EdgeMidpointPads | PadRows | WirePads | ShapePads | FilePads, Field(discriminator="type")
]


def soldered_ribbon(pads: AnyPads | None) -> Ribbon | None:
    """Return the ribbon or the wire that carries the current of these pads, or None if they are held directly."""
    if not isinstance(pads, Ribboned | WirePads) or pads.connection == "probed":
        return None
    return pads.ribbon if isinstance(pads, Ribboned) else pads
