"""Writing files so that a failure leaves what was there, and no input is replaced."""

import csv
import errno
import glob
import json
import os
import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING

from gridsim.errors import DesignError

if TYPE_CHECKING:
    from filelock import BaseFileLock

_LOCK_NAME = ".gridsim.lock"
# Long enough for another command to move its finished files in, which is no reason to refuse this one.
_SECONDS_FOR_A_MOVE = 1.0
# Several commands write these.
_SHARED_NAMES = ("report.html", "curves.png")
_SUMMARY_START = 65536  # bytes


def require_writable_folder(folder: Path) -> None:
    """Fail before the work, not after it, if `folder` could not be made or written to."""
    with _scratch_for(folder):
        pass


def require_spared(inputs: Collection[Path], folder: Path, names: Iterable[str]) -> None:
    """Refuse to write files of these names into `folder` if one of them is an input. A name may have wildcards."""
    for file in _present(folder, names):
        if is_among(file, inputs):
            reason = "is an input, and would be overwritten; write the output elsewhere, or rename this file"
            raise DesignError(reason, file=str(folder / file.name))


def require_replaceable(inputs: Collection[Path], folder: Path, names: Sequence[str]) -> None:
    """Refuse to write a command's files over an input, or over any file that gridsim has not written.

    The first JSON file among the `names` is the command's summary. An earlier one vouches for the other files.
    """
    require_spared(inputs, folder, names)
    summary = next(name for name in names if name.endswith(".json"))
    if any(map(_is_summary, _present(folder, [summary]))):
        return
    for file in _present(folder, names):
        if not (file.name in _SHARED_NAMES and any(map(_is_summary, _present(folder, ["*.json"])))):
            reason = f"would be overwritten, and no {summary} of gridsim's shows that it is an earlier result"
            raise DesignError(f"{reason}; write the output elsewhere, or move this file", file=str(folder / file.name))


def _present(folder: Path, names: Iterable[str]) -> list[Path]:
    place = os.path.realpath(folder)  # "new/.." leads somewhere as soon as "new" is made
    # Path.glob may not ignore case as the disk does.
    return [Path(place, name) for pattern in names for name in glob.glob(pattern, root_dir=place)]  # noqa: PTH207


def _is_summary(file: Path) -> bool:
    """Only the start is read, so that a damaged result can be written again."""
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as stream:
                return b'"gridsim_version"' in stream.read(_SUMMARY_START)
    return False


def is_among(file: Path, others: Iterable[Path]) -> bool:
    """Return whether a file is one of the others, under any spelling of its path and through any link."""
    for other in others:
        with suppress(OSError):
            if file.samefile(other):
                return True
    return False


@contextmanager
def reserved(folder: Path | None, patience: float = 0) -> Iterator[None]:
    """Keep every other command from writing to `folder`; raise `DesignError` if one holds it for `patience` [s].

    The folder is made if need be, and removed again if nothing was put into it. None reserves nothing.
    """
    if folder is None:
        yield
        return
    require_writable_folder(folder)
    existing = _nearest_existing(folder)
    made = list(takewhile(lambda path: path != existing, (folder.absolute(), *folder.absolute().parents)))
    in_use = DesignError(
        "is in use by another sweep or gridsim command; wait for it to end, or give another folder", file=str(folder)
    )
    lock = _lock_of(folder)
    if lock.is_locked:
        raise in_use
    with _reporting(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(patience)
        except TimeoutError:
            raise in_use from None
        except OSError:
            pass  # A file system without locks must not keep results from being written.
    try:
        yield
    finally:
        # POSIX must remove the file while it is locked. On Windows that fails, and filelock removes it afterwards.
        with suppress(OSError):
            (folder / _LOCK_NAME).unlink()
        lock.release()
        with suppress(OSError):
            for path in made:
                path.rmdir()


def _lock_of(folder: Path) -> "BaseFileLock":
    """The system lifts this lock when its holder dies, even if forked workers live on. Each thread holds its own."""
    from filelock import FileLock  # A run that writes nothing is spared its import.

    return FileLock(folder.resolve() / _LOCK_NAME, is_singleton=True, fallback_to_soft=False)


@contextmanager
def staged(folder: Path, inputs: Collection[Path] = (), obsolete: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` once all of them are written.

    Either all of them move and the `obsolete` files are removed, or the folder stays as it was. None of the `inputs`
    is replaced or removed. The folder is reserved for the move, unless the caller has reserved it, so two sets of
    files never mix.
    """
    with _scratch_for(folder) as scratch:
        yield scratch
        written = sorted(file.name for file in scratch.iterdir())
        with reserved(None if _lock_of(folder).is_locked else folder, _SECONDS_FOR_A_MOVE):
            require_spared(inputs, folder, map(glob.escape, written))
            removed = [name for name in obsolete if name not in written and not is_among(folder / name, inputs)]
            _exchange([*written, *removed], scratch, folder)


@contextmanager
def _scratch_for(folder: Path) -> Iterator[Path]:
    with _reporting(folder):
        existing = _nearest_existing(folder)
        if not existing.is_dir():
            raise DesignError(f"cannot be written: {existing} is a file, not a folder", file=str(folder))
        # On Windows, `tempfile` tries an unwritable folder for a day, and its files stay private when they are moved.
        scratch = existing / f".gridsim-{uuid.uuid4().hex[:12]}"
        scratch.mkdir()
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def _exchange(names: list[str], scratch: Path, folder: Path) -> None:
    """Give `folder` the files of these names that `scratch` has, and remove the others. Undo it all if one fails.

    All the old files leave before a new one comes, so that not even a killed process leaves some of each.
    """
    backup = scratch / ".before"
    backup.mkdir()
    with ExitStack() as undo:
        for source, target in ((folder, backup), (scratch, folder)):
            for name in names:
                with _reporting(folder / name):
                    if (source / name).is_dir():
                        raise IsADirectoryError(errno.EISDIR, "it is a folder")
                    if os.path.lexists(source / name):
                        undo.callback(_move_back, target / name, source / name)
                        (source / name).replace(target / name)
        undo.pop_all()


def _move_back(moved: Path, origin: Path) -> None:
    if not os.path.lexists(origin):
        moved.replace(origin)


def require_writable_file(file: Path, inputs: Collection[Path] = ()) -> None:
    with _reporting(file):
        if file.is_dir():
            raise DesignError("is a folder; give a file's name", file=str(file))
        if file.exists() and not file.is_file():
            raise DesignError("is not an ordinary file", file=str(file))
    require_spared(inputs, file.parent, [glob.escape(file.name)])
    require_writable_folder(file.parent)


@contextmanager
def staged_file(file: Path) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `file` once it is written."""
    with _scratch_for(file.parent) as scratch, _reporting(file):
        yield scratch / file.name
        file.parent.mkdir(parents=True, exist_ok=True)
        (scratch / file.name).replace(file)


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def write_json(path: Path, data: object) -> None:
    text = json.dumps(data, indent=2, allow_nan=False, default=lambda function: "a Python function")
    path.write_text(text + "\n", encoding="utf-8")


def _nearest_existing(path: Path) -> Path:
    path = path.absolute()
    return next(parent for parent in (path, *path.parents) if os.path.lexists(parent))


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = f"cannot be written: {error.strerror or error}"
        if isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113 (Path.is_file may raise too)
            reason += "; if it is open in another program, close it there"
        raise DesignError(reason, file=str(path)) from None
