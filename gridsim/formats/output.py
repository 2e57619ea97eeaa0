"""Writing files so that a failure leaves what was there."""

import csv
import errno
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gridsim.errors import DesignError


def require_writable_folder(folder: Path) -> None:
    """Fail before the work, not after it, if `folder` could not be made or written to."""
    with _reporting(folder):
        existing = _nearest_existing(folder)
        if not existing.is_dir():
            raise DesignError(f"cannot be written: {existing} is a file, not a folder", file=str(folder))
        tempfile.TemporaryFile(dir=existing).close()


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` once all of them are written."""
    require_writable_folder(folder)
    with _reporting(folder):
        scratch = Path(tempfile.mkdtemp(prefix=".gridsim-", dir=_nearest_existing(folder)))
        try:
            yield scratch
            files = sorted(scratch.iterdir())
            for file in files:
                if (folder / file.name).is_dir():
                    raise OSError(errno.EISDIR, f"{file.name} is a folder")
            folder.mkdir(parents=True, exist_ok=True)
            for file in files:
                file.replace(folder / file.name)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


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
    """A scratch file that takes the place of `file` once it is written."""
    with staged(file.parent) as scratch:
        yield scratch / file.name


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
