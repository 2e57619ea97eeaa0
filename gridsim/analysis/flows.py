"""The currents and powers in a solved network's branches, on which losses and maps both rest."""

from dataclasses import dataclass

from gridsim.constants import Floats
from gridsim.network.network import Junctions, Resistors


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

    def heat(self, series_resistance: float) -> Floats:
        """Watts in a part of each branch's series resistance."""
        return series_resistance * self.current_density * self.current


def junction_flow(group: Junctions, potentials: Floats) -> JunctionFlow:
    voltage = potentials[group.front] - potentials[group.back]
    density = -group.law.respond(voltage, group.photocurrent).current
    return JunctionFlow(group, density, voltage + group.law.series_resistance * density)


def joule_heat(group: Resistors, potentials: Floats) -> Floats:
    return group.conductance * (potentials[group.start] - potentials[group.end]) ** 2
