"""The public function `optimize`."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS, Method, require_tolerance
from gridsim.base.processes import core_count, each_finished
from gridsim.design.chance import random_defects
from gridsim.design.design import Design, require_design, source_of
from gridsim.errors import DesignError, SolveError, excerpt, issue_warnings, suggest
from gridsim.simulation.api import require_one_cell
from gridsim.simulation.preview import rule_violations
from gridsim.studies.merit import OF_ENERGY, require_inputs, require_objective
from gridsim.studies.optimise.candidates import Candidates, Job, NoStartError
from gridsim.studies.optimise.monitor import monitored
from gridsim.studies.optimise.objective import OBJECTIVES, Objective, Solution
from gridsim.studies.optimise.optimum import Optimum
from gridsim.studies.optimise.pattern_starts import PATTERNS
from gridsim.studies.optimise.starts import STARTS
from gridsim.studies.optimise.tuning import NothingBetterError
from gridsim.studies.optimise.variables import has_own_variables, is_within_limits, least_width, varies_area


def optimize(
    design: Design,
    *,
    objective: str | None = None,
    patterns: Sequence[str] | bool = False,
    free_form: Sequence[str] | bool = False,
    tapers: bool = False,
    pareto: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    method: Method = "auto",
    max_unknowns: int = MAX_UNKNOWNS,
    max_shapes: int = MAX_SHAPES,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Optimum:
    """Find the best metallisation within the design's `rules`.

    By default, the numbers and widths of the pattern's own lines are tuned. The design's section `optimize` may name
    other values to vary, and several lights. The optimum is a local one. The input design is returned if it meets the
    rules and the limits, and no candidate is better. docs/reference/optimising.md describes the methods.

    The first Ctrl-C ends the search, and returns the best design so far with `interrupted` set. So does a
    `KeyboardInterrupt` from `progress`. A second one is raised as usual.

    Args:
        design: The design to improve.
        objective: What to optimise: the "power", the "efficiency", the "cost" per watt from the design's `prices`, the
            "energy" in its `site.weather`, that "energy-cost", or the mass of "metal" at the input design's power. The
            default is the power, or the energy if there is weather, or the efficiency if a tuned value changes the
            cell's area.
        patterns: The kinds of pattern to tune and compare, or True for all of them.
        free_form: The starting layouts from which to grow a free-form grid ("pattern", "lattice" or "fan"), or True
            for all of them.
        tapers: Whether to tune also the tapers of the fingers and the busbars, and the size of pads in rows.
        pareto: Whether to find also the front of efficiency against the mass of metal.
        tolerance: The relative tolerance of each reported power, as in `simulate`.
        method: The method of each solve, as in `simulate`.
        max_unknowns: The largest number of unknowns in a solve.
        max_shapes: The largest number of shapes in a layout.
        workers: The number of processes that optimise candidates in parallel. The default is one for each core.
        progress: A function that is called with each progress message. During a long step, another thread repeats
            the latest message about once a second.

    Returns:
        The best design and all candidates. Each of the warnings is also issued as a `GridsimWarning`.

    Raises:
        DesignError: The design or an option is invalid, or the cell gives no power.
        SolveError: No candidate meets the rules, or the equations could not be solved.
        TypeError: `design` is not a `Design`.

    Example:
        >>> changes = {"pattern.fingers": 2, "optimize.vary": {"pattern.fingers": [2, 4]}}
        >>> optimum = gridsim.optimize(gridsim.load("cell.yaml", changes), tolerance=0.01)
        >>> optimum.design.pattern.fingers, optimum.gain > 0
        (4, True)
    """
    require_design(design, "optimize")
    require_one_cell(design)
    require_tolerance(tolerance)
    require_objective(objective, OBJECTIVES)
    started, messages = time.perf_counter(), []
    requested = [Job("pattern", name) for name in _chosen(patterns, PATTERNS, "patterns")]
    requested += [Job("start", name) for name in _chosen(free_form, STARTS, "free_form")]
    if requested and design.optimize.vary:
        messages.append("optimize.vary is ignored, because it applies only to tuning the design's own pattern")
        design = design.replace({"optimize.vary": None})
    with source_of(design).locating():
        name = objective or ("efficiency" if varies_area(design) else "energy" if design.site.weather else "power")
        _require_fitting_options(design, name, requested, tapers, pareto)
    if name in ("power", "energy") and varies_area(design):
        messages.append(f"the cell's area is tuned, so the most {name} comes from the largest cell; try `efficiency`")
    goal, jobs = Objective(tolerance, max_unknowns, max_shapes, name, method=method), list(requested)
    # A free-form grid must beat the design's own pattern at its best.
    if not jobs or (free_form and not patterns and has_own_variables(design)):
        jobs.append(Job("own", design.layout_name))

    with monitored(progress) as monitor:
        monitor("solving the input design")
        given = goal.solve("as given", design)
        if not given.power:
            reason = "the cell gives no power, so there is nothing to optimise"
            raise source_of(design).locate(DesignError(reason, ("light",)))
        goal = replace(goal, least_power=given.power) if name == "metal" else goal
        screens = goal.device(design) if random_defects(design) else given.device
        work = Candidates(design, least_width(design, screens.layout), goal, monitor, tapers, pareto)
        solutions, front = _candidates(work, jobs, len(requested) < 2, free_form is True, workers, messages)
        messages += [f"{each.label} is left out: {text}" for each in solutions for text in each.broken_limits[:1]]
        solutions = [each for each in solutions if not each.broken_limits]
        messages += [f"in the input design, {text}" for text in given.broken_limits]
        is_interrupted, best = monitor.is_stopped, solutions[0] if solutions else None
        if best is None or goal.score(best.figures) < goal.score(given.figures):
            if is_within_limits(design, work.min_width) and not (rule_violations(given.device) or given.broken_limits):
                best = given
                messages.append("no candidate is better than the input design, so that design is returned")
            elif best is None:
                raise SolveError("; ".join(messages) or "the search was interrupted before any layout met the rules")
        confirmation = None
        if random_defects(design) and best is not given and not is_interrupted:
            monitor("confirming the gain on fresh samples")
            confirmation = goal.confirmation(best, given)
            if confirmation["gain"] <= 2 * confirmation["uncertainty"]:
                messages.append("fresh samples do not confirm the gain; raise optimize.samples")

    messages += ["the search was interrupted, so this is only the best design so far"] * is_interrupted
    messages += best.warnings
    messages += [f"{s.label}: {text}" for s in solutions for text in s.results[0].warnings if text not in messages]
    messages += [f"point {n} of the Pareto front has not converged" for n, s in enumerate(front, 1) if not s.converged]
    issue_warnings(messages)
    flags = [f"--objective {name}", *(f"--{kind} {own}" for kind, own in requested)]
    return Optimum(
        design=best.design,
        result=best.results[0],
        label=best.label,
        objective=name,
        p_mp=best.power,
        p_mp_start=given.power,
        confirmation=confirmation,
        converged=best.converged,
        interrupted=is_interrupted,
        candidates={solution.label: solution.power for solution in solutions},
        designs={solution.label: solution.design for solution in solutions},
        seconds=time.perf_counter() - started,
        warnings=tuple(messages),
        _best=best,
        _solutions=[given, *solutions],
        _front=front,
        _objective=goal,
        _flags=flags + ["--tapers"] * tapers + ["--pareto"] * pareto,
    )


def _chosen(wanted: Sequence[str] | bool, known: tuple[str, ...], key: str) -> list[str]:
    if isinstance(wanted, bool):
        return list(known) if wanted else []
    names = [wanted] if isinstance(wanted, str) else list(dict.fromkeys(wanted))
    for name in names:
        if name not in known:
            raise DesignError(f"{excerpt(name)} is not known; {suggest(str(name), known)}", (key,))
    return names


def _require_fitting_options(design: Design, objective: str, jobs: list[Job], tapers: bool, pareto: bool) -> None:
    other = ("--compare and --pattern are" if jobs[0].kind == "pattern" else "--free-form is") if jobs else None
    if other and design.interconnect:
        reason = (
            f"{other} not for a module or for segments, of which only the design's own pattern and stripes are tuned"
        )
        raise DesignError(reason, ("interconnect",))
    if design.rules.min_bandwidth and any(job.kind == "start" for job in jobs):
        raise DesignError("is not for --free-form, which sizes its lines for the power", ("rules", "min_bandwidth"))
    if design.back_contact and (other or tapers):
        raise DesignError(
            f"{other or '--tapers is'} not for a back-contact cell, whose stripes are tuned", ("back_contact",)
        )
    if tapers and design.optimize.vary:
        reason = "--tapers adds to the values that are tuned by default, so it cannot be used with named ones"
        raise DesignError(reason, ("optimize", "vary"))
    require_inputs(design, objective)
    for name in sorted({"samples", "percentile"} & design.optimize.model_fields_set):
        if not random_defects(design):
            raise DesignError("needs a random defect among the design's `defects`", ("optimize", name))
    if pareto and objective in OF_ENERGY:
        raise DesignError(f"--pareto finds the front of the efficiency, so it is not for the objective `{objective}`")
    for option in ["--objective metal"] * (objective == "metal") + ["--pareto"] * pareto:
        if other:
            raise DesignError(f"{option} tunes the design's own pattern, so {other} not for it")
        if "metal" not in design.model_fields_set:
            key = ("back_contact", "p", "finger_width") if design.back_contact else ("pattern",)
            raise DesignError(f"missing; {option} needs a grid of metal", key)
        faces = {"metal": design.metal} | ({"rear": design.rear} if design.rear and not design.rear.covers_cell else {})
        for section, keys in faces.items():
            if keys.density is None:
                raise DesignError(f"missing; {option} needs the mass of the metal", (section, "density"))


def _candidates(
    work: Candidates, jobs: list[Job], is_single: bool, skips_starts: bool, workers: int | None, messages: list[str]
) -> tuple[list[Solution], list[Solution]]:
    """Return the optimised candidates with the best first, and the Pareto front. Failures are added to `messages`.

    With `is_single`, a failure of the first job is raised. With `skips_starts`, a missing start is no failure.
    """
    batches, monitor = work.batches(jobs), work.monitor
    count = min(workers or core_count(), len(batches))
    solutions, may_be_empty = [], False
    front: list[Solution] = []
    run = (work if count == 1 else replace(work, monitor=monitor.for_workers)).run
    for done, (batch, outcomes) in enumerate(each_finished(run, batches, count), 1):
        monitor(f"{done} of {len(batches)} searches are done")
        messages += [f"{job.name} is left out: its process died" for job in batch if outcomes is None]
        for job, outcome, own_front in outcomes or ():
            if isinstance(outcome, Solution):
                solutions.append(outcome)
                front += own_front
            elif not (isinstance(outcome, NoStartError) and skips_starts):
                may_be_empty = isinstance(outcome, NothingBetterError)
                if is_single and job == jobs[0] and not (may_be_empty or monitor.is_stopped or skips_starts):
                    raise source_of(work.design).locate(outcome) if isinstance(outcome, DesignError) else outcome
                messages.append(f"{job.name} is left out: {outcome}")
    if not (solutions or may_be_empty or monitor.is_stopped):
        raise SolveError("; ".join(messages))
    return sorted(solutions, key=lambda each: (-work.objective.score(each.figures), each.label)), front
