"""What each resistance costs, which is the power that the cell gains without it.

A resistance whose marginal cost is near that gain is charged the marginal cost. For any other, the coarse network is
solved again.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.losses import marginal_costs
from gridsim.circuit.lumped import LumpedCell
from gridsim.circuit.network import Network
from gridsim.circuit.shorting import shorted
from gridsim.circuit.solver.curve import maximum_power_near
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.adapt.networks import Coarse
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.estimate.check import Station
from gridsim.simulation.names import INTERACTION, RESISTANCES
from gridsim.simulation.results.contact_costs import with_contacts_resolved
from gridsim.simulation.results.removal import network_without
from gridsim.simulation.results.rerouting import Rerouting
from gridsim.simulation.thermal.feedback import cooling_gain

# A marginal cost may be in doubt by this fraction of itself, plus this many tolerances of the power.
_DOUBT_OF_COST = 0.08
_DOUBT_OF_POWER = 0.8
# Above this fraction of the power, a cost is no longer proportional to its resistance.
_LARGEST_MARGINAL = 0.1
# The error of the power is of second order in that of the potentials, so the solver may be looser than the tolerance.
_SOLVER_SLACK = 10.0
_LOOSEST_SOLVER = 1e-2
# The energy of the potentials' error may be this share of the Joule heat, times the accuracy.
_SHARE_OF_HEAT = 0.1
_CURVE_ACCURACY = 1e-3
# The first order of the cooling says little beyond this.
_MOST_COOLING_GAIN = 2.0


@dataclass(frozen=True)
class Resistances:
    """A solved cell, with the Joule heat [W] and the marginal cost [W] of each resistance on the fine network."""

    refinement: Refinement
    heat: Mapping[str, float]
    marginal: Mapping[str, float]

    @classmethod
    def of(cls, refinement: Refinement, heat: Mapping[str, float]) -> "Resistances":
        return cls(
            refinement, heat, marginal_costs(refinement.fine.network, refinement.peak) if refinement.peak else {}
        )

    @property
    def coarse(self) -> Coarse[Discretised]:
        return self.refinement.coarse


def resistance_costs(cell: Resistances) -> dict[str, float]:
    """Return the rise of the maximum power [W] without each resistance, and the `INTERACTION`."""
    costs = dict.fromkeys((*RESISTANCES, INTERACTION), 0.0)
    refinement = cell.refinement
    if not refinement.peak:
        return costs
    costs |= cell.marginal
    for name, guess in _in_doubt(cell).items():
        network = network_without(name, cell.coarse)
        costs[name] = _maximum_power(network, guess, cell) - cell.coarse.curve.p_mp
    costs[INTERACTION] = _without_any(cell) - refinement.key_points.p_mp - sum(costs.values())
    return with_contacts_resolved(with_cooling(costs, cell), cell.marginal, refinement)


def with_cooling(costs: Mapping[str, float], cell: Resistances) -> dict[str, float]:
    """Return the costs [W] on a mount, where the power that leaves the cell no longer heats it, and so gains more."""
    coarse = cell.coarse
    best = coarse.solutions.get(Station.MAXIMUM_POWER)
    gain = min(cooling_gain(coarse.meshed, coarse.temperature_field, best), _MOST_COOLING_GAIN) if best else 1.0
    # The external resistance's heat never was in the cell.
    outside = {"external": cell.heat.get("external", 0.0)}
    return {name: float(cost + (cost - outside.get(name, 0.0)) * (gain - 1)) for name, cost in costs.items()}


def currents_without(cell: Resistances, voltages: Floats) -> tuple[Floats, dict[str, Floats]]:
    """Return the coarse network's currents [A] at ascending voltages, and those without each resistance that it has.

    The currents without any resistance come under `INTERACTION`. The temperature is fixed.
    """
    coarse, curve = cell.coarse, cell.coarse.curve
    own = curve.interpolant.current(voltages)
    solved = list(_in_doubt(cell) if cell.refinement.peak else _present(coarse.network))
    currents = {}
    for name in solved:
        currents[name] = NetworkSolver(network_without(name, coarse), _CURVE_ACCURACY).currents(voltages)
    currents[INTERACTION] = NetworkSolver(_all_shorted(coarse.network), _CURVE_ACCURACY).currents(voltages)
    for name, cost in cell.marginal.items():
        if cost and name not in solved:
            resistance = cost * (curve.v_mp / curve.p_mp) ** 2
            currents[name] = np.interp(voltages, np.maximum.accumulate(voltages + resistance * own), own)
    return own, currents


def _present(network: Network) -> list[str]:
    """Return the names of the resistances that are not zero everywhere."""
    names = {group.loss for group in network.resistors}
    names |= {name for group in network.junctions for name, value in group.law.series.items() if np.any(value)}
    return sorted(names)


def _in_doubt(cell: Resistances) -> dict[str, float]:
    """Return the resistances whose marginal cost may be far from their cost, with a guess of v_mp [V] without each."""
    network, curve = cell.coarse.network, cell.coarse.curve
    current = curve.p_mp / curve.v_mp
    potentials = cell.coarse.solutions[Station.MAXIMUM_POWER].potentials
    rerouting = Rerouting(network, potentials, current, cell.coarse.meshed)
    overcharged = _overcharged_share(cell)
    guesses = {}
    for name in _present(network):
        marginal = abs(cell.marginal.get(name, 0.0))
        rerouted = rerouting.gain(name)
        # Beyond the heat, the marginal cost holds a loss of second order in the resistance, and counts it twice.
        doubt = max(rerouted, abs(cell.marginal.get(name, 0.0) - cell.heat.get(name, 0.0)) / 2, overcharged * marginal)
        allowed = _DOUBT_OF_COST * marginal + _DOUBT_OF_POWER * cell.refinement.tolerance * curve.p_mp
        if doubt > allowed or marginal > _LARGEST_MARGINAL * curve.p_mp:
            guesses[name] = min(curve.v_mp + (marginal + rerouted) / current, (curve.v_mp + 2 * curve.v_oc) / 3)
    return guesses


def _overcharged_share(cell: Resistances) -> float:
    """Return the share of a stack's marginal costs that not even the removal of all resistances gains.

    At the sharp knee of junctions in series, the other signs of a cost that is not linear can all be absent.
    """
    if cell.coarse.network.topology.series_count == 1:
        return 0.0
    gain = _without_any(cell) - cell.coarse.curve.p_mp
    charged = sum(cell.marginal.values())
    return (charged - gain) / charged if charged > max(gain, 0) else 0.0


def _without_any(cell: Resistances) -> float:
    network = cell.coarse.network
    # The lumped cell holds no leak across a whole stack.
    if network.topology.series_count > 1 and any(group.loss == "scribe_leaks" for group in network.parasitics):
        return _maximum_power(_all_shorted(network), cell.coarse.curve.v_mp, cell)
    return LumpedCell.with_leaks(network.junctions, network.parasitics).p_mp


def _all_shorted(network: Network) -> Network:
    return shorted(network, network.resistors, RESISTANCES)


def _maximum_power(network: Network, guess: float, cell: Resistances) -> float:
    # The accuracy also sets how near the maximum a solve must lie, and junctions in series have a sharper knee.
    accuracy = min(_SOLVER_SLACK * cell.refinement.tolerance, _LOOSEST_SOLVER) / network.junction_count
    solver = NetworkSolver(network, accuracy, least_share=_SHARE_OF_HEAT)
    if network.resistors is cell.coarse.network.resistors:
        solver.borrow_from(cell.coarse.solver)
    return maximum_power_near(solver.maximum_power(guess))[1]
