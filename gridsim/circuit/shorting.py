"""A network in which some resistors are ideal."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.base.linework import components
from gridsim.circuit.laws.junction import TUNNEL
from gridsim.circuit.network import Branches, Network, Resistors


def shorted(network: Network, resistors: Sequence[Resistors], series: Collection[str]) -> Network:
    """Return the network with these `resistors` ideal, and without the named `series` resistances of its junctions."""

    def without_series(group: Branches) -> Branches:
        kept = {name: value for name, value in group.law.series.items() if name not in series}
        return replace(
            group, law=replace(group.law, series=kept, tunnel=None if TUNNEL in series else group.law.tunnel)
        )

    network = replace(network, junctions=tuple(map(without_series, network.junctions)))
    if not resistors:
        return network
    label = _joined(network, resistors)
    terminal, ground, unused = label[-3:]
    is_free = np.ones(label.max() + 1, dtype=bool)
    is_free[label[-3:]] = False
    free = np.flatnonzero(is_free)
    number = np.empty(label.size, dtype=np.intp)
    number[np.r_[free, terminal, ground, unused]] = np.arange(free.size + 3)
    index = number[label][network.potential_index]

    def between_potentials(group: Resistors) -> Resistors:
        keep = index[group.start] != index[group.end]
        return replace(group, start=group.start[keep], end=group.end[keep], conductance=group.conductance[keep])

    return replace(
        network,
        resistors=tuple(group for group in map(between_potentials, network.resistors) if group.start.size),
        potential_index=index,
        unknowns=free.size,
    )


def drops_to_exit(network: Network, resistors: Sequence[Resistors], potentials: Floats) -> Floats:
    """Return each node's voltage [V] above the lowest of the nodes to which the resistors join it."""
    piece = _joined(network, resistors)[network.potential_index]
    known = np.nan_to_num(potentials)
    lowest = np.full(network.unknowns + 3, np.inf)
    np.minimum.at(lowest, piece, known)
    return np.asarray(known - lowest[piece])


def _joined(network: Network, resistors: Sequence[Resistors]) -> Indices:
    """Return a label for each of the network's potentials, which those share that the resistors join."""
    index = network.potential_index
    start = np.concatenate([index[:0], *(index[group.start] for group in resistors)])
    end = np.concatenate([index[:0], *(index[group.end] for group in resistors)])
    return components(np.array([start, end]), network.unknowns + 3)
