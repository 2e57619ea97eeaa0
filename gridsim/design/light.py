"""The keys of the `light` section."""

from collections.abc import Callable, Mapping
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
    require_at_most_one,
    to_data,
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
    """The x and y coordinates of the beam's centre."""
    floor: Part = 0.0
    """The uniform background irradiance far from the beam, as a fraction of the peak."""


class GaussianProfile(Beam):
    alternatives = ("sigma", "diameter")

    type: Literal["gaussian"]
    sigma: OneOrTwo | None = None
    """The standard deviation of the spot: one length for a round spot, or two for an elliptical one."""
    diameter: OneOrTwo | None = None
    """The diameter at which the irradiance is 1/e2 of its peak, which is four times `sigma`."""
    rotation: Angle = default("0 deg")
    """The anticlockwise rotation of the spot about its centre."""


class TopHatProfile(Beam):
    alternatives = ("diameter", "size")

    type: Literal["top-hat"]
    diameter: Extent | None = None
    """The diameter of a uniformly lit disc."""
    size: tuple[Extent, Extent] | None = None
    """The width and height of a uniformly lit rectangle."""
    rotation: Angle = default("0 deg")
    """The anticlockwise rotation of the rectangle about its centre."""


class RingProfile(Beam):
    alternatives = ("sigma", "width")

    type: Literal["ring"]
    radius: Extent
    """The radius of the ring's centre line."""
    sigma: Extent | None = None
    """The standard deviation of a ring with a Gaussian cross-section."""
    width: Extent | None = None
    """The width of a ring with a uniform cross-section."""


class LineProfile(Beam):
    alternatives = ("sigma", "width")

    type: Literal["line"]
    sigma: Extent | None = None
    """The standard deviation of a line focus with a Gaussian cross-section."""
    width: Extent | None = None
    """The width of a line focus with a uniform cross-section."""
    rotation: Angle = default("0 deg")
    """The anticlockwise rotation of the line, which runs along y at 0 deg."""


class FunctionProfile(Section):
    type: Literal["function"]
    function: Callable[[Any, Any], Any]
    """A Python function that takes arrays x and y in metres and returns the irradiance in any scale."""


class MapProfile(MapKeys):
    type: Literal["map"]
    file: FileName
    """The file of the irradiance map: a ray tracer's output, a table or an image."""


class CubeProfile(MapKeys):
    type: Literal["cube"]
    files: Annotated[
        tuple[FileName, ...],
        Field(min_length=1, max_length=MAX_BANDS),
        one_or_more(FileName),
    ]
    """The irradiance maps, one for each waveband, as a list of file names or as one name with wildcards."""
    wavelengths: tuple[Wavelength, ...] | None = None
    """The wavelength of each file, if the file names do not contain it."""


def _wrap_function(value: Any) -> Any:
    return {"type": "function", "function": value} if callable(value) else value


_Plain = UniformProfile | GaussianProfile | TopHatProfile | RingProfile | LineProfile | FunctionProfile | MapProfile
PlainProfile = Annotated[_Plain, Field(discriminator="type"), BeforeValidator(_wrap_function)]


class Band(Section):
    wavelength: Wavelength
    """The wavelength of the band. Each part of the spectrum is assigned to the band with the nearest one."""
    profile: PlainProfile
    """The spatial profile of the light in this band."""


class BandsProfile(Section):
    type: Literal["bands"]
    bands: Annotated[tuple[Band, ...], Field(min_length=1, max_length=MAX_BANDS)]
    """The wavebands, each with its own spatial profile."""


class Shadow(Drawing):
    transmission: Part = 0.0
    """The fraction of the light that passes through the shapes."""
    offset: tuple[Position, Position] = ORIGIN
    """The displacement of the shapes along x and y."""


def _usual_sun(earlier_keys: dict[str, Any]) -> Any:
    # The irradiance in space is that of ASTM E490.
    return default("136.61 mW/cm2" if earlier_keys.get("spectrum") == "am0" else "100 mW/cm2")


class FaceLight(Section):
    suns: Annotated[float, Scalar(None, 1e-12, 1e6, or_zero=True)] | None = None
    """The mean concentration over the cell, before any `offset` and any shadow; 0 puts the cell in the dark. The
    default is 1, or the irradiance that a map gives.
    """
    power: Annotated[float, Scalar(POWER, 1e-15, 1e7, or_zero=True)] | None = None
    """The total power of the beam, including the part that misses the cell. It is an alternative to `suns`."""
    lux: Annotated[float, Scalar(None, 1e-6, 1e9, or_zero=True)] | None = None
    """The mean illuminance over the cell, as a bare number. It is an alternative to `suns`, and needs a `spectrum`."""
    spectrum: Spectrum | None = None
    """The spectrum of the light, as the name of a reference spectrum or a lamp, or as a file.
    The default is `am1.5g`.
    """
    wavelength: Wavelength | None = None
    """The one wavelength of a laser's light. It is an alternative to `spectrum`."""
    one_sun: Annotated[float, Scalar(IRRADIANCE, 1e-6, 1e8)] = Field(default_factory=_usual_sun)
    """The irradiance of one sun, at which `junction.photocurrent` applies. The default is 100 mW/cm2, or 136.61 mW/cm2
    for the spectrum `am0`.
    """
    profile: (
        Annotated[_Plain | CubeProfile | BandsProfile, Field(discriminator="type"), BeforeValidator(_wrap_function)]
        | None
    ) = None
    """The spatial profile of the light. Without this key, the light is uniform."""
    offset: tuple[Position, Position] = ORIGIN
    """The displacement of the whole beam along x and y, as by a tracking error. The beam keeps its power, and the
    shadow does not move.
    """
    shadow: Shadow | None = None
    """Shapes that cast a shadow on the cell."""
    homogenize: bool = False
    """Whether the light on the cell is spread uniformly, with its power unchanged."""

    @model_validator(mode="after")
    def _suns_or_power(self) -> Self:
        require_at_most_one(self, ("suns", "power", "lux"))
        require_at_most_one(self, ("spectrum", "wavelength"))
        has_own = isinstance(self.profile, CubeProfile) or (
            isinstance(self.profile, BandsProfile) and (len(self.profile.bands) > 1 or self.line != self.wavelength)
        )
        if self.wavelength and self.profile and has_own:
            raise DesignError(
                f"cannot stand beside a profile of `{self.profile.type}`, which has its own", ("wavelength",)
            )
        return self

    @property
    def line(self) -> float | None:
        """The wavelength [m] of light that has only one. A single band without a spectrum is such light. Internal."""
        if isinstance(self.profile, BandsProfile) and len(self.profile.bands) == 1 and self.spectrum is None:
            return self.profile.bands[0].wavelength
        return self.wavelength


class Light(FaceLight):
    rear: FaceLight | None = None
    """The light on the rear, in the coordinates of the front. `one_sun` and `spectrum` default to the front's."""

    @property
    def on_rear(self) -> FaceLight | None:
        """The light on the rear, with the keys that it inherits from the front. Internal."""
        if self.rear is None:
            return None
        # A cube of maps without a spectrum has absolute units.
        shared = {"one_sun"}
        if not (isinstance(self.rear.profile, CubeProfile) or self.rear.spectrum or self.rear.line):
            shared |= {"spectrum"} if isinstance(self.rear.profile, BandsProfile) else {"spectrum", "wavelength"}
        inherited = shared & self.model_fields_set - self.rear.model_fields_set
        if not inherited:
            return self.rear
        return FaceLight.model_validate({key: to_data(getattr(self, key)) for key in inherited} | to_data(self.rear))


def sun_of(light: Mapping[str, Any]) -> dict[str, Any]:
    """Return those keys of a face's light that say what one sun is."""
    sun = {key: light[key] for key in ("one_sun", "spectrum", "wavelength") if light.get(key) is not None}
    bands = (light.get("profile") or {}).get("bands", ())
    if len(bands) == 1 and "spectrum" not in sun:
        return {"one_sun": _usual_sun({}), "wavelength": bands[0]["wavelength"]} | sun
    return sun
