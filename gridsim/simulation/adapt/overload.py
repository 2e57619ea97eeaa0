"""The curve of a cell in which a tunnel junction would have to carry more than its peak current.

It starts from the `Refinement` in which nothing limits that current. With the junction's valley, the cell is scanned in
both directions. With its peak alone, it is solved again with the current held there.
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
from gridsim.circuit.solver.curve import KeyPoints
from gridsim.circuit.solver.scan import Scanner, State
from gridsim.circuit.tunnels import in_state
from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError, format_key
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.adapt.tolerances import allowed_errors
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.device.curve_range import curve_span

# A scan has the curve's own points within these limits, and the fewest if its network has many unknowns.
_FEWEST_POINTS, _MOST_POINTS = 101, 401
_FEW_UNKNOWNS = 4000
_POINTS_OF_CHECK = 26
# The maximum may lie at a jump, where its error is the last step of these zooms.
_SUBSTEPS, _ZOOMS = 8, 5
# A peak's current is reached at this voltage, which is too little to matter.
_KNEE = "1 mV"
_SAME_CURRENT, _LEAST_JUMP = 1e-4, 0.02


@dataclass(frozen=True)
class Overload:
    meshed: Discretised
    network: Network
    potentials: Floats
    """At maximum power, where the `network`'s tunnel junctions are plain resistors."""
    key_points: KeyPoints
    errors: dict[str, float]
    """What the overload adds to the errors of the refinement."""
    way_back: KeyPoints | None
    """The scan in the other direction, if it differs."""
    level: int
    """That of the mesh which was scanned."""


def overload_of(free: Refinement, progress: Progress) -> Overload:
    if free.device.design.mount:
        reason = "is not for a tunnel junction past its peak; give `cell.temperature`"
        raise source_of(free.device.design).locate(DesignError(reason, ("mount",)))
    if not free.key_points.p_mp:
        free.require_below_peak("a curve without power")
    with source_of(free.device.design).locating():
        return _scanned(free, progress)


def held_at_peaks(free: Refinement) -> Design | None:
    """Return the design in which each tunnel junction that is only a resistor stays at its peak, if one passes that."""
    tunnels = free.device.materials.models.tunnels
    return None if all(tunnels[above] for above in free.law_limits.overloaded) else with_knees(free.device.design)


def with_knees(design: Design) -> Design | None:
    """Return the design with a voltage for each peak that is given by its current alone, if there is such a peak."""
    keys = [key for key, each in design.subcells[1:] if each.tunnel_peak_current and not each.tunnel_peak_voltage]
    return design.replace({format_key((*key, "tunnel_peak_voltage")): _KNEE for key in keys}) if keys else None


def _differences(own: KeyPoints, other: KeyPoints, voltages: Floats) -> dict[str, float]:
    errors = {name: abs(getattr(other, name) / getattr(own, name) - 1) for name in ("p_mp", "i_sc", "v_oc")}
    currents = own.interpolant.current(voltages)
    errors["curve"] = float(np.abs(currents - other.interpolant.current(voltages)).max() / np.abs(currents).max())
    return errors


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
        errors = _differences(own.key_points, check.key_points, _off_jumps(own.key_points, voltages, sparse))
        errors |= {"v_oc": 0.0, "p_mp": errors["p_mp"] + 1 / points / (_SUBSTEPS / 2) ** _ZOOMS}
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
    return Overload(meshed, *at_best, own.key_points, errors, back, level)


def _off_jumps(scan: KeyPoints, voltages: Floats, chosen: Floats) -> Floats:
    """Return the chosen voltages that are not next to a jump, whose exact place depends on the steps of a scan."""
    currents = scan.interpolant.current(voltages)
    changes = np.abs(np.diff(currents))
    beside = np.minimum(np.r_[changes[1:], np.inf], np.r_[np.inf, changes[:-1]])
    is_jump = changes > 3 * beside + _LEAST_JUMP * np.abs(currents).max()
    return np.setdiff1d(chosen, np.r_[voltages[:-1][is_jump], voltages[1:][is_jump]])


def scan_voltages(free: Refinement, scanner: Scanner, points: int) -> Floats:
    """Return rising voltages over the design's range. So many `points` lie evenly from short to open circuit."""
    v_oc = free.key_points.v_oc
    near = list(scanner.scan(v_oc * np.array([1.001, 1, 0.999])))
    v_oc = float(np.polyval(np.polyfit([each.current for each in near], [each.voltage for each in near], 2), 0))
    span, step = curve_span(free.device), v_oc / (points - 1)
    below, above = (
        np.linspace(start, end, min(int(abs(end - start) / step) + 2, points))[1:]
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
