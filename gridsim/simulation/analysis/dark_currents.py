"""The current that each diode, shunt and other path across a junction draws, at the nodes of a mesh."""

from collections import defaultdict

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.network import Branches, Network
from gridsim.design.design import Design
from gridsim.errors import format_key
from gridsim.simulation.analysis.site_flows import sum_by_site

# These parasitic branches lie across a junction, but are no part of its law.
_KEY_OF_LOSS = {"edge": "edges", "defects": "point_shunts"}


def dark_currents(design: Design, network: Network, potentials: Floats) -> dict[str, Floats]:
    """Return the forward current [A] at each mesh node, by the design's key for the path that draws it.

    The subcells follow each other from the top. The network is one that `with_coupled_light` has given.
    """
    subcells = list(map(format_key, design.subcells))
    by_subcell: list[dict[str, Floats]] = [defaultdict(lambda: np.zeros(1)) for _ in subcells]
    for group in network.branches:
        if group.loss in _KEY_OF_LOSS:
            drawn = {f"{subcells[group.position]}.{_KEY_OF_LOSS[group.loss]}": -branch_flow(group, potentials).current}
        else:
            drawn = _by_path(group, potentials)
        for key, current in drawn.items():
            own = by_subcell[group.position]
            own[key] = own[key] + sum_by_site(network, group, current)
    return {key: own[key] for own in by_subcell for key in sorted(own)}


def _by_path(group: Branches, potentials: Floats) -> dict[str, Floats]:
    inner, drawn = branch_flow(group, potentials).inner_voltage, dict.fromkeys(group.law.keys, np.zeros(1))
    for key, path in zip(group.law.keys, group.law.paths, strict=False):
        drawn[key] = drawn[key] + path.respond(inner).current * group.area
    return drawn
