"""The public functions `sweep` and `load_sweep`."""

import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridsim.base.limits import (
    DEFAULT_TOLERANCE,
    MAX_SHAPES,
    MAX_UNKNOWNS,
    Method,
    Options,
    require_method,
    require_tolerance,
)
from gridsim.base.processes import core_count
from gridsim.design.design import Design
from gridsim.io.output import reserved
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
    objective: str | None = None,
    tolerance: float | None = None,
    method: Method = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> "pandas.DataFrame":
    """Solve a design at every point of a parameter sweep.

    Args:
        source: The path of a sweep file, or a design.
        values: For a design, the values by dotted path, as under a sweep file's key `sweep`. Each is a list or a
            range, and carries its units. Every combination is solved.
        out: A folder for the table and the plots. Points are stored there as they finish, so a second call solves
            only those that are missing.
        objective: What the report and the plots rank the points by: "power", "efficiency", "cost", "energy" or
            "energy-cost". The default is the sweep file's, or else the power, or the energy if the design has a
            `site.weather`, or the efficiency if the points differ in area.
        tolerance: The relative tolerance of each solve. The default is the sweep file's, or else that of `simulate`.
        method: The method of each solve, as in `simulate`.
        workers: The number of processes. The default is one for each core.
        scheduler: The address of a Dask scheduler, whose workers then solve the points.
        progress: A function that is called with the number of finished points and the total.

    Returns:
        A table with one row for each point, which holds the swept values and the results in SI units. A point that
        fails has its reason in the column `error`. docs/reference/sweeps.md lists the columns.

    Raises:
        DesignError: The sweep or a listed value is invalid, the folder cannot be used, or the scheduler cannot be
            reached.
        SolveError: The scheduler or all its workers were lost, or a worker cannot run this version of gridsim.
        TypeError: `values` does not suit `source`, or `workers` is not a positive integer.

    Example:
        >>> table = gridsim.sweep(gridsim.load("cell.yaml"), {"light.suns": [1, 10]}, workers=1)
        >>> table["v_oc"].round(2).tolist()
        [0.64, 0.7]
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
    plan, limits = plan.ranked_by(objective), (MAX_UNKNOWNS, MAX_SHAPES, method)
    with tempfile.TemporaryDirectory(prefix="gridsim-") as scratch, reserved(folder := Path(out or scratch)):
        sweep_into(plan, folder, tolerance, limits, workers, scheduler, progress, with_pictures=out is not None)
        return read_table(folder)


def load_sweep(folder: str | os.PathLike[str]) -> "pandas.DataFrame":
    """Read the table of a finished sweep.

    Args:
        folder: The folder that was given to `sweep` as `out`, or to `gridsim sweep` as `--out`.

    Returns:
        The table that `sweep` returns, in SI units. Its `attrs` hold the design, the axes and the tolerance.

    Raises:
        DesignError: The folder holds no finished sweep, or its table is damaged or has a later format.

    Example:
        >>> _ = gridsim.sweep(gridsim.load("cell.yaml"), {"pattern.fingers": [4, 8]}, out="fingers", workers=1)
        >>> gridsim.load_sweep("fingers")["pattern.fingers"].tolist()
        [4, 8]
    """
    return read_table(Path(folder))


def sweep_into(
    plan: Plan,
    folder: Path,
    tolerance: float | None,
    limits: tuple[int, int, Method],
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
    with_pictures: bool = True,
) -> Outcome:
    """Run a sweep into a folder that the caller has reserved, with its table and pictures."""
    tolerance = (plan.tolerance or DEFAULT_TOLERANCE) if tolerance is None else tolerance
    require_tolerance(tolerance)
    require_method(limits[2])
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise TypeError(f"workers must be a positive whole number, not {workers!r}")
    options = Options(tolerance, *limits)
    outcome = run_sweep(
        plan,
        folder,
        options,
        workers or core_count(),
        scheduler,
        progress or (lambda done, total: None),
    )
    if with_pictures:
        from gridsim.ui.presentation import write_sweep_pictures

        write_sweep_pictures(plan, read_table(folder), outcome.files, options, folder)
    return outcome
