"""What each resistance costs a receiver, whose cells work away from their own maximum power."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.names import INTERACTION, LINKS, RESISTANCES
from gridsim.simulation.receiver.wiring import Sampled, Wiring
from gridsim.simulation.results.budget import Budget
from gridsim.simulation.results.costs import Resistances, currents_without, with_cooling

# A cost is the difference of two curves on the same voltages, so that one in this many of a cell's points will do.
_STRIDE = 8


class Relieved(NamedTuple):
    """The curves of a cell's coarse network."""

    own: Sampled
    without: dict[str, Sampled]
    """That without each resistance of the cell, and under `INTERACTION` that without any."""


def relieved_curves(refinement: Refinement, voltages: Floats) -> Relieved:
    voltages = np.union1d(voltages[::_STRIDE], [0, voltages[-1]])
    cell = Resistances.of(refinement, Budget.of(refinement).by_part)
    own, currents = currents_without(cell, voltages)
    power = (voltages * own).max()
    gains = {name: float((voltages * each).max() - power) for name, each in currents.items()}
    # A cooler cell has a higher voltage.
    cooled = with_cooling(gains, cell)
    stretches = {name: 1 + (cooled[name] - gain) / (power + gain or np.inf) for name, gain in gains.items()}
    return Relieved(
        Sampled(voltages, own), {name: Sampled(voltages * stretches[name], currents[name]) for name in gains}
    )


def receiver_costs(wiring: Wiring, cells: Mapping[int, Relieved]) -> dict[str, float]:
    """Return the rise of the maximum power [W] without each resistance in all cells, and the `INTERACTION`."""
    costs = dict.fromkeys((*RESISTANCES, LINKS, INTERACTION), 0.0)
    if not wiring.delivers_power:
        return costs
    design = wiring.placement.design.replace({"receiver.link_resistance": "0 ohm"})
    unlinked = replace(wiring, placement=replace(wiring.placement, design=design))

    def power(wiring: Wiring, name: str) -> float:
        return replace(wiring, sampled={n: cell.without.get(name, cell.own) for n, cell in cells.items()}).curve.p_mp

    own = replace(wiring, sampled={number: cell.own for number, cell in cells.items()}).curve.p_mp
    for name in RESISTANCES:
        if any(name in cell.without for cell in cells.values()):
            costs[name] = power(wiring, name) - own
    costs[LINKS] = power(unlinked, LINKS) - own
    costs[INTERACTION] = power(unlinked, INTERACTION) - own - sum(costs.values())
    return costs
