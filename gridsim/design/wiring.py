"""The circuit of a receiver's cells, as groups in series and in parallel within each other."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator

from gridsim.base.scalars import Scalar
from gridsim.errors import DesignError, excerpt, suggest, within

MAX_CELLS = 1000
CELL_NUMBER = Scalar(None, 0, MAX_CELLS - 1, whole=True)
_MOST_LEVELS = 20
_KINDS = ("series", "parallel")
_RANGE = re.compile(r"(\d{1,9}) *- *(\d{1,9})")


class Group(NamedTuple):
    parts: tuple["int | Group", ...]
    """Each is a cell's number or a group. In series, the first lies at the positive terminal."""
    is_parallel: bool = False
    is_bypassed: bool = False

    def groups(self) -> Iterator["Group"]:
        """Yield the groups within this one, and then itself. The bypass diodes are numbered in this order."""
        for part in self.parts:
            if isinstance(part, Group):
                yield from part.groups()
        yield self

    @property
    def cells(self) -> list[int]:
        return [part for group in self.groups() for part in group.parts if not isinstance(part, Group)]

    @property
    def series_count(self) -> float:
        """The number of cells in series, which is a mean if parallel parts differ."""
        total = sum(part.series_count if isinstance(part, Group) else 1 for part in self.parts)
        return total / len(self.parts) if self.is_parallel else total


def read_group(data: Any, level: int = 1) -> Group:
    if not isinstance(data, dict):
        raise DesignError(f"found {excerpt(data)}; expected a group such as {{series: [0-5]}}")
    if level > _MOST_LEVELS:
        raise DesignError(f"lies within more than the limit of {_MOST_LEVELS} groups")
    for key in data:
        if key not in (*_KINDS, "bypass"):
            raise DesignError(f"unknown key; {suggest(str(key), (*_KINDS, 'bypass'))}", (excerpt(str(key))[1:-1],))
    kinds = [kind for kind in _KINDS if kind in data]
    if len(kinds) != 1:
        raise DesignError("needs exactly one of series, parallel")
    if not isinstance(is_bypassed := data.get("bypass", False), bool):
        raise DesignError(f"found {excerpt(is_bypassed)}; expected true or false", ("bypass",))
    with within(*kinds):
        return Group(_parts(data[kinds[0]], level), kinds == ["parallel"], is_bypassed)


def _parts(items: Any, level: int) -> tuple[int | Group, ...]:
    if not isinstance(items, list | tuple):
        raise DesignError(f"found {excerpt(items)}; expected a list of cells and groups, such as [0-5, 8]")
    if not items:
        raise DesignError("has no cells, which leaves the circuit open")
    parts: list[int | Group] = []
    for index, item in enumerate(items):
        with within(index):
            parts += [read_group(item, level + 1)] if isinstance(item, dict) else _cells(item)
        if len(parts) > MAX_CELLS:
            raise DesignError(f"lists more than the limit of {MAX_CELLS:,} cells")
    return tuple(parts)


def _cells(item: Any) -> range:
    """Read a cell's number, or a range such as `3-8`, which may run downwards."""
    match = _RANGE.fullmatch(item.strip()) if isinstance(item, str) else None
    try:
        first, last = (int(CELL_NUMBER.read(end)) for end in (match.groups() if match else (item, item)))
    except ValueError:
        expected = f"a cell from 0 to {MAX_CELLS - 1}, a range such as 3-8, or a group such as {{series: [3-8]}}"
        raise DesignError(f"found {excerpt(item)}; expected {expected}") from None
    step = 1 if last >= first else -1
    return range(first, last + step, step)


def _checked(data: Any) -> dict[str, Any]:
    read_group(data)
    return dict(data)


GroupKeys = Annotated[dict[str, Any], PlainValidator(_checked, json_schema_input_type=dict[str, Any])]
