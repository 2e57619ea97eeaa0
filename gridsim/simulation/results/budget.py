"""The losses of a solved cell at maximum power."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

from gridsim.circuit.losses import MISMATCH, SHADING, loss_budget
from gridsim.circuit.lumped import LumpedCell
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.adapt.tolerances import SOLVER_ALLOWANCE, solver_accuracy
from gridsim.simulation.estimate.check import Station
from gridsim.simulation.names import REAR_PARTS, with_all_losses
from gridsim.simulation.results.stripe_figures import with_dead_area


@dataclass(frozen=True)
class Budget:
    ideal_cell: LumpedCell
    by_part: dict[str, float]
    """The watts of each loss, under the names that the circuit gives them."""
    heat: float
    """The sum of the losses that are Joule heat."""
    rear_share_of_shading: float

    @classmethod
    def of(cls, refinement: Refinement) -> "Budget":
        device, fine, field = refinement.device, refinement.fine, refinement.coarse.temperature_field
        ideal_cell = device.ideal_cell_at(field) if field else device.ideal_cell
        losses = defaultdict(float, loss_budget(fine.network, refinement.potentials, ideal_cell))
        if refinement.peak:
            best = refinement.checks[Station.MAXIMUM_POWER]
            assert best.residuals is not None
            p_mp, point = refinement.key_points.p_mp, refinement.peak.point
            for loss, current in best.residuals.expected.items():
                losses[loss] -= current * point.voltage
            # The budget was taken a little off the maximum.
            losses[MISMATCH] -= p_mp - point.voltage * (point.current + best.correction)
            # The solver's residual upsets the power balance. Any larger gap would be a fault, and must stay visible.
            allowance = SOLVER_ALLOWANCE * solver_accuracy(refinement.family) * p_mp
            gap = ideal_cell.p_mp - p_mp - sum(losses.values())
            losses[MISMATCH] += min(max(gap, -allowance), allowance)
        heat = sum(watts for loss, watts in losses.items() if loss in fine.network.resistive_losses)
        of_rear = device.rear_share_of_shading if device.light.has_rear else 0.0
        return cls(ideal_cell, with_dead_area(dict(losses), fine.meshed, ideal_cell.p_mp), heat, of_rear)

    @property
    def losses(self) -> dict[str, float]:
        return with_all_losses(self.by_part)

    @property
    def rear_losses(self) -> dict[str, float]:
        parts = {**self.by_part, "rear_shading": self.rear_share_of_shading * self.by_part[SHADING]}
        return {name.removeprefix("rear_"): parts.get(name, 0.0) for name in REAR_PARTS}

    def within(self, p_mp: float) -> "Budget":
        """Return the budget whose causes lose no more than the ideal power, and gain no more than it or `p_mp`.

        Power that not even the ideal cell delivers, such as a subcell's excess, may still circulate through a cause.
        It is no loss, and only cancels against the mismatch. Only a cell with over twice the ideal power needs more.
        """
        p_ideal = self.ideal_cell.p_mp
        causes = {name: watts for name, watts in self.by_part.items() if name not in (SHADING, MISMATCH)}
        lost = at_most(p_ideal - self.by_part[SHADING], causes)
        gained = at_most(max(min(p_mp, p_ideal), p_mp - p_ideal), {name: -watts for name, watts in causes.items()})
        kept = {name: lost[name] - gained[name] for name in causes}
        mismatch = self.by_part.get(MISMATCH, 0.0) + (sum(causes.values()) - sum(kept.values()))
        return replace(self, by_part=self.by_part | kept | {MISMATCH: mismatch})


def at_most(total: float, amounts: Mapping[str, float]) -> dict[str, float]:
    """Return the positive parts of the amounts, all scaled down alike if their sum exceeds the `total`."""
    positive = {name: max(amount, 0.0) for name, amount in amounts.items()}
    whole = sum(positive.values())
    scale = min(max(total, 0.0) / whole, 1.0) if whole else 1.0
    return {name: scale * amount for name, amount in positive.items()}
