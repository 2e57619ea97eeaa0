"""The readers of each kind of file in a result folder. Each refuses a damaged file with a `DesignError`."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gridsim._version import RESULT_VERSION
from gridsim.base.arrays import Floats
from gridsim.errors import DesignError, KeyPath, excerpt
from gridsim.io.table import MAX_TEXT_BYTES, parse_table
from gridsim.io.table_file import open_table_file
from gridsim.io.text import read_bytes
from gridsim.simulation.results.result import CURVE_COLUMNS

SUMMARY, LAYOUT = "result.json", "layout.npz"
MAX_ARRAY_BYTES = 4_000_000_000

# A spreadsheet that saves the curve again may round it, but not by more than this fraction of each column's range.
_ROUNDING = 1e-5


def damaged(path: Path, what: str, key: KeyPath = (), line: int | None = None) -> DesignError:
    return DesignError(f"{what}; the result is damaged, so solve its design again", key, str(path), line)


def design_digest(data: Any) -> str:
    """Return a hash of a design's stored data, which ties the folder's layout to its result."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def read_summary(folder: Path) -> dict[str, Any]:
    """Return the content of a folder's result.json, whose format is one that this release reads."""
    path = folder / SUMMARY
    _require_result_folder(folder)
    content = read_bytes(path, MAX_TEXT_BYTES)
    try:
        data = json.loads(content, object_pairs_hook=lambda pairs: _without_repeats(pairs, path))
    except json.JSONDecodeError as error:
        raise damaged(path, f"is not valid JSON ({error.msg})", line=error.lineno) from None
    except DesignError:
        raise
    except (ValueError, RecursionError):
        raise damaged(path, "is not valid JSON in UTF-8") from None
    if not isinstance(data, dict) or "gridsim_version" not in data or "version" not in data:
        raise DesignError("was not written by gridsim, as it lacks `version` or `gridsim_version`", file=str(path))
    _require_version(data["version"], path, f", from gridsim {excerpt(data['gridsim_version'])}")
    return data


def _without_repeats(pairs: list[tuple[str, Any]], path: Path) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise damaged(path, f"has the key {excerpt(key)} twice")
        data[key] = value
    return data


def _require_result_folder(folder: Path) -> None:
    try:
        if (folder / SUMMARY).is_file():
            return
        if not folder.is_dir():
            reason = (
                "is a file; give the folder that `gridsim run --out` wrote" if folder.exists() else "does not exist"
            )
        elif (folder / "sweep.json").exists():
            reason = "holds a sweep, which `gridsim.load_sweep` opens"
        elif (folder / "optimum.json").exists():
            reason = "holds an optimum; `gridsim.load` opens its best.yaml, and `gridsim.simulate` solves that"
        else:
            reason = f"holds no result, as it has no {SUMMARY}; give a folder that `gridsim run --out` wrote"
    except OSError as error:
        reason = f"cannot be read: {error.strerror}"
    raise DesignError(reason, file=str(folder))


def _require_version(version: Any, path: Path, origin: str = "") -> None:
    if type(version) is not int or version < 1:
        raise damaged(path, f"found {excerpt(version)}; expected the number of a format", ("version",))
    if version > RESULT_VERSION:
        reason = f"has format version {version}{origin}, but this gridsim reads version {RESULT_VERSION}"
        raise DesignError(f"{reason}; upgrade gridsim to open it", file=str(path))


def read_curve(path: Path, points: int) -> tuple[Floats, Floats]:
    """Return the voltages [V] and the currents [A] of a curve that must have so many points."""
    file = open_table_file(read_bytes(path, MAX_TEXT_BYTES), str(path), None, None)
    table = parse_table(file.lines, file.name, file.decimal)
    names = [name.strip().lower() for name in table.names]
    if missing := [name for name in CURVE_COLUMNS if names.count(name) != 1]:
        raise damaged(path, f"has no single column called {missing[0]}")
    if len(names) != table.values.shape[1]:
        raise damaged(path, f"has {len(names)} names for {table.values.shape[1]} columns of numbers")
    if table.cell_units:
        raise damaged(path, "has units in its cells")
    voltage, current, power = table.complete([names.index(name) for name in CURVE_COLUMNS]).T
    if voltage.size != points:
        raise damaged(path, f"has {voltage.size} points, but the design's curve has {points}")
    volts, amperes = np.abs(voltage).max(), np.abs(current).max()
    for is_wrong, what in (
        (
            np.abs(voltage - np.linspace(voltage[0], voltage[-1], points)) > _ROUNDING * volts,
            "the voltage is out of step",
        ),
        (np.r_[False, np.diff(voltage) <= 0], "the voltage does not rise"),
        (np.abs(voltage * current - power) > _ROUNDING * volts * amperes, "the power is not voltage times current"),
    ):
        if is_wrong.any():
            raise damaged(path, what, line=table.lines[int(is_wrong.argmax())])
    return voltage, current


def read_arrays(path: Path) -> dict[str, Any]:
    """Return the arrays of a .npz file without its version. Pickled objects are refused."""
    with _as_damage(path), zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_ARRAY_BYTES:
            raise DesignError(f"holds more than the limit of {MAX_ARRAY_BYTES / 1e9:g} GB", file=str(path))
        arrays = {}
        for name in archive.namelist():
            with archive.open(name) as stream:
                arrays[name.removesuffix(".npy")] = np.lib.format.read_array(stream, allow_pickle=False)
                stream.read()  # The checksum is compared at the end of the member.
    version = arrays.pop("version", None)
    _require_version(None if version is None else version.tolist(), path)
    return arrays


@contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except DesignError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise DesignError(f"cannot be read: {error.strerror}", file=str(path)) from None
    except Exception as error:  # The readers of zip and of .npy raise errors of many kinds.
        cause = "a checksum or the archive is wrong" if isinstance(error, zipfile.BadZipFile | zlib.error) else error
        raise damaged(path, f"is not an intact .npz file of arrays ({cause})") from None
