"""The named values in the text around a table, however they are laid out.

A value may follow its name after a colon, an equals sign or a separator, or stand below it. Its unit may come
before, within or after the name, or after the value.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from gridsim.base.numerals import normalised
from gridsim.io.dialect import Dialect
from gridsim.io.headings import are_units, split_names
from gridsim.io.text import DASH
from gridsim.io.unit_names import UNIT

_UNIT = rf"(?:{UNIT}|F|(?i:[cm]m\^?2)|%|[xX](?!\s*\d))"
_UNIT_IN_LABEL = re.compile(rf"(?<![^\W_])({_UNIT})(?![^\W_])")
_UNIT_AFTER_VALUE = re.compile(rf"""[ "]*[\[(]?({_UNIT})(?![\w/]| ?[:=])[\])]?""")
_UNIT_IN_NEXT_CELL = re.compile(rf"""[ "]*[\t;,][ "]*[\[(]?({_UNIT})[\])]?[ "]*(?=[\t;,]|$)""")
_RESPELLINGS = (
    (r"(?<!\d)(?:\d{4}-\d\d-\d\d[T ]?)?\d\d?:\d\d:\d\d(?:\.\d+)?", " time "),
    (r"(?i)(?<![a-z])sq(?:r|uare)?\.? *([cm]?m)\b", r"\g<1>2"),
    (r"(?:(?<![a-z])(?:o|deg(?:rees?)?\.? ?)|['\ufffd?])([CF])\b", r"°\1"),
    (r"(?i)(?:°|deg(?:rees?)?\.? ?)?fahrenheit", "°F"),
    # Within a name, F is a unit only in these places. Elsewhere it is a label, as in "Cell F".
    (r"(?<=[\[(])F(?=[\])])", "°F"),
    (r"(?i)(\b(?:t|temp[^\W_]*|in)[\W_]+)(?-i:F)\b", r"\1°F"),
    # After a colon or a separator, a dash has nothing left to separate, so it is a minus sign.
    (r"""((?:: |[=\t;,(]|\bat )[ "]*)- +(?=\.?\d)""", r"\1-"),
    (r"(?i)\bAM ?[01](?:[.,]5)? ?[GD]?\b", "AM"),
    (r"(?:±|\+/?-) ?\d+(?:[.,]\d+)?", ""),
    (r"(?<=[a-z]{2})(?=[A-Z][a-z]{3})", " "),
)


@dataclass(frozen=True)
class Statement:
    words: tuple[str, ...]
    """The words of the name in lower case, without its unit."""
    values: tuple[tuple[float, str], ...]
    """Each number with its unit, which may be empty. A number that could be misread is NaN."""
    text: str
    """The statement as it is written, for a message."""
    follows_dash: bool = False
    """Whether a dash before a number may be either its sign or a separator, as in "Temperature - 40 C"."""


def statements_in(lines: Sequence[str], dialect: Dialect, width: int = 0, column: int = 0) -> list[Statement]:
    """Return the statements of these lines.

    Where a row holds a name and a value for each of the table's `width` columns, only that of `column` counts.
    """
    lines = [re.sub(DASH, "-", normalised(line[:2000])) for line in lines]
    found = []
    for line in [*lines, *_names_above_values(lines, dialect)]:
        if re.search(r"[^\W\deE_]", line):
            own = list(_statements_of_line(line, dialect))
            if len(own) == 1 and len(own[0].values) == width - 1 > 1 and column:
                own = [replace(own[0], values=own[0].values[column - 1 : column])]
            found += own
    return found


def _names_above_values(lines: list[str], dialect: Dialect) -> Iterator[str]:
    """Yield a line for each name that stands over a lone number, with perhaps a unit between them or below."""
    for index, line in enumerate(lines):
        if not re.search(r"[^\W\deE_]", line):
            continue
        names, *below = _split_alike(lines[index : index + 4], dialect)
        below += [[], [], []]
        has_units = are_units(below[0])
        for column, name in enumerate(names if len(names) > 1 else ()):
            cells = ["".join(row[column : column + 1]) for row in below]
            unit, (value, after) = (cells[0], cells[1:3]) if has_units else ("", cells[:2])
            is_lone = re.match(r"[-+]? ?\.?\d", value) and not re.match(r"[-+]? ?\.?\d", after)
            if is_lone and re.match(r"\W*[^\W\d]", name) and not re.search(r"[:=]\s*\S", name):
                yield f"{name} {unit or (after if are_units(below[1]) else '')}: {value}"


def _split_alike(lines: list[str], dialect: Dialect) -> list[list[str]]:
    """Return the cells of these lines, split by the separator of the first, which need not be that of the table."""
    separator = next((mark for mark in (dialect.separator or "\t", *"\t;,") if mark in lines[0]), None)
    if separator == "\t" and dialect.separator is None:
        return [line.split("\t") for line in lines]
    rows = [split_names(line, replace(dialect, separator=separator)) for line in lines]
    # A title holds spaces and commas too, so another separator counts only where the rows line up.
    return rows if separator == dialect.separator else [*takewhile(lambda row: len(row) == len(rows[0]), rows)]


def _statements_of_line(line: str, dialect: Dialect) -> Iterator[Statement]:
    for pattern, replacement in _RESPELLINGS:
        line = re.sub(pattern, replacement, line)
    has_comma = dialect.decimal == "comma"
    # Where commas part the cells, a decimal comma is only possible within quotes or before a unit.
    comma = "," if dialect.separator != "," else rf'(?:,(?=\d+"|\d+ ?{_UNIT}))'
    number = rf"(?<![\w^.])(?<!m-)(?<!\^-)[-+]?(?:\d+(?:(?:\.|{comma})\d+)*\.?|\.\d+)(?:[eE][-+]?\d+)?"
    grouped = r"[1-9]\d{0,2}%s\d{3}" % (r"\." if has_comma else ",")
    end, statement, is_open, label_unit, begin = 0, None, False, "", 0
    for match in re.finditer(number, line):
        if match.start() < end:
            continue
        label = _label_in(line[end : match.start()])
        after = _UNIT_AFTER_VALUE.match(line, match.end())
        is_next_phrase = statement and after and line[end : match.start()] == ", " and not statement.values[-1][1]
        if label or not is_open or statement is None or is_next_phrase:
            if statement:
                yield statement
            units = [unit for unit in _UNIT_IN_LABEL.findall(label) if unit != "F"]
            label_unit = next((unit for unit in units if len(unit) > 1), units[-1] if units else "")
            label_unit = "" if label_unit in ("A", "x", "X") else label_unit
            name = re.sub(rf"(?<![^\W_]){re.escape(label_unit)}(?![^\W_])", " ", label) if label_unit else label
            words = tuple(re.findall(r"[^\W\d_]+", name.lower())) or ((label_unit.lower(),) if label_unit else ())
            statement, begin = Statement(words, (), ""), line.find(label[:3], end) if label else match.start()
        after = after or (None if label_unit else _UNIT_IN_NEXT_CELL.match(line, match.end()))
        digits = match[0].replace(",", ".")
        is_expression = re.match(r"\^| ?[x×*/] ?\d|(?:-| to | - )\d| \d{3}\b", line[match.end() :])
        is_unclear = is_expression or re.fullmatch(grouped, match[0]) or digits.count(".") > 1
        end, is_open = (after or match).end(), after is None or dialect.separator == line[after.end() : after.end() + 1]
        value = (float("nan") if is_unclear else float(digits), after[1] if after else label_unit)
        if statement.values and statement.values[-1][1] not in ("", value[1]):
            yield statement  # a value in another unit, as in "4 cm2,25 C", has no name
            statement, begin, value = Statement((), (), ""), match.start(), (value[0], after[1] if after else "")
        statement = replace(statement, values=(*statement.values, value), text=" ".join(line[begin:end].split()))
        is_range = np.isnan(statement.values[0][0])
        if (
            match[0][0] not in "+-"
            and not is_range
            and re.search(r"- *$", line[max(match.start() - 20, 0) : match.start()])
        ):
            statement = replace(statement, follows_dash=True)
    if statement:
        yield statement


def _label_in(text: str) -> str:
    """Return the last cell of the text before a number, or the last two if that holds only a unit."""
    cells = [cell.strip() for cell in re.split(r"[\t;,|]|\s\s+", text.replace('"', "")) if re.search(r"\w", cell)]
    is_unit = cells and re.fullmatch(rf"\W*(?:in )?{_UNIT}\W*", cells[-1])
    return " ".join(cells[-2 if is_unit else -1 :])
