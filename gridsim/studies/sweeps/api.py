"""Sweeps from Python."""

import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS, Options
from gridsim.design.design import Design
from gridsim.io.output import reserved
from gridsim.simulation.refinement import require_tolerance
from gridsim.studies.processes import core_count
from gridsim.studies.sweeps.plan import Plan, plan_of, read_plan
from gridsim.studies.sweeps.running import Outcome, run_sweep
from gridsim.studies.sweeps.table import read_table

if TYPE_CHECKING:
    import pandas


def sweep(
    source: Design | str | os.PathLike[str],
    values: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> "pandas.DataFrame":
    """Solve a sweep file, or a design with `values` as under a sweep file's key `sweep`; a row for each point.

    With `out`, the points are stored there as they finish, and a second call solves only what is missing.
    `progress` is called with the number of finished points and the total.
    """
    if isinstance(source, Design) != (values is not None):
        raise TypeError("sweep takes a sweep file's path, or a Design and its values by dotted path")
    if isinstance(source, Design):
        listed = {
            path: v.tolist() if hasattr(v, "tolist") else list(v) if isinstance(v, range) else v
            for path, v in (values or {}).items()
        }
        plan = plan_of(source, {"sweep": listed})
    else:
        plan = read_plan(Path(source))
    limits = MAX_UNKNOWNS, MAX_SHAPES
    with tempfile.TemporaryDirectory(prefix="gridsim-") as scratch, reserved(folder := Path(out or scratch)):
        sweep_into(plan, folder, tolerance, limits, workers, scheduler, progress, with_pictures=out is not None)
        return read_table(folder)


def load_sweep(folder: str | os.PathLike[str]) -> "pandas.DataFrame":
    """The table of a finished sweep's folder."""
    return read_table(Path(folder))


def sweep_into(
    plan: Plan,
    folder: Path,
    tolerance: float | None,
    limits: tuple[int, int],
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
    with_pictures: bool = True,
) -> Outcome:
    """Run a sweep into a folder that the caller has reserved, with its table and pictures."""
    tolerance = (plan.tolerance or DEFAULT_TOLERANCE) if tolerance is None else tolerance
    require_tolerance(tolerance)
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise TypeError(f"workers must be a positive whole number, not {workers!r}")
    outcome = run_sweep(
        plan,
        folder,
        Options(tolerance, *limits),
        workers or core_count(),
        scheduler,
        progress or (lambda done, total: None),
    )
    if with_pictures:
        from gridsim.ui.presentation import write_sweep_pictures

        write_sweep_pictures(plan, read_table(folder), outcome.files, Options(tolerance, *limits), folder)
    return outcome
