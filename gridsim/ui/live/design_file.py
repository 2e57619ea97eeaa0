"""The design file on disk, and the page's changes to it."""

import glob
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from gridsim.design.changes import parse_path
from gridsim.design.design import Design, load, source_of
from gridsim.design.files import file_names, input_files, matching
from gridsim.errors import DesignError, excerpt, format_key, within
from gridsim.io.yaml import parse_yaml
from gridsim.ui.live.starters import GRID_METAL


@dataclass(frozen=True)
class DesignFile:
    path: Path
    settings: Mapping[str, Any]
    """The changes that were given with `--set`."""

    def design(self, texts: Mapping[str, str]) -> Design:
        """Apply the page's changes, given in order as YAML text by dotted path. Empty text removes its key."""
        return _changed(self.base(), texts)

    def base(self) -> Design:
        return load(self.path, self.settings)

    def state(self) -> dict[str, Any]:
        """Return a stamp that changes with the design file or its inputs, and the design's data if it is valid."""
        try:
            design = self.base()
        except DesignError:
            return {"stamp": _stamp(self.path), "data": None}
        return {"stamp": self.stamp(design), "data": _without_shapes(design.to_dict())}

    def stamp(self, design: Design) -> str:
        """Return a text that changes with the design file, and with the files that `design` names."""
        return " ".join(map(_stamp, (self.path, *input_files(design).values())))


def apply_valid_changes(base: Design, texts: Mapping[str, str]) -> tuple[Design, list[DesignError]]:
    """Return the design with all valid changes applied, and an error for each invalid change."""
    try:
        return _changed(base, texts), []
    except DesignError as error:
        joint_error = error
    design, errors = base, []
    for path, text in texts.items():
        try:
            design = _changed(design, {path: text})
        except DesignError as error:
            is_own = format_key(error.key) in (path, "")
            errors.append(DesignError(str(DesignError(error.reason, () if is_own else error.key)), (path,)))
    return design, errors or [joint_error]


def _changed(base: Design, texts: Mapping[str, str]) -> Design:
    changes = {path: _parsed(path, text) for path, text in texts.items()}
    needs_metal = any(path.partition(".")[0] in ("pattern", "metal") for path in changes)
    if needs_metal and "metal" not in base.model_fields_set:  # A module that gets its first pattern has none.
        changes = {"metal": GRID_METAL} | changes
    design = base.replace(changes)
    _require_files_inside(design, base)
    for light in (light for light in design.optimize.lights if light not in base.optimize.lights):
        with within("optimize", "lights"):  # Tuning solves the design under each of these.
            _require_files_inside(design.replace(light.set), base)
    return design


def as_text(data: Any) -> str:
    """Return a design's value as the YAML text that a control holds."""
    if isinstance(data, list):
        return f"[{', '.join(map(as_text, data))}]"
    if isinstance(data, dict | bool):
        return json.dumps(data)
    return "" if data is None else f"{data:.12g}" if isinstance(data, float) else str(data)


def _parsed(path: str, text: str) -> Any:
    key = parse_path(path)
    try:
        return text or None if key[-1] == "name" else parse_yaml(text, path).data
    except DesignError as error:
        raise DesignError(error.reason, key) from None


def _stamp(path: Path) -> str:
    try:
        status = path.stat()
    except OSError:
        return "missing"
    return f"{status.st_mtime_ns}:{status.st_size}"


def _without_shapes(data: Any) -> Any:
    return (
        {key: _without_shapes(value) for key, value in data.items() if key != "shapes"}
        if isinstance(data, dict)
        else data
    )


def _require_files_inside(design: Design, base: Design) -> None:
    """Refuse a request that names a file outside the design's folder. The design file itself may name any path."""
    folder, own = source_of(base).folder.resolve(), set(file_names(base.to_dict()))
    for key, name in set(file_names(design.to_dict())) - own:
        path = PureWindowsPath(name)
        # A wildcard in a folder's place would list whatever a link there leads to.
        is_plain = not path.anchor and ".." not in path.parts and not glob.has_magic(str(path.parent))
        if not (
            is_plain
            and (folder / name).parent.resolve().is_relative_to(folder)
            and all(match.resolve().is_relative_to(folder) for match in matching(name, folder))
        ):
            raise DesignError(f"{excerpt(name)} is outside the design's folder; name it in the design's file", key)
