"""The currents and powers in a solved network's branches, on which losses and maps both rest."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Value, sum_by_index
from gridsim.circuit.network import REAR, Junctions, Network, Resistors


@dataclass(frozen=True)
class JunctionFlow:
    group: Junctions
    current_density: Floats
    """A/m2, positive where the junction generates."""
    inner_voltage: Floats
    """Across the diodes, before the series resistance."""

    @property
    def current(self) -> Floats:
        return self.current_density * self.group.area

    def heat(self, series_resistance: Value) -> Floats:
        """Watts in a part of each branch's series resistance."""
        return series_resistance * self.current_density * self.current


def junction_flow(group: Junctions, potentials: Floats) -> JunctionFlow:
    voltage = potentials[group.front] - potentials[group.back]
    density = -group.law.respond(voltage, group.photocurrent).current
    return JunctionFlow(group, density, voltage + group.law.series_resistance * density)


def joule_heat(group: Resistors, potentials: Floats) -> Floats:
    return group.conductance * (potentials[group.start] - potentials[group.end]) ** 2


def resistor_heat_by_site(network: Network, potentials: Floats) -> Floats:
    """Watts in the cell's resistors, each half at either end; or all at the one end that is in the cell."""
    nodes = network.nodes
    heat = np.zeros(nodes.per_sheet)
    for group in network.resistors:
        if group.cause != "external":
            half = joule_heat(group, potentials) / 2
            for end in (group.start, np.where(group.end >= nodes.pads, group.start, group.end)):
                heat += sum_by_index(nodes.sites(end), half, nodes.per_sheet)
    return heat


def electric_heat_by_site(network: Network, potentials: Floats) -> Floats:
    """All Joule heat, less the power that the junctions give. It adds up to minus the power at the pads."""
    nodes, heat = network.nodes, resistor_heat_by_site(network, potentials)
    for group in network.branches:
        power = junction_flow(group, potentials).current * (potentials[group.front] - potentials[group.back])
        heat -= sum_by_index(nodes.sites(group.front), power, nodes.per_sheet)
    return heat


def solder_current_by_site(network: Network, potentials: Floats) -> Floats:
    """Amperes from ground into the rear metal. Where the solder is ideal, it is what the rest draws from there."""
    nodes = network.nodes
    inflow, is_grounded = np.zeros(nodes.count), network.potential_index == network.unknowns + 1
    flows = [(g.start, g.end, g.conductance * (potentials[g.start] - potentials[g.end])) for g in network.resistors]
    flows += [(g.back, g.front, junction_flow(g, potentials).current) for g in network.branches]
    for start, end, current in flows:
        is_solder = end == nodes.ground
        inflow += sum_by_index(start, current * np.where(is_solder, -1, is_grounded[start]), nodes.count)
        inflow -= sum_by_index(end, current * is_grounded[end], nodes.count)
    return inflow[nodes.of(REAR)]
