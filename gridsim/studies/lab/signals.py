"""The virtual measurements with a small signal: the impedance, and the response to modulated light."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridsim.design.capacitance import Modulation
from gridsim.design.design import source_of
from gridsim.errors import DesignError
from gridsim.simulation.networks import POINTS, Device, Refinement, bandwidth_of, impedance_of
from gridsim.studies.lab.bench import Bench
from gridsim.studies.lab.virtual import Reading, span_to

# The default frequencies of the response reach from this far below the bandwidth to this far above it.
_BELOW, _ABOVE = 100.0, 10.0


def _solved(device: Device, bench: Bench, voltage: float | None) -> Refinement:
    design = device.design
    if not design.has_capacitance:
        reason = 'missing; this measurement needs a capacitance, such as "50 nF/cm2"'
        raise source_of(design).locate(DesignError(reason, (*design.subcells[0].key, "capacitance")))
    is_within = voltage is None or voltage == 0 or (device.delivers_power and 0 < voltage < device.ideal_cell.v_oc)
    return bench.refine(design.replace({"curve": {}} if voltage is None or is_within else span_to(voltage)))


def impedance(
    device: Device, bench: Bench, voltage: float | None = None, frequencies: Sequence[float] | None = None
) -> Reading:
    """Measure Z at a bias [V] under the design's light. The default is maximum power, or 0 V in the dark."""
    refinement = _solved(device, bench, voltage)
    bias = refinement.key_points.v_mp if voltage is None else voltage
    # A dark curve is solved to a looser tolerance, which is not for the signal.
    strict = replace(refinement, family=refinement.family.aiming_at(bench.tolerance))
    found = impedance_of(strict, bias, None if frequencies is None else np.array(frequencies), bench.progress)
    hertz, ohms = found.fine.frequencies, found.values
    arrays = {"frequency": hertz, "resistance": ohms.real, "reactance": ohms.imag}
    arrays |= {"capacitance": (1 / ohms).imag / (2 * np.pi * hertz), "error": found.errors}
    current = float(refinement.key_points.interpolant.current(np.array([bias]))[0])
    current *= bool(bias or device.delivers_power)
    values = {"voltage": bias, "current": current, "impedance_error": float(found.errors.max())}
    return _reading(refinement, values, arrays, found.failure("the impedance"))


def bandwidth(
    device: Device,
    bench: Bench,
    voltage: float | None = None,
    load: float | None = None,
    frequencies: Sequence[float] | None = None,
) -> Reading:
    """Measure the current that a small modulation of all the light drives through a load [ohm]."""
    given = {name: value for name, value in (("voltage", voltage), ("load", load)) if value is not None}
    keys = (device.design.modulation or Modulation()).model_copy(update=given)
    refinement = _solved(device, bench, keys.voltage)
    found, circuit = bandwidth_of(refinement, keys, bench.progress)
    corner = float(found.values[0].real)
    hertz = np.geomspace(corner / _BELOW, corner * _ABOVE, POINTS) if frequencies is None else np.array(frequencies)
    # The response has the finest network's shape, and passes through the corrected bandwidth.
    response = circuit.signal.light_response(hertz * found.fine.frequencies[0] / corner, circuit.load)
    response /= circuit.steady_response
    arrays = {"frequency": hertz, "gain": np.abs(response), "phase": np.angle(response)}
    values = {"bandwidth": corner, "bandwidth_error": float(found.errors[0])}
    values |= {"voltage": circuit.voltage, "current": circuit.current, "load": circuit.load}
    if not device.materials.depends_on_light:
        values["responsivity"] = circuit.steady_response / device.power_on_cell
    return _reading(refinement, values, arrays, found.failure("the bandwidth"))


def _reading(
    refinement: Refinement, values: dict[str, float], arrays: dict[str, np.ndarray], failure: str | None
) -> Reading:
    warnings = [*refinement.warnings, *([failure] if failure else [])]
    return Reading(values, warnings, not (failure or refinement.failure()), arrays)
