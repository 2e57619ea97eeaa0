"""Tune a design's numbers within its rules, and confirm the outcome by full solves."""

from dataclasses import replace
from itertools import islice

from gridsim.base.limits import DEFAULT_TOLERANCE
from gridsim.design.changes import parse_path, value_at
from gridsim.design.design import Design
from gridsim.design.patterns import Fractal
from gridsim.errors import DesignError, SolveError
from gridsim.simulation.preview import rule_violations
from gridsim.studies.optimise.limits import has_solved_limits
from gridsim.studies.optimise.monitor import Monitor
from gridsim.studies.optimise.objective import Objective, Solution, TunedValue
from gridsim.studies.optimise.rules import reached_rules
from gridsim.studies.optimise.search import Search
from gridsim.studies.optimise.trial import Trial
from gridsim.studies.optimise.variables import PITCH, parts_of, pitch_follows, variables_of
from gridsim.studies.optimise.whole_pitches import limit_reached

_FINALISTS = 3
# The walk along a single count ends after this many worse designs in a row, since the mesh changes with the count.
_PATIENCE = 2
_POWER_ROUNDS = 4
# The leanest design may have this fraction more power than it needs.
_SPARE_POWER = 1.5e-4
# The estimates of the power scatter by about this fraction, as the mesh changes with the layout.
_ESTIMATE_NOISE = 2e-4


def tune(
    label: str, design: Design, min_width: float, objective: Objective, monitor: Monitor, tapers: bool = False
) -> tuple[Solution, Search]:
    """Return the best design within the rules, with lines of at least `min_width` [m], and the search that found it."""

    def search_of(start: Design) -> Search:
        name = label if label == "module" else f"{label} pattern"
        return Search(name, start, variables_of(start, min_width, objective.name, tapers), objective, monitor)

    search, is_shallower = search_of(design), False
    while search.cannot_meet_budget() and (other := _with_other_depth(search.design_at(search.start), -1, min_width)):
        search, is_shallower = search_of(other), True
    if objective.least_power:
        return _least_metal(label, search, design, objective, monitor), search
    best = None if search.cannot_meet_budget() else search.run(objective)
    for step in () if design.optimize.vary else (-1,) if is_shallower else (1, -1):
        before = best
        while best and best.design and (other := _with_other_depth(best.design, step, min_width)):
            try:
                other_search = search_of(other)
                rival = None if monitor.is_stopped or other_search.cannot_meet_budget() else other_search.run(objective)
            except DesignError:
                break
            if not rival or objective.score(rival.figures) <= objective.score(best.figures):
                break
            search, best = other_search, rival
        if best is not before:
            break
    if best is None:
        broken = rule_violations(objective.device(design))
        if not broken and has_solved_limits(design):
            broken = objective.solve(label, design).broken_limits
        violation = "; in the starting layout, ".join(["", *broken[:1]])
        raise SolveError(f"no {label} layout within the rules was found{violation}")
    return _confirmed(label, search, best, objective, monitor), search


def solved(label: str, search: Search, trial: Trial, objective: Objective) -> Solution:
    """Solve a trial's design to the full tolerance, and note which of its values ended at a limit."""
    assert trial.design is not None
    tuned = [
        TunedValue(
            variable.path,
            value_at(trial.design, parse_path(variable.path)),
            limit_reached(trial.design, variable, value),
        )
        for variable, value in zip(search.variables, trial.values, strict=True)
    ]
    if pitch_follows(trial.design, (each.path for each in tuned)):
        tuned.append(TunedValue(PITCH, value_at(trial.design, parse_path(PITCH)), "it follows from the stripes"))
    return replace(objective.solve(label, trial.design), tuned=(*tuned, *reached_rules(trial.design, trial.loads)))


def _confirmed(label: str, search: Search, best: Trial, objective: Objective, monitor: Monitor) -> Solution:
    """Return the best of the leading trials by full solves, because the search's estimates can misjudge near ties."""
    judge = replace(objective, tolerance=min(objective.tolerance, DEFAULT_TOLERANCE))
    counts = [index for index, variable in enumerate(search.variables) if variable.is_whole]
    finalists = {tuple(best.values[index] for index in counts): best}
    is_one_count = len(search.variables) == len(counts) == 1
    if not (is_one_count or monitor.is_stopped or search.follows_power_laws):
        for trial in islice(search.ranked(objective), 4 * _FINALISTS):
            key = tuple(trial.values[index] for index in counts)
            if len(finalists) < _FINALISTS and key not in finalists and search.is_allowed(trial, objective):
                finalists[key] = trial
    if len(finalists) == 1 and not is_one_count:
        judge = objective

    def judged(trial: Trial) -> tuple[float, Trial, Solution]:
        monitor(f"solving one of the best layouts of the {search.label}")
        solution = solved(label, search, trial, judge)
        return objective.score(solution.figures) * (not solution.broken_limits), trial, solution

    winner = max(map(judged, finalists.values()), key=lambda each: each[0])
    for step in (1, -1) if is_one_count else ():
        variable, count, misses = search.variables[0], best.values[0], 0
        while misses < _PATIENCE and variable.low <= (count := count + step) <= variable.high:
            if (neighbour := search.allowed_trial([count], objective)) is None:
                break
            rival = judged(neighbour)
            winner, misses = (rival, 0) if rival[0] > winner[0] else (winner, misses + 1)
    return winner[2] if judge == objective else solved(label, search, winner[1], objective)


def _least_metal(label: str, search: Search, given: Design, objective: Objective, monitor: Monitor) -> Solution:
    """Return the design with the least metal whose full solve gives `objective.least_power`.

    The search's estimates are biased, so its target is corrected by the ratio of each full solve to its estimate.
    """
    wanted, kept = objective.least_power or 0.0, None
    target = search.estimate(given)[0].p_mp
    trial = search.run(replace(objective, least_power=target))
    # The estimate for an input that was itself tuned is likely to be a high one, which no other trial may reach.
    trial = trial or search.best(replace(objective, least_power=target * (1 - _ESTIMATE_NOISE)))
    for attempt in range(_POWER_ROUNDS):
        if trial is None:
            break
        monitor(f"solving the leanest layout of the {search.label}")
        solution = solved(label, search, trial, objective)
        if solution.power >= wanted and (not kept or objective.score(solution.figures) > objective.score(kept.figures)):
            kept = solution
        if attempt == _POWER_ROUNDS - 1 or (kept and (attempt or kept.power < wanted * (1 + _SPARE_POWER))):
            break
        # Each further round aims a little higher, so that the noise of the mesh does not make it fall short again.
        target = trial.figures.p_mp * wanted / solution.power * (1 + _SPARE_POWER / 4 * 3**attempt)
        trial = search.adjust(replace(objective, least_power=target), trial.values)
    if kept is None:
        raise NothingBetterError(f"no {label} layout within the rules gives the power of the input design")
    return kept


class NothingBetterError(SolveError):
    """The search found no candidate, but the input design may stand."""


def _with_other_depth(design: Design, step: int, min_width: float) -> Design | None:
    """Return the design with one fractal generation more or fewer, or None if it has no such fractal."""
    for path, part in parts_of(design):
        if isinstance(part, Fractal) and not (part.thicknesses or part.optical_widths) and len(part.widths) + step:
            widths = [*part.widths, f"{1e6 * min_width:.12g} um"] if step > 0 else list(part.widths[:-1])
            return design.replace({f"{path}.widths": widths})
    return None
