"""Work on each cell of a receiver, on all cores."""

import multiprocessing
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from gridsim.base.processes import core_count, each_finished
from gridsim.base.progress import Progress, quiet
from gridsim.design.design import Design
from gridsim.errors import SolveError
from gridsim.simulation.receiver.messages import naming_cell

Job = TypeVar("Job")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class _Labelled(Generic[Job, Answer]):
    """A function whose errors name the cell."""

    function: Callable[[Job], Answer]

    def __call__(self, item: tuple[int, Job]) -> Answer:
        with naming_cell(item[0]):
            return self.function(item[1])


def for_each_cell(
    design: Design, function: Callable[[Job], Answer], jobs: Mapping[int, Job], progress: Progress = quiet
) -> dict[int, Answer]:
    """Return the function's answer to each job, by the number of its cell."""
    answers: dict[int, Answer] = {}
    progress(f"solving {len(jobs)} distinct cell{'s' * (len(jobs) > 1)}")
    for (number, _), answer in each_finished(_Labelled(function), jobs.items(), min(_workers(design), len(jobs))):
        if answer is None:
            raise SolveError(f"the process that solved cell {number} died, probably for lack of memory")
        answers[number] = answer
        progress(f"solved {len(answers)} of {len(jobs)}")
    return dict(sorted(answers.items()))


def _workers(design: Design) -> int:
    # Only Linux starts a process without running the caller's script again. A sweep's worker has no core to spare,
    # and a Python function may not be picklable.
    is_alone = sys.platform == "linux" and multiprocessing.parent_process() is None
    return core_count() if is_alone and "'function'" not in repr(design.to_dict().get("light")) else 1
