"""Optimise one candidate: a kind of pattern, the design's own pattern, or a free-form grid from one start."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gridsim.design.design import Design
from gridsim.errors import DesignError, SolveError
from gridsim.simulation.preview import rule_violations
from gridsim.studies.optimise.freeform import grow
from gridsim.studies.optimise.monitor import Monitor
from gridsim.studies.optimise.objective import Objective, Solution
from gridsim.studies.optimise.pareto import pareto_front
from gridsim.studies.optimise.pattern_starts import start_for
from gridsim.studies.optimise.rules import is_too_dense
from gridsim.studies.optimise.tuning import tune
from gridsim.studies.optimise.variables import has_own_variables, with_counts


class Job(NamedTuple):
    kind: str
    """It is "pattern" to tune a kind of pattern, "own" to tune the design's, or "start" to grow a free-form grid."""
    name: str


class Outcome(NamedTuple):
    job: Job
    solution: Solution | DesignError | SolveError
    front: tuple[Solution, ...] = ()


class NoStartError(DesignError):
    """The design cannot provide the requested starting layout."""


@dataclass(frozen=True)
class Candidates:
    """The work on the candidates of one design. It is sent to the worker processes."""

    design: Design
    min_width: float
    objective: Objective
    monitor: Monitor
    tapers: bool
    pareto: bool

    def batches(self, jobs: list[Job]) -> list[tuple[Job, ...]]:
        """Group the jobs for the workers. A grid that grows from the tuned pattern waits for that pattern."""
        own, start = [job for job in jobs if job.kind == "own"], Job("start", "pattern")
        if own and start in jobs and self._needs_tuned_start():
            return [(*own, start), *((job,) for job in jobs if job not in (*own, start))]
        return [(job,) for job in jobs]

    def run(self, batch: tuple[Job, ...]) -> list[Outcome]:
        """Optimise some candidates. An error is returned instead of raised, so that the other candidates continue."""
        outcomes: list[Outcome] = []
        for job in batch:
            if self.monitor.is_stopped:
                break
            try:
                outcomes.append(self._improved(job, outcomes))
            except (DesignError, SolveError) as error:
                outcomes.append(Outcome(job, error))
        return outcomes

    def _improved(self, job: Job, before: list[Outcome]) -> Outcome:
        if job.kind == "start":
            return Outcome(job, self._checked(job, self._grown(job.name, before)))
        device = self.objective.device(self.design)
        if job.kind == "pattern":
            start = start_for(job.name, device, self.min_width)
        else:
            start = with_counts(self.design, device.layout, self.objective.name)
        solution, search = tune(job.name, start, self.min_width, self.objective, self.monitor, self.tapers)
        self._checked(job, solution)
        front = pareto_front(search, solution, self.objective, self.monitor) if self.pareto else []
        return Outcome(job, solution, tuple(front))

    def _checked(self, job: Job, solution: Solution) -> Solution:
        if broken := rule_violations(solution.device):
            raise SolveError(f"the best {job.name} layout breaks a rule: {broken[0]}")
        return solution

    def _needs_tuned_start(self) -> bool:
        """Lines that are too narrow are simply widened, but the search cannot spread out lines that are too dense."""
        return has_own_variables(self.design) and is_too_dense(self.objective.device(self.design))

    def _starts(self, name: str, before: list[Outcome]) -> Iterator[Design]:
        yield self.design
        if name == "pattern" and not self.monitor.is_stopped and (before or self._needs_tuned_start()):
            for outcome in before or self.run((Job("own", self.design.pattern.type),)):
                if isinstance(outcome.solution, Solution):
                    yield outcome.solution.design

    def _grown(self, name: str, before: list[Outcome]) -> Solution:
        grown, failure = [], None
        for start in self._starts(name, before):
            try:
                grown.append(grow(name, start, self.min_width, self.objective, self.monitor))
            except SolveError as error:
                failure = error
        if solutions := [solution for solution in grown if solution]:
            return max(solutions, key=lambda solution: self.objective.score(solution.figures))
        needs = "a few small pads" if name == "fan" else "fingers that are straight bars"
        raise failure or NoStartError(f"the start `{name}` needs {needs}")
