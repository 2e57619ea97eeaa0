"""The currents and the powers in the parts of a solved network."""

from dataclasses import dataclass
from functools import cached_property

from gridsim.base.arrays import Floats, Value
from gridsim.circuit.network import Branches, Resistors


@dataclass(frozen=True)
class BranchFlow:
    group: Branches
    voltage: Floats
    """The voltage of each branch's upper node against its lower one."""
    current_density: Floats
    """In A/m2. It is positive where the junction generates."""
    conductance: Floats
    """In S/m2, across the junction and its series resistance together."""
    series: dict[str, Value]
    """The parts of the series resistance at this operating point."""

    @property
    def series_resistance(self) -> Value:
        return sum(self.series.values(), 0.0)

    @cached_property
    def slope_resistance(self) -> Value:
        """The series resistance that a small change of the current meets."""
        return self.series_resistance + self.group.law.tunnel_stiffening(self.voltage, self.group.photocurrent)

    @property
    def inner_voltage(self) -> Floats:
        """The voltage across the diodes, behind the series resistance."""
        return self.voltage + self.series_resistance * self.current_density

    @property
    def current(self) -> Floats:
        return self.current_density * self.group.area

    def heat(self, series_resistance: Value) -> Floats:
        """Return the watts in a part of each branch's series resistance."""
        return series_resistance * self.current_density * self.current


def branch_flow(group: Branches, potentials: Floats) -> BranchFlow:
    """Return the flow in a group of a network that has no coupling, or that `with_coupled_light` has given."""
    voltage = potentials[group.upper] - potentials[group.lower]
    forward, conductance, _ = group.law.respond(voltage, group.photocurrent)
    return BranchFlow(group, voltage, -forward, conductance, group.law.series_at(voltage, group.photocurrent))


def shaded_share(group: Branches) -> Value:
    """Return the fraction of its light that a shadow takes from each branch."""
    return float(not group.flawless.photocurrent.any()) if group.shaded_share is None else group.shaded_share


def joule_heat(group: Resistors, potentials: Floats) -> Floats:
    return group.conductance * (potentials[group.start] - potentials[group.end]) ** 2
