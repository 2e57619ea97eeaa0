"""What each resistance costs, which is the power that the cell gains without it.

A resistance whose marginal cost is near that gain is charged the marginal cost. For any other, the coarse network is
solved again.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.threads import one_blas_thread
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.losses import marginal_costs
from gridsim.circuit.lumped import LumpedCell
from gridsim.circuit.network import Network
from gridsim.circuit.shorting import shorted
from gridsim.circuit.solver.curve import Curve, maximum_power_near
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.solver.trace import Trace
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.device.names import RESISTANCES
from gridsim.simulation.results.removal import network_without
from gridsim.simulation.results.rerouting import Rerouting

INTERACTION = "interaction"
"""The gain without any resistance, less the sum of the gains without each."""

# A marginal cost may be in doubt by this fraction of itself, plus this many tolerances of the power.
_DOUBT_OF_COST = 0.08
_DOUBT_OF_POWER = 0.8
# Above this fraction of the power, a cost is no longer proportional to its resistance.
_LARGEST_MARGINAL = 0.1
# The error of the power is of second order in that of the potentials, so the solver may be looser than the tolerance.
_SOLVER_SLACK = 10.0
_LOOSEST_SOLVER = 1e-2
_CURVE_ACCURACY = 1e-3


@dataclass(frozen=True)
class Resistances:
    """The coarse network at maximum power, and the marginal costs [W] of its resistances from the fine one."""

    meshed: Meshed
    temperature_field: Profile | None
    network: Network
    curve: Curve
    marginal: dict[str, float]

    @classmethod
    def of(
        cls, meshed: Meshed, coarse: Trace, temperature_field: Profile | None, fine: Network, adjoint: Adjoint | None
    ) -> "Resistances":
        marginal = marginal_costs(fine, adjoint) if adjoint else {}
        return cls(meshed, temperature_field, coarse.network, coarse.curve, marginal)


def resistance_costs(cell: Resistances, heat: Mapping[str, float], p_mp: float, tolerance: float) -> dict[str, float]:
    """Return the rise of the maximum power [W] without each resistance, at a fixed temperature, and the `INTERACTION`.

    Args:
        cell: The cell's resistances.
        heat: The Joule heat [W] in each of them.
        p_mp: The cell's maximum power [W].
        tolerance: The relative error allowed in that power.
    """
    costs = dict.fromkeys((*RESISTANCES, INTERACTION), 0.0)
    if not p_mp:
        return costs
    costs |= cell.marginal
    with one_blas_thread():
        for name, guess in _in_doubt(cell, heat, tolerance).items():
            network = network_without(name, cell.network, cell.meshed, cell.temperature_field)
            costs[name] = _maximum_power(network, guess, tolerance) - cell.curve.p_mp
        costs[INTERACTION] = _without_any(cell, tolerance) - p_mp - sum(costs.values())
    return costs


def currents_without(
    cell: Resistances, heat: Mapping[str, float], voltages: Floats, tolerance: float
) -> tuple[Floats, dict[str, Floats]]:
    """Return the coarse network's currents [A] at ascending voltages, and those without each resistance that it has.

    The currents without any resistance come under `INTERACTION`. The other arguments are those of `resistance_costs`.
    """
    curve = cell.curve
    own = curve.interpolant.current(voltages)
    currents = {}
    with one_blas_thread():
        solved = list(_in_doubt(cell, heat, tolerance) if curve.p_mp else _present(cell.network))
        for name in solved:
            network = network_without(name, cell.network, cell.meshed, cell.temperature_field)
            currents[name] = NetworkSolver(network, _CURVE_ACCURACY).currents(voltages)
        currents[INTERACTION] = NetworkSolver(_all_shorted(cell.network), _CURVE_ACCURACY).currents(voltages)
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


def _in_doubt(cell: Resistances, heat: Mapping[str, float], tolerance: float) -> dict[str, float]:
    """Return the resistances whose marginal cost may be far from their cost, with a guess of v_mp [V] without each."""
    network, curve = cell.network, cell.curve
    current = curve.p_mp / curve.v_mp
    potentials = network.potentials(curve.unknowns_near_mp, curve.near_mp)
    rerouting = Rerouting(network, potentials, current, cell.meshed.mesh.node_areas)
    overcharged = _overcharged_share(cell, tolerance)
    guesses = {}
    for name in _present(network):
        marginal = abs(cell.marginal.get(name, 0.0))
        rerouted = rerouting.gain(name)
        # Beyond the heat, the marginal cost holds a loss of second order in the resistance, and counts it twice.
        doubt = max(rerouted, abs(cell.marginal.get(name, 0.0) - heat.get(name, 0.0)) / 2, overcharged * marginal)
        allowed = _DOUBT_OF_COST * marginal + _DOUBT_OF_POWER * tolerance * curve.p_mp
        if doubt > allowed or marginal > _LARGEST_MARGINAL * curve.p_mp:
            guesses[name] = min(curve.v_mp + (marginal + rerouted) / current, (curve.v_mp + 2 * curve.v_oc) / 3)
    return guesses


def _overcharged_share(cell: Resistances, tolerance: float) -> float:
    """Return the share of a stack's marginal costs that not even the removal of all resistances gains.

    At the sharp knee of junctions in series, the other signs of a cost that is not linear can all be absent.
    """
    if cell.network.topology.series_count == 1:
        return 0.0
    gain = _without_any(cell, tolerance) - cell.curve.p_mp
    charged = sum(cell.marginal.values())
    return (charged - gain) / charged if charged > max(gain, 0) else 0.0


def _without_any(cell: Resistances, tolerance: float) -> float:
    network = cell.network
    # The lumped cell holds no leak across a whole stack.
    if network.topology.series_count > 1 and any(group.loss == "scribe_leaks" for group in network.parasitics):
        return _maximum_power(_all_shorted(network), cell.curve.v_mp, tolerance)
    return LumpedCell.with_leaks(network.junctions, network.parasitics).p_mp


def _all_shorted(network: Network) -> Network:
    return shorted(network, network.resistors, RESISTANCES)


def _maximum_power(network: Network, guess: float, tolerance: float) -> float:
    # The accuracy also sets how near the maximum a solve must lie, and junctions in series have a sharper knee.
    accuracy = min(_SOLVER_SLACK * tolerance, _LOOSEST_SOLVER) / network.junction_count
    return maximum_power_near(NetworkSolver(network, accuracy).maximum_power(guess))[1]
