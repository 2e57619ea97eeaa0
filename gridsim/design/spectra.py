"""The keys that describe a spectrum or a junction's spectral response."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from gridsim.base.scalars import LENGTH, Scalar
from gridsim.base.units import convert
from gridsim.design.maps import Sheet
from gridsim.design.values import Column, FileName, Fraction, Section, Wavelength, require_rising


def _check_wavelength_unit(unit: str) -> str:
    if unit != "eV":
        convert(1, unit, LENGTH)
    return unit


class SpectralFile(Section):
    file: FileName
    """The file that holds the table of values against wavelength."""
    sheet: Sheet | None = None
    """The worksheet to read from a workbook, as a name or as a number from 1."""
    block: Annotated[int, Scalar(None, 1, 1e6, whole=True)] | None = None
    """The measurement to read, counted from 1, if several follow each other in the file."""
    column: Column | None = None
    """The column of the values, as a name or as a number from 1."""
    wavelength_column: Column | None = None
    """The column of the wavelengths, as a name or as a number from 1."""
    wavelength_unit: Annotated[str, AfterValidator(_check_wavelength_unit)] | None = None
    """The unit of the wavelengths: a unit of length, or `eV` for photon energies."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, for a file in which a number such as `1,234` is ambiguous."""


class SpectrumFile(SpectralFile):
    unit: str | None = None
    """The unit of the spectral irradiance, such as `W/m2/nm`."""


class ResponseFile(SpectralFile):
    unit: Annotated[
        Literal["fraction", "%", "A/W", "mA/W"] | None, BeforeValidator(lambda unit: "%" if unit == "percent" else unit)
    ] = None
    """The unit of the values: `fraction` or `%` for an EQE, and `A/W` or `mA/W` for a spectral response."""


class FlatResponse(Section):
    """A constant external quantum efficiency between two wavelengths."""

    eqe: Fraction
    """The external quantum efficiency, which is constant between the two wavelengths and zero elsewhere."""
    start: Wavelength = Field(alias="from")
    """The shortest wavelength to which the junction responds."""
    stop: Wavelength = Field(alias="to")
    """The longest wavelength to which the junction responds."""

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        require_rising(self.start, self.stop)
        return self


def _form_of_response(value: Any) -> str:
    return (
        "<flat>" if isinstance(value, dict) and "file" not in value and {"eqe", "from", "to"} & set(value) else "<file>"
    )


def _standard_name(name: Any) -> Any:
    return name.lower().replace(" ", "") if isinstance(name, str) else name


Response = Annotated[
    Annotated[ResponseFile, Tag("<file>")] | Annotated[FlatResponse, Tag("<flat>")],
    Discriminator(_form_of_response),
    BeforeValidator(
        lambda value: {"file": value} if isinstance(value, str) else value,
        json_schema_input_type=str | ResponseFile | FlatResponse,
    ),
]
Spectrum = Annotated[
    Annotated[
        Literal["am1.5g", "am1.5d", "am0", "led-warm", "led-neutral", "led-cool", "fluorescent"],
        BeforeValidator(_standard_name),
        Tag("<name>"),
    ]
    | Annotated[SpectrumFile, Tag("<file>")],
    Discriminator(lambda value: "<file>" if isinstance(value, dict) else "<name>"),
]
