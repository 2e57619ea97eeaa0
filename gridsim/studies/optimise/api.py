"""The public function `optimize`, and its result."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS
from gridsim.base.processes import core_count, each_finished
from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError, SolveError, excerpt, issue_warnings, suggest
from gridsim.simulation.preview import preview
from gridsim.simulation.refinement import require_tolerance
from gridsim.simulation.result import Result
from gridsim.studies.optimise.freeform import grow
from gridsim.studies.optimise.objective import Objective, Solution
from gridsim.studies.optimise.pattern_starts import PATTERNS, start_for
from gridsim.studies.optimise.starts import STARTS
from gridsim.studies.optimise.tuning import tune
from gridsim.studies.optimise.variables import has_own_variables, is_within_limits, least_width, with_counts


class _Job(NamedTuple):
    """One candidate to optimise."""

    kind: str
    """It is "pattern" to tune a kind of pattern, "own" to tune the design's, or "start" to grow a free-form grid."""
    name: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Optimum:
    """The result of `optimize`.

    Each power comes from a separate solve to the full tolerance. Under several lights, it is their weighted mean.

    Attributes:
        design: The best design.
        result: The best design's result under the first light.
        label: The name of the best candidate.
        p_mp: The maximum power of the best design [W].
        p_mp_start: The maximum power of the input design [W].
        gain: The relative gain, p_mp / p_mp_start - 1.
        converged: Whether the solves of the best design met the tolerance.
        candidates: The power [W] of each pattern or starting layout at its own optimum, with the best first.
        designs: The design of each candidate.
        seconds: The time taken [s].
        warnings: The messages that were issued as a `GridsimWarning`.

    Example:
        >>> design = gridsim.load("cell.yaml", {"optimize.vary": {"pattern.fingers": [7, 8]}})
        >>> optimum = gridsim.optimize(design, tolerance=0.01)
        >>> optimum.label, optimum.p_mp == optimum.candidates["comb"]
        ('comb', True)
    """

    design: Design = field(repr=False)
    result: Result = field(repr=False)
    label: str
    p_mp: float
    p_mp_start: float
    converged: bool
    candidates: dict[str, float]
    designs: dict[str, Design] = field(repr=False)
    seconds: float
    warnings: tuple[str, ...]
    _solutions: list[Solution] = field(repr=False)
    _objective: Objective = field(repr=False)
    _jobs: list[_Job] = field(repr=False)

    @property
    def gain(self) -> float:
        """The relative gain in power over the input design."""
        return self.p_mp / self.p_mp_start - 1

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `gridsim optimize --json` prints."""
        keys = ("label", "p_mp", "p_mp_start", "gain", "converged", "candidates", "seconds")
        own = {key: getattr(self, key) for key in keys}
        return {**self.result.to_dict(), **own, "warnings": list(self.warnings)}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files of `gridsim optimize --out`."""
        from gridsim.ui.presentation import write_optimum

        write_optimum(self, Path(folder))

    def _repr_html_(self) -> str:
        from gridsim.ui.presentation import optimum_html

        return optimum_html(self)


def optimize(
    design: Design,
    *,
    patterns: Sequence[str] | bool = False,
    free_form: Sequence[str] | bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    max_unknowns: int = MAX_UNKNOWNS,
    max_shapes: int = MAX_SHAPES,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Optimum:
    """Find the metallisation that gives the most power within the design's `rules`.

    By default, the numbers and widths of the pattern's own lines are tuned. The design's section `optimize` may name
    other values to vary, and several lights. The optimum is a local one. The input design is returned if it meets the
    rules and the limits, and no candidate is better. docs/optimising.md describes the methods.

    Args:
        design: The design to improve.
        patterns: The kinds of pattern to tune and compare, or True for all of them.
        free_form: The starting layouts from which to grow a free-form grid ("pattern", "lattice" or "fan"), or True
            for all of them.
        tolerance: The relative tolerance of each reported power, as in `simulate`.
        max_unknowns: The largest number of unknowns in a solve.
        max_shapes: The largest number of shapes in a layout.
        workers: The number of processes that optimise candidates in parallel. The default is one for each core.
        progress: A function that is called with each progress message.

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
    if not isinstance(design, Design):
        raise TypeError(f"optimize takes a Design, as from gridsim.load(path), not {type(design).__name__}")
    require_tolerance(tolerance)
    started, progress = time.perf_counter(), progress or _quiet
    objective = Objective(tolerance, max_unknowns, max_shapes)
    jobs = [_Job("pattern", name) for name in _chosen(patterns, PATTERNS, "patterns")]
    jobs += [_Job("start", name) for name in _chosen(free_form, STARTS, "free_form")]
    messages = []
    if jobs and design.optimize.vary:
        messages.append("optimize.vary is ignored, because it applies only to tuning the design's own pattern")
        design = design.replace({"optimize.vary": None})
    progress("solving the input design")
    given, family = objective.solve("as given", design), objective.family(design)
    if not given.power:
        raise source_of(design).locate(
            DesignError("the cell gives no power, so there is nothing to optimise", ("light",))
        )
    min_width, requested = least_width(design, family.device.layout), list(jobs)
    # A free-form grid must beat the design's own pattern at its best.
    if not jobs or (free_form and not patterns and has_own_variables(design)):
        jobs.append(_Job("own", design.pattern.type))
    count = min(workers or core_count(), len(jobs))
    run = partial(
        _run, design=design, min_width=min_width, objective=objective, progress=progress if count == 1 else _quiet
    )
    solutions = []
    for done, (job, outcome) in enumerate(each_finished(run, jobs, count), 1):
        progress(f"{done} of {len(jobs)} layouts are done")
        if isinstance(outcome, Solution):
            solutions.append(outcome)
        elif not (isinstance(outcome, _NoStart) and free_form is True):
            if isinstance(outcome, Exception) and len(requested) < 2 and job == jobs[0]:
                raise source_of(design).locate(outcome) if isinstance(outcome, DesignError) else outcome
            messages.append(f"{job.name} is left out: {outcome or 'its process died'}")
    if not solutions:
        raise SolveError("; ".join(messages))
    solutions.sort(key=lambda solution: (-solution.power, solution.label))
    best = solutions[0]
    if best.power < given.power and is_within_limits(design, min_width) and not preview(family).violations:
        best = given
        messages.append("no candidate is better than the input design, so that design is returned")
    messages += best.results[0].warnings
    messages += [f"{s.label}: {text}" for s in solutions for text in s.results[0].warnings if text not in messages]
    issue_warnings(messages)
    return Optimum(
        design=best.design,
        result=best.results[0],
        label=best.label,
        p_mp=best.power,
        p_mp_start=given.power,
        converged=best.converged,
        candidates={solution.label: solution.power for solution in solutions},
        designs={solution.label: solution.design for solution in solutions},
        seconds=time.perf_counter() - started,
        warnings=tuple(messages),
        _solutions=[given, *solutions],
        _objective=objective,
        _jobs=requested,
    )


def _quiet(message: str) -> None:
    pass


def _chosen(wanted: Sequence[str] | bool, known: tuple[str, ...], key: str) -> list[str]:
    if isinstance(wanted, bool):
        return list(known) if wanted else []
    names = [wanted] if isinstance(wanted, str) else list(dict.fromkeys(wanted))
    for name in names:
        if name not in known:
            raise DesignError(f"{excerpt(name)} is not known; {suggest(str(name), known)}", (key,))
    return names


class _NoStart(DesignError):
    """The design cannot provide the requested starting layout."""


def _run(
    job: _Job, design: Design, min_width: float, objective: Objective, progress: Callable[[str], None]
) -> Solution | Exception:
    """Optimise one candidate. An error is returned instead of raised, so that the other candidates continue."""
    try:
        solution = _improved(*job, design, min_width, objective, progress)
        if design.rules.model_fields_set and (violations := preview(objective.family(solution.design)).violations):
            raise SolveError(f"the best {job.name} layout breaks a rule: {violations[0]}")
    except (DesignError, SolveError) as error:
        return error
    return solution


def _improved(
    kind: str, name: str, design: Design, min_width: float, objective: Objective, progress: Callable[[str], None]
) -> Solution:
    family = objective.family(design)
    device = family.device
    if kind == "pattern":
        return tune(name, start_for(name, device, min_width), min_width, objective, progress)
    if kind == "own":
        return tune(name, with_counts(design, device.layout), min_width, objective, progress)
    starts = [design]
    # Lines that are too narrow are simply widened, but the search cannot spread out lines that are too dense.
    is_too_dense = name == "pattern" and any("rules.min_width" not in text for text in preview(family).violations)
    if is_too_dense and has_own_variables(design):
        with suppress(SolveError):
            starts.append(
                tune(design.pattern.type, with_counts(design, device.layout), min_width, objective, progress).design
            )
    if grown := [outcome for start in starts if (outcome := grow(name, start, min_width, objective, progress))]:
        return max(grown, key=lambda solution: solution.power)
    raise _NoStart(
        f"the start `{name}` needs " + ("a few small pads" if name == "fan" else "fingers that are straight bars")
    )
