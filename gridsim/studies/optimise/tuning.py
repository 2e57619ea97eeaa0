"""Tune a design's numbers within its rules."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from gridsim.base.arrays import Floats
from gridsim.cell.masks.rules import narrowest_feature
from gridsim.design.design import Design
from gridsim.design.patterns import Fractal
from gridsim.errors import DesignError, SolveError
from gridsim.simulation.device import Device
from gridsim.simulation.preview import preview, rule_utilisation
from gridsim.studies.optimise.objective import Objective, Solution
from gridsim.studies.optimise.variables import Variable, parts_of, stated_widths, variables_of, with_dependent_values

_INITIAL_RADIUS, _FINAL_RADIUS = 0.4, 0.012
_FINALISTS = 3
_MARGIN = 1e-3  # The search keeps this far inside the rules, so that rounding the values does not break one.


@dataclass(frozen=True)
class _Trial:
    design: Design | None
    power: float
    load: float
    """The largest fraction of any rule's limit that the design uses."""
    failure: DesignError | SolveError | None = None

    @property
    def is_allowed(self) -> bool:
        return self.design is not None and self.load <= 1 + 1e-9


class _Interpolated(NamedTuple):
    power: float
    load: float


def _load(device: Device) -> float:
    """Return the largest fraction of any rule's limit that either face uses."""
    design, loads = device.design, [0.0]
    for is_rear in (False, True) if design.rules.rear else (False,):
        layout, rules = device.layout.faces[is_rear], design.rules.of_face(is_rear)
        width = min(stated_widths(design, is_rear).values(), default=math.inf)
        if rules.max_aspect_ratio and width == math.inf:
            width = narrowest_feature(layout, False, None).least or math.inf
        loads += rule_utilisation(device, width, is_rear).values()
        if rules.min_gap:
            loads.append(rules.min_gap / (narrowest_feature(layout, True, None).least or math.inf))
    return max(loads)


class _Search:
    def __init__(
        self, design: Design, variables: list[Variable], objective: Objective, progress: Callable[[str], None]
    ) -> None:
        self._design, self._variables, self._objective, self._progress = design, variables, objective, progress
        self.trials: dict[tuple[object, ...], _Trial] = {}

    def trial(self, values: list[float]) -> _Trial:
        changes = {
            variable.path: variable.written(value) for variable, value in zip(self._variables, values, strict=True)
        }
        if (key := tuple(changes.values())) not in self.trials:
            try:
                design = with_dependent_values(self._design, changes)
                family = self._objective.family(design)
                self.trials[key] = _Trial(design, self._objective.estimate(design, family), _load(family.device))
            except (DesignError, SolveError) as error:
                self.trials[key] = _Trial(None, 0.0, 2.0, error)
            best = max((trial.power for trial in self.trials.values() if trial.is_allowed), default=0)
            self._progress(f"{len(self.trials)} trials" + f", at best {best:.5g} W" * bool(best))
        return self.trials[key]

    def relaxed(self, positions: Floats) -> _Interpolated:
        """Return the power and the load, interpolated linearly on a simplex of the neighbouring integer values."""
        values = [
            variable.value(position) for variable, position in zip(self._variables, positions.tolist(), strict=True)
        ]
        fractions = [
            value % 1 if variable.is_whole else 0.0 for variable, value in zip(self._variables, values, strict=True)
        ]
        corner = [value - fraction for value, fraction in zip(values, fractions, strict=True)]
        total, weight = np.zeros(2), 1.0
        for index in [*np.argsort(fractions)[::-1].tolist(), None]:
            following = 0.0 if index is None else fractions[index]
            if weight - following > 1e-6:
                trial = self.trial(corner)
                total += (weight - following) * np.array([trial.power, trial.load])
            if not following or index is None:
                break
            corner, weight = [value + (place == index) for place, value in enumerate(corner)], following
        return _Interpolated(*total)

    def maximise(self, values: list[float], initial_radius: float, integers_are_free: bool) -> list[float]:
        """Maximise the power by COBYQA, a trust-region method that needs no derivatives and few trials."""
        free = [
            index
            for index, variable in enumerate(self._variables)
            if variable.low < variable.high and (integers_are_free or not variable.is_whole)
        ]
        start = np.array([variable.position(value) for variable, value in zip(self._variables, values, strict=True)])
        scale = max((trial.power for trial in self.trials.values()), default=0) or 1.0

        def at(moved: Floats) -> Floats:
            positions = start.copy()
            positions[free] = moved
            return positions

        if free:
            limits = np.array([[v.position(v.low), v.position(v.high)] for v in self._variables])[free]
            faces = map(self._design.rules.of_face, (False, True))
            rules = any(face.model_fields_set - {"min_width", "rear"} for face in faces)
            within_rules = NonlinearConstraint(lambda moved: [self.relaxed(at(moved)).load], -np.inf, 1 - _MARGIN)
            options = {
                "initial_tr_radius": initial_radius,
                "final_tr_radius": _FINAL_RADIUS / (8 if rules else 1),
                "maxfev": 30 + 25 * len(free),
            }
            outcome = minimize(  # type: ignore[call-overload]
                lambda moved: -self.relaxed(at(moved)).power / scale,
                start[free],
                method="COBYQA",
                bounds=Bounds(*limits.T),
                constraints=[within_rules] if rules else [],
                options=options,
            )
            start = at(outcome.x)
        return [variable.value(position) for variable, position in zip(self._variables, start.tolist(), strict=True)]

    def run(self) -> list[_Trial]:
        """Search, and return the trials that meet the rules, with the best first."""
        values = [variable.start for variable in self._variables]
        if (failure := self.trial(values).failure) is not None:
            raise failure
        values = self.maximise(values, _INITIAL_RADIUS, integers_are_free=True)
        choices = [
            {math.floor(v), math.ceil(v)} if variable.is_whole else {v}
            for variable, v in zip(self._variables, values, strict=True)
        ]
        for rounded in product(*map(sorted, choices)):
            # Rounding a count may be a large change, or may break a rule. The widths are then tuned again.
            is_large_change = any(abs(new - old) > 0.04 * old for new, old in zip(rounded, values, strict=True))
            if self.trial(list(rounded)).load > 1 or is_large_change:
                self.maximise(list(rounded), _INITIAL_RADIUS / 4, integers_are_free=False)
        return sorted((trial for trial in self.trials.values() if trial.is_allowed), key=lambda trial: -trial.power)


def tune(
    label: str, design: Design, min_width: float, objective: Objective, progress: Callable[[str], None]
) -> Solution:
    """Return the best design within the rules, with lines of at least `min_width` [m]."""

    def search(start: Design) -> list[_Trial]:
        return _Search(
            start,
            variables_of(start, min_width),
            objective,
            lambda text: progress(f"tuning the {label} pattern: {text}"),
        ).run()

    trials = search(design)
    for step in (1, -1) if not design.optimize.vary else ():
        before = trials
        while trials and trials[0].design and (other := _with_other_depth(trials[0].design, step, min_width)):
            try:
                other_trials = search(other)
            except DesignError:
                break
            if not other_trials or other_trials[0].power <= trials[0].power:
                break
            trials = other_trials
        if trials is not before:
            break
    if not trials:
        violation = "; in the starting layout, ".join(["", *preview(objective.family(design)).violations[:1]])
        raise SolveError(f"no {label} layout within the rules was found{violation}")
    # The search's two meshes can misjudge near ties.
    finalists = [trial.design for trial in trials[:_FINALISTS] if trial.design]
    best = max(finalists, key=lambda finalist: objective.estimate(finalist, objective.family(finalist), is_fine=True))
    progress(f"solving the best {label} layout")
    return objective.solve(label, best)


def _with_other_depth(design: Design, step: int, min_width: float) -> Design | None:
    """Return the design with one fractal generation more or fewer, or None if it has no such fractal."""
    for path, part in parts_of(design):
        if isinstance(part, Fractal) and not (part.thicknesses or part.optical_widths) and len(part.widths) + step:
            widths = [*part.widths, f"{1e6 * min_width:.12g} um"] if step > 0 else list(part.widths[:-1])
            return design.replace({f"{path}.widths": widths})
    return None
