"""The origin of a design, kept so that an error at any later stage can name the file and the line."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from gridsim.errors import DesignError, KeyPath


@dataclass(frozen=True)
class Source:
    """The origin of a design. No field takes part in comparisons, so designs are equal by their values alone."""

    file: str | None = field(default=None, compare=False)
    lines: dict[KeyPath, int] = field(default_factory=dict, compare=False, repr=False)
    changed: tuple[KeyPath, ...] = field(default=(), compare=False)
    """The keys that were set after the file was read."""
    folder: Path = field(default_factory=Path, compare=False)
    """The folder to which the design's file names are relative."""

    def locate(self, error: DesignError) -> DesignError:
        """Add the file and the line of its key to an error that has no file yet."""
        if error.file or not self.file:
            return error
        key = error.key
        if any(key[: len(changed)] == changed for changed in self.changed):
            return type(error)(error.reason, key, f"{self.file} (changed value)")
        enclosing = (key[:length] for length in range(len(key), -1, -1))
        line = next((self.lines[path] for path in enclosing if path in self.lines), None)
        return type(error)(error.reason, key, self.file, line)

    def as_named(self, messages: Iterable[str]) -> tuple[str, ...]:
        """Return messages with each file as the design names it. They reach reports, and its folder is private."""
        prefix = re.escape(str(self.folder).rstrip(os.sep) + os.sep)
        return tuple(re.sub(rf"(?<!\S){prefix}(?=\S)", "", message) for message in messages)

    @contextmanager
    def locating(self) -> Iterator[None]:
        try:
            yield
        except DesignError as error:
            raise self.locate(error) from None
