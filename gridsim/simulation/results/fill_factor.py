"""The pseudo fill factor, and the steps from the fill factor of the ideal diode down to the cell's own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.roots import first_zero_crossing
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.law import Law
from gridsim.circuit.lumped import LumpedCell
from gridsim.circuit.network import Branches, Network
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.results.budget import at_most
from gridsim.simulation.results.costs import INTERACTION

LOCAL_CAUSES = ("edge", "defects", "scribe_leaks")
JUNCTION_STEPS = ("second_diode", "shunt", *LOCAL_CAUSES, "non_uniformity")
_FRACTIONS = np.geomspace(1e-3, 0.9, 90)
# Up to this many voltage scales, the difference from the lumped cell is taken to be proportional to the light.
_LINEAR_REMAINDER = 0.1
_MOST_SOLVES = 6
# A solve is near enough to the maximum of the pseudo power if their intensities differ by less than this logarithm.
_NEAR_MAXIMUM = 0.25
# Where the remainder has more than this fraction of the slope, the lumped cell no longer gives the curve's shape.
_UNLIKE_LUMPED = 0.15
_LEAST_GAIN = 5e-5
# Diodes whose ideality factors differ by less than this factor count as the same kind.
_SAME_IDEALITY = 1.05
# A diode can be the first one only if it draws this fraction of the photocurrent at open circuit.
_MATTERS = 0.01
# A step that is smaller than this in the lumped cell would drown in the error of two solves.
_LEAST_SOLVED_STEP = 2e-4


class Remainder(NamedTuple):
    voltage: float
    """The network's open-circuit voltage less the lumped cell's [V]."""
    slope: float
    """The derivative of that by the logarithm of the intensity."""
    solution: Adjoint
    """The network's potentials, very near open circuit."""


class PseudoMaximum(NamedTuple):
    """The maximum power point of the Suns-Voc curve."""

    fraction: float
    """The fraction of the light there."""
    voltage: float
    """The open-circuit voltage [V] under that light."""
    remainder: float
    """The part of that voltage [V] that the lumped cell does not give."""
    solved: tuple[float, Adjoint] | None = None
    """The fraction of the light at which the network was solved last, and that solution."""


def dimmed(network: Network, fraction: float) -> Network:
    def dim(group: Branches) -> Branches:
        baselines = tuple(replace(each, photocurrent=each.photocurrent * fraction) for each in group.baselines)
        return replace(group, photocurrent=group.photocurrent * fraction, baselines=baselines)

    return replace(
        network, junctions=tuple(map(dim, network.junctions)), parasitics=tuple(map(dim, network.parasitics))
    )


def open_circuit_remainder(
    solver: NetworkSolver, lumped: LumpedCell, fraction: float, guess: float | None = None, thorough: bool = True
) -> Remainder:
    """Solve a network at open circuit. It has this `fraction` of the light of the `lumped` cell."""
    voltage, slope = (float(each[0]) for each in lumped.open_circuit_voltages(np.array([fraction])))
    point = solver.at_current(0.0, guess, thorough)
    network = solver.equations.network
    collected = (solution := Adjoint.at(solver, point.voltage, is_rough=True)).collected_light(network)
    gained = sum(float((g.area * g.photocurrent) @ own) for g, own in zip(network.junctions, collected, strict=True))
    return Remainder(point.voltage - voltage, gained / max(-point.slope, 1e-300) - slope, solution)


def pseudo_maximum(
    solver: NetworkSolver, v_oc: float, under_fraction: Callable[[float], Network], is_plain: bool
) -> PseudoMaximum:
    """Find the maximum of (1 - f) Voc(f) over the fraction f of the light. Over Voc(1), that is the pseudo-FF.

    The lumped cell gives most of Voc(f), and the network is solved near the maximum for the remainder.

    Args:
        solver: The solver of the network under the full light.
        v_oc: That network's open-circuit voltage [V].
        under_fraction: A function that returns the network under a fraction of the light.
        is_plain: Whether the laws are the same at any light and have no defects. A small remainder then needs no solve.
    """
    network = solver.equations.network
    lumped = _lumped(network)
    voltages, places = lumped.open_circuit_voltages(_FRACTIONS)[0], np.log(_FRACTIONS)
    remainders = (v_oc - lumped.v_oc) * _FRACTIONS
    place, best = _peak(places, (1 - _FRACTIONS) * (voltages + remainders))
    is_lumped = (
        is_plain
        and all(group.loss == "dead_area" for group in network.parasitics)
        and abs(v_oc - lumped.v_oc) <= _LINEAR_REMAINDER * solver.accuracy.voltage_scale
    )
    solved, known = None, dict[float, tuple[float, float]]()
    for _ in range(0 if is_lumped else _MOST_SOLVES):
        fraction = float(np.exp(place))
        guess = float(np.interp(place, places, voltages + remainders))
        remainder = open_circuit_remainder(
            solver.relit(under_fraction(fraction)), lumped, fraction, guess, thorough=False
        )
        voltage, slope = (float(each[0]) for each in lumped.open_circuit_voltages(np.array([fraction])))
        solved, known[place] = (fraction, remainder.solution), (voltage + remainder.voltage, slope + remainder.slope)
        remainders = remainder.voltage + remainder.slope * np.clip(places - place, -1.5, 1.5)
        is_unlike = len(known) > 1 or abs(remainder.slope) > _UNLIKE_LUMPED * known[place][1]
        if is_unlike:
            remainders = _through(known, places) - voltages
        place, best = _peak(places, (1 - _FRACTIONS) * (voltages + remainders))
        # A straight line beyond the solved points lacks the curve's bend, so it must promise next to no gain.
        gain = best - max((1 - np.exp(each)) * own for each, (own, _) in known.items())
        is_shaped = not is_unlike or min(known) < place < max(known)
        if gain <= _LEAST_GAIN * v_oc or (is_shaped and min(abs(place - each) for each in known) <= _NEAR_MAXIMUM):
            break
    fraction = float(np.exp(place))
    return PseudoMaximum(fraction, best / (1 - fraction), float(np.interp(place, places, remainders)), solved)


def _through(known: Mapping[float, tuple[float, float]], places: Floats) -> Floats:
    """Interpolate the known values and slopes by Hermite's cubics, and continue them in straight lines."""
    knots = np.array(sorted(known))
    values, slopes = np.transpose([known[knot] for knot in knots.tolist()])
    inside = places.clip(knots[0], knots[-1])
    beyond = (places - inside) * np.where(places < knots[0], slopes[0], slopes[-1])
    if knots.size == 1:
        return np.asarray(values[0] + beyond)
    left = np.searchsorted(knots[1:-1], inside)
    width, rise = np.diff(knots)[left], np.diff(values)[left]
    t = (inside - knots[left]) / width
    bulge = (1 - t) * (width * slopes[left] - rise) - t * (width * slopes[left + 1] - rise)
    return np.asarray(values[left] + t * rise + t * (1 - t) * bulge + beyond)


def _peak(places: Floats, values: Floats) -> tuple[float, float]:
    """Return the place and the value of the maximum, from a parabola through the evenly spaced points around it."""
    index = int(np.clip(np.argmax(values), 1, values.size - 2))
    before, middle, after = values[index - 1 : index + 2].tolist()
    shift = float(np.clip((after - before) / max(2 * (2 * middle - before - after), 1e-300), -1, 1))
    return float(places[index] + shift * (places[1] - places[0])), middle + (after - before) * shift / 4


def junction_steps(
    network: Network, pseudo_ff: float, pseudo_ff_without: Callable[[Sequence[str]], float]
) -> tuple[float, dict[str, float]]:
    """Return the fill factor of the first diode alone, and the loss in each step from there down to `pseudo_ff`.

    The junction's own paths are added one by one to the lumped cell, and then the local causes to the network.

    Args:
        network: The cell's network.
        pseudo_ff: Its pseudo-FF.
        pseudo_ff_without: A function that returns the pseudo-FF without some of the `LOCAL_CAUSES`.
    """
    junctions = without_causes(network, LOCAL_CAUSES).junctions
    diodes = _with_paths(junctions, lambda path, position: path.loss is None and path.is_recombination)
    least = _least_voltage_scales(diodes)

    def is_first_diode(path: Law, position: int) -> bool:
        return not isinstance(path, DiodeLaw) or path.voltage_scale <= _SAME_IDEALITY * least[position]

    levels: list[float] = []
    counts: list[int] = []
    for groups in (_with_paths(diodes, is_first_diode), diodes, junctions):
        count = sum(len(group.law.paths) for group in groups)
        levels.append(levels[-1] if count in counts else _suns_voc_fill_factor(LumpedCell.of_branches(groups)))
        counts.append(count)
    first, with_diodes, with_shunt = levels
    steps = dict.fromkeys(JUNCTION_STEPS, 0.0) | {
        "second_diode": first - with_diodes,
        "shunt": with_diodes - with_shunt,
    }

    absent: list[str] = []
    level = pseudo_ff
    for cause in reversed(LOCAL_CAUSES):
        if _has_cause(network, cause):
            before, after = (_lumped(without_causes(network, causes)) for causes in ([*absent, cause], absent))
            absent.append(cause)
            steps[cause] = _suns_voc_fill_factor(before) - _suns_voc_fill_factor(after)
            # The lumped cell holds no leak across a whole stack.
            is_lumped = cause != "scribe_leaks" or network.topology.series_count == 1
            if (abs(steps[cause]) > _LEAST_SOLVED_STEP or not is_lumped) and before.delivers_power:
                steps[cause] = pseudo_ff_without(absent) - level
            level += steps[cause]
    steps["non_uniformity"] = with_shunt - level
    return first, steps


def without_causes(network: Network, causes: Sequence[str]) -> Network:
    """Return the network on the same resistors whose junctions lack some of the `LOCAL_CAUSES`."""

    def without(group: Branches) -> Branches:
        for baseline in group.baselines:
            if baseline.loss in causes:
                law = replace(baseline.law, series=group.law.series)
                return replace(group, law=law, photocurrent=np.broadcast_to(baseline.photocurrent, group.area.shape))
        return group

    parasitics = tuple(group for group in network.parasitics if group.loss not in causes)
    return replace(network, junctions=tuple(map(without, network.junctions)), parasitics=parasitics)


def _has_cause(network: Network, cause: str) -> bool:
    of_junctions = {baseline.loss for group in network.junctions for baseline in group.baselines}
    return cause in of_junctions or any(group.loss == cause for group in network.parasitics)


def _with_paths(junctions: Sequence[Branches], is_kept: Callable[[Law, int], bool]) -> list[Branches]:
    """Keep some paths of each group, chosen by their law and their junction's position, or all if none is chosen."""

    def kept(group: Branches) -> JunctionLaw:
        return JunctionLaw(tuple(path for path in group.law.paths if is_kept(path, group.position)) or group.law.paths)

    return [replace(group, law=kept(group)) for group in junctions]


def _least_voltage_scales(diodes: Sequence[Branches]) -> list[float]:
    """Return for each junction of the stack the least n k T / q [V] of the diodes that matter at open circuit."""
    scales: list[float] = []
    for junction in LumpedCell.of_branches([replace(group, cells=None) for group in diodes]).junctions:
        v_oc = junction.voltage_at(np.array([junction.photocurrent]))[0]
        least = _MATTERS * junction.photocurrent
        paths = (path for path in junction.law.paths if path.respond(v_oc).current[0] >= least)
        scales.append(min((path.voltage_scale for path in paths), default=np.inf))
    return scales


def with_resistance_steps(
    steps: Mapping[str, float],
    network: Network,
    pseudo_ff: float,
    ff: float,
    costs: Mapping[str, float],
    marginal: Mapping[str, float],
) -> dict[str, float]:
    """Return the steps of the whole waterfall, in which the resistances lead down to `ff`.

    No resistance is charged more than its cost. Costs that overlap or that raise the current may add up to more than
    the way down from the pseudo-FF, so the marginal costs, which do neither, are served first.

    Args:
        steps: The steps down to the pseudo-FF.
        network: The cell's network.
        pseudo_ff: Its pseudo-FF.
        ff: Its fill factor.
        costs: The cost of each resistance and their interaction, as fractions of the power.
        marginal: The marginal costs, likewise.
    """
    top = pseudo_ff
    if ff and network.junction_count > 1:
        top = max(top, _fill_factor_of(_lumped(network)))  # Mismatch sharpens the knee.
    first = at_most(top - ff, {name: ff * min(cost, marginal.get(name, 0.0)) for name, cost in costs.items()})
    rest = at_most(top - ff - sum(first.values()), {name: ff * cost - first[name] for name, cost in costs.items()})
    whole = dict(steps) | {name: first[name] + rest[name] for name in costs}
    left = pseudo_ff - ff - sum(first.values()) - sum(rest.values())
    if network.junction_count == 1:
        # A resistance that shields a leak raises Voc, and so takes more of the fill factor than of the power.
        shielding = min(max(left, 0.0), ff * sum(map(abs, costs.values())))
        whole[INTERACTION] += shielding
        left -= shielding
    whole["non_uniformity"] += left
    return {name: step if abs(step) > 1e-12 else 0.0 for name, step in whole.items()}


def _fill_factor_of(cell: LumpedCell) -> float:
    if not cell.delivers_power:
        return 0.0
    i_sc = first_zero_crossing(lambda current: cell.voltage_at(current)[0].clip(-1), 0, cell.current_scale)
    return cell.p_mp / (i_sc * cell.v_oc)


def _lumped(network: Network) -> LumpedCell:
    return LumpedCell.with_leaks(network.junctions, network.parasitics)


def _suns_voc_fill_factor(cell: LumpedCell) -> float:
    return _peak(np.log(_FRACTIONS), (1 - _FRACTIONS) * cell.open_circuit_voltages(_FRACTIONS)[0])[1] / cell.v_oc
