"""Run a sweep, from its plan to its table."""

import hashlib
import json
import math
import tempfile
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from gridsim.base.limits import Options
from gridsim.base.processes import each_finished
from gridsim.design.design import Design
from gridsim.design.files import files_read
from gridsim.errors import DesignError
from gridsim.io.output import require_replaceable, require_spared
from gridsim.simulation.api import geometry_of
from gridsim.studies.merit import require_inputs, under_each_light
from gridsim.studies.sweeps.distribution import cause_shares
from gridsim.studies.sweeps.inputs import Inputs, unpack
from gridsim.studies.sweeps.plan import Plan, Point
from gridsim.studies.sweeps.solver_identity import SOLVER
from gridsim.studies.sweeps.store import OF_CAUSE, STORE_NAME, Store, open_store
from gridsim.studies.sweeps.table import SWEEP_FILES, TableSummary, is_of_another_solver, retire_table, write_table
from gridsim.studies.sweeps.worker import Row, Task, solve_task

Progress = Callable[[int, int], None]

# Each worker solves a group's warm start once more, which a smaller group would not repay.
_MIN_GROUP_SIZE = 12
_MAX_GROUP_SIZE = 64
_SAMPLES_OF_CAUSE = 24
_WORKER_DIED = {"error": "its process died, perhaps for lack of memory"}


@dataclass(frozen=True)
class Outcome:
    """What one run of a sweep did.

    Attributes:
        points: The number of points in the sweep.
        solved: The number solved in this run. The others were already in the folder.
        outdated: The number of stored points that do not belong to this sweep.
        table: A summary of the table.
        files: The bytes of each file that the points name.
    """

    points: int
    solved: int
    outdated: int
    table: TableSummary
    files: dict[str, bytes]


def run_sweep(
    plan: Plan, folder: Path, options: Options, workers: int, scheduler: str | None, progress: Progress
) -> Outcome:
    """Solve the points that `folder` lacks, and write its table. The caller has reserved the folder."""
    inputs = Inputs()
    # This pass raises any error in the plan and reads the files, before anything is stored.
    keys = [bytes.fromhex(task.key) for _, task in _tasks(plan, inputs, options) if task]
    read = [*inputs.paths, *files_read(plan.base)]
    if plan.source.file:
        read.append(Path(plan.source.file))
    # An unfinished sweep has its store, but no summary yet.
    require = require_spared if (folder / STORE_NAME).exists() else require_replaceable
    require(read, folder, SWEEP_FILES)
    with open_store(folder) as store:
        is_missing = np.array([store.get(key.hex()) is None for key in keys], dtype=bool)
        missing, unfinished = int(is_missing.sum()), int(is_missing.reshape(-1, 1 + len(plan.lights)).any(axis=1).sum())
        outdated, solved = max(len(store) - len(keys) + missing, 0), 0
        # Another solver's table of this very sweep can mislead nobody, so it stays until the new one is ready.
        is_upgrade = is_of_another_solver(plan, folder, options.tolerance)
        if missing and not is_upgrade:
            retire_table(folder)
        progress(len(plan) - unfinished, len(plan))
        pending = (task for _, task in _tasks(plan, inputs, options) if task and store.get(task.key) is None)
        with closing(
            _finished(pending, inputs, min(workers, max(missing, 1)), scheduler if missing else None)
        ) as finished:
            for solved, (task, row) in enumerate(finished, 1):
                if row is not None:
                    store.put(task.key, row)
                progress(len(plan) - math.ceil(unfinished * (missing - solved) / missing), len(plan))
        if is_upgrade:
            retire_table(folder)

        def solve_all(designs: Sequence[Design]) -> list[Row]:
            lit = [Point({}, each) for each in designs]
            tasks = [replace(task, key=OF_CAUSE + task.key) for _, task in _tasks(plan, inputs, options, lit) if task]
            unsolved = [task for task in tasks if store.get(task.key) is None]
            with closing(_finished(iter(unsolved), inputs, workers, scheduler if unsolved else None)) as finished:
                for done, (task, row) in enumerate(finished, 1):
                    if row is not None:
                        store.put(task.key, row)
                    if len(unsolved) > 1:
                        progress(len(plan) + done, len(plan) + len(unsolved))
            return list(_rows(plan, zip(_under_each_light(plan, lit), tasks, strict=True), store))

        rows = _rows(plan, _tasks(plan, inputs, options), store)
        table = write_table(plan, rows, folder, options.tolerance, partial(_explained, plan, solve_all))
    return Outcome(len(plan), unfinished if plan.lights else solved, outdated, table, inputs.by_own_name())


def _explained(
    plan: Plan,
    solve_all: Callable[[Sequence[Design]], list[Row]],
    group: tuple[int, ...],
    column: str,
    own: list[float],
) -> dict[str, Any]:
    """Return the figure of a group without chance, and each cause's share. `own` are the figures of its samples."""
    nominal, alone = plan.with_one_cause(group, _SAMPLES_OF_CAUSE)
    if nominal is None:
        return {}
    further = alone if len(alone) > 1 else {}
    first, *rest = solve_all([nominal, *(each for designs in further.values() for each in designs)])
    if first.get(column) is None:
        return {}
    rows = iter(rest)
    figures = {
        cause: [row[column] for row in islice(rows, len(designs)) if column in row]
        for cause, designs in further.items()
    }
    causes = cause_shares(first[column], figures or dict.fromkeys(alone, own))
    return {"nominal": first[column], "causes": causes, "warnings": first.get("warnings", "")}


def _finished(
    tasks: Iterator[Task], inputs: Inputs, workers: int, scheduler: str | None
) -> Generator[tuple[Task, Row | None], None, None]:
    if scheduler:
        from gridsim.studies.sweeps.cluster import each_finished_on

        yield from each_finished_on(scheduler, tasks, inputs.contents)
        return
    with tempfile.TemporaryDirectory(prefix="gridsim-") as name:
        unpack(inputs.contents, Path(name))
        yield from each_finished(partial(_solve_within_memory, folder=Path(name)), tasks, workers)


def _solve_within_memory(task: Task, folder: Path) -> Row | None:
    try:
        return solve_task(task, folder)
    except MemoryError:
        return None


def _tasks(
    plan: Plan, inputs: Inputs, options: Options, points: Iterable[Point] | None = None
) -> Iterator[tuple[Point, Task | None]]:
    """Yield each point with its task. Consecutive points with one geometry use the first of them as a warm start."""
    group: list[tuple[Point, dict[str, Any] | None]] = []
    geometry = None

    def flush() -> Iterator[tuple[Point, Task | None]]:
        warm_start = next((data for _, data in group if data), None) if len(group) >= _MIN_GROUP_SIZE else None
        for point, data in group:
            yield point, Task(_hash(data, warm_start, options), data, warm_start, options) if data else None
        group.clear()

    for point in _under_each_light(plan, plan.points() if points is None else points):
        next_geometry = geometry_of(point.design) if point.design else geometry
        if next_geometry != geometry or len(group) == _MAX_GROUP_SIZE:
            yield from flush()
        geometry = next_geometry
        group.append((point, inputs.portable(point.design) if point.design else None))
    yield from flush()


def _under_each_light(plan: Plan, points: Iterable[Point]) -> Iterator[Point]:
    """Yield each point, followed by the same point under each of the plan's lights."""
    for point in points:
        yield point
        if point.design:
            require_inputs(point.design, plan.objective)
        if point.design and plan.lights:
            yield from (Point({}, design.replace({"site": {}})) for _, design in under_each_light(point.design))


def _hash(*parts: Any) -> str:
    def refuse(value: object) -> None:
        raise DesignError("a Python function cannot be stored or sent to a worker; save its values as a map")

    return hashlib.sha256(json.dumps([SOLVER, *parts], sort_keys=True, default=refuse).encode()).hexdigest()


def _rows(plan: Plan, tasks: Iterator[tuple[Point, Task | None]], store: Store) -> Iterator[Row]:
    def stored(point: Point, task: Task | None) -> Row:
        return (store.get(task.key) or _WORKER_DIED) if task else {"error": point.error}

    for point, task in tasks:
        row = {**point.labels, "error": "", **stored(point, task)}
        lights = [stored(*next(tasks)) for _ in plan.lights if task]
        yield _with_lights(row, lights, [light.weight for light in plan.lights]) if lights else row


def _with_lights(row: Row, lights: list[Row], weights: list[float]) -> Row:
    """Return the row with its results under each light and their weighted mean. It fails if any of those does."""
    for index, own in enumerate(lights):
        row |= {f"lights.{index}.{key}": own[key] for key in ("p_mp", "efficiency") if key in own}
        row["converged"] = bool(row.get("converged") and own.get("converged"))
        for key in ("error", "warnings"):
            if own.get(key) and own[key] not in row.get(key, ""):
                row[key] = "; ".join(filter(None, (row.get(key), f"under light {index}, {own[key]}")))
    if row["error"]:
        return row
    power, incident = (
        float(np.average([own[key] for own in lights], weights=weights)) for key in ("p_mp", "power_on_cell")
    )
    row |= {"mean.p_mp": power, "mean.efficiency": power / incident if power else 0.0}
    return row | ({"mean.cost_per_watt": row["cost"] / power} if power and "cost" in row else {})
