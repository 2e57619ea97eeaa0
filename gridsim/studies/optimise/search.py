"""The search over a design's numbers, on quick estimates of its figures."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import shapely
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from gridsim.base.arrays import Floats
from gridsim.cell.metallisation.build import build_layout
from gridsim.design.design import Design
from gridsim.errors import DesignError, SolveError
from gridsim.simulation.networks import Device
from gridsim.studies.optimise.descent import Descent
from gridsim.studies.optimise.monitor import Monitor
from gridsim.studies.optimise.objective import Figures, Objective
from gridsim.studies.optimise.rules import BUDGETS, gap_loads, has_gap_rule, has_upper_limits, upper_limit_loads
from gridsim.studies.optimise.trial import RULE_MARGIN, Trial
from gridsim.studies.optimise.variables import Variable, changes_for, with_followers
from gridsim.studies.optimise.whole_pitches import with_whole_pitches

_INITIAL_RADIUS, _FINAL_RADIUS = 0.4, 0.012
# A search takes at most this many steps for each variable.
_STEPS = 25
# Of several counts, those above this are rounded and not interpolated, which would take a trial for each.
_LARGE_COUNT = 50
# Measuring the gaps of a layout with more corners than this costs more than a solve.
_FEW_CORNERS = 1000
# A value within this distance of a limit, in the search's coordinate, is tried at that limit.
_NEAR_LIMIT = 0.05


class _Stopped(Exception):
    """The caller has asked the search to end."""


def _corner_count(design: Design, objective: Objective) -> int:
    faces = build_layout(design, objective.max_shapes).faces
    return sum(int(shapely.get_num_coordinates(face.metal)) for face in faces)


class Search:
    """The trials of one design's variables. They are kept, so that a search for another objective reuses them."""

    def __init__(self, label: str, design: Design, variables: list[Variable], objective: Objective, monitor: Monitor):
        self.label, self.variables = label, variables
        self._design, self._solver, self._monitor = design, objective, monitor
        self._trials: dict[tuple[Any, ...], Trial] = {}
        self._watches_gaps = has_gap_rule(design) and _corner_count(design, objective) < _FEW_CORNERS

    @property
    def start(self) -> list[float]:
        return [variable.start for variable in self.variables]

    @property
    def follows_power_laws(self) -> bool:
        """Whether the search models the losses. A single value is found as soon without that, and to the last count."""
        has_losses = all(trial.figures.losses for trial in self._trials.values() if trial.design)
        return has_losses and len(self.variables) > 1 and not self._watches_gaps

    def design_at(self, values: Sequence[float]) -> Design:
        design = with_followers(self._design, changes_for(self.variables, values))
        return with_whole_pitches(design, self.variables, values)

    def estimate(self, design: Design) -> tuple[Figures, dict[str, float]]:
        """Return a design's figures, and its loads on the rules' upper limits."""
        family = self._solver.family(design)
        figures = self._solver.estimate(family)
        return figures, upper_limit_loads(family.device) | dict(figures.loads)

    def trial(self, values: Sequence[float]) -> Trial:
        if (key := tuple(changes_for(self.variables, values).values())) not in self._trials:
            if self._trials and self._monitor.is_stopped:
                raise _Stopped
            try:
                design = self.design_at(values)
                self._trials[key] = Trial(tuple(values), design, *self.estimate(design))
            except (DesignError, SolveError) as error:
                self._trials[key] = Trial(tuple(values), None, Figures(0.0, 0.0, None, None), failure=error)
            power, _, mass, *_ = self._trials[key].figures
            found = f", {power:.5g} W" * bool(power) + (f" with {1e6 * mass:.4g} mg" if mass else "")
            self._monitor(f"tuning the {self.label}: trial {len(self._trials)}{found}")
        return self._trials[key]

    def _load(self, trial: Trial, objective: Objective, with_gaps: bool) -> float:
        if trial.design is None:
            return 2.0
        if with_gaps and not trial.has_gaps and has_gap_rule(trial.design):
            trial.loads |= gap_loads(trial.design, build_layout(trial.design, self._solver.max_shapes))
            trial.has_gaps = True
        return max([objective.load(trial.figures), *(trial.loads.values() if with_gaps else trial.upper_loads)])

    def is_allowed(self, trial: Trial, objective: Objective) -> bool:
        return all(self._load(trial, objective, with_gaps) <= 1 + 1e-9 for with_gaps in (False, True))

    def allowed_trial(self, values: Sequence[float], objective: Objective) -> Trial | None:
        """Return the trial at `values`, or None if it breaks a limit or the search has been stopped."""
        if self._monitor.is_stopped:
            return None
        with suppress(_Stopped):
            return trial if self.is_allowed(trial := self.trial(values), objective) else None
        return None

    def ranked(self, objective: Objective) -> list[Trial]:
        """Return the trials that meet all limits but perhaps the minimum gap, with the best first."""
        within = (each for each in self._trials.values() if self._load(each, objective, False) <= 1 + 1e-9)
        return sorted(within, key=lambda trial: -objective.score(trial.figures))

    def best(self, objective: Objective) -> Trial | None:
        return next((trial for trial in self.ranked(objective) if self.is_allowed(trial, objective)), None)

    @cached_property
    def _leanest(self) -> Device | None:
        """The cell with the fewest and the smallest lines that the limits allow, if it can be drawn."""
        values = [
            v.low if re.search(r"(pattern|pads)\.|thickness|finger_width", v.path) else v.start for v in self.variables
        ]
        try:
            return self._solver.device(self.design_at(values))
        except DesignError:
            return None

    def least_mass(self) -> float:
        """Return the mass of metal [kg] that the tuned values cannot remove."""
        return (self._leanest and self._leanest.metal_mass) or 0.0

    def cannot_meet_budget(self) -> bool:
        """Return whether even the fewest and narrowest lines take more metal than the rules allow."""
        if self._design.optimize.vary or not has_upper_limits(self._design) or self._leanest is None:
            return False
        return any(load > 1 for rule, load in upper_limit_loads(self._leanest).items() if rule.endswith(BUDGETS))

    def run(self, objective: Objective, start: Sequence[float] | None = None, is_near: bool = False) -> Trial | None:
        """Search from `start`, and return the best trial that meets the rules. `is_near` shortens the first steps."""
        values = list(start or self.start)
        with suppress(_Stopped):
            if (first := self.trial(values)).failure:
                raise first.failure
            if not (self.follows_power_laws and Descent(self.variables, objective, self.trial).run(first)):
                self._descend(objective, values, _INITIAL_RADIUS / (4 if is_near else 1))
            # On a large layout, the search has so far assumed that the gaps are wide enough.
            ranked = self.ranked(objective)
            if not self._watches_gaps and ranked and not self.is_allowed(ranked[0], objective):
                self._watches_gaps = True
                self._descend(objective, values, _INITIAL_RADIUS)
        return self.best(objective)

    def adjust(self, objective: Objective, values: Sequence[float]) -> Trial | None:
        """Return the best trial after a short search that keeps the counts, for a slightly changed objective."""
        with suppress(_Stopped):
            self._maximise(objective, list(values), _INITIAL_RADIUS / 8, integers_are_free=False)
        return self.best(objective)

    def _descend(self, objective: Objective, values: list[float], radius: float) -> None:
        values = self._maximise(objective, values, radius, integers_are_free=True)
        choices = [
            {math.floor(v), math.ceil(v)} if self._is_interpolated(variable, v) else {variable.rounded(v)}
            for variable, v in zip(self.variables, values, strict=True)
        ]
        for rounded in product(*map(sorted, choices)):
            # Rounding a count may be a large change, or may break a rule. The widths are then tuned again.
            is_large_change = any(abs(new - old) > 0.04 * old for new, old in zip(rounded, values, strict=True))
            if self._load(self.trial(rounded), objective, self._watches_gaps) > 1 or is_large_change:
                self._maximise(objective, list(rounded), _INITIAL_RADIUS / 4, integers_are_free=False)
        best = None
        while (ranked := self._leaders(objective)) and ranked[0] is not best:
            best = ranked[0]
            for neighbour in self._neighbours(best.values):
                self.trial(neighbour)

    def _leaders(self, objective: Objective) -> list[Trial]:
        ranked = self.ranked(objective)
        return [trial for trial in ranked if self.is_allowed(trial, objective)] if self._watches_gaps else ranked

    def _neighbours(self, values: Sequence[float]) -> list[list[float]]:
        """Return the values with one count changed by one, or with one value moved onto a limit that it is near."""
        neighbours = []
        for index, (variable, value) in enumerate(zip(self.variables, values, strict=True)):
            limits, position = (variable.low, variable.high), variable.position(value)
            near = [limit for limit in limits if abs(variable.position(limit) - position) < _NEAR_LIMIT]
            for other in (value - 1, value + 1) if variable.is_whole else near:
                if variable.low <= other <= variable.high:
                    neighbours.append([*values[:index], other, *values[index + 1 :]])
        return neighbours

    def _is_interpolated(self, variable: Variable, value: float) -> bool:
        return variable.is_whole and (value < _LARGE_COUNT or sum(each.is_whole for each in self.variables) == 1)

    def _relaxed(self, positions: Floats, figure: Callable[[Trial], float]) -> float:
        """Return a figure of the trials, interpolated linearly on a simplex of the neighbouring integer values."""
        pairs = [(v, v.value(position)) for v, position in zip(self.variables, positions.tolist(), strict=True)]
        fractions = [value % 1 if self._is_interpolated(v, value) else 0.0 for v, value in pairs]
        corner = [v.rounded(value - fraction) for (v, value), fraction in zip(pairs, fractions, strict=True)]
        total, weight = 0.0, 1.0
        for index in [*np.argsort(fractions)[::-1].tolist(), None]:
            following = 0.0 if index is None else fractions[index]
            if weight - following > 1e-6:
                total += (weight - following) * figure(self.trial(corner))
            if not following or index is None:
                break
            corner, weight = [value + (place == index) for place, value in enumerate(corner)], following
        return total

    def _maximise(
        self, objective: Objective, values: list[float], initial_radius: float, integers_are_free: bool
    ) -> list[float]:
        """Maximise the objective by COBYQA, a trust-region method that needs no derivatives and few trials."""
        free = [
            index
            for index, variable in enumerate(self.variables)
            if variable.low < variable.high and (integers_are_free or not variable.is_whole)
        ]
        start = np.array([variable.position(value) for variable, value in zip(self.variables, values, strict=True)])
        scale = max((objective.score(trial.figures) for trial in self._trials.values()), default=0) or 1.0

        def at(moved: Floats) -> Floats:
            positions = start.copy()
            positions[free] = moved
            return positions

        def loss(moved: Floats) -> float:
            return -self._relaxed(at(moved), lambda trial: objective.score(trial.figures)) / scale

        def load(moved: Floats) -> list[float]:
            return [self._relaxed(at(moved), lambda trial: self._load(trial, objective, self._watches_gaps))]

        if free:
            limits = np.array([[v.position(v.low), v.position(v.high)] for v in self.variables])[free]
            has_rules = has_upper_limits(self._design) or self._watches_gaps
            is_constrained = has_rules or objective.is_constrained
            options = {
                "initial_tr_radius": initial_radius,
                "final_tr_radius": _FINAL_RADIUS / (8 if has_rules else 1),
                "maxfev": 30 + _STEPS * len(free),
            }
            outcome = minimize(  # type: ignore[call-overload]
                loss,
                start[free],
                method="COBYQA",
                bounds=Bounds(*limits.T),
                constraints=[NonlinearConstraint(load, -np.inf, 1 - RULE_MARGIN)] if is_constrained else [],
                options=options,
            )
            start = at(outcome.x)
        return [variable.value(position) for variable, position in zip(self.variables, start.tolist(), strict=True)]
