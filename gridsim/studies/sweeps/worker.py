"""Solve one point of a sweep, in a local process or on a remote worker."""

import atexit
import os
import re
import shutil
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridsim.base.limits import Options
from gridsim.design.chance import random_defects, without_chance
from gridsim.design.design import Design, design_from_data
from gridsim.errors import DesignError, SolveError
from gridsim.simulation.api import Reuse, solve_briefly, solve_design
from gridsim.simulation.networks import Device, family_of
from gridsim.simulation.preview import rule_violations
from gridsim.studies.merit import with_energy
from gridsim.studies.sweeps.inputs import unpack
from gridsim.studies.sweeps.solver_identity import SOLVER

Row = dict[str, Any]


@dataclass(frozen=True)
class Task:
    key: str
    """The key is a hash of everything that the result depends on."""
    design: dict[str, Any]
    warm_start: dict[str, Any] | None
    """This point starts from that design's meshes and solutions. The sweep fixes it, whichever point ran before,
    so the result is the same in any order and on any worker."""
    options: Options
    version: str = SOLVER


_latest = threading.local()


def solve_task(task: Task, folder: Path) -> Row:
    """Return a row of results, or a row with an `error`. `folder` holds the input files."""
    try:
        return _row(task, folder)
    except (DesignError, SolveError) as error:
        return {"error": _without_copies(str(error), folder)}


def _reuse_for(task: Task, folder: Path) -> Reuse | None:
    if task.warm_start is None:
        return None
    if getattr(_latest, "warm_start", None) != (task.warm_start, task.options):
        _latest.warm_start, _latest.reuse = None, Reuse()
        with suppress(DesignError):
            _latest.reuse = Reuse.of(design_from_data(task.warm_start, folder), task.options)
        _latest.warm_start = task.warm_start, task.options
    reuse: Reuse = _latest.reuse
    return reuse


def _row(task: Task, folder: Path) -> Row:
    design = design_from_data(task.design, folder)
    if random_defects(design):
        result = solve_briefly(design, task.options)
        violations = _violations_of_screens(design, task.options)
    else:
        solved = solve_design(design, task.options, reuse=_reuse_for(task, folder))
        result = solved.to_dict()
        families = solved._solved.families if design.rules.model_fields_set else []
        violations = [text for family in families for text in _violations_of(family.device)]
    result = with_energy(design, result | {"warnings": [*result["warnings"], *violations]}, task.options)
    row = {key: value for key, value in result.items() if isinstance(value, int | float) and key != "version"}
    row |= {f"{key}.{part}": own[part] for key, own in result.items() if isinstance(own, dict) for part in own}
    return {**row, "method": result["method"], "warnings": _without_copies("; ".join(result["warnings"]), folder)}


def _violations_of_screens(design: Design, options: Options) -> list[str]:
    """All samples of a point share one check of the rules."""
    if design.receiver or not design.rules.model_fields_set:
        return []
    screens = design.to_dict()
    screens["defects"] = [own for index, own in enumerate(screens["defects"]) if index not in random_defects(design)]
    if getattr(_latest, "screens", None) != screens:
        _latest.device, _latest.screens = family_of(without_chance(design), options).device, screens
    return _violations_of(_latest.device)


def _violations_of(device: Device) -> list[str]:
    """Measuring a wafer's lines takes longer than its solve, so points with one layout share that."""
    layout, rules, violations = getattr(_latest, "checked", (None, None, []))
    if layout is not device.layout or rules != device.design.rules:
        violations = rule_violations(device)
        _latest.checked = device.layout, device.design.rules, violations
    return list(violations)


def _without_copies(message: str, folder: Path) -> str:
    """Return the message with each input file under its own name, instead of the path of its copy."""
    return re.sub(rf"({re.escape(f'{folder}{os.sep}')})?[0-9a-f]{{32}}[/\\]", "", message)


def solve_remotely(task: Task, contents: dict[str, bytes]) -> Row:
    """Solve a task on a worker that cannot see the sweep's files, from their `contents`."""
    if task.version != SOLVER:
        raise SolveError(f"a worker has gridsim {SOLVER}, but the sweep was started with {task.version}")
    if not hasattr(_latest, "folder"):
        _latest.folder = Path(tempfile.mkdtemp(prefix="gridsim-"))
        atexit.register(shutil.rmtree, _latest.folder, ignore_errors=True)
    unpack(contents, _latest.folder)
    return solve_task(task, _latest.folder)
