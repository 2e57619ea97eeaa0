"""The names of a table's columns, from the lines above its numbers."""

import re

import numpy as np

from gridsim.base.numerals import normalised
from gridsim.io.dialect import Dialect
from gridsim.io.unit_names import UNIT

_UNIT_CELL = re.compile(rf"|[\[(].*[\])]|%|-|#|F|m?s|a\.u\.|{UNIT}|(?:{UNIT}|(?i:counts?|photons?)|1|#) ?/.*")
_NAME = re.compile(r""""([^"]*)"|(\S+(?:\s+[\[(][^\])]*[\])]\S*|(?<=\w{3})\s+(?:nm|[uμ]m|eV|%)(?!\S))?)""")
_MOST_HEADER_ROWS = 4


def split_names(line: str, dialect: Dialect) -> list[str]:
    """Return the cells of a line of names. Where spaces part the columns, a name keeps the unit that follows it."""
    line = normalised(line[:10_000]).lstrip("#%/ ")
    if dialect.separator is not None:
        return dialect.cells(line)
    return ["".join(groups) for groups in _NAME.findall(line)]


def column_names(above: list[str], dialect: Dialect) -> tuple[str, ...]:
    """Return the names, with their units, from the last lines above the numbers.

    The units may have a row of their own above or below the names. Rows of comments or of settings may follow,
    as in Origin's exports.
    """
    header = [line for line in above if not re.fullmatch(r"""[\s"';,#=-]*""", line)]
    # A comment on the first sweep may stand between the names and the numbers.
    uncommented = [index for index, line in enumerate(header) if not line.lstrip().startswith("#")]
    if uncommented and _names_with_units(split_names(header[uncommented[-1]], dialect), 2):
        comments = header[uncommented[-1] + 1 :]
        if not any(_names_with_units(split_names(line, dialect), 2) for line in comments):
            header = header[: uncommented[-1] + 1]
    rows = [split_names(line, dialect) for line in header[-_MOST_HEADER_ROWS:]]
    while len(rows) > 1 and _is_setting(rows[-1], dialect) and _names_with_units(rows[-2], len(rows[-1])):
        rows.pop()
    if not rows or len(rows[-1]) < 2:
        return ()
    units = next((index for index in reversed(range(len(rows))) if are_units(rows[index])), None)
    if units is None or len(rows) == 1:
        has_comments = len(rows) > 1 and _names_with_units(rows[-2], len(rows[-1])) and not _has_units(rows[-1])
        is_named_twice = has_comments and len(rows[-2]) == len(rows[-1]) and not _is_setting(rows[-2], dialect)
        return _joined(rows[-1], rows[-2]) if is_named_twice else tuple(rows[-1])
    names, below = rows[units - 1] if units else [], rows[units + 1 :]
    if below and (_has_units(below[-1]) or any(len(row) > max(len(names), len(rows[units])) for row in below)):
        return tuple(rows[-1])
    if len(names) < len(rows[units]) or _is_setting(names, dialect):
        if not below or len(below[-1]) != len(rows[units]) or len(below) > 1:
            return tuple(rows[-1])
        names = below[-1]
    elif below:
        names = list(_joined(below[0], names))
    return _with_units(names, rows[units])


def are_units(cells: list[str]) -> bool:
    """Return whether a row holds units. A wide table may have a few that are not known."""
    unknown = sum(not _UNIT_CELL.fullmatch(cell) for cell in cells)
    return len(cells) > 1 and unknown <= len(cells) // 4 * (len(cells) > 5)


def _is_setting(cells: list[str], dialect: Dialect) -> bool:
    """Return whether a row is a name with its values, such as the area of each cell."""
    return len(cells) > 1 and bool(np.isfinite([dialect.measure(cell)[0] for cell in cells[1:] if cell]).all())


def _has_units(cells: list[str]) -> bool:
    return any(re.search(rf"[\[(/_, ](?:{UNIT}|%)(?:[\])]|$)", cell) and len(cell) > 2 for cell in cells[1:])


def _names_with_units(cells: list[str], width: int) -> bool:
    bracketed = sum(bool(re.search(rf"[\[(](?:{UNIT}|%)[\])]", cell)) for cell in cells)
    return len(cells) >= width and (bracketed >= 2 or are_units(cells))


def _joined(comments: list[str], names: list[str]) -> tuple[str, ...]:
    padded = [*comments, *[""] * len(names)]
    return tuple(f"{name} {comment}".strip() for name, comment in zip(names, padded, strict=False))


def _with_units(names: list[str], cells: list[str]) -> tuple[str, ...]:
    units = [re.sub(r"^[\[(](.*)[\])]$", r"\1", cell) for cell in cells] + [""] * len(names)
    return tuple(
        f"{name} ({unit})" if unit and not re.search(rf"[\[(](?:{UNIT}|%)[\])]", name) else name
        for name, unit in zip(names, units, strict=False)
    )
