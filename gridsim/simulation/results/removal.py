"""The network of a cell in which one of its `RESISTANCES` is zero everywhere."""

from dataclasses import dataclass, fields, replace

from gridsim.base.arrays import Value
from gridsim.cell.fields.profile import Profile
from gridsim.cell.materials import Materials
from gridsim.circuit.network import Network, Resistors
from gridsim.circuit.shorting import shorted
from gridsim.simulation.assembly.meshed import Meshed


class _IdealEmitter(Materials):
    def sheet_resistance(self, subcell: int) -> Value:
        return super().sheet_resistance(subcell) if subcell else 0.0

    @property
    def selective_resistance(self) -> Value:
        return 0.0


class _IdealRearSheet(Materials):
    @property
    def base_sheet_resistance(self) -> Value:
        return 0.0


class _IdealRearMetal(Materials):
    def rear_sheet_resistance(self) -> Value:
        return 0.0


@dataclass(frozen=True)
class _ContactedSheet:
    """A sheet that sets the transfer length of a contact. Without its resistance, the contact conducts better too."""

    contact: str
    ideal: type[Materials]


_SHEETS = {
    "emitter": _ContactedSheet("contact", _IdealEmitter),
    "rear_sheet": _ContactedSheet("rear_contact", _IdealRearSheet),
    "rear_metal": _ContactedSheet("rear_solder", _IdealRearMetal),
}


def network_without(name: str, network: Network, meshed: Meshed, temperature_field: Profile | None) -> Network:
    """Return the `network` of `meshed` without one resistance."""
    if name not in _SHEETS:
        return shorted(network, resistors_of(name, network), {name})
    values = {item.name: getattr(meshed.device.materials, item.name) for item in fields(Materials)}
    device = replace(meshed.device, materials=_SHEETS[name].ideal(**values))
    return replace(meshed, device=device).network(temperature_field)


def resistors_of(name: str, network: Network) -> list[Resistors]:
    """The heat in the sheet under a contact counts as the contact's, but that sheet stays when the contact is ideal."""
    groups = [group for group in network.resistors if group.loss == name]
    if name in ("contact", "rear_contact"):
        return [group for group in groups if group.sheets[0] != group.sheets[1]]
    return groups
