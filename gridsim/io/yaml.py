"""YAML as plain data with line numbers, within limits of size and nesting.

Scalars follow YAML 1.2, as users expect: `1e-6` is a number, `010` is ten and `no` is a word. Building the
data from the parser's events lets a limit stop the parse before the work is done.
"""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from gridsim.errors import DesignError, KeyPath, excerpt
from gridsim.io.text import read_text

MAX_BYTES = 2_000_000
MAX_DEPTH = 20
MAX_VALUES = 200_000

_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS: dict[str, Any] = {
    "": None,
    "~": None,
    "null": None,
    "true": True,
    "false": False,
    ".nan": float("nan"),
    ".inf": float("inf"),
    "+.inf": float("inf"),
    "-.inf": float("-inf"),
}
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class Document:
    data: Any
    lines: dict[KeyPath, int]
    split_numbers: dict[KeyPath, str]
    """The lists in which a comma may be part of a number, as in `[0,5, 1,5]`, each with the first such number."""


def read_yaml(path: Path) -> Document:
    return parse_yaml(read_text(path, MAX_BYTES), str(path))


def parse_yaml(text: str, name: str) -> Document:
    """Parse one YAML document. `name` says in messages where the text came from."""
    text = re.sub(r"(?m)^[ \t]+(?=#|$)", "", text)  # YAML forbids a tab even on a blank or comment line
    try:
        return _Builder(text, name).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, max(text.find(chr(int(error.character))), 0)) + 1
        raise DesignError("holds a control character; is it a text file?", (), name, line) from None


def dump_yaml(data: Any) -> str:
    try:
        return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None)
    except yaml.representer.RepresenterError:
        raise DesignError("a Python function cannot be written to a file") from None


class _Dumper(yaml.SafeDumper):
    """A dumper that quotes the strings that YAML 1.2 would read back as numbers, and folds no value."""

    def write_plain(self, text: str, split: bool = True) -> None:
        super().write_plain(text, False)

    def write_single_quoted(self, text: str, split: bool = True) -> None:
        super().write_single_quoted(text, False)


_Dumper.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(_FLOAT.pattern + "$"), list("-+.0123456789"))


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> DesignError:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    reason = f"not valid YAML: {error.problem}"
    content = "".join(text.split("\n")[line - 1 : line])
    if re.match(r" *\t", content):
        reason = "a tab indents this line; YAML needs spaces"
    elif content.startswith("```"):
        reason = "this line is a Markdown code fence, which is not YAML; remove it"
    elif error.context and error.context_mark and error.context_mark.line + 1 != line:
        reason += f", {error.context} that starts on line {error.context_mark.line + 1}"
    return DesignError(reason, (), name, line)


def _plain_scalar(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    if match := _FLOAT.fullmatch(text):
        # A number that would underflow stays text, so that its reader refuses it and does not take it for zero.
        return float(text) if float(text) or not float(match[1]) else text
    return _WORDS.get(text.lower(), text)


def _number_split_by_comma(items: list[Any]) -> str | None:
    """Return the first two items of a list that look like one number with a decimal or a thousands comma.

    `[1,2,5]` is three numbers. But `[1,2, 5]` uses two kinds of comma, the second item of `[1,000]` is no way to
    write zero, and only one item of `[0,5 %]` has a unit.
    """
    pairs = list(pairwise(items))
    touching = [(first, second) for first, second in pairs if second.start_mark.index == first.end_mark.index + 1]
    for first, second in touching:
        if not all(isinstance(item, yaml.ScalarEvent) and not item.style for item in (first, second)):
            continue
        is_suspect = len(touching) < len(pairs) or re.match(r"0\d", second.value) or not _FLOAT.fullmatch(second.value)
        if is_suspect and _INTEGER.fullmatch(first.value) and re.match(r"\d+(?![\d.])", second.value):
            return f"{first.value},{second.value}"
    return None


class _Builder:
    def __init__(self, text: str, name: str) -> None:
        self._events = yaml.parse(text, Loader=_Loader)
        self._name = name
        self._lines: dict[KeyPath, int] = {}
        self._split_numbers: dict[KeyPath, str] = {}
        self._anchors: dict[str, Any] = {}
        self._count = 0

    def document(self) -> Document:
        data = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                first = next(self._events)
                if isinstance(first, yaml.ScalarEvent) and not first.value:
                    continue
                if data is not None:
                    raise self._error("a second YAML document starts here; keep one to a file", (), event)
                data = self._value(first, ())
        return Document(data, self._lines, self._split_numbers)

    def _error(self, reason: str, key: KeyPath, event: Any) -> DesignError:
        return DesignError(reason, key, self._name, event.start_mark.line + 1)

    def _admit(self, key: KeyPath, event: Any) -> None:
        self._count += 1
        if len(key) > MAX_DEPTH:
            raise self._error(f"is nested deeper than the limit of {MAX_DEPTH} levels", key[:1], event)
        if self._count > MAX_VALUES:
            raise self._error(f"the file holds more than the limit of {MAX_VALUES:,} values", key[:1], event)

    def _value(self, event: Any, key: KeyPath) -> Any:
        self._admit(key, event)
        self._lines.setdefault(key, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(f"the alias {excerpt(event.anchor)} has no anchor before it", key, event)
            return self._copy(self._anchors[event.anchor], key, event)
        if event.tag is not None:
            raise self._error(f"YAML tags such as {excerpt(event.tag)} are not read; remove it", key, event)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style else _plain_scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(key)
        else:
            value = self._mapping(key)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _copy(self, value: Any, key: KeyPath, event: Any) -> Any:
        """Expand an alias against the limits, so that aliases of aliases cannot blow up later."""
        self._admit(key, event)
        if isinstance(value, dict):
            return {name: self._copy(item, (*key, name), event) for name, item in value.items()}
        if isinstance(value, list):
            return [self._copy(item, (*key, index), event) for index, item in enumerate(value)]
        return value

    def _sequence(self, key: KeyPath) -> list[Any]:
        items: list[Any] = []
        events = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._value(event, (*key, len(items))))
            events.append(event)
        if number := _number_split_by_comma(events):
            self._split_numbers[key] = number
        return items

    def _mapping(self, key: KeyPath) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error("a key must be a plain word", key, event)
            inner = (*key, excerpt(event.value)[1:-1])
            if event.value in mapping:
                raise self._error(f"duplicate key; it is already on line {self._lines[inner]}", inner, event)
            self._lines[inner] = event.start_mark.line + 1  # type: ignore[union-attr]
            mapping[event.value] = self._value(next(self._events), inner)
        merged = mapping.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise self._error("only mappings can be merged", (*key, "<<"), event)
            mapping = defaults | mapping
        return mapping
