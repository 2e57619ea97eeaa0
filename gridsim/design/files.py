"""The files that a design names."""

import glob
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError, KeyPath

OF_ONE_FILE = ("file", "weather")


def matching(name: str, folder: Path) -> list[Path]:
    """Return the files that match a name with optional wildcards, in numerical order (900 before 1000)."""
    if (folder / name).exists() or not glob.has_magic(name):
        return [folder / name]
    matches = glob.glob(name, root_dir=folder)  # noqa: PTH207 (Path.glob takes no absolute pattern)
    return [folder / match for match in sorted(matches, key=lambda m: re.sub(r"\d+", lambda n: n[0].zfill(12), m))]


def file_names(data: Any, key: KeyPath = ()) -> Iterator[tuple[KeyPath, str]]:
    """Yield the key and the name of each file that the data of a valid design refers to."""
    if isinstance(data, str) and (key[-1] in OF_ONE_FILE or key[-2:-1] == ("files",)):
        yield key, data
    elif isinstance(data, dict | list) and key[-1:] not in (("shapes",), ("optimize",)):
        for step, item in data.items() if isinstance(data, dict) else enumerate(data):
            yield from file_names(item, (*key, step))


def read_with(key: KeyPath, path: Path) -> list[Path]:
    """Return the file at `key`, and then any that its reader takes from the same folder."""
    if "curve" not in key:
        return [path]
    from gridsim.io.iv.simulated import summary_beside

    summary = summary_beside(path)
    return [path, summary] if summary else [path]


def input_files(design: Design) -> dict[KeyPath, Path]:
    """Return the design's existing input files, each by its key and its index among that key's matches."""
    folder = source_of(design).folder
    return {
        (*key, index): path
        for key, name in file_names(design.to_dict())
        for index, path in enumerate(
            read_with(key, folder / name) if key[-1] in OF_ONE_FILE else matching(name, folder)
        )
        if path.is_file()
    }


def files_read(design: Design) -> list[Path]:
    """Return the design's own file and all that it names, also under each of its `optimize.lights`."""
    source = source_of(design)
    files = list(input_files(design).values())
    if source.file:
        files.append(source.folder / Path(source.file).name)
    for light in design.optimize.lights:
        with suppress(DesignError):  # Only the commands that use the lights report their errors.
            files += input_files(design.replace(light.set)).values()
    return files


def named_from(folder: Path, file: str | os.PathLike[str]) -> str:
    """Return the name by which a design in a folder refers to a file that is named from the working directory."""
    path = Path(file).absolute()
    if path.anchor != folder.absolute().anchor:
        return path.as_posix()
    return Path(os.path.relpath(path, folder.resolve())).as_posix()


def weather_setting(folder: Path, file: str | os.PathLike[str] | None) -> dict[str, str]:
    """Return the change that gives a design in a folder the weather of an option, if there is one."""
    return {} if file is None else {"site.weather": named_from(folder, file)}


def relocated(design: Design, folder: Path | None) -> dict[str, Any]:
    """Return the design's data with file names relative to `folder`, or absolute if `folder` is None."""

    def moved(name: str) -> str:
        path = (source_of(design).folder / name).absolute()
        return path.as_posix() if folder is None or Path(name).is_absolute() else named_from(folder, path)

    def with_moved(value: Any, key: str = "") -> Any:
        # The changes of `optimize.lights` have dotted keys, and may give a response as a bare name.
        if isinstance(value, str) and re.search(
            r"(^|\.)(weather|files?|files\.\d+|(rear_)?response|(tunnel_)?curve(\.\d+)?)$", key
        ):
            return moved(value)
        if isinstance(value, dict) and key != "shapes":
            return {name: with_moved(item, name) for name, item in value.items()}
        return [with_moved(item, key) for item in value] if isinstance(value, list) and key != "shapes" else value

    return dict(with_moved(design.to_dict()))
