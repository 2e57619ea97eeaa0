"""The losses of a solved cell at maximum power, and what each of its resistances really costs."""

from dataclasses import dataclass

from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.losses import SHADING, marginal_costs
from gridsim.circuit.lumped import LumpedCell
from gridsim.circuit.network import Network
from gridsim.simulation.assembly.names import REAR_PARTS, RESISTANCES, with_all_losses


@dataclass(frozen=True)
class Budget:
    by_part: dict[str, float]
    """The watts of each loss, under the names that the circuit gives them."""
    heat: float
    """The sum of the losses that are Joule heat."""
    resistance_costs: dict[str, float]
    rear_share_of_shading: float

    @property
    def losses(self) -> dict[str, float]:
        return with_all_losses(self.by_part)

    @property
    def rear_losses(self) -> dict[str, float]:
        parts = {**self.by_part, "rear_shading": self.rear_share_of_shading * self.by_part[SHADING]}
        return {name.removeprefix("rear_"): parts.get(name, 0.0) for name in REAR_PARTS}


def resistance_costs(network: Network, adjoint: Adjoint | None, p_mp: float) -> dict[str, float]:
    """Return the power [W] that each resistance costs. Together they are what a cell without resistance would gain.

    Each resistance R is charged its marginal cost, -R dP/dR, and shares the rest in proportion to that. There is no
    rest where the resistances keep a local shunt from shorting the whole cell.
    """
    costs = dict.fromkeys(RESISTANCES, 0.0)
    if adjoint is None:
        return costs
    costs |= marginal_costs(network, adjoint)
    without_resistance = LumpedCell.with_leaks(network.junctions, network.parasitics).p_mp
    if any(group.loss == "scribe_leaks" for group in network.parasitics) and network.topology.series_count > 1:
        return costs  # The lumped cell holds no leak across a whole stack.
    rest, harmful = max(without_resistance - p_mp - sum(costs.values()), 0), sum(max(c, 0) for c in costs.values())
    return {name: cost + (rest * cost / harmful if cost > 0 else 0.0) for name, cost in costs.items()}
