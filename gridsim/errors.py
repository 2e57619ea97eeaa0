"""The exceptions and the warning that gridsim raises, and helpers for their messages."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

KeyPath = tuple[str | int, ...]


def format_key(key: KeyPath) -> str:
    """Return the dotted path that `--set` takes, such as `junction.diodes.0.j0`."""
    return ".".join(map(str, key))


class DesignError(ValueError):
    """A design, another input file or an option is invalid.

    The message has the form `file:line: key: reason`, without the parts that are not known. The arguments are also
    available as attributes.

    Args:
        reason: What is wrong, and what would be accepted.
        key: The path of the offending key, as a tuple of names and list indices.
        file: The file that holds the key.
        line: The line in that file, counted from 1.

    Example:
        >>> try:
        ...     gridsim.load("cell.yaml", {"metal.thickness": 5})
        ... except gridsim.DesignError as error:
        ...     print(error.key, error.reason)
        ('metal', 'thickness') 5 has no unit; write it as "5 um"
    """

    def __init__(self, reason: str, key: KeyPath = (), file: str | None = None, line: int | None = None) -> None:
        super().__init__(reason, key, file, line)
        self.reason = reason
        self.key = key
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (place, format_key(self.key), self.reason) if part)


class OpenCircuitError(DesignError):
    """The defects leave no joint. Among random samples, that is a dead cell and no mistake."""


@contextmanager
def within(*section: str | int) -> Iterator[None]:
    """Prefix the key of any `DesignError` raised inside with `section`, unless the error already names a file."""
    try:
        yield
    except DesignError as error:
        if error.file:
            raise
        raise type(error)(error.reason, (*section, *error.key)) from error.__cause__


class SolveError(RuntimeError):
    """The equations of a valid design could not be solved, for example because of thermal runaway.

    Example:
        >>> layer = {"thickness": "1 mm", "conductivity": "1 W/m/K"}
        >>> mount = {"sink_temperature": "25 degC", "heat": "100 W/cm2", "layers": [layer]}
        >>> try:
        ...     gridsim.simulate(gridsim.load("cell.yaml", {"mount": mount}))
        ... except gridsim.SolveError as error:
        ...     print("thermal runaway" in str(error))
        True
    """


class GridsimWarning(UserWarning):
    """A result was computed, but something about it needs the user's attention.

    The result's `warnings` attribute holds the same messages.

    Example:
        >>> import warnings
        >>> design = gridsim.load("cell.yaml", {"metal.resistivity": "1 ohm cm"})  # in place of 1 uohm cm
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", gridsim.GridsimWarning)
        ...     result = gridsim.simulate(design, tolerance=0.01)
        >>> str(caught[0].message) in result.warnings
        True
    """


def issue_warnings(messages: Iterable[str]) -> None:
    """Issue each message as a `GridsimWarning`. Call this from a public function, so that it names the user's line."""
    for message in messages:
        warnings.warn(message, GridsimWarning, stacklevel=3)


def excerpt(value: object, limit: int = 60) -> str:
    """Format a user's value as one short printable line for a message."""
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
    """Return the end of a message about an unknown word: the nearest choice, or else all the choices."""
    names = list(choices)
    nearest = difflib.get_close_matches(word.lower(), names, n=1)
    nearest = nearest or [name for name in names if len(word) > 3 and word.lower() in name][:1]
    return f'did you mean "{nearest[0]}"?' if nearest else "expected one of " + ", ".join(names)
