"""The keys of the `light` section."""

from typing import Annotated, Literal

from pydantic import Field

from gridsim.design.values import IRRADIANCE, Extent, Position, Scalar, Section, default


class UniformProfile(Section):
    type: Literal["uniform"]


class GaussianProfile(Section):
    type: Literal["gaussian"]
    sigma: Extent
    center: tuple[Position, Position] = Field(default=(default("0 mm"), default("0 mm")))


class Light(Section):
    suns: Annotated[float, Scalar(None, 1e-12, 1e6, or_zero=True)] = 1.0
    one_sun: Annotated[float, Scalar(IRRADIANCE, 1e-6, 1e8)] = default("100 mW/cm2")
    profile: Annotated[UniformProfile | GaussianProfile, Field(discriminator="type")] | None = None
