"""Writing files so that a failure leaves what was there."""

import csv
import errno
import json
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from gridsim.errors import DesignError
from gridsim.io.locking import FileLock

_LOCK_NAME = ".gridsim.lock"
# Long enough for another command to move its finished files in, which is no reason to refuse this one.
_SECONDS_FOR_A_MOVE = 1.0


def require_writable_folder(folder: Path) -> None:
    """Fail before the work, not after it, if `folder` could not be made or written to."""
    with _reporting(folder):
        existing = _nearest_existing(folder)
        if not existing.is_dir():
            raise DesignError(f"cannot be written: {existing} is a file, not a folder", file=str(folder))
        tempfile.TemporaryFile(dir=existing).close()


@contextmanager
def reserved(folder: Path | None, patience: float = 0) -> Iterator[None]:
    """Keep every other command from writing to `folder`; raise `DesignError` if one holds it for `patience` [s].

    The folder is made if need be, and removed again if nothing was put into it. None reserves nothing.
    """
    if folder is None:
        yield
        return
    require_writable_folder(folder)
    existing, deadline = _nearest_existing(folder), time.monotonic() + patience
    made = list(takewhile(lambda path: path != existing, (folder.absolute(), *folder.absolute().parents)))
    with _reporting(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / _LOCK_NAME)
        while not lock.try_acquire():
            if time.monotonic() >= deadline:
                reason = "is in use by another sweep or gridsim command; wait for it to end, or give another folder"
                raise DesignError(reason, file=str(folder))
            time.sleep(0.02)
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            for path in made:
                path.rmdir()


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` once all of them are written.

    The folder is reserved for the move, unless the caller has reserved it, so two sets of files never mix.
    """
    with _scratch_for(folder) as scratch:
        yield scratch
        is_reserved = FileLock(folder / _LOCK_NAME).is_held_by_this_thread
        with reserved(None if is_reserved else folder, _SECONDS_FOR_A_MOVE):
            _move_files(scratch, folder)


@contextmanager
def _scratch_for(folder: Path) -> Iterator[Path]:
    require_writable_folder(folder)
    with _reporting(folder):
        scratch = Path(tempfile.mkdtemp(prefix=".gridsim-", dir=_nearest_existing(folder)))
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def _move_files(scratch: Path, folder: Path) -> None:
    files = sorted(scratch.iterdir())
    for file in files:
        if (folder / file.name).is_dir():
            raise OSError(errno.EISDIR, f"{file.name} is a folder")
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        file.replace(folder / file.name)


def require_writable_file(file: Path, inputs: Iterable[Path] = ()) -> None:
    with _reporting(file):
        if file.is_dir():
            raise DesignError("is a folder; give a file's name", file=str(file))
        if file.exists() and not file.is_file():
            raise DesignError("is not an ordinary file", file=str(file))
        if file.exists() and any(file.samefile(source) for source in inputs):
            raise DesignError("is an input, and would be overwritten; give another name", file=str(file))
    require_writable_folder(file.parent)


@contextmanager
def staged_file(file: Path) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `file` once it is written."""
    with _scratch_for(file.parent) as scratch:
        yield scratch / file.name
        _move_files(scratch, file.parent)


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
        raise DesignError(f"cannot be written: {error.strerror or error}", file=str(path)) from None
