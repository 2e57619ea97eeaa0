"""The voltages over which a device's I-V curve runs."""

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.errors import DesignError
from gridsim.simulation.device.device import Device


def curve_ends(device: Device) -> tuple[float, float | None]:
    """Return the first and the last voltage of the curve [V]. None stands for open circuit."""
    wanted = device.design.curve
    if wanted.stop is not None or device.delivers_power:
        return float(wanted.start), wanted.stop
    return float(wanted.start), device.design.cell_count * device.ideal_cell.dark_voltage(device.one_sun_current)


def curve_span(device: Device) -> tuple[float, ...]:
    return tuple(end for end in curve_ends(device) if end is not None)


def require_ascending(start: float, stop: float) -> None:
    if start >= stop:
        raise DesignError(f"is not below the curve's end at {stop:.4g} V; give `to` as well", ("curve", "from"))


def curve_voltages(device: Device, v_oc: float, count: int) -> Floats:
    start, stop = curve_ends(device)
    stop = v_oc if stop is None else stop
    require_ascending(start, stop)
    return np.linspace(start, stop, count)


def far_end(span: tuple[float, ...]) -> float:
    """Return the forward end of a dark curve [V], or its reverse end if it has no forward part."""
    return span[-1] if span[-1] > 0 else span[0]
