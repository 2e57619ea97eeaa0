"""Tables of numbers, as instruments, ray tracers and spreadsheets save them.

The separator and the decimal mark are found from the content. Title lines, comments, empty rows, trailing
separators, text beside the numbers and a footer are passed over.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridsim.constants import Floats
from gridsim.errors import DesignError, excerpt, suggest
from gridsim.formats.dialect import DIGITS, Decimal, Dialect, find_dialect

MAX_TEXT_BYTES = 200_000_000
MAX_CELLS = 17_000_000

_SPREADSHEET_ERROR = r"#N/A|#[A-Z/0]+[!?]"
_STARTS_WITH_NUMBER = re.compile(
    rf"""[\s"';,]*(?:{DIGITS}|(?i:[-+]?(?:nan|inf)|n/a)|{_SPREADSHEET_ERROR})%?(?:[\s"';,]|$)"""
)
_IS_BLANK = re.compile(r"""[\s"';,]*(?:(?:#|//).*)?$""")
_UNIT_CELL = re.compile(r"|[\[(].*[\])]|%|-|[nuµμcm]?m|[munµμ]?[VAW]|s|#|eV|suns?|a\.u\.|.*/.*")
_SAMPLE_LINES = 200


@dataclass(frozen=True)
class Table:
    file: str
    values: Floats
    """(rows, columns), with NaN where a cell is empty or not a number."""
    names: tuple[str, ...]
    """Of the columns; none if the table has no header."""
    lines: Sequence[int]
    """The line of each row, from 1."""
    text: list[str]
    """All lines of the file."""
    dialect: Dialect
    blocks: int
    """How many such tables the file holds."""

    def error(self, reason: str, row: int | None = None) -> DesignError:
        return DesignError(reason, (), self.file, None if row is None else self.lines[row])

    def label(self, column: int) -> str:
        name = self.names[column] if column < len(self.names) else ""
        return f"column {column + 1}" + (f" ({excerpt(name)[1:-1]})" if name else "")

    def is_in_percent(self, column: int) -> bool:
        """Whether the cells carry a percent sign; their values are then fractions already."""
        return "".join(self.dialect.cells(self.text[self.lines[0] - 1])[column : column + 1]).endswith("%")

    def numeric_columns(self) -> list[int]:
        return np.flatnonzero(np.isfinite(self.values).mean(axis=0) > 0.5).tolist()

    def _with_numbers(self) -> list[int]:
        """Curves side by side may differ in length, so a column that is asked for need not be mostly numbers."""
        return np.flatnonzero(np.isfinite(self.values).sum(axis=0) >= min(len(self.values), 2)).tolist()

    def trimmed_to(self, column: int) -> "Table":
        """Without the rows at either end in which that column is empty."""
        filled = [
            is_number or any(self.dialect.cells(self.text[line - 1])[column : column + 1])
            for line, is_number in zip(self.lines, np.isfinite(self.values[:, column]).tolist(), strict=True)
        ]
        rows = slice(filled.index(True), len(filled) - filled[::-1].index(True))
        return replace(self, values=self.values[rows], lines=self.lines[rows])

    def columns_named(self, pattern: str) -> list[int]:
        named = (column for column in self._with_numbers() if column < len(self.names))
        return [column for column in named if re.search(pattern, self.names[column], re.IGNORECASE)]

    def find_column(self, wanted: int | str) -> int:
        """By its name, or by its number from 1."""
        if isinstance(wanted, int):
            if wanted - 1 not in self._with_numbers():
                raise self.error(f"has no column {wanted} of numbers; it has {self.choices(self.numeric_columns())}")
            return wanted - 1
        matches = self.columns_named(rf"^{re.escape(wanted.strip())}$")
        matches = matches or self.columns_named(rf"^{re.escape(wanted.strip())}\s*[\[(]")
        if len(matches) != 1:
            hint = suggest(wanted, self.names) if self.names and not matches else "give its number, from 1"
            raise self.error(f"has no single column called {excerpt(wanted)}; {hint}")
        return matches[0]

    def choices(self, columns: Sequence[int]) -> str:
        return ", ".join(map(self.label, columns[:12])) + (" and more" if len(columns) > 12 else "")

    def complete(self, columns: Sequence[int] | None = None) -> Floats:
        """The given columns, or all; each of their cells must be a finite number."""
        values = self.values if columns is None else self.values[:, list(columns)]
        if np.isfinite(values).all():
            return values
        lengths = [len(self.dialect.cells(self.text[line - 1])) for line in self.lines]
        usual = int(np.median(lengths) + 0.5)
        for row, length in enumerate(lengths if columns is None else ()):
            if length != usual:
                raise self.error(f"is ragged or cut short: this row has {length} values, and most have {usual}", row)
        row, column = (int(index) for index in np.argwhere(~np.isfinite(values))[0])
        column = column if columns is None else columns[column]
        cell = self.dialect.cells(self.text[self.lines[row] - 1])[column : column + 1]
        found = f"holds {excerpt(cell[0])}, not a finite number" if cell and cell[0] else "is empty"
        raise self.error(f"{self.label(column)} {found}", row)


def parse_table(
    lines: list[str],
    file: str,
    decimal: Decimal = None,
    start: int = 0,
    block: int | None = None,
    any_titles: bool = False,
) -> Table:
    """The one block of numbers in `lines`, from the index `start` on.

    With `block`, counted from 1, the file may hold several under the same header, as of repeated measurements;
    with `any_titles`, under any text.
    """
    first = next((i for i in range(start, len(lines)) if _STARTS_WITH_NUMBER.match(lines[i])), None)
    if first is None:
        raise DesignError("holds no table of numbers", file=file)
    last = next(i for i in reversed(range(first, len(lines))) if _STARTS_WITH_NUMBER.match(lines[i]))
    spread = (lines[i] for i in range(first, last + 1, max((last - first) // _SAMPLE_LINES, 1)))
    dialect = find_dialect([line[:2000] for line in spread if _STARTS_WITH_NUMBER.match(line)], file, decimal)

    rows: Sequence[int] = range(first, last + 1)
    if (cells := len(rows) * max(len(dialect.cells(lines[last])), 1)) > MAX_CELLS:
        raise DesignError(f"holds about {cells:,} numbers, over the limit of {MAX_CELLS:,}; scale it down", file=file)
    values = _parse_plain(lines[first : last + 1], dialect)
    blocks = [rows] if values is not None else _blocks(lines, rows, dialect)
    blocks = [own for own in blocks if len(own) > 1 or not any_titles] or blocks  # a lone row holds settings
    headers = [_names(lines[max(start, rows[0] - 10) : rows[0]], dialect) for rows in blocks]
    for earlier, header in zip(blocks, headers[1:], strict=False):
        if block is None or not (any_titles or (header and header[:2] == headers[0][:2])):
            line = next(i for i in range(earlier[-1] + 1, len(lines)) if not _IS_BLANK.match(lines[i]))
            reason = f"{excerpt(lines[line])} interrupts the numbers; keep one table to a file"
            raise DesignError(reason, (), file, line + 1)
    if (block or 1) > len(blocks):
        raise DesignError(f"has no block {block}; it holds {len(blocks)}", file=file)
    rows, names = blocks[(block or 1) - 1], headers[(block or 1) - 1] or headers[0]
    if values is None:
        split = [_without_doubled_separators(dialect.cells(lines[i]), len(names), dialect) for i in rows]
        values = _parse_cells(split, dialect, file)
    numbered = range(rows.start + 1, rows.stop + 1) if isinstance(rows, range) else [i + 1 for i in rows]
    table = Table(file, values, names, numbered, lines, dialect, len(blocks))
    if dialect.separator is None and len(names) != values.shape[1]:
        table = replace(table, names=())  # some name holds a space, so it is unclear which is whose
    refuse_damaged_edge_rows(table, start)
    _refuse_cut_number(table)
    return table


def _parse_plain(lines: list[str], dialect: Dialect) -> Floats | None:
    """Quickly, if the lines hold nothing but numbers."""
    trailing = " \t" + (dialect.separator or "")
    lines = [line.rstrip(trailing) for line in lines]
    if dialect.decimal == "comma":
        if any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines] if dialect.separator != "," else lines
    try:
        values = np.loadtxt(lines, delimiter=dialect.separator, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if len(values) == len(lines) else None


def _blocks(lines: list[str], span: Sequence[int], dialect: Dialect) -> list[Sequence[int]]:
    """The longest run of rows, and those like it. A line of text ends a run; a stray number is no table."""
    runs: list[list[int]] = [[]]
    for index in span:
        if _STARTS_WITH_NUMBER.match(lines[index]):
            runs[-1].append(index)
        elif runs[-1] and not _IS_BLANK.match(lines[index]):
            runs.append([])

    def numbers(run: list[int]) -> int:
        return int(np.isfinite([dialect.number(cell) for cell in dialect.cells(lines[run[len(run) // 2]])]).sum())

    longest = max(runs, key=len)
    width = numbers(longest)
    # A title may start with a number and touch the table.
    if width > 1 and len(longest) > 1 and re.fullmatch(r"[\d.]+ [^\t;,]*[^\W\d_]{4}[^\t;,]*[\s;,]*", lines[longest[0]]):
        del longest[0]
    blocks = [run for run in runs if run is longest or (run and width > 1 and numbers(run) == width)]
    # A block may open with its own number, which then touches the block before.
    return [
        run[:-1] if run is not blocks[-1] and len(run) > 1 == len(dialect.cells(lines[run[-1]])) else run
        for run in blocks
    ]


def _parse_cells(rows: list[list[str]], dialect: Dialect, file: str) -> Floats:
    width = max(map(len, rows))
    if width * len(rows) > 10 * sum(map(len, rows)) + 10_000:
        raise DesignError("is ragged: its rows differ greatly in length", file=file)
    values = np.full((len(rows), width), np.nan)
    for row, cells in zip(values, rows, strict=True):
        row[: len(cells)] = [dialect.number(cell) for cell in cells]
    if any(cell.endswith("%") for cell in rows[0]):
        values[:, [cell.endswith("%") for cell in rows[0]] + [False] * (width - len(rows[0]))] /= 100
    return values


def _without_doubled_separators(row: list[str], width: int, dialect: Dialect) -> list[str]:
    """Two separators may stand for one, where a row has a number for each name and nothing else."""
    filled = [cell for cell in row if cell] if len(row) > width > 0 else row
    return filled if len(filled) == width < len(row) and np.isfinite(list(map(dialect.number, filled))).all() else row


def _names(above: list[str], dialect: Dialect) -> tuple[str, ...]:
    """From the last line above the numbers, or the last two if that holds only units."""

    def split(line: str) -> list[str]:
        line = line.lstrip("#%/ ")
        if dialect.separator is not None:
            return dialect.cells(line)
        return re.findall(r"\S+(?:\s+[\[(][^\])]*[\])]|(?<=\w{3})\s+(?:nm|[uμ]m|eV|%)(?!\S))?", line)

    header = [line for line in above if not re.fullmatch(r"""[\s"';,#=-]*""", line)][-2:]
    rows = [split(unicodedata.normalize("NFKC", line[:10_000])) for line in header]
    if len(rows) == 2 and len(rows[0]) >= len(rows[1]) > 1 and _are_units(rows[1]):
        units = [cell.strip("[]()") for cell in rows[1]] + [""] * len(rows[0])
        return tuple(
            f"{name} ({unit})" if unit and not name.endswith((")", "]")) else name
            for name, unit in zip(rows[0], units, strict=False)
        )
    return tuple(rows[-1]) if rows and len(rows[-1]) > 1 else ()


def _are_units(cells: list[str]) -> bool:
    """A wide table may have a few that are not known."""
    return sum(not _UNIT_CELL.fullmatch(cell) for cell in cells) <= len(cells) // 4 * (len(cells) > 5)


def refuse_damaged_edge_rows(table: Table, start: int = 0, least_width: int = 4) -> None:
    """A first or last row whose first cell is text would otherwise pass for a header or a footer."""
    width = table.values.shape[1]
    for index in (table.lines[0] - 2, table.lines[-1]):
        if width >= least_width and start <= index < len(table.text) and not _IS_BLANK.match(table.text[index]):
            cells = table.dialect.cells(table.text[index])
            if len(cells) == width and np.isfinite([table.dialect.number(cell) for cell in cells[1:]]).all():
                reason = f"{excerpt(cells[0])} starts a row of numbers; remove row and column labels, and totals"
                raise DesignError(reason, (), table.file, index + 1)


def _refuse_cut_number(table: Table) -> None:
    """A file that stops inside its last number still parses, but that number lacks its neighbours' exponent."""
    if table.lines[-1] == len(table.text):
        *others, last = table.dialect.cells(table.text[-1])[-4:]
        exponents = [re.search(r"[eE][-+]\d{2,}$", cell) for cell in (*others, last)]
        if len(others) == 3 and all(exponents[:-1]) and not exponents[-1] and len(last) > 1:
            raise table.error(f"is cut short: it ends in {excerpt(last)}", -1)


def unit_in_name(name: str) -> str | None:
    """The unit of a column called `x (mm)`, `Flux [W/m2]`, `x/mm` or `x_mm`."""
    match = re.search(r"[\[(]([^\[\]]+)[\])]\s*$", name) or re.fullmatch(r"[^\W_]+\s*[/_, ]\s*(?:in )?(.+)", name)
    return match[1].strip() if match else None


def respelt(unit: str) -> str:
    """A unit as programs write it in their files, such as `Milliwatts/M^2` or `MM`, in the SI's own case."""
    return re.sub(
        r"(?<![A-Za-z])[NUMC]?M(?![A-Za-z])|[A-Za-z]{4,}",
        lambda word: word[0] if word[0].startswith("deg") else word[0].lower(),
        unit,
    )
