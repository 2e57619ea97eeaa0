"""The energy of a year and its error, from the solves of a few conditions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from gridsim.base.limits import Options
from gridsim.base.progress import Progress, quiet
from gridsim.design.design import Design
from gridsim.io.weather import HOURS_IN_YEAR
from gridsim.simulation.api import Result, solve_under_own_light
from gridsim.studies.energy.hours import Condition, Hours, hours_of, under
from gridsim.studies.energy.rule import Weighted, distinct_conditions, gauss_rule

HOUR = 3600.0  # s
# Each rule's error is taken to be its difference from the one before.
_FIRST_LEVELS = 3
# These are the levels of light and the groups by the rear's share, without and with light on the rear.
_RULES = ((4, 1), (6, 1), (9, 1)), ((4, 1), (4, 3), (5, 6), (6, 12))
_FEW_CONDITIONS = 8


class Solved(NamedTuple):
    hours: float
    condition: Condition
    result: Result


def _energy(points: Sequence[Solved]) -> float:
    return HOUR * sum(each.hours * each.result.p_mp for each in points)


@dataclass(frozen=True)
class Year:
    hours: Hours
    points: Sequence[Solved]
    rule_error: float
    """The relative error of letting these points stand for all hours."""
    tolerance: float

    @cached_property
    def energy(self) -> float:
        return _energy(self.points)

    @property
    def error(self) -> float:
        of_solves = sum(each.hours * each.result.p_mp * each.result.p_mp_error for each in self.points)
        return self.rule_error + HOUR * of_solves / (self.energy or 1)

    @property
    def converged(self) -> bool:
        return self.rule_error <= self.tolerance and all(each.result.converged for each in self.points)

    def total(self, key: str) -> float:
        """Return the energy [J] of one of a result's powers."""
        return HOUR * sum(each.hours * float(getattr(each.result, key)) for each in self.points)

    @property
    def losses(self) -> dict[str, float]:
        losses = Counter[str]()
        for each in self.points:
            losses.update({cause: HOUR * each.hours * watts for cause, watts in each.result.losses.items()})
        return dict(losses)

    @property
    def warnings(self) -> tuple[str, ...]:
        messages = list(dict.fromkeys(text for each in self.points for text in each.result.warnings))
        if self.rule_error > self.tolerance:
            found = f"{len(self.points)} conditions stand for the hours only within {self.rule_error:.2g}"
            messages.append(f"not converged: {found}, where {self.tolerance:.2g} is allowed; raise --tolerance")
        return tuple(messages)

    def figures(self, design: Design) -> dict[str, float]:
        """Return the keys by which sweeps, comparisons and the optimiser rank designs."""
        figures = {"energy": self.energy, "energy_error": self.error}
        if (cost := cost_per_energy(design, self.points[0].result.cost, self.energy)) is not None:
            figures["cost_per_energy"] = cost
        return figures


def cost_per_energy(design: Design, cost: float | None, energy: float | None) -> float | None:
    return cost / (repeats_of(design) * energy) if design.prices and cost and energy else None


def repeats_of(design: Design) -> float:
    """Return how often the hours of the weather fit into the years over which the cost is spread."""
    if not (design.prices and design.site.weather):
        return 1.0
    count = hours_of(design).front.size
    return design.prices.years * (1.0 if count in HOURS_IN_YEAR else HOURS_IN_YEAR[0] / count)


def solve_year(design: Design, options: Options, progress: Progress = quiet) -> Year:
    hours = hours_of(design)

    def solve(rule: Sequence[Weighted]) -> list[Solved]:
        points = []
        for number, (own, condition) in enumerate(rule, 1):
            progress(f"solving condition {number} of {len(rule)}, at {condition.front:.4g} W/m2")
            points.append(
                Solved(own, condition, solve_under_own_light(under(design, condition, hours.is_direct), options))
            )
        return points

    if len(distinct := distinct_conditions(hours)) <= _FEW_CONDITIONS:
        return Year(hours, solve(distinct), 0.0, options.tolerance)
    points = solve(gauss_rule(hours, _FIRST_LEVELS, follows_spread=False))
    for levels, groups in _RULES[bool(hours.rear.any())]:
        before, points = _energy(points), solve(gauss_rule(hours, levels, groups))
        error = abs(_energy(points) - before) / (_energy(points) or 1)
        if error <= options.tolerance:
            break
    return Year(hours, points, error, options.tolerance)


def rough_year(design: Design) -> list[tuple[float, Design]]:
    """Return the seconds and the design of a few conditions, which suffice to compare similar designs."""
    hours = hours_of(design)
    rule = gauss_rule(hours, _FIRST_LEVELS, follows_spread=False)
    return [(HOUR * own, under(design, condition, hours.is_direct)) for own, condition in rule]
