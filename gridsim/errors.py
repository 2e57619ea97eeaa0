"""What gridsim raises and warns with."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

KeyPath = tuple[str | int, ...]


def format_key(key: KeyPath) -> str:
    """The dotted path that `--set` takes, such as `junction.diodes.0.j0`."""
    return ".".join(map(str, key))


class DesignError(ValueError):
    """Bad input. Reads `file:line: key: reason`, less the parts that are not known."""

    def __init__(self, reason: str, key: KeyPath = (), file: str | None = None, line: int | None = None) -> None:
        super().__init__(reason, key, file, line)
        self.reason = reason
        self.key = key
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (place, format_key(self.key), self.reason) if part)


@contextmanager
def within(*section: str | int) -> Iterator[None]:
    """Errors raised inside name their keys from this section on; errors in other files pass unchanged."""
    try:
        yield
    except DesignError as error:
        if error.file:
            raise
        raise DesignError(error.reason, (*section, *error.key)) from error.__cause__


class SolveError(RuntimeError):
    """The equations of a valid design could not be solved."""


class GridsimWarning(UserWarning):
    """A result was computed, but something about it needs the user's attention."""


def warn_of(messages: Iterable[str]) -> None:
    """From a public function, at the line that called it."""
    for message in messages:
        warnings.warn(message, GridsimWarning, stacklevel=3)


def excerpt(value: object, limit: int = 60) -> str:
    """A user's value on one short printable line, for a message."""
    if isinstance(value, dict | list | tuple):
        return "a mapping" if isinstance(value, dict) else "a list"
    if value is None:
        return "nothing"
    if isinstance(value, bool):
        return str(value).lower()
    text = "".join(c if c.isprintable() else " " for c in str(value)[: limit + 1])
    text = text if len(text) <= limit else text[:limit] + "..."
    return f'"{text}"' if isinstance(value, str) else text


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    names = list(choices)
    nearest = difflib.get_close_matches(word.lower(), names, n=1)
    nearest = nearest or [name for name in names if len(word) > 3 and word.lower() in name][:1]
    return f'did you mean "{nearest[0]}"?' if nearest else "expected one of " + ", ".join(names)
