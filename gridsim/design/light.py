"""The keys of the `light` section."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gridsim.design.maps import MapKeys
from gridsim.design.shapes import Drawing
from gridsim.design.spectra import Spectrum
from gridsim.design.values import (
    IRRADIANCE,
    ORIGIN,
    POWER,
    Angle,
    Extent,
    FileName,
    Part,
    Position,
    Scalar,
    Section,
    Wavelength,
    default,
)
from gridsim.errors import DesignError

MAX_BANDS = 200

OneOrTwo = Annotated[
    tuple[Extent, ...],
    Field(min_length=1, max_length=2),
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]


class UniformProfile(Section):
    type: Literal["uniform"]


class Beam(Section):
    center: tuple[Position, Position] = ORIGIN
    floor: Part = 0.0
    """The level of the light far from the beam, as a part of the peak."""


class GaussianProfile(Beam):
    type: Literal["gaussian"]
    sigma: OneOrTwo
    rotation: Angle = default("0 deg")


class TopHatProfile(Beam):
    alternatives = ("diameter", "size")

    type: Literal["top-hat"]
    diameter: Extent | None = None
    size: tuple[Extent, Extent] | None = None
    rotation: Angle = default("0 deg")


class RingProfile(Beam):
    alternatives = ("sigma", "width")

    type: Literal["ring"]
    radius: Extent
    sigma: Extent | None = None
    width: Extent | None = None


class LineProfile(Beam):
    alternatives = ("sigma", "width")

    type: Literal["line"]
    sigma: Extent | None = None
    width: Extent | None = None
    rotation: Angle = default("0 deg")


class FunctionProfile(Section):
    type: Literal["function"]
    function: Callable[[Any, Any], Any]


class MapProfile(MapKeys):
    type: Literal["map"]
    file: FileName


class CubeProfile(MapKeys):
    type: Literal["cube"]
    files: Annotated[
        tuple[FileName, ...],
        Field(min_length=1, max_length=MAX_BANDS),
        BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    ]
    wavelengths: tuple[Wavelength, ...] | None = None


def _wrap_function(value: Any) -> Any:
    return {"type": "function", "function": value} if callable(value) else value


_Plain = UniformProfile | GaussianProfile | TopHatProfile | RingProfile | LineProfile | FunctionProfile | MapProfile
PlainProfile = Annotated[_Plain, Field(discriminator="type"), BeforeValidator(_wrap_function)]


class Band(Section):
    wavelength: Wavelength
    profile: PlainProfile


class BandsProfile(Section):
    type: Literal["bands"]
    bands: Annotated[tuple[Band, ...], Field(min_length=1, max_length=MAX_BANDS)]


class Shadow(Drawing):
    transmission: Part = 0.0


class Light(Section):
    suns: Annotated[float, Scalar(None, 1e-12, 1e6, or_zero=True)] | None = None
    power: Annotated[float, Scalar(POWER, 1e-15, 1e7, or_zero=True)] | None = None
    one_sun: Annotated[float, Scalar(IRRADIANCE, 1e-6, 1e8)] = default("100 mW/cm2")
    spectrum: Spectrum | None = None
    profile: (
        Annotated[_Plain | CubeProfile | BandsProfile, Field(discriminator="type"), BeforeValidator(_wrap_function)]
        | None
    ) = None
    shadow: Shadow | None = None
    homogenize: bool = False

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if self.suns is not None and self.power is not None:
            raise DesignError('"suns" is given too; keep one of suns, power', ("power",))
        return self
