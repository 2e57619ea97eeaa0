"""The curve of a cell in which a tunnel junction would have to carry more than its peak current.

It starts from the `Refinement` in which nothing limits that current. With the junction's valley, the cell is scanned in
both directions. With its peak alone, the curve ends where the first place reaches that.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.progress import Progress
from gridsim.base.roots import first_zero_crossing
from gridsim.circuit.network import Network
from gridsim.circuit.solver.curve import Currents, KeyPoints
from gridsim.circuit.solver.scan import Scanner, State
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.tunnels import in_state
from gridsim.design.design import source_of
from gridsim.errors import DesignError, SolveError
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.adapt.tolerances import allowed_errors
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.device.curve_range import curve_span
from gridsim.simulation.estimate.law_limits import tunnel_load

# A scan has the curve's own points within these limits, and the fewest if its network has many unknowns.
_FEWEST_POINTS, _MOST_POINTS = 101, 401
_FEW_UNKNOWNS = 4000
_POINTS_OF_CHECK = 26
_SUBSTEPS, _ZOOMS = 20, 2
_ACCURACY = 1e-6
_SAME_CURRENT = 1e-4


@dataclass(frozen=True)
class Overload:
    meshed: Discretised
    network: Network
    potentials: Floats
    """At maximum power, where the `network`'s tunnel junctions are plain resistors."""
    key_points: KeyPoints
    errors: dict[str, float]
    """What the overload adds to the errors of the refinement."""
    warnings: tuple[str, ...]
    way_back: KeyPoints | None = None
    """The scan in the other direction, if it differs."""
    level: int | None = None
    """That of the mesh, if the cell was scanned."""


def overload_of(free: Refinement, progress: Progress) -> Overload:
    device = free.device
    valleys = [device.materials.models.tunnels[above] is not None for above in free.law_limits.overloaded]
    with source_of(device.design).locating():
        if not any(valleys):
            return _up_to_peak(free)
        if not all(valleys):
            reason = "a tunnel junction with a valley and one without both pass their peak; give each its valley"
            raise DesignError(reason, device.design.subcells[0].key[:1])
        if device.design.mount:
            raise DesignError("is not for a tunnel junction past its peak; give `cell.temperature`", ("mount",))
        return _scanned(free, progress)


@dataclass(frozen=True)
class _Held:
    """A curve whose current stays at that of one voltage, below which it is not known."""

    known: Currents
    voltage: float

    def current(self, voltage: Floats) -> Floats:
        return self.known.current(np.maximum(voltage, self.voltage))


def _up_to_peak(free: Refinement) -> Overload:
    device, points = free.device, free.key_points
    networks = [free.fine.network] + [free.coarse.network] * (free.fine is not free.coarse)
    limits = [_voltage_at_peak(free, network) for network in networks]
    fine, *coarse = (_held_at(points, limit) for limit in limits)
    if device.design.mount and fine.v_mp != points.v_mp:
        reason = "is not for a tunnel junction that reaches its peak before maximum power; give `cell.temperature`"
        raise DesignError(reason, ("mount",))
    network = free.fine.network
    potentials = NetworkSolver(network, _ACCURACY).potentials(fine.v_mp)
    errors = _differences(fine, coarse[0] if coarse else points, np.array([limits[0] - points.v_oc]), bool(coarse))
    warning = (
        f"below {limits[0]:.4g} V the curve is not known, and is held at the current that it has there; "
        "to follow it further, give the tunnel junction's valley or its `tunnel_curve`"
    )
    return Overload(free.fine.meshed, network, potentials, fine, errors, (warning,))


def _voltage_at_peak(free: Refinement, network: Network) -> float:
    """Return the voltage below which some tunnel junction carries more than its peak current."""
    from scipy.optimize import brentq

    solver, v_oc = NetworkSolver(network, _ACCURACY), free.key_points.v_oc

    def excess(voltage: float) -> float:
        return tunnel_load(free.device, network, solver.potentials(voltage)) - 1

    if excess(v_oc) > 0:
        reason = "a tunnel junction passes its peak even at open circuit, so no part of the curve is known"
        raise SolveError("; ".join([reason, *free.law_limits.warnings[-1:], "give its valley or its `tunnel_curve`"]))
    lowest = free.law_limits.tunnel_voltage or 0.0
    return lowest if excess(lowest) <= 0 else float(brentq(excess, lowest, v_oc, xtol=1e-7 * v_oc))


def _held_at(free: KeyPoints, limit: float) -> KeyPoints:
    curve = _Held(free.interpolant, limit)
    v_mp = max(free.v_mp, limit)
    i_sc, i_mp = curve.current(np.array([0.0, v_mp])).tolist()
    return KeyPoints(curve, i_sc, free.v_oc, v_mp, v_mp * i_mp)


def _differences(own: KeyPoints, other: KeyPoints, voltages: Floats, counts: bool = True) -> dict[str, float]:
    errors = {name: abs(getattr(other, name) / getattr(own, name) - 1) for name in ("p_mp", "i_sc", "v_oc")}
    currents = own.interpolant.current(voltages)
    errors["curve"] = float(np.abs(currents - other.interpolant.current(voltages)).max() / np.abs(currents).max())
    return {name: error * counts for name, error in errors.items()}


class _Scan(NamedTuple):
    key_points: KeyPoints
    best: State


@dataclass(frozen=True)
class _ThroughPoints:
    current: Callable[[Floats], Floats]


def _scanned(free: Refinement, progress: Progress) -> Overload:
    family, design = free.family, free.device.design
    level, is_up = COARSE, design.curve.scan == "up"
    while True:
        meshed, finer = family.meshed(level), family.meshed(level + 1).network()
        network = meshed.network()
        is_small = network.unknowns <= _FEW_UNKNOWNS
        points = int(np.clip(design.curve.points, _FEWEST_POINTS, _MOST_POINTS)) if is_small else _FEWEST_POINTS
        scanner = Scanner(network, partial(progress, f"scanning past the tunnel peak, {network.unknowns:,} unknowns"))
        voltages = scan_voltages(free, scanner, points)
        own = _scan(scanner, voltages, is_up)

        sparse = np.unique(np.r_[voltages[:: points // _POINTS_OF_CHECK + 1], 0, voltages[-2:]])
        check = _scan(
            Scanner(finer, partial(progress, f"checking the scan, {finer.unknowns:,} unknowns")), sparse, is_up
        )
        errors = _differences(own.key_points, check.key_points, sparse) | {"v_oc": 0.0}
        allowed = allowed_errors(free.device, free.tolerance)
        is_met = all(errors[name] + free.errors[name] <= limit for name, limit in allowed.items())
        if is_met or level == FINE or finer.unknowns > min(_FEW_UNKNOWNS, family.max_unknowns / 4):
            break
        level += 1

    back: KeyPoints | None = _scan(scanner, voltages, not is_up).key_points
    if back and _differences(own.key_points, back, voltages[:-1])["curve"] < _SAME_CURRENT:
        back = None
    potentials = scanner.potentials(own.best)
    at_best = in_state(network, potentials), potentials[: network.nodes.count]
    return Overload(meshed, *at_best, own.key_points, errors, (), back, level)


def scan_voltages(free: Refinement, scanner: Scanner, points: int) -> Floats:
    """Return rising voltages over the design's range. So many `points` lie evenly from short to open circuit."""
    v_oc = free.key_points.v_oc
    near = list(scanner.scan(v_oc * np.array([1.001, 1, 0.999])))
    v_oc = float(np.polyval(np.polyfit([each.current for each in near], [each.voltage for each in near], 2), 0))
    span, step = curve_span(free.device), v_oc / (points - 1)
    below, above = (
        np.linspace(start, end, min(int(abs(end - start) / step) + 2, points))[1:] * 1.0
        for start, end in ((0, min(*span, 0)), (v_oc, max(*span, v_oc + step)))
    )
    return np.unique(np.r_[below, np.linspace(0, v_oc, points), above])


def _scan(scanner: Scanner, voltages: Floats, is_up: bool) -> _Scan:
    from scipy.interpolate import PchipInterpolator

    around = states = list(scanner.scan(voltages if is_up else voltages[::-1]))
    for _ in range(_ZOOMS):
        index = int(np.argmax([each.voltage * each.current for each in around]))
        before, after = around[max(index - 1, 0)], around[min(index + 1, len(around) - 1)]
        around = [before, *scanner.scan(np.linspace(before.voltage, after.voltage, _SUBSTEPS + 1)[1:], before)]
    best = max(around, key=lambda each: each.voltage * each.current)

    currents = {each.voltage: each.current for each in states}
    curve = PchipInterpolator(*np.transpose(sorted(currents.items())))
    v_oc = first_zero_crossing(curve, best.voltage, voltages[-1])
    return _Scan(KeyPoints(_ThroughPoints(curve), currents[0.0], v_oc, best.voltage, best.voltage * best.current), best)


def state_at(network: Network, voltage: float, ends: tuple[float, float]) -> Floats:
    """Return the potentials of `with_tunnel_nodes` when a scan between two `ends` reaches a voltage."""
    start, stop = ends
    steps = int(min(abs(voltage - start) / abs(stop - start), 2) * _FEWEST_POINTS) + 2
    scanner = Scanner(network)
    *_, last = scanner.scan(np.linspace(start, voltage, steps))
    return scanner.potentials(last)
