"""A generous bound on the coarse network's error at one voltage, which needs no solve of the fine network."""

import math

from gridsim.base.arrays import Floats
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.flows import joule_heat
from gridsim.circuit.network import Network

_MARGIN = 3.0
_LEAST_MISSED = 0.005
# A mesh is taken to miss this fraction of the heat of currents for which it has not been checked.
_MISSED_ELSEWHERE = 0.2


def error_bound(network: Network, solved: Adjoint, checked: Adjoint, checked_error: float) -> float:
    """Return the bound [A] on the current of `solved`, given the error [A] of another solution of the same network.

    The current that the resistors cost is at most sqrt(E E*), where E is their heat and E* is that of the adjoint.
    The mesh is taken to miss a few times as much of each as it does at the `checked` point. That check says nothing
    about currents that take other paths, as from a spot into the dark at open circuit.
    """
    resistive_current = math.sqrt(_heat(network, checked.potentials) * _heat(network, checked.response))
    missed = max(checked_error / max(resistive_current, 1e-300), _LEAST_MISSED)
    missed_heats = (
        missed * _heat(network, each) + _MISSED_ELSEWHERE * _heat_elsewhere(network, each, checked.potentials)
        for each in (solved.potentials, solved.response)
    )
    return _MARGIN * math.sqrt(math.prod(missed_heats))


def _heat(network: Network, potentials: Floats) -> float:
    return abs(float(sum(joule_heat(group, potentials).sum() for group in network.resistors)))


def _heat_elsewhere(network: Network, potentials: Floats, known: Floats) -> float:
    """Return the least heat [W] that remains when any multiple of the `known` potentials is taken away."""
    own = shared = of_known = 0.0
    for group in network.resistors:
        drops = potentials[group.start] - potentials[group.end]
        known_drops = known[group.start] - known[group.end]
        own += float(group.conductance @ drops**2)
        shared += float(group.conductance @ (drops * known_drops))
        of_known += float(group.conductance @ known_drops**2)
    return max(own - shared**2 / (of_known or math.inf), 0.0)
