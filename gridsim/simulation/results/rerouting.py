"""An estimate, without a solve, of how much more than its Joule heat the removal of a resistance could gain.

An ideal part draws current away from other paths, and revives any area that the real one held near open circuit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices, sum_by_index
from gridsim.circuit.flows import branch_flow, joule_heat
from gridsim.circuit.network import Network, Resistors
from gridsim.circuit.shorting import drops_to_exit
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.names import CONTACTS, REAR_PARTS
from gridsim.simulation.results.removal import resistors_of

# A junction that is this many voltage scales above maximum power has lost all its current.
_OPEN_CIRCUIT = 3.5
# One sheet relieves another of at most this times the ratio of their typical conductances.
_RELIEF = 3.0
# The area beyond a break is revived too, which gains about this many times what the returned current does.
_BEYOND_BREAK = 3.0


@dataclass(frozen=True)
class Rerouting:
    network: Network
    potentials: Floats
    current: float
    """The current [A] at maximum power."""
    meshed: Discretised

    @cached_property
    def _areas(self) -> Floats:
        """The area [m2] for which each node stands. A sheet of one site has that of the first."""
        sheets = self.network.nodes.sheets.values()
        return np.concatenate([self.meshed.site_areas(sheet.name)[: sheet.site_count] for sheet in sheets])

    def gain(self, name: str) -> float:
        """Return the power [W] at stake, for a resistance of `RESISTANCES`."""
        gain = self._in_junctions(name)
        if resistors := resistors_of(name, self.network):
            # At the rear the current runs from the terminal to the junctions.
            gain += self._in_resistors(resistors, -self.potentials if name in REAR_PARTS else self.potentials)
        contacts = [group for group in resistors if group.sheets[0] != group.sheets[1]]
        gain += sum(map(self._through_shortcut, contacts))
        # The heat under a grid's contact counts as that contact's, which already shows its crowding.
        return gain + (0.0 if name in CONTACTS else sum(map(self._by_crowding, contacts)))

    def _by_crowding(self, contact: Resistors) -> float:
        """Where the current crowds at a contact's rim, the sheet above it makes as much heat again."""
        drops = np.abs(self.potentials[contact.start] - self.potentials[contact.end])
        heat = float(contact.conductance @ drops**2)
        return max(heat - float(contact.conductance @ drops) ** 2 / float(contact.conductance.sum()), 0.0)

    def _through_shortcut(self, contact: Resistors) -> float:
        """A contact that passes current both ways lets one sheet relieve the other, and an ideal one would do more."""
        currents = contact.conductance * (self.potentials[contact.start] - self.potentials[contact.end])
        less, more = sorted(float(each.clip(0).sum()) for each in (currents, -currents))
        groups = [group for group in self.network.resistors if group.sheets[0] == group.sheets[1] in contact.sheets]
        # A sheet's relief is in proportion to what the other one can carry.
        typical = {sheet: _typical_conductance(groups, sheet) for sheet in contact.sheets}
        relieved = 0.0
        for group in groups:
            own = typical[group.sheets[0]]
            share = min(_RELIEF * (sum(typical.values()) - own) / (own or 1), 1)
            relieved += share * float(joule_heat(group, self.potentials).sum())
        return max(less / (more or 1) * relieved, self._of_returning_current(contact, currents))

    def _of_returning_current(self, contact: Resistors, currents: Floats) -> float:
        """An ideal contact could lead what the metal returns to the sheet, as beyond a break, straight across."""
        is_returning = currents * currents.sum() < 0
        if not is_returning.any():
            return 0.0
        potentials = (self.potentials[contact.start] + self.potentials[contact.end]) / 2
        usual = np.average(potentials, weights=np.abs(currents))
        return _BEYOND_BREAK * float(np.abs(currents * (potentials - usual))[is_returning].sum())

    def _in_resistors(self, resistors: list[Resistors], potentials: Floats) -> float:
        start = np.concatenate([group.start for group in resistors])
        end = np.concatenate([group.end for group in resistors])
        voltages = potentials[start] - potentials[end]
        currents = np.concatenate([group.conductance for group in resistors]) * voltages
        drops = drops_to_exit(self.network, resistors, potentials)

        # All the current that leaves the part could leave it at its lowest potential.
        index = self.network.potential_index
        count = self.network.unknowns + 3
        leaving = sum_by_index(index[end], currents, count) - sum_by_index(index[start], currents, count)
        at_exits = np.zeros(count)
        at_exits[index] = drops
        by_exits = float(leaving.clip(0) @ at_exits)

        reached = np.flatnonzero(np.bincount(start))
        power = self._even_loss(reached, drops[reached], self._areas[reached])
        return max(by_exits, power - float(currents @ voltages))

    def _in_junctions(self, name: str) -> float:
        groups = [group for group in self.network.junctions if np.any(group.law.series.get(name, 0.0))]
        groups = [group for group in groups if group.photocurrent.any()]
        if not groups:
            return 0.0
        flows = [branch_flow(group, self.potentials) for group in groups]
        power = self._even_loss(
            np.concatenate([group.upper for group in groups]),
            np.concatenate([np.abs(flow.series[name] * flow.current_density) for flow in flows]),
            np.concatenate([group.photocurrent * group.area for group in groups]),
        )
        return max(power - sum(float(flow.heat(flow.series[name]).sum()) for flow in flows), 0.0)

    def _even_loss(self, nodes: Indices, drops: Floats, weights: Floats) -> float:
        """Return the power [W] lost to these voltage drops, if the current at each depth were spread by the weights."""
        depths = self.network.nodes.depths(self.network.topology)[nodes]
        shares = weights / np.bincount(depths, weights)[depths].clip(1e-300)
        means = np.bincount(depths, shares * drops)[depths]
        # Near maximum power, a junction's loss grows exponentially with its voltage above that of the others.
        scale = min(group.law.voltage_scale for group in self.network.junctions)
        excess = np.minimum((drops - means) / scale, _OPEN_CIRCUIT)
        return self.current * float(shares @ (drops + min(scale, 1.0) * (np.expm1(excess) - excess)))


def _typical_conductance(groups: list[Resistors], sheet: str) -> float:
    own = [np.abs(group.conductance) for group in groups if group.sheets[0] == sheet]
    return float(np.median(np.concatenate(own))) if own else 0.0
