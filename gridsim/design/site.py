"""The keys of the `site` section, which says where and how the cell stands in the field."""

import math
from typing import Annotated, Literal, Self

from pydantic import model_validator

from gridsim.base.scalars import ANGLE, Scalar
from gridsim.design.mount import HeatTransfer
from gridsim.design.values import Angle, FileName, Fraction, Part, Section, default
from gridsim.errors import DesignError


class Site(Section):
    weather: FileName | None = None
    """A TMY3, EPW or PVGIS year, or a table of each hour's irradiance on the cell and the cell's temperature."""
    light: Literal["global", "direct"] | None = None
    """Whether the cell takes all light in its plane, or is a concentrator that takes only the direct beam. The default
    is `direct` for a design that has a `light.power` or more than two suns.
    """
    tracking: Literal["fixed", "one-axis", "two-axes"] | None = None
    """How the plane follows the sun. One axis is level, runs from north to south, turns by up to 60 deg and backtracks.
    The default is `fixed`, or `two-axes` for a concentrator.
    """
    tilt: Annotated[float, Scalar(ANGLE, 0, math.pi / 2 + 1e-9)] | None = None
    """The angle of a fixed plane from the horizontal. The default is the latitude."""
    azimuth: Angle | None = None
    """The direction that a fixed plane faces, clockwise from north. The default is towards the equator."""
    albedo: Part = 0.2
    """The fraction of the light that the ground reflects."""
    ground_coverage: Fraction = 0.35
    """The width of a row of modules over the distance between rows, which sets the light on the rear."""
    height: Annotated[float, Scalar(None, 0.5, 10)] = 0.75
    """The height of a row's middle above the ground, as a multiple of the row's width."""
    angular_loss: Annotated[float, Scalar(None, 0.01, 1, or_zero=True)] = 0.16
    """The coefficient of the reflection at oblique incidence, after Martin and Ruiz. The default is that of clean
    glass, and 0 is no reflection.
    """
    heat_loss: HeatTransfer = default("25 W/m2/K")
    """The irradiance that warms the cell by one kelvin in still air, after Faiman."""
    wind_heat_loss: Annotated[float, Scalar(None, 0, 100)] = 6.84
    """What each m/s of wind adds to `heat_loss`, in W/m2/K."""

    @model_validator(mode="after")
    def _only_a_fixed_plane_has_angles(self) -> Self:
        for key in ("tilt", "azimuth"):
            if getattr(self, key) is not None and self.tracking not in (None, "fixed"):
                raise DesignError("is only for `tracking: fixed`", (key,))
        if self.light == "direct" and self.tracking not in (None, "two-axes"):
            raise DesignError("a concentrator needs `two-axes`", ("tracking",))
        return self
