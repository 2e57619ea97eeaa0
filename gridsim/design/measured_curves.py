"""The keys of a J-V curve that serves as a junction's local law."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from gridsim.base.scalars import AREA_VALUE, SUNS_VALUE, Scalar
from gridsim.design.maps import Sheet
from gridsim.design.values import Column, FileName, Section, Temperature

MAX_CURVES = 100


class CurveFile(Section):
    file: FileName
    """The file of the curve, in any form that `gridsim curves` reads."""
    area: Annotated[float, AREA_VALUE] | None = None
    """The area of the measured cell. It is needed if the file holds currents and does not state it."""
    temperature: Temperature | None = None
    """The temperature of the measurement. The default is the file's, or else `cell.reference_temperature`."""
    suns: Annotated[float, SUNS_VALUE] | None = None
    """The intensity of a light curve. The default is the file's, or else one sun."""
    kind: Literal["light", "dark", "suns-voc"] | None = None
    """The kind of curve that the file holds. By default, it is recognised from the file."""
    column: Column | None = None
    """The column of the current, as a name or as a number from 1."""
    voltage_column: Column | None = None
    """The column of the voltage, as a name or as a number from 1."""
    unit: str | None = None
    """The unit of the current, such as `mA/cm2`."""
    voltage_unit: str | None = None
    """The unit of the voltage, such as `mV`."""
    quadrant: Annotated[int, Scalar(None, 1, 4, whole=True)] | None = None
    """The quadrant in which the file shows the cell delivering power."""
    block: Annotated[int, Scalar(None, 1, 1e6, whole=True)] | None = None
    """The scan to read, counted from 1, if the file holds several."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark that the file uses."""
    sheet: Sheet | None = None
    """The worksheet to read from a workbook, as a name or as a number from 1."""


def _with_file_key(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [{"file": item} if isinstance(item, str) else item for item in value]
    return {"file": value} if isinstance(value, str) else value


_Several = Annotated[tuple[CurveFile, ...], Field(min_length=1, max_length=MAX_CURVES)]
CurveFiles = Annotated[
    Annotated[CurveFile, Tag("<one>")] | Annotated[_Several, Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<one>"),
    BeforeValidator(_with_file_key, json_schema_input_type=str | CurveFile | list[str | CurveFile]),
]
