"""Whether a solution stays within what its laws know: the range of a measured curve, and a tunnel junction's peak."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.scalars import in_suns
from gridsim.cell.fields.profile import Profile
from gridsim.cell.geometry.canvas import format_point
from gridsim.circuit.coupling import with_coupled_light
from gridsim.circuit.flows import BranchFlow, branch_flow
from gridsim.circuit.laws.tunnel import HELD_LOAD
from gridsim.circuit.network import Network
from gridsim.errors import format_key
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.device.device import Device
from gridsim.simulation.device.feasibility import require_measured_temperatures

# A curve is continued for this many of its voltage scales without a warning.
_VOLTAGE_MARGIN = 0.25
_SHIFT_ERROR_THAT_MATTERS = 0.005


@dataclass(frozen=True)
class LawLimits:
    warnings: tuple[str, ...] = ()
    tunnel_load: float | None = None
    """The largest ratio of a tunnel junction's current density to its peak one."""
    tunnel_voltage: float | None = None
    """The terminal voltage [V] at which that occurs."""
    overloaded: tuple[int, ...] = ()
    """The subcells whose tunnel junction, below them, would have to pass its peak."""

    @property
    def reaches_peak(self) -> bool:
        """Whether a tunnel junction would pass its peak, or is held there."""
        return bool(self.overloaded) or (self.tunnel_load or 0) > HELD_LOAD


def has_limits(device: Device) -> bool:
    return any(device.materials.models.curves) or bool(device.materials.models.tunnel_peaks)


def tunnel_load(device: Device, network: Network, potentials: Floats) -> float:
    """Return the largest ratio of a tunnel junction's current density to its peak one."""
    peaks = device.materials.models.tunnel_peaks
    groups = (group for group in with_coupled_light(network, potentials).junctions if group.position in peaks)
    return max(float(branch_flow(each, potentials).current_density.max()) / peaks[each.position] for each in groups)


def held_current(device: Device, network: Network, potentials: Floats) -> float:
    """Return the most current [A] that a tunnel junction without a valley carries in places beyond its peak."""
    peaks, held = device.materials.models.tunnel_peaks, defaultdict[int, float](float)
    for group in with_coupled_light(network, potentials).junctions:
        if group.position in peaks and math.isinf(device.materials.models.exact_load(group.position)):
            density = branch_flow(group, potentials).current_density
            held[group.position] += float(group.area @ (density * (density > HELD_LOAD * peaks[group.position])))
    return max(held.values(), default=0.0) / device.design.cell_count


def law_limits(
    meshed: Discretised, network: Network, solutions: Mapping[float, Floats], temperature_field: Profile | None
) -> LawLimits:
    """Check the potentials of `solutions`, by terminal voltage, against the limits of the laws."""
    if not has_limits(meshed.device):
        return LawLimits()
    if temperature_field:
        heated = replace(meshed.device.materials, temperature_field=temperature_field)
        require_measured_temperatures(heated.over(meshed.sampling.sample))
    flows = [
        (voltage, branch_flow(group, potentials))
        for voltage, potentials in solutions.items()
        for group in with_coupled_light(network, potentials).junctions
    ]
    design, warnings = meshed.device.design, list(_conditions(meshed.device))
    keys, models = [key for key, _ in design.subcells], meshed.device.materials.models
    loads, overloaded = [], []

    def place(voltage: float, flow: BranchFlow, values: Floats) -> str:
        site = network.nodes.sites(flow.group.sheets[0], flow.group.upper[[values.argmax()]])[0]
        point = format_point(*meshed.site_points(flow.group.sheets[0])[site].round(6).tolist())
        return f"at {point}{' and its mirror images' * (meshed.copies > 1)} when the cell is at {voltage:.4g} V"

    for subcell, key in enumerate(keys):
        own = [(voltage, flow) for voltage, flow in flows if flow.group.position == subcell]
        for sign, side in ((-1, "below its first"), (1, "above its last")):
            voltage, flow, beyond = max(((*each, _beyond(each[1], sign)) for each in own), key=lambda e: e[2].max())
            if beyond.max() > _VOLTAGE_MARGIN * flow.group.law.voltage_scale:
                warnings.append(
                    f"the solution leaves the measured range of {format_key((*key, 'curve'))}, which is extrapolated "
                    f"to {1e3 * beyond.max():.0f} mV {side} point {place(voltage, flow, beyond)}"
                )
        if peak := models.tunnel_peaks.get(subcell):
            voltage, flow = max(own, key=lambda each: each[1].current_density.max())
            loads.append((load := float(flow.current_density.max()) / peak, voltage))
            name = "tunnel_curve" if design.stack[subcell + 1].tunnel_curve else "tunnel_peak_current"
            name, where = format_key((*keys[subcell + 1], name)), place(voltage, flow, flow.current_density)
            at_peak = (each.group.area @ (each.current_density > HELD_LOAD * peak) for at, each in own if at == voltage)
            share = f"{100 * sum(at_peak) / meshed.device.area:.3g} % of the area"
            if load > models.exact_load(subcell):
                overloaded.append(subcell)
                warnings.append(f"the current would be {load:.3g} times {name} {where}, and exceed it over {share}")
            elif load > HELD_LOAD:
                warnings.append(
                    f"the current is held at {name} over {share} at {voltage:.4g} V; a real junction's would fall "
                    "there, so give its valley or its `tunnel_curve` to see the dip"
                )
    most, at_voltage = max(loads) if loads else (None, None)
    return LawLimits(tuple(dict.fromkeys(warnings)), most, at_voltage, tuple(overloaded))


def _beyond(flow: BranchFlow, sign: int) -> Floats:
    """Return how far [V] each branch lies beyond the lower (-1) or the upper (1) end of its measured curves."""
    ranges = [known for path in flow.group.law.paths if (known := path.measured_range) is not None]
    distances = [sign * (flow.inner_voltage - known[sign > 0]) for known in ranges]
    return np.asarray(np.max([np.zeros_like(flow.voltage), *distances], axis=0))


def _conditions(device: Device) -> Iterator[str]:
    """Yield a warning if the cell's light is not that of its curves."""
    for (key, _), curves in zip(device.design.subcells, device.materials.models.curves, strict=True):
        if curves is None:
            continue
        name, peak = format_key((*key, "curve")), device.peak_irradiance / device.design.light.one_sun
        if curves.follows_light and peak > 1.05 * (brightest := max(curve.suns for curve in curves.curves)) > 0:
            yield f"the light reaches {in_suns(peak)}, but {name} ends at {brightest:.4g}; that curve is shifted"
        for curve in () if curves.follows_light else (each for each in curves.curves if each.suns and device.suns):
            if (error := curve.resistive_share * abs(device.suns / curve.suns - 1)) > _SHIFT_ERROR_THAT_MATTERS:
                yield (
                    f"{name} seems to hold series resistance and is shifted from {curve.suns:.4g} to "
                    f"{in_suns(device.suns)}, which may move the voltage by {100 * error:.2g} %; add a curve near "
                    "that light"
                )
                break
