"""The keys of a tunnel junction's measured curve, and the checks of its peak and its valley."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from gridsim.base.scalars import AREA_VALUE, Scalar
from gridsim.design.maps import Sheet
from gridsim.design.values import Column, FileName, Section
from gridsim.errors import DesignError

OF_SHAPE = ("tunnel_peak_current", "tunnel_peak_voltage", "tunnel_valley_current", "tunnel_valley_voltage")
TUNNEL_KEYS = ("tunnel_resistance", *OF_SHAPE, "tunnel_recovery_voltage", "tunnel_curve")


class TunnelFile(Section):
    file: FileName
    """The table of the current against the voltage, from about 0 V to beyond the valley."""
    area: Annotated[float, AREA_VALUE] | None = None
    """The area of the measured junction. It is needed if the file holds currents."""
    column: Column | None = None
    """The column of the current, as a name or as a number from 1."""
    voltage_column: Column | None = None
    """The column of the voltage, as a name or as a number from 1."""
    unit: str | None = None
    """The unit of the current, such as `A/cm2`."""
    voltage_unit: str | None = None
    """The unit of the voltage, such as `mV`."""
    block: Annotated[int, Scalar(None, 1, 1e6, whole=True)] | None = None
    """The scan to read, counted from 1, if the file holds several."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark that the file uses."""
    sheet: Sheet | None = None
    """The worksheet to read from a workbook, as a name or as a number from 1."""


MeasuredTunnel = Annotated[
    TunnelFile,
    BeforeValidator(
        lambda value: {"file": value} if isinstance(value, str) else value, json_schema_input_type=str | TunnelFile
    ),
]


def check_tunnel(junction: Any) -> None:
    given = [key for key in (*OF_SHAPE, "tunnel_recovery_voltage") if getattr(junction, key) is not None]
    if junction.tunnel_curve and given:
        raise DesignError("cannot stand beside `tunnel_curve`, which gives the peak and the valley", (given[0],))
    if tuple(given) in ((), OF_SHAPE[:1], OF_SHAPE[:2]):
        return
    for key in (key for key in OF_SHAPE if key not in given):
        raise DesignError("missing; the peak and the valley each need their current and their voltage", (key,))
    if junction.tunnel_valley_current >= junction.tunnel_peak_current:
        raise DesignError("must be below `tunnel_peak_current`", ("tunnel_valley_current",))
    if junction.tunnel_valley_voltage <= junction.tunnel_peak_voltage:
        raise DesignError("must be above `tunnel_peak_voltage`", ("tunnel_valley_voltage",))
    if (junction.tunnel_recovery_voltage or 1e9) <= junction.tunnel_valley_voltage:
        raise DesignError("must be above `tunnel_valley_voltage`", ("tunnel_recovery_voltage",))
