"""The result of `optimize`."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from gridsim.design.design import Design
from gridsim.simulation.api import Result
from gridsim.studies.merit import OF_ENERGY, is_minimised
from gridsim.studies.optimise.ceiling.bound import power_ceiling, why_no_ceiling
from gridsim.studies.optimise.objective import Objective, Solution

_KEYS = (
    "label",
    "objective",
    "p_mp",
    "p_mp_start",
    "gain",
    "converged",
    "interrupted",
    "candidates",
    "figures",
    "figures_start",
    "values",
    "limits",
    "lights",
    "ceiling",
    "ceiling_note",
    "confirmation",
    "pareto",
    "seconds",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Optimum:
    """The result of `optimize`, in SI units.

    Each power comes from a separate solve to the full tolerance. Under several lights, it is their weighted mean.
    With random defects, it is the mean or a percentile over fixed samples.

    Attributes:
        design: The best design.
        result: The best design's result under the first light.
        label: The name of the best candidate.
        objective: What was optimised: "power", "efficiency", "cost", "energy", "energy-cost" or "metal".
        p_mp: The maximum power of the best design [W].
        p_mp_start: The maximum power of the input design [W].
        gain: The relative gain in the objective. For the power it is p_mp / p_mp_start - 1. For the cost per watt and
            the mass of metal it is the fraction that is saved.
        confirmation: With random defects, the `gain` on fresh samples, its standard error as `uncertainty`, and the
            number of those `samples`. Otherwise it is None.
        converged: Whether the solves of the best design met the tolerance.
        interrupted: Whether Ctrl-C ended the search, so that the design is only the best one found until then.
        candidates: The power [W] of each pattern or starting layout at its own optimum, ranked by the objective.
        designs: The design of each candidate.
        figures: The best design's `p_mp` and `efficiency`, and its `metal_mass`, `cost_per_watt`, `energy` and
            `cost_per_energy` if they are known.
        figures_start: The same figures of the input design.
        values: Each tuned value of the best design, by path.
        limits: For each tuned value that ended at a limit, and each rule that the layout reaches, words that say so.
        lights: For each of `optimize.lights`, its `weight`, its changes `set`, the best design's `p_mp` and
            `efficiency` under it, and the input design's `p_mp_start`.
        ceiling: The power [W] that no front layout of the best design's metal and pads can exceed, or None.
        ceiling_note: A sentence that says for which layouts the ceiling holds, or why there is none.
        pareto: If it was asked for, the `figures` and the `values` of each design on the front of efficiency against
            the mass of metal, with the lightest first.
        pareto_designs: The design of each of those points.
        seconds: The time taken [s].
        warnings: The messages that were issued as a `GridsimWarning`.

    Example:
        >>> design = gridsim.load("cell.yaml", {"optimize.vary": {"pattern.fingers": [7, 8]}})
        >>> optimum = gridsim.optimize(design, tolerance=0.01)
        >>> optimum.label, optimum.p_mp == optimum.candidates["comb"] < optimum.ceiling
        ('comb', True)
        >>> optimum.limits
        {'pattern.fingers': 'at its lower limit, as given'}
    """

    design: Design = field(repr=False)
    result: Result = field(repr=False)
    label: str
    objective: str
    p_mp: float
    p_mp_start: float
    confirmation: dict[str, float] | None
    converged: bool
    interrupted: bool
    candidates: dict[str, float]
    designs: dict[str, Design] = field(repr=False)
    seconds: float
    warnings: tuple[str, ...]
    _best: Solution = field(repr=False)
    _solutions: list[Solution] = field(repr=False)
    """The input design, followed by the candidates."""
    _front: list[Solution] = field(repr=False)
    _objective: Objective = field(repr=False)
    _flags: list[str] = field(repr=False)
    """The options of `gridsim optimize` that repeat this search."""

    @property
    def gain(self) -> float:
        """The relative gain in the objective over the input design."""
        return self._objective.gain(self._best.figures, self._solutions[0].figures)

    @property
    def figures(self) -> dict[str, float]:
        """The figures of merit of the best design."""
        return self._best.figures.to_dict()

    @property
    def figures_start(self) -> dict[str, float]:
        """The figures of merit of the input design."""
        return self._solutions[0].figures.to_dict()

    @property
    def values(self) -> dict[str, float]:
        """The tuned values of the best design."""
        return self._best.values

    @property
    def limits(self) -> dict[str, str]:
        """The values and the rules that limit the best design."""
        return {each.path: each.limit for each in self._best.tuned if each.limit}

    @property
    def lights(self) -> list[dict[str, Any]]:
        """The results under each of `optimize.lights`."""
        lights = self.design.optimize.lights
        return [
            {
                "weight": light.weight / sum(each.weight for each in lights),
                "set": light.set,
                "p_mp": best.p_mp,
                "efficiency": best.efficiency,
                "p_mp_start": given.p_mp,
            }
            for light, best, given in zip(lights, self._best.results, self._solutions[0].results, strict=False)
        ]

    @cached_property
    def ceiling(self) -> float | None:
        """The weighted mean of the ceilings under each light [W]."""
        if self._why_no_ceiling:
            return None
        # If metal has a price, the question is what the same amount could give.
        volume = self._best.device.metal_volume if is_minimised(self.objective) else None
        weights = [light["weight"] for light in self.lights] or [1.0]
        return sum(
            weight * power_ceiling(device, result.i_mp, volume)
            for weight, device, result in zip(weights, self._best.devices, self._best.results, strict=True)
        )

    @property
    def ceiling_note(self) -> str:
        """The layouts for which the ceiling holds, or the reason why there is none."""
        if self._why_no_ceiling:
            return f"There is no ceiling, because {self._why_no_ceiling}."
        rules = self.design.rules
        amount = (
            "this metal, within the rules' budget," if rules.max_coverage or rules.max_metal_volume else "this metal"
        )
        amount = "no more of this metal" if is_minimised(self.objective) else amount
        bound = "the ceiling" + ", which is on the power and not the energy" * (self.objective in OF_ENERGY)
        return f"No front layout with these pads and {amount} can exceed {bound}."

    @cached_property
    def _why_no_ceiling(self) -> str | None:
        return next(filter(None, map(why_no_ceiling, self._best.devices)), None)

    @property
    def pareto(self) -> list[dict[str, Any]]:
        """The points of the front of efficiency against the mass of metal."""
        return [{**each.figures.to_dict(), "values": each.values} for each in self._front]

    @property
    def pareto_designs(self) -> list[Design]:
        """The design of each point of `pareto`."""
        return [each.design for each in self._front]

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `gridsim optimize --json` prints."""
        own = {key: getattr(self, key) for key in _KEYS}
        return {**self.result.to_dict(), **own, "warnings": list(self.warnings)}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files of `gridsim optimize --out`, and remove those of an earlier search that are not rewritten."""
        from gridsim.ui.presentation import write_optimum

        write_optimum(self, Path(folder))

    def _repr_html_(self) -> str:
        from gridsim.ui.presentation import optimum_html

        return optimum_html(self)
