"""A network whose tunnel junctions have nodes of their own, so that its potentials tell which state each is in."""

from dataclasses import replace

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.description import Sheet
from gridsim.circuit.laws.junction import TUNNEL, JunctionLaw
from gridsim.circuit.laws.tunnel import TunnelLaw
from gridsim.circuit.network import Branches, Network


def with_tunnel_nodes(network: Network, is_past_peak: bool = True) -> Network:
    """Return the network in which each tunnel junction is a branch. The new nodes and unknowns follow the old ones."""
    if not any(group.law.tunnel for group in network.branches):
        return network
    depths, sheets = network.nodes.depths(network.topology), dict(network.nodes.sheets)
    first = network.nodes.count
    groups, tunnels = [], []
    for number, group in enumerate(network.branches, 1):
        if group.law.tunnel is None:
            groups.append(group)
            continue
        name, own = f"tunnel junction of group {number}", first + np.arange(group.area.size)
        sheets[name] = Sheet(name, own.size, netlist_name=f"w{number}_", depths=depths[group.lower])
        first += own.size
        groups.append(replace(group, sheets=(group.sheets[0], name), lower=own, law=replace(group.law, tunnel=None)))
        curve = group.law.tunnel if is_past_peak else group.law.tunnel.rising
        law, ends = JunctionLaw((TunnelLaw(curve),)), (group.depths[1], group.depths[1])
        unlit = np.zeros_like(group.area)
        tunnels.append(Branches(name, (group.sheets[1], name), group.lower, own, law, group.area, unlit, ends, TUNNEL))

    added, index, count = first - network.nodes.count, network.potential_index, len(network.junctions)
    return replace(
        network,
        nodes=replace(network.nodes, sheets=sheets),
        junctions=tuple(groups[:count]),
        parasitics=(*groups[count:], *tunnels),
        potential_index=np.r_[index + added * (index >= network.unknowns), network.unknowns + np.arange(added)],
        unknowns=network.unknowns + added,
    )


def in_state(network: Network, potentials: Floats) -> Network:
    """Return the network whose tunnel junctions are the resistors that give these potentials of `with_tunnel_nodes`."""
    first = network.nodes.count
    groups = []
    for group in network.branches:
        if curve := group.law.tunnel:
            drop = potentials[group.lower] - potentials[first : first + group.area.size]
            first += group.area.size
            resistance = group.law.series[TUNNEL] + curve.chord_resistance(drop)
            group = replace(group, law=replace(group.law, series=group.law.series | {TUNNEL: resistance}, tunnel=None))
        groups.append(group)
    count = len(network.junctions)
    return replace(network, junctions=tuple(groups[:count]), parasitics=tuple(groups[count:]))
