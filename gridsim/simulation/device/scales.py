"""The typical currents, voltages and lengths of a device, from its ideal cell."""

import math

import numpy as np

from gridsim.base.constants import thermal_voltage
from gridsim.simulation.device.device import Device
from gridsim.simulation.device.stack import Grid

# A dark current is sought among these multiples of one sun's. Resistances keep a real cell from passing the last.
_DARK_SUNS = np.geomspace(1, 1e4, 9)
# A band along the metal is narrow if it takes at most this fraction of the gap between two lines.
NARROW_BAND = 0.4


def void_loss_bound(device: Device) -> float:
    """Return the largest fraction of the power that the rear metal can lose over voids that the mesh does not follow.

    Over a round void of diameter d, the mean voltage drop is J R d^2 / 32. At the cell's edge it may quadruple.
    """
    voids = device.voids.solder
    if voids is None or device.follows_voids or device.design.rear is None or not voids.shapes.size:
        return 0.0
    density, voltage = typical_state(device)
    return float(
        voids.fraction * density * device.materials.rear_sheet_resistance() * voids.typical_width**2 / 8 / voltage
    )


def typical_state(device: Device) -> tuple[float, float]:
    """Return a typical current density [A/m2] and voltage [V].

    They hold at the brightest point or, in the dark, at the end of the curve.
    """
    ideal = device.ideal_cell
    if ideal.delivers_power:
        current = device.peak_to_mean * (min(ideal.photocurrents) or ideal.maximum_power_point[1])
        return current / device.area, ideal.dark_voltage(current)
    knee = 2 * float(thermal_voltage(device.materials.temperature))
    current = _dark_current(device)
    return current / device.area, min(ideal.dark_voltage(current), knee)


def _dark_current(device: Device) -> float:
    """Return the ideal cell's current [A] at the end of a dark curve, but at least the photocurrent of one sun."""
    stop = device.design.curve.stop
    if stop is None:
        return device.one_sun_current
    currents = device.one_sun_current * _DARK_SUNS
    voltages = device.ideal_cell.junction_voltages(-currents, 0.0)[0].sum(axis=0)
    return float(np.exp(np.interp(stop / device.design.cell_count, voltages, np.log(currents))))


def sheet_resistance(device: Device, grid: Grid) -> float:
    """Return the usual resistance [ohm/sq] of the sheet that carries the current to a grid."""
    return float(device.stack.by_name[grid.sheet].resistance(device.materials))


def gap_of(device: Device, grid: Grid) -> float:
    """Return the distance [m] between a grid's lines, or the cell's size if it has few."""
    return min(device.partition.gaps[grid.face], math.sqrt(device.area))


def collection_length(device: Device, grid: Grid) -> float:
    """Return the distance from metal [m] at which a shorted cell's sheet reaches open circuit and stops collecting.

    In the dark, it is how far the current at the end of the curve spreads.
    """
    sheet = sheet_resistance(device, grid)
    if sheet == 0:
        return math.inf
    materials = device.materials
    density, voltage = typical_state(device)
    series = sum(sum(materials.series(subcell).values()) for subcell in range(materials.subcell_count))
    return math.sqrt((2 * voltage / density + 4 * series) / sheet)


def has_narrow_band(device: Device, grid: Grid) -> bool:
    return collection_length(device, grid) <= NARROW_BAND * gap_of(device, grid)
