"""The limits that only a solve can check: each tunnel junction's peak, and the least bandwidth."""

from collections.abc import Iterator

from gridsim.base.arrays import Floats
from gridsim.circuit.laws.tunnel import HELD_LOAD
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design
from gridsim.simulation.api import Result
from gridsim.simulation.networks import Device, Receiving, tunnel_load

TUNNEL, BANDWIDTH = "tunnel_load", "rules.min_bandwidth"
# A search's first mesh may be off by these factors.
_MARGINS = {TUNNEL: 1.02, BANDWIDTH: 1.005}


def has_solved_limits(design: Design) -> bool:
    return bool(
        design.rules.min_bandwidth or any(each.tunnel_peak_current or each.tunnel_curve for each in design.stack)
    )


def solved_loads(device: Device, solver: NetworkSolver, at_maximum_power: Floats) -> dict[str, float]:
    """Return the part of each limit that a network uses, given its potentials at maximum power."""
    design, network, loads = device.design, solver.equations.network, {}
    if device.materials.models.tunnel_peaks:
        states = at_maximum_power, solver.potentials(min(design.curve.start, 0.0))
        loads[TUNNEL] = max(tunnel_load(device, network, potentials) for potentials in states)
    if design.signal and design.rules.min_bandwidth:
        curve = solver.curve(() if design.signal.voltage is None else (design.signal.voltage,))
        loads[BANDWIDTH] = design.rules.min_bandwidth / Receiving.of(network, curve, design.signal).bandwidth()
    return {name: _MARGINS[name] * load for name, load in loads.items()}


def broken_limits(result: Result) -> Iterator[str]:
    if (result.tunnel_load or 0) > HELD_LOAD:
        yield "a tunnel junction reaches its peak current"
    if result.bandwidth and result.bandwidth < (least := result.design.rules.min_bandwidth or 0):
        yield f"the bandwidth is {100 * (1 - result.bandwidth / least):.3g} % below {BANDWIDTH}"
