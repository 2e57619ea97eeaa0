"""The currents and the powers in the parts of a solved network."""

from dataclasses import dataclass

from gridsim.base.arrays import Floats, Value
from gridsim.circuit.network import Branches, Resistors


@dataclass(frozen=True)
class BranchFlow:
    group: Branches
    voltage: Floats
    """The voltage of each branch's upper node against its lower one."""
    current_density: Floats
    """In A/m2. It is positive where the junction generates."""

    @property
    def inner_voltage(self) -> Floats:
        """The voltage across the diodes, behind the series resistance."""
        return self.voltage + self.group.law.series_resistance * self.current_density

    @property
    def current(self) -> Floats:
        return self.current_density * self.group.area

    def heat(self, series_resistance: Value) -> Floats:
        """Return the watts in a part of each branch's series resistance."""
        return series_resistance * self.current_density * self.current


def branch_flow(group: Branches, potentials: Floats) -> BranchFlow:
    voltage = potentials[group.upper] - potentials[group.lower]
    return BranchFlow(group, voltage, -group.law.respond(voltage, group.photocurrent).current)


def joule_heat(group: Resistors, potentials: Floats) -> Floats:
    return group.conductance * (potentials[group.start] - potentials[group.end]) ** 2
