"""From a design to a better one."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS
from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError, SolveError, excerpt, suggest, warn_of
from gridsim.simulation.preview import preview
from gridsim.simulation.refinement import require_tolerance
from gridsim.simulation.result import Result
from gridsim.studies.optimise.freeform import grow
from gridsim.studies.optimise.objective import Objective, Solution
from gridsim.studies.optimise.rivals import PATTERNS, start_for
from gridsim.studies.optimise.starts import STARTS
from gridsim.studies.optimise.tuning import tune
from gridsim.studies.optimise.variables import has_own_variables, is_within_limits, least_width, with_counts
from gridsim.studies.processes import core_count, each_finished


@dataclass(frozen=True, eq=False, kw_only=True)
class Optimum:
    """Powers are in watts, each from a fresh solve to the tolerance; under several lights, their weighted means."""

    design: Design = field(repr=False)
    result: Result = field(repr=False)
    """Of the best design, under the first light."""
    label: str
    p_mp: float
    p_mp_start: float
    converged: bool
    candidates: dict[str, float]
    """The power of each pattern or start at its own optimum, the best first."""
    designs: dict[str, Design] = field(repr=False)
    seconds: float
    warnings: tuple[str, ...]
    _solutions: list[Solution] = field(repr=False)
    _objective: Objective = field(repr=False)
    _jobs: list[tuple[str, str]] = field(repr=False)

    @property
    def gain(self) -> float:
        """Relative, over the design that was given."""
        return self.p_mp / self.p_mp_start - 1

    def to_dict(self) -> dict[str, Any]:
        """The object that `gridsim optimize --json` prints."""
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
    """Find the layout with the most power under the design's `rules`, as its section `optimize` says.

    By default the pattern's own counts and widths are tuned. `patterns` names kinds of pattern to tune and compare,
    and `free_form` the starts from which to grow a grid; True is all of them.
    """
    if not isinstance(design, Design):
        raise TypeError(f"optimize takes a Design, as from gridsim.load(path), not {type(design).__name__}")
    require_tolerance(tolerance)
    started, progress = time.perf_counter(), progress or _quiet
    objective = Objective(tolerance, max_unknowns, max_shapes)
    jobs = [("pattern", name) for name in _chosen(patterns, PATTERNS, "patterns")]
    jobs += [("start", name) for name in _chosen(free_form, STARTS, "free_form")]
    messages = []
    if jobs and design.optimize.vary:
        messages.append("optimize.vary is not used: it is for tuning the design's own pattern alone")
        design = design.replace({"optimize.vary": None})
    progress("solving the design as it is")
    given, family = objective.solve("as given", design), objective.family(design)
    if not given.power:
        raise source_of(design).locate(
            DesignError("the cell gives no power, so there is nothing to optimise", ("light",))
        )
    floor, asked = least_width(design, family.device.layout), list(jobs)
    # A free-form grid must beat the design's own pattern at its best.
    if not jobs or (free_form and not patterns and has_own_variables(design)):
        jobs.append(("own", design.pattern.type))
    count = min(workers or core_count(), len(jobs))
    run = partial(_run, design=design, floor=floor, objective=objective, progress=progress if count == 1 else _quiet)
    solutions = []
    for done, (job, found) in enumerate(each_finished(run, jobs, count), 1):
        progress(f"{done} of {len(jobs)} layouts are done")
        if isinstance(found, Solution):
            solutions.append(found)
        elif not (isinstance(found, _NoStart) and free_form is True):
            if isinstance(found, Exception) and len(asked) < 2 and job == jobs[0]:
                raise source_of(design).locate(found) if isinstance(found, DesignError) else found
            messages.append(f"{job[1]} is left out: {found or 'its process died'}")
    if not solutions:
        raise SolveError("; ".join(messages))
    solutions.sort(key=lambda solution: (-solution.power, solution.label))
    best = solutions[0]
    if best.power < given.power and is_within_limits(design, floor) and not preview(family).violations:
        best = given
        messages.append("nothing better than the given design was found")
    messages += best.results[0].warnings
    messages += [f"{s.label}: {text}" for s in solutions for text in s.results[0].warnings if text not in messages]
    warn_of(messages)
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
        _jobs=asked,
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
    pass


def _run(
    job: tuple[str, str], design: Design, floor: float, objective: Objective, progress: Callable[[str], None]
) -> Solution | Exception:
    try:
        solution = _improved(*job, design, floor, objective, progress)
        if design.rules.model_fields_set and (broken := preview(objective.family(solution.design)).violations):
            raise SolveError(f"the best {job[1]} layout breaks a rule: {broken[0]}")
    except (DesignError, SolveError) as error:
        return error
    return solution


def _improved(
    kind: str, name: str, design: Design, floor: float, objective: Objective, progress: Callable[[str], None]
) -> Solution:
    family = objective.family(design)
    if kind == "pattern":
        return tune(name, start_for(name, family, floor), floor, objective, progress)
    if kind == "own":
        return tune(name, with_counts(design, family.device.layout), floor, objective, progress)
    starts = [design]
    # Lines that are too narrow are simply widened, but the search cannot spread those that are too many.
    is_too_dense = name == "pattern" and any("rules.min_width" not in text for text in preview(family).violations)
    if is_too_dense and has_own_variables(design):
        with suppress(SolveError):
            starts.append(
                tune(design.pattern.type, with_counts(design, family.device.layout), floor, objective, progress).design
            )
    if grown := [found for start in starts if (found := grow(name, start, floor, objective, progress))]:
        return max(grown, key=lambda solution: solution.power)
    raise _NoStart(
        f"the start `{name}` needs " + ("a few small pads" if name == "fan" else "fingers that are straight bars")
    )
