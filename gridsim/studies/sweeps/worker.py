"""Solving one point, wherever that happens."""

import atexit
import os
import re
import shutil
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridsim._version import __version__
from gridsim.base.limits import Options
from gridsim.design.design import design_in
from gridsim.errors import DesignError, SolveError
from gridsim.simulation.api import solve_design
from gridsim.simulation.preview import preview
from gridsim.simulation.reuse import Reuse
from gridsim.studies.sweeps.inputs import unpack

Row = dict[str, Any]


@dataclass(frozen=True)
class Task:
    key: str
    """A hash of all that the result depends on."""
    design: dict[str, Any]
    leader: dict[str, Any] | None
    """The point whose meshes and solutions this one starts from. It is fixed by the sweep, not by which ran before,
    so that the result is the same in any order and on any worker."""
    options: Options
    version: str = __version__


_latest = threading.local()


def solve_task(task: Task, folder: Path) -> Row:
    """A row of results, or of an `error`. `folder` holds the input files."""
    try:
        reuse = _reuse_for(task, folder)
        return _row(task.design, task, folder, reuse)
    except (DesignError, SolveError) as error:
        return {"error": _without_copies(str(error), folder)}


def _reuse_for(task: Task, folder: Path) -> Reuse | None:
    if task.leader is None:
        return None
    if getattr(_latest, "leader", None) != (task.leader, task.options):
        _latest.leader, _latest.reuse = None, Reuse()
        try:
            _row(task.leader, task, folder, _latest.reuse)
        except (DesignError, SolveError):
            _latest.reuse = Reuse()
        _latest.reuse.is_closed, _latest.leader = True, (task.leader, task.options)
    reuse: Reuse = _latest.reuse
    return reuse


def _row(data: dict[str, Any], task: Task, folder: Path, reuse: Reuse | None) -> Row:
    solved = solve_design(design_in(data, folder), *task.options, lambda message: None, reuse)
    result = solved.to_dict()
    result["warnings"] += preview(solved._solved.family).violations if solved.design.rules.model_fields_set else []
    row = {key: value for key, value in result.items() if isinstance(value, int | float) and key != "version"}
    row |= {f"losses.{cause}": watts for cause, watts in result["losses"].items()}
    return {**row, "warnings": _without_copies("; ".join(result["warnings"]), folder)}


def _without_copies(message: str, folder: Path) -> str:
    return re.sub(rf"({re.escape(f'{folder}{os.sep}')})?[0-9a-f]{{32}}[/\\]", "", message)


def solve_remotely(task: Task, contents: dict[str, bytes]) -> Row:
    """On a worker that cannot see the sweep's files."""
    if task.version != __version__:
        raise SolveError(f"a worker has gridsim {__version__}, but the sweep is of {task.version}")
    if not hasattr(_latest, "folder"):
        _latest.folder = Path(tempfile.mkdtemp(prefix="gridsim-"))
        atexit.register(shutil.rmtree, _latest.folder, ignore_errors=True)
    unpack(contents, _latest.folder)
    return solve_task(task, _latest.folder)
