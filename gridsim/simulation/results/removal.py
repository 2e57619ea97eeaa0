"""The network of a cell in which one of its `RESISTANCES` is zero everywhere."""

from dataclasses import replace

from gridsim.circuit.network import Network, Resistors, connect
from gridsim.circuit.shorting import shorted
from gridsim.simulation.adapt.networks import Coarse
from gridsim.simulation.assembly.compiler import assemble
from gridsim.simulation.names import CONTACTS


def network_without(name: str, coarse: Coarse) -> Network:
    """Return the coarse network without one resistance."""
    meshed, network = coarse.meshed, coarse.network
    local = meshed.local_stack(coarse.temperature_field)
    if all(sheet.loss != name for sheet in local.stack.sheets):
        return shorted(network, resistors_of(name, network), {name})
    # A sheet sets the transfer length of its contacts, which change with it.
    return connect(assemble(meshed.device, replace(local, stack=local.stack.without(name))).circuit)


def resistors_of(name: str, network: Network) -> list[Resistors]:
    """The heat in the sheet under a contact counts as the contact's, but that sheet stays when the contact is ideal."""
    groups = [group for group in network.resistors if group.loss == name]
    if name in CONTACTS:
        return [group for group in groups if group.sheets[0] != group.sheets[1]]
    return groups
