"""The files that a sweep's designs name. Each is read once, so every point and every worker sees the same bytes."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridsim.design.changes import apply_changes
from gridsim.design.design import Design, source_of
from gridsim.design.files import OF_ONE_FILE, file_names, matching, read_with
from gridsim.errors import DesignError, format_key
from gridsim.io.table import MAX_TEXT_BYTES
from gridsim.io.text import read_bytes


@dataclass
class Inputs:
    contents: dict[str, bytes] = field(default_factory=dict)
    """Each file's bytes are stored under the name HASH/NAME, from its content's hash and its own name."""
    _read: dict[Path, bytes] = field(default_factory=dict)
    _names: dict[tuple[Path, ...], str] = field(default_factory=dict)

    def portable(self, design: Design) -> dict[str, Any]:
        """Return the design's data, in which each file has the name of its copy."""
        data, folder = design.to_dict(), source_of(design).folder
        cubes: dict[str, list[str]] = {}
        changes: dict[str, Any] = {}
        for key, name in file_names(data):
            if key[-1] in OF_ONE_FILE:
                changes[format_key(key)] = self._add(*read_with(key, folder / name))
            elif matches := matching(name, folder):
                cubes.setdefault(format_key(key[:-1]), []).extend(map(self._add, matches))
            else:
                raise DesignError("this name matches no file", key, str(folder / name))
        return dict(apply_changes(data, changes | cubes))

    @property
    def paths(self) -> list[Path]:
        return list(self._read)

    def by_own_name(self) -> dict[str, bytes]:
        """Return each file's bytes by its own name, with its folder's name if two files share one."""
        names = [path.name for path in self._read]
        return {
            path.name if names.count(path.name) == 1 else f"{path.parent.name}/{path.name}": content
            for path, content in self._read.items()
        }

    def _add(self, *paths: Path) -> str:
        """Copy files that are read together into one folder, and return the name of the first one's copy."""
        if paths not in self._names:
            digest = hashlib.sha256()
            for path in paths:
                if path not in self._read:
                    self._read[path] = read_bytes(path, MAX_TEXT_BYTES)
                digest.update(self._read[path])
            folder = digest.hexdigest()[:32]
            self.contents |= {f"{folder}/{path.name}": self._read[path] for path in paths}
            self._names[paths] = f"{folder}/{paths[0].name}"
        return self._names[paths]


def unpack(contents: dict[str, bytes], folder: Path) -> None:
    for name, content in contents.items():
        if not (path := folder / name).exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
