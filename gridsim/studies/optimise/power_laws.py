"""A model of a design's figures near one trial, in which each loss follows a power of each tuned value.

The sum of such losses bends as the power does, so one trial for each value shows where the optimum lies.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats, Mask
from gridsim.studies.optimise.objective import Figures
from gridsim.studies.optimise.trial import Trial

# A loss below this fraction of the power gets no law of its own.
_LEAST_LOSS = 1e-4
_FIGURES = 4
# A loss may vanish or change its sign between two trials, so their ratio counts as at most this.
_LARGEST_RATIO = 3.0


@dataclass(frozen=True)
class PowerLaws:
    losses: tuple[str, ...]
    exponents: Floats
    """Those of each of the `_quantities`, with a row for each coordinate."""

    @classmethod
    def unknown(cls, start: Trial, coordinates: int) -> "PowerLaws":
        figures = start.figures
        losses = tuple(name for name, watts in figures.losses.items() if watts > _LEAST_LOSS * figures.p_mp)
        return cls(losses, np.zeros((coordinates, _FIGURES + len(losses) + len(start.upper_loads))))

    def _quantities(self, trial: Trial) -> Floats:
        """Return the power without the losses, the other figures, the losses, and the loads on the rules."""
        figures = trial.figures
        losses = [figures.losses.get(name, 0.0) for name in self.losses]
        others = figures.power_on_cell, figures.metal_mass or 0.0, figures.cost or 0.0
        return np.array([figures.p_mp + sum(losses), *others, *losses, *trial.upper_loads])

    def measured(self, centre: Trial, others: Sequence[Trial], steps: Floats, is_measured: Mask) -> "PowerLaws":
        """Return the laws with new exponents along some coordinates, from trials at these steps from the `centre`."""
        own = self._quantities(centre)
        values = np.reshape([self._quantities(each) for each in others], (-1, own.size))
        ratios = np.divide(values, own, out=np.ones_like(values), where=own > 0)
        changes = np.log(ratios.clip(1 / _LARGEST_RATIO, _LARGEST_RATIO))
        changes -= steps[:, ~is_measured] @ self.exponents[~is_measured]
        exponents = self.exponents.copy()
        exponents[is_measured] = np.linalg.lstsq(steps[:, is_measured], changes)[0]
        return replace(self, exponents=exponents)

    def predict(self, centre: Trial, step: Floats) -> tuple[Figures, Floats]:
        """Return the figures and the loads on the rules at a step from a trial."""
        # An exponent below one shows that only that part of the quantity is proportional to the value.
        powers = np.copysign(np.maximum(np.abs(self.exponents), 1), self.exponents)
        factors = 1 + self.exponents * np.expm1(powers * step[:, None]) / powers
        values = self._quantities(centre) * factors.prod(axis=0)
        (gross, incident, mass, cost), losses, loads = np.split(values, [_FIGURES, _FIGURES + len(self.losses)])
        return centre.figures._replace(
            p_mp=gross - losses.sum(), power_on_cell=incident, metal_mass=mass, cost=cost
        ), loads
