"""The current that each diode, shunt and other path across a junction draws."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.network import Branches, Network
from gridsim.design.design import Design
from gridsim.errors import KeyPath, format_key

Gather = Callable[[int, Floats], Floats]
"""It takes a group's number among a network's `branches` and an amount for each branch, and places them in the cell."""

# These parasitic branches lie across a junction, but are no part of its law.
_KEY_OF_LOSS = {"edge": "edges", "defects": "point_shunts"}


def dark_currents(design: Design, network: Network, potentials: Floats, gather: Gather) -> dict[str, Floats]:
    """Return the gathered forward current, by the design's key for the path that draws it.

    The subcells follow each other from the top, and those of one `junction` add up.
    The network is one that `with_coupled_light` has given.
    """
    by_junction: dict[KeyPath, dict[str, Floats]] = {
        key: defaultdict(lambda: np.zeros(1)) for key, _ in design.subcells
    }
    for number, group in enumerate(network.branches):
        if group.loss in _KEY_OF_LOSS:
            drawn = {parasitic_key(design, group): -branch_flow(group, potentials).current}
        else:
            drawn = _by_path(group, potentials)
        for key, current in drawn.items():
            own = by_junction[design.subcells[group.position].key]
            own[key] = own[key] + gather(number, current)
    return {key: own[key] for own in by_junction.values() for key in sorted(own)}


def parasitic_key(design: Design, group: Branches) -> str:
    return f"{format_key(design.subcells[group.position].key)}.{_KEY_OF_LOSS[str(group.loss)]}"


def _by_path(group: Branches, potentials: Floats) -> dict[str, Floats]:
    inner, drawn = branch_flow(group, potentials).inner_voltage, dict.fromkeys(group.law.keys, np.zeros(1))
    for key, current in zip(group.law.keys, group.law.path_currents(inner), strict=False):
        drawn[key] = drawn[key] + current * group.area
    return drawn
