"""The network of a cell in which one of its `RESISTANCES` is zero everywhere."""

from gridsim.circuit.network import Network, Resistors
from gridsim.circuit.shorting import shorted
from gridsim.simulation.adapt.networks import Coarse
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.assembly.tiles.tiled import Tiled
from gridsim.simulation.names import CONTACTS


def network_without(name: str, coarse: Coarse[Discretised]) -> Network:
    """Return the coarse network without one resistance."""
    meshed, network = coarse.meshed, coarse.network
    stack = meshed.device.stack
    # A sheet sets the transfer length of its contacts, which change with it. On tiles, a contact sets the sheet's too.
    is_assembled = any(sheet.loss == name for sheet in stack.sheets)
    is_assembled |= isinstance(meshed, Tiled) and any(grid.contact.loss == name for grid in stack.grids)
    if not is_assembled:
        return shorted(network, resistors_of(name, network), {name})
    network = meshed.network_of(stack.without(name), coarse.temperature_field)
    return shorted(network, [], {name}) if name in CONTACTS else network


def resistors_of(name: str, network: Network) -> list[Resistors]:
    """The heat in the sheet under a contact counts as the contact's, but that sheet stays when the contact is ideal."""
    groups = [group for group in network.resistors if group.loss == name]
    if name in CONTACTS:
        return [group for group in groups if group.sheets[0] != group.sheets[1]]
    return groups
