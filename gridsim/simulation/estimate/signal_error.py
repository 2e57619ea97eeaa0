"""The errors of a small signal that no finer network would show. Each is relative to the impedance."""

import math

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.constants import thermal_voltage
from gridsim.cell.junctions import silicon
from gridsim.circuit.small_signal import Phasors, SmallSignal
from gridsim.mesh.tiles.screen import Screens
from gridsim.simulation.device.device import Device
from gridsim.simulation.device.scales import sheet_resistance


def transit_time(device: Device) -> float:
    """Return W^2 / D [s] of a silicon wafer, with the lesser of the minority and the ambipolar diffusivity."""
    if (wafer := device.materials.models.wafer) is None:
        return 0.0
    minority, majority = (
        float(mobility(wafer.doping_type, wafer.doping))
        for mobility in (silicon.minority_mobility, silicon.majority_mobility)
    )
    mobility = min(minority, 2 / (1 / minority + 1 / majority))
    return wafer.thickness**2 / (mobility * float(thermal_voltage(wafer.temperature)))


def _spread(argument: Phasors) -> Phasors:
    """Return the admittance of a line that is fed at one end, over that of the same line without resistance."""
    root = np.sqrt(argument + 1e-30)
    return np.asarray(np.tanh(root) / root)


def in_depth(device: Device, signal: SmallSignal, frequencies: Floats) -> Floats:
    """A wafer's charge is taken to follow the voltage at once, whereas it must diffuse through the wafer."""
    if not (transit := transit_time(device)):
        return np.zeros_like(frequencies)
    count, s = device.materials.subcell_count, 2j * math.pi * frequencies[:, None]
    conductance, capacitance = (each[count - 1 :: count] for each in signal.totals())
    lagging = s * signal.stored_in_paths()[count - 1 :: count] * (1 - _spread(s * transit))
    admittance = conductance + s * capacitance
    change = (1 / (admittance - lagging) - 1 / admittance).sum(axis=1)
    return np.asarray(np.abs(change / signal.impedance(frequencies)))


def across_gaps(device: Device, signal: SmallSignal, frequencies: Floats) -> Floats:
    """On two scales, the two sites across a gap give only the first Pade approximant of the sheet's line."""
    screens, errors = device.survey, np.zeros_like(frequencies)
    assert isinstance(screens, Screens)
    conductance, capacitance = signal.totals()
    of_junctions = (1 / (conductance + 2j * math.pi * frequencies[:, None] * capacitance)).sum(axis=1)
    impedance = of_junctions + np.average(signal.linear.resistance, weights=signal.linear.area) / device.area
    for grid in device.stack.grids:
        square = sheet_resistance(device, grid) * screens.faces[grid.face].pitch ** 2 / (4 * device.area * impedance)
        errors += np.abs(impedance * (1 / _spread(square) - (1 + 2 * square / 5) / (1 + square / 15)))
    return np.asarray(errors / np.abs(signal.impedance(frequencies)))
