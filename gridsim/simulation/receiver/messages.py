"""The messages of a receiver's cells, with the numbers of the cells that they concern."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from gridsim.errors import DesignError, SolveError

_MOST_NAMED = 8


def by_cell(messages: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield each message once, with the cells that it concerns unless those are all."""
    for text in dict.fromkeys(text for own in messages for text in own):
        numbers = [number for number, own in enumerate(messages) if text in own]
        yield text if len(numbers) == len(messages) else f"in {named(numbers)}, {text}"


def named(numbers: Sequence[int]) -> str:
    more = f" and {len(numbers) - _MOST_NAMED} more" * (len(numbers) > _MOST_NAMED)
    return f"cell{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_MOST_NAMED]))}{more}"


@contextmanager
def naming_cell(number: int) -> Iterator[None]:
    """Add the cell's number to any error."""
    try:
        yield
    except DesignError as error:
        raise DesignError(f"in cell {number}, {error.reason}", error.key, error.file, error.line) from None
    except SolveError as error:
        raise SolveError(f"in cell {number}, {error}") from None
