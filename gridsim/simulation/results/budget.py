"""The losses of a solved cell at maximum power."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from gridsim.circuit.losses import MISMATCH, SHADING
from gridsim.simulation.device.names import REAR_PARTS, with_all_losses
from gridsim.simulation.results.costs import Resistances


@dataclass(frozen=True)
class Budget:
    by_part: dict[str, float]
    """The watts of each loss, under the names that the circuit gives them."""
    heat: float
    """The sum of the losses that are Joule heat."""
    resistances: Resistances
    rear_share_of_shading: float

    @property
    def losses(self) -> dict[str, float]:
        return with_all_losses(self.by_part)

    @property
    def rear_losses(self) -> dict[str, float]:
        parts = {**self.by_part, "rear_shading": self.rear_share_of_shading * self.by_part[SHADING]}
        return {name.removeprefix("rear_"): parts.get(name, 0.0) for name in REAR_PARTS}

    def within(self, p_ideal: float, p_mp: float) -> "Budget":
        """Return the budget whose causes lose no more than the ideal power [W], and gain no more than either power.

        Power that not even the ideal cell delivers, such as a subcell's excess, may still circulate through a cause.
        It is no loss, and only cancels against the mismatch. Only a cell with over twice the ideal power needs more.
        """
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
