"""Where a design came from, so that an error found at any later stage can name its file and line."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from gridsim.errors import DesignError, KeyPath


@dataclass(frozen=True)
class Source:
    """No field takes part in comparisons: designs are equal by their values alone."""

    file: str | None = field(default=None, compare=False)
    lines: dict[KeyPath, int] = field(default_factory=dict, compare=False, repr=False)
    changed: tuple[KeyPath, ...] = field(default=(), compare=False)
    """Keys that were set after the file was read."""
    folder: Path = field(default_factory=Path, compare=False)
    """What the design's paths are relative to."""

    def locate(self, error: DesignError) -> DesignError:
        if error.file or not self.file:
            return error
        key = error.key
        if any(key[: len(changed)] == changed for changed in self.changed):
            return DesignError(error.reason, key, f"{self.file} (changed value)")
        enclosing = (key[:length] for length in range(len(key), -1, -1))
        line = next((self.lines[path] for path in enclosing if path in self.lines), None)
        return DesignError(error.reason, key, self.file, line)

    @contextmanager
    def locating(self) -> Iterator[None]:
        try:
            yield
        except DesignError as error:
            raise self.locate(error) from None
