"""The keys of the `light` section."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gridsim.base.scalars import IRRADIANCE, POWER, Scalar
from gridsim.design.maps import MapKeys
from gridsim.design.shapes import Drawing
from gridsim.design.spectra import Spectrum
from gridsim.design.values import (
    ORIGIN,
    Angle,
    Extent,
    FileName,
    Part,
    Position,
    Section,
    Wavelength,
    default,
    one_or_more,
)
from gridsim.errors import DesignError

MAX_BANDS = 200

OneOrTwo = Annotated[
    tuple[Extent, ...],
    Field(min_length=1, max_length=2),
    one_or_more(Extent),
]


class UniformProfile(Section):
    type: Literal["uniform"]


class Beam(Section):
    center: tuple[Position, Position] = ORIGIN
    """Along x and y."""
    floor: Part = 0.0
    """The level of the light far from the beam, as a part of the peak."""


class GaussianProfile(Beam):
    type: Literal["gaussian"]
    sigma: OneOrTwo
    """One length, or two for an ellipse."""
    rotation: Angle = default("0 deg")
    """Anticlockwise."""


class TopHatProfile(Beam):
    alternatives = ("diameter", "size")

    type: Literal["top-hat"]
    diameter: Extent | None = None
    """Of an even disc."""
    size: tuple[Extent, Extent] | None = None
    """Of an even rectangle."""
    rotation: Angle = default("0 deg")
    """Anticlockwise."""


class RingProfile(Beam):
    alternatives = ("sigma", "width")

    type: Literal["ring"]
    radius: Extent
    """Of the ring's middle."""
    sigma: Extent | None = None
    """Of a Gaussian ring."""
    width: Extent | None = None
    """Of an even ring."""


class LineProfile(Beam):
    alternatives = ("sigma", "width")

    type: Literal["line"]
    sigma: Extent | None = None
    """Of a Gaussian line."""
    width: Extent | None = None
    """Of an even line."""
    rotation: Angle = default("0 deg")
    """Anticlockwise, from along y."""


class FunctionProfile(Section):
    type: Literal["function"]
    function: Callable[[Any, Any], Any]
    """In Python only: takes x and y in metres, and gives the light in any scale."""


class MapProfile(MapKeys):
    type: Literal["map"]
    file: FileName
    """A ray tracer's map, a table or an image."""


class CubeProfile(MapKeys):
    type: Literal["cube"]
    files: Annotated[
        tuple[FileName, ...],
        Field(min_length=1, max_length=MAX_BANDS),
        one_or_more(FileName),
    ]
    """A map for each waveband: a list, or a name with wildcards."""
    wavelengths: tuple[Wavelength, ...] | None = None
    """Of each file, where their names do not say."""


def _wrap_function(value: Any) -> Any:
    return {"type": "function", "function": value} if callable(value) else value


_Plain = UniformProfile | GaussianProfile | TopHatProfile | RingProfile | LineProfile | FunctionProfile | MapProfile
PlainProfile = Annotated[_Plain, Field(discriminator="type"), BeforeValidator(_wrap_function)]


class Band(Section):
    wavelength: Wavelength
    """Of this band."""
    profile: PlainProfile
    """Its shape."""


class BandsProfile(Section):
    type: Literal["bands"]
    bands: Annotated[tuple[Band, ...], Field(min_length=1, max_length=MAX_BANDS)]
    """A shape for each waveband."""


class Shadow(Drawing):
    transmission: Part = 0.0
    """The part of the light that passes the shapes."""


class Light(Section):
    suns: Annotated[float, Scalar(None, 1e-12, 1e6, or_zero=True)] | None = None
    """The mean over the cell; 0 is the dark. Without it: 1, or a map's own level."""
    power: Annotated[float, Scalar(POWER, 1e-15, 1e7, or_zero=True)] | None = None
    """In place of `suns`: of the whole beam, on and off the cell."""
    one_sun: Annotated[float, Scalar(IRRADIANCE, 1e-6, 1e8)] = default("100 mW/cm2")
    """The irradiance at which the photocurrent holds."""
    spectrum: Spectrum | None = None
    """A standard one, or a file. Without it: am1.5g."""
    profile: (
        Annotated[_Plain | CubeProfile | BandsProfile, Field(discriminator="type"), BeforeValidator(_wrap_function)]
        | None
    ) = None
    """The shape of the light. Without it the light is even."""
    offset: tuple[Position, Position] = ORIGIN
    """Moves the whole beam along x and y, as a tracking error does. The shadow stays where it is."""
    shadow: Shadow | None = None
    """Shapes above the cell."""
    homogenize: bool = False
    """Spreads the light on the cell evenly, keeping its power."""

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if self.suns is not None and self.power is not None:
            raise DesignError('"suns" is given too; keep one of suns, power', ("power",))
        return self
