"""The heat and the currents of a solved network, summed over the nodes of its mesh."""

import numpy as np

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.circuit.coupling import with_coupled_light
from gridsim.circuit.flows import branch_flow, joule_heat
from gridsim.circuit.network import Branches, Network, Resistors
from gridsim.simulation.names import EMITTER, REAR, SOLDER

_INTO_REAR = ("rear_solder", "rear_joints")


def sum_by_site(network: Network, group: Branches, amounts: Floats) -> Floats:
    """Sum a quantity of each branch over the branches at each mesh node."""
    return sum_by_index(network.nodes.sites(group.sheets[0], group.upper), amounts, _site_count(network))


def share_by_site(network: Network, group: Resistors, amounts: Floats) -> Floats:
    """Give half of each resistor's amount to either end, or all of it to the one end that lies in the cell."""
    ends = [
        (sheet, nodes)
        for sheet, nodes in zip(group.sheets, (group.start, group.end), strict=True)
        if network.nodes.sheets[sheet].site_count > 1
    ]
    count = _site_count(network)
    shares = (sum_by_index(network.nodes.sites(*end), amounts / len(ends), count) for end in ends)
    return sum(shares, np.zeros(count))


def _site_count(network: Network) -> int:
    return network.nodes.sheets[EMITTER].site_count


def resistor_heat_by_site(network: Network, potentials: Floats) -> Floats:
    """Return the Joule heat [W] of the cell's resistors at each mesh node, without the external resistance."""
    heats = (share_by_site(network, group, joule_heat(group, potentials)) for group in network.resistors)
    return sum(heats, np.zeros(_site_count(network)))


def electric_heat_by_site(network: Network, potentials: Floats) -> Floats:
    """Return the Joule heat less the junctions' power [W] at each mesh node. The sum is minus the power at the pads."""
    heat = resistor_heat_by_site(network, potentials)
    for group in with_coupled_light(network, potentials).branches:
        flow = branch_flow(group, potentials)
        heat -= sum_by_site(network, group, flow.current * flow.voltage)
    return heat


def solder_current_by_site(network: Network, potentials: Floats) -> Floats:
    """Return the current [A] from the solder into the rear metal at each mesh node.

    Where the solder is ideal, it follows from Kirchhoff's current law.
    """
    nodes, network = network.nodes, with_coupled_light(network, potentials)
    inflow, is_solder = np.zeros(nodes.count), np.zeros(network.unknowns + 3, dtype=bool)
    is_solder[network.potential_index[nodes.of(SOLDER) if SOLDER in nodes.sheets else nodes.ground]] = True
    is_tied = is_solder[network.potential_index]
    flows = [(g.lower, g.upper, branch_flow(g, potentials).current, False) for g in network.branches]
    for g in network.resistors:
        flows.append((g.start, g.end, g.conductance * (potentials[g.start] - potentials[g.end]), g.loss in _INTO_REAR))
    for start, end, current, passes_solder in flows:
        inflow += sum_by_index(start, current * (-1 if passes_solder else is_tied[start]), nodes.count)
        inflow -= sum_by_index(end, current * is_tied[end], nodes.count)
    return inflow[nodes.of(REAR)]
