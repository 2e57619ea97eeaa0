"""A trust-region search on the `PowerLaws` of a design's losses, which takes a fifth of the trials that COBYQA does."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import permutations, product

import numpy as np
from scipy.optimize import Bounds, minimize

from gridsim.base.arrays import Floats, Mask
from gridsim.design.changes import parse_path, value_at
from gridsim.studies.optimise.objective import Objective
from gridsim.studies.optimise.power_laws import PowerLaws
from gridsim.studies.optimise.trial import RULE_MARGIN, Trial
from gridsim.studies.optimise.variables import Variable

_MOST_MOVES = 14
# These distances are in the variables' coordinates.
_FIRST_REACH, _PROBE = 1.2, 0.17
# A value's exponents are measured again once it has moved by the first distance, and all once any has by the second.
_OWN_MOVE, _ANY_MOVE = 0.2, 0.4
# After a move that lost, the values are suspected that moved by this fraction of the most.
_SUSPECT = 0.3
# Fingers that lie over each other give more power than any others. Equal counts are a step of this in a coordinate.
_IN_REGISTER = 0.1
# The search ends when it expects less than this of the power, or less than the second after some moves that lost.
_LEAST_GAIN, _LEAST_GAIN_AFTER_MISSES, _MISSES = 7e-5, 3e-4, 3
_SMALL_COUNT = 10
# A broken rule costs this times its excess.
_PENALTY = 1.0


class _NoLosses(Exception):
    """A trial was solved on the mesh, whose losses scatter too much."""


class Descent:
    def __init__(self, variables: list[Variable], objective: Objective, trial: Callable[[Sequence[float]], Trial]):
        self._variables, self._objective, self._trial_at = variables, objective, trial
        self._tried: list[Trial] = []
        paths = [each.path for each in variables]
        counts = (path for path in paths if path.endswith(".fingers") and f"rear.{path}" in paths)
        self._pairs = [(paths.index(path), paths.index(f"rear.{path}")) for path in counts]
        self._low = self._position([each.low for each in variables])
        self._high = self._position([each.high for each in variables])
        self._reach = np.full((2, len(variables)), _FIRST_REACH)
        """How far a move may take each value down and up."""

    def run(self, centre: Trial) -> bool:
        """Search from a trial, and return whether that has ended within the rules."""
        with suppress(_NoLosses):
            fixed = self._fixed_opposites(centre)
            # A probe that leaves the register would hide what more fingers gain.
            leaving = {index: count + 1 for index, count in fixed.items() if centre.values[index] == count}
            end = self._descend(self._with_counts(centre, leaving))
            self._with_counts(end, fixed)
            return self._load(end) <= 1
        return False

    def _fixed_opposites(self, trial: Trial) -> dict[int, float]:
        """Return for each number of fingers that of the other face, if that is not varied."""
        paths, counts = [each.path for each in self._variables], {}
        for own, other in permutations(("pattern.fingers", "rear.pattern.fingers")):
            if own in paths and other not in paths and (count := value_at(trial.design, parse_path(other))):
                counts[paths.index(own)] = count
        return counts

    def _with_counts(self, centre: Trial, counts: dict[int, float]) -> Trial:
        """Return the trial with these counts, or the `centre` if there is none."""
        values = [counts.get(index, value) for index, value in enumerate(centre.values)]
        is_within = all(each.low <= value <= each.high for each, value in zip(self._variables, values, strict=True))
        return trial if counts and is_within and (trial := self._trial(values)).design else centre

    def _descend(self, centre: Trial) -> Trial:
        count, misses = len(self._variables), 0
        laws = PowerLaws.unknown(centre, count + len(self._pairs))
        laws = self._measured(laws, centre, self._probes(centre, np.full(count, _PROBE)), with_register=True)
        measured_at = all_measured_at = self._position(centre.values)
        for _ in range(_MOST_MOVES):
            gain, values = max(self._proposals(laws, centre))
            least = self._objective.leverage * (_LEAST_GAIN_AFTER_MISSES if misses >= _MISSES else _LEAST_GAIN)
            if gain < least and self._load(centre) <= 1:
                best = max([centre, *self._tried], key=self._merit)
                if self._merit(best) < self._merit(centre) * (1 + least):
                    break
                values = list(best.values)  # A probe has found more than the laws expect.

            trial, here = self._trial(values), self._position(centre.values)
            step = self._position(values) - here
            if self._merit(trial) > self._merit(centre):
                centre, here = trial, here + step
                self._shorten_reach(-step, np.abs(step) > _PROBE, step / 2)
                is_stale = np.abs(here - measured_at) > _OWN_MOVE
                is_stale |= np.abs(here - all_measured_at).max() > _ANY_MOVE
                backwards = np.where(step > 0, -_PROBE, _PROBE) * is_stale
                laws = self._measured(laws, centre, self._probes(centre, backwards))
                measured_at = np.where(is_stale, here, measured_at)
                all_measured_at = here if is_stale.all() else all_measured_at
            else:
                laws, centre = self._after_miss(laws, centre, step)
                misses += 1
        return self._with_best_small_counts(centre)

    def _trial(self, values: Sequence[float]) -> Trial:
        trial = self._trial_at(values)
        if trial.design and not trial.figures.losses:
            raise _NoLosses
        self._tried.append(trial)
        return trial

    def _with_best_small_counts(self, centre: Trial) -> Trial:
        """One more or less is a long step for a small count, which the reach may no longer allow."""
        for index, variable in enumerate(self._variables):
            if variable.is_whole and centre.values[index] < _SMALL_COUNT:
                better = max((self._moved(centre, index, sign * 1e-3) for sign in (1, -1)), key=self._merit)
                if self._merit(better) > self._merit(centre):
                    self._reach = np.full_like(self._reach, 2 * _PROBE)
                    return self._descend(better)
        return centre

    def _shorten_reach(self, directions: Floats, is_limited: Mask, lengths: Floats) -> None:
        for side, is_on_side in zip(self._reach, (directions < 0, directions > 0), strict=True):
            np.minimum(side, np.abs(lengths), out=side, where=is_limited & is_on_side)

    def _after_miss(self, laws: PowerLaws, centre: Trial, step: Floats) -> tuple[PowerLaws, Trial]:
        """Try half of each large step alone. One may have met a kink, as a busbar does at its ribbon's edge."""
        is_suspect = np.abs(step) > _SUSPECT * np.abs(step).max()
        probes = self._probes(centre, is_suspect * step / 2)
        gaining = {index: each for index, each in probes.items() if self._merit(each) > self._merit(centre)}
        has_gained = np.isin(np.arange(step.size), list(gaining))
        self._shorten_reach(step, is_suspect, np.where(has_gained, step / 2, step / 6))
        return self._measured(laws, centre, gaining), max([centre, *gaining.values()], key=self._merit)

    def _position(self, values: Sequence[float]) -> Floats:
        return np.array([each.position(value) for each, value in zip(self._variables, values, strict=True)])

    def _values(self, position: Floats) -> list[float]:
        return [each.rounded(each.value(own)) for each, own in zip(self._variables, position.tolist(), strict=True)]

    def _coordinates(self, values: Sequence[float]) -> Floats:
        in_register = [_IN_REGISTER * (values[front] == values[rear]) for front, rear in self._pairs]
        return np.append(self._position(values), in_register)

    def _load(self, trial: Trial) -> float:
        return max([self._objective.load(trial.figures), *trial.upper_loads])

    def _merit(self, trial: Trial) -> float:
        return _with_penalty(self._objective.score(trial.figures), self._load(trial))

    def _measured(
        self, laws: PowerLaws, centre: Trial, probes: dict[int, Trial], with_register: bool = False
    ) -> PowerLaws:
        others = list(probes.values())
        for front, rear in self._pairs if with_register else ():
            values = list(centre.values)
            values[rear] = values[front] + (values[rear] == values[front])
            others += [trial] if (trial := self._trial(self._values(self._position(values)))).design else []
        origin = self._coordinates(centre.values)
        steps = np.reshape([self._coordinates(each.values) - origin for each in others], (-1, origin.size))
        is_measured = np.isin(np.arange(origin.size), list(probes))
        is_measured[len(self._variables) :] = with_register
        return laws.measured(centre, others, steps, is_measured)

    def _probes(self, centre: Trial, steps: Floats) -> dict[int, Trial]:
        """Return a trial for each step that is not zero, or for its opposite if that cannot be drawn."""
        probes = {}
        for index in np.flatnonzero(steps).tolist():
            trials = (self._moved(centre, index, sign * steps[index]) for sign in (1, -1))
            if probe := next((each for each in trials if each is not centre and each.design), None):
                probes[index] = probe
        return probes

    def _moved(self, centre: Trial, index: int, step: float) -> Trial:
        variable, own = self._variables[index], centre.values[index]
        value = variable.rounded(variable.value(variable.position(own) + step))
        if variable.is_whole and value == own:
            value = min(max(own + np.sign(step), variable.low), variable.high)
        if not variable.is_whole and abs(variable.position(value) - variable.position(own)) < abs(step) / 4:
            return centre
        values = list(centre.values)
        values[index] = value
        for front, rear in self._pairs:
            if index == front and centre.values[rear] == own:  # They stay in register.
                values[rear] = min(max(value, self._variables[rear].low), self._variables[rear].high)
        return self._trial(values)

    def _proposals(self, laws: PowerLaws, centre: Trial) -> Iterator[tuple[float, list[float]]]:
        """Yield the model's best values with their relative gain, for each pair of counts in register and not."""
        here, is_whole = self._position(centre.values), np.array([each.is_whole for each in self._variables])
        low, high = np.maximum(self._low, here - self._reach[0]), np.minimum(self._high, here + self._reach[1])
        for ties in product((False, True), repeat=len(self._pairs)):
            values = self._values(self._model_optimum(laws, centre, Bounds(low, high), ties))
            # The other values make up for the rounding of the counts.
            rounded = self._position(values)
            limits = Bounds(np.where(is_whole, rounded, low), np.where(is_whole, rounded, high))
            own_ties = [values[front] == values[rear] for front, rear in self._pairs]
            values = self._values(self._model_optimum(laws, centre, limits, own_ties))
            score, loads = self._predicted(laws, centre, self._coordinates(values))
            yield _with_penalty(score, loads.max()) / abs(self._merit(centre)) - 1, values

    def _predicted(self, laws: PowerLaws, centre: Trial, coordinates: Floats) -> tuple[float, Floats]:
        figures, loads = laws.predict(centre, coordinates - self._coordinates(centre.values))
        return self._objective.score(figures), np.append(loads, self._objective.load(figures))

    def _model_optimum(self, laws: PowerLaws, centre: Trial, limits: Bounds, ties: Sequence[bool]) -> Floats:
        scale = self._objective.score(centre.figures)

        def predicted(position: Floats) -> tuple[float, Floats]:
            return self._predicted(laws, centre, np.append(position, _IN_REGISTER * np.array(ties)))

        constraints = [{"type": "ineq", "fun": lambda position: 1 - RULE_MARGIN - predicted(position)[1]}]
        for (front, rear), is_tied in zip(self._pairs, ties, strict=True):
            if is_tied and limits.lb[front] < limits.ub[front]:
                constraints.append({"type": "eq", "fun": lambda position, a=front, b=rear: position[a] - position[b]})
        start = self._position(centre.values).clip(limits.lb, limits.ub)
        if (limits.lb == limits.ub).all():
            return start
        outcome = minimize(  # type: ignore[call-overload]
            lambda position: -100 * predicted(position)[0] / scale,
            start,
            method="SLSQP",
            bounds=limits,
            constraints=constraints,
        )
        return np.asarray(outcome.x)


def _with_penalty(score: float, load: float) -> float:
    return score / (1 + _PENALTY * max(load - 1, 0))
