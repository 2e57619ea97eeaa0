"""The maximum power point of a network's Suns-Voc curve, from its lumped cell and a few solves at open circuit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.lumped import LumpedCell
from gridsim.circuit.network import Branches, Network
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.assembly.discretised import Discretised

_FRACTIONS = np.geomspace(1e-3, 0.9, 90)
# Up to this many voltage scales, the difference from the lumped cell is taken to be proportional to the light.
_LINEAR_REMAINDER = 0.1
_MOST_SOLVES = 6
# A solve is near enough to the maximum of the pseudo power if their intensities differ by less than this logarithm.
_NEAR_MAXIMUM = 0.25
# Where the remainder has more than this fraction of the slope, the lumped cell no longer gives the curve's shape.
_UNLIKE_LUMPED = 0.15
_LEAST_GAIN = 5e-5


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


def under_fraction(
    meshed: Discretised, network: Network, temperature_field: Profile | None, fraction: float
) -> Network:
    """Return the `network` of `meshed` under a fraction of its light."""
    light = meshed.device.light
    if meshed.device.materials.depends_on_light:
        return meshed.under(replace(light, weights=fraction * light.weights)).network(temperature_field)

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
    solution = Adjoint.at(solver, solver.last_point.voltage, thorough=thorough)
    collected = solution.collected_light(network)
    gained = sum(float((g.area * g.photocurrent) @ own) for g, own in zip(network.junctions, collected, strict=True))
    return Remainder(point.voltage - voltage, gained / max(-point.slope, 1e-300) - slope, solution)


def pseudo_maximum(
    solver: NetworkSolver, v_oc: float, dim: Callable[[float], Network], is_plain: bool
) -> PseudoMaximum:
    """Find the maximum of (1 - f) Voc(f) over the fraction f of the light. Over Voc(1), that is the pseudo-FF.

    The lumped cell gives most of Voc(f), and the network is solved near the maximum for the remainder.

    Args:
        solver: The solver of the network under the full light.
        v_oc: That network's open-circuit voltage [V].
        dim: A function that returns the network under a fraction of the light.
        is_plain: Whether the laws are the same at any light and have no defects. A small remainder then needs no solve.
    """
    network = solver.equations.network
    lumped = lumped_cell(network)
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
        remainder = open_circuit_remainder(solver.relit(dim(fraction)), lumped, fraction, guess, thorough=False)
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


def without_causes(network: Network, causes: Sequence[str]) -> Network:
    """Return the network on the same resistors whose junctions lack some of the `LOCAL_CAUSES`."""

    def without(group: Branches) -> Branches:
        for baseline in group.baselines:
            if baseline.loss in causes:
                law = replace(baseline.law, series=group.law.series, correction=group.law.correction)
                return replace(group, law=law, photocurrent=np.broadcast_to(baseline.photocurrent, group.area.shape))
        return group

    parasitics = tuple(group for group in network.parasitics if group.loss not in causes)
    return replace(network, junctions=tuple(map(without, network.junctions)), parasitics=parasitics)


def lumped_cell(network: Network) -> LumpedCell:
    return LumpedCell.with_leaks(network.junctions, network.parasitics)


def suns_voc_fill_factor(cell: LumpedCell) -> float:
    return _peak(np.log(_FRACTIONS), (1 - _FRACTIONS) * cell.open_circuit_voltages(_FRACTIONS)[0])[1] / cell.v_oc
