"""Someone else's SPICE netlist, as data. Only its circuit is kept, so that nothing in it can run."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from gridsim.errors import DesignError, excerpt
from gridsim.io.text import read_text

MAX_NETLIST_BYTES = 200_000_000
_MOST_FILES = 100
_OF_CIRCUIT = {
    *(".model", ".subckt", ".ends", ".param", ".func", ".global", ".temp", ".ic", ".nodeset"),
    *(".option", ".options", ".opt", ".if", ".elseif", ".else", ".endif"),
}
# ngspice's shell would read these as a command, a variable or a redirection.
_UNSAFE_IN_OPTIONS = re.compile(r"[^\w\s.=+-]")
# LTspice names its own library in any netlist with a diode or a transistor, and describes its parts by these keys.
_OF_LTSPICE = re.compile(r"standard\.\w{3}")
_PART_NOTES = re.compile(r'(?i)(?<=[\s(,])(mfg|type) ?= ?("[^"]*"|[a-z][^\s,)]*)(?![^{]*\})')
_NOT_SUPPORTED = {
    re.compile(r"(?i)[efgh]\S* .*\bpoly ?\("): "a POLY source is not supported; write it as a B source",
    re.compile(r"(?i)\.model\b.*\b(numd|nbjt|numos)"): "a numerical device is not supported, since it may write files",
}
_INLINE_COMMENT = re.compile(r";|//|\s\$")


class Card(NamedTuple):
    file: Path
    line: int
    text: str

    @property
    def words(self) -> list[str]:
        return self.text.lower().split()

    def error(self, reason: str) -> DesignError:
        return DesignError(reason, file=str(self.file), line=self.line)


@dataclass
class Netlist:
    path: Path
    files: list[Path] = field(default_factory=list)
    """The netlist's own file, and all that it includes."""
    cards: list[Card] = field(default_factory=list)
    """The elements, the models and the options."""
    sweeps: list[Card] = field(default_factory=list)
    """The DC analyses, also those that a control section asks for."""
    skipped: list[Card] = field(default_factory=list)

    def _at_top(self) -> Iterator[Card]:
        depth = 0
        for card in self.cards:
            if depth == 0:
                yield card
            depth += {".subckt": 1, ".ends": -1}.get(card.words[0], 0)

    @property
    def elements(self) -> dict[str, Card]:
        """Those outside any subcircuit, by their names in lower case."""
        return {card.words[0]: card for card in self._at_top() if card.text[0] != "."}

    @property
    def subcircuits(self) -> list[Card]:
        return [card for card in self._at_top() if card.words[0] == ".subckt"]

    @property
    def has_temperature(self) -> bool:
        return any(re.match(r"(?i)\.temp\b|\.opt.*\btemp\s*=", card.text) for card in self.cards)


def read_netlist(path: Path) -> Netlist:
    if path.suffix.lower() == ".asc":
        raise DesignError("is a schematic; in LTspice, save its netlist by View, SPICE Netlist", file=str(path))
    netlist = Netlist(path)
    _read_into(netlist, path, None)
    if not netlist.cards:
        raise DesignError("holds no circuit", file=str(path))
    opened: list[Card] = []
    for card in netlist.cards:
        opened = [*opened, card] if card.words[0] == ".subckt" else opened[:-1] if card.words[0] == ".ends" else opened
    if opened:
        raise opened[-1].error("this subcircuit has no .ends")
    return netlist


def _cards(path: Path, has_title: bool) -> list[Card]:
    cards: list[Card] = []
    for number, line in enumerate(read_text(path, MAX_NETLIST_BYTES).splitlines(), 1):
        text = " ".join(_INLINE_COMMENT.split(line, maxsplit=1)[0].split())
        # The first line is the title, unless the file is a library that starts with its first definition.
        if text[:1] in ("", "*", "#", "$") or (has_title and number == 1 and text[0] != "."):
            continue
        if text[0] == "+" and cards:
            cards[-1] = cards[-1]._replace(text=f"{cards[-1].text} {text[1:]}")
        else:
            cards.append(Card(path, number, text))
    return cards


def _read_into(netlist: Netlist, path: Path, section: str | None) -> None:
    """Add a file's cards or, of a library, those of one `section`."""
    netlist.files.append(path)
    is_in_control, within = False, None
    for card in _cards(path, has_title=len(netlist.files) == 1):
        keyword, *arguments = card.words
        if keyword == ".lib" and section and len(arguments) == 1:
            within = arguments[0]
        elif keyword == ".endl":
            within = None
        elif within != section:
            continue
        elif is_in_control or keyword == ".control":
            netlist.sweeps += [card] * (keyword == "dc")
            netlist.skipped += [card] * (keyword == ".control")
            is_in_control = keyword != ".endc"
        elif keyword == ".end":
            return
        elif keyword in (".inc", ".include", ".lib"):
            _include(netlist, card)
        elif keyword == ".dc":
            netlist.sweeps.append(card)
        elif keyword[0] == "." and keyword not in _OF_CIRCUIT:
            netlist.skipped.append(card)
        else:
            netlist.cards.append(_checked(card))


def _include(netlist: Netlist, card: Card) -> None:
    found = re.fullmatch(r"""\S+ (?:"([^"]+)"|'([^']+)'|(\S+))(?: (\S+))?""", card.text)
    if found is None:
        raise card.error("names no file")
    if len(netlist.files) >= _MOST_FILES:
        raise card.error(f"includes more than {_MOST_FILES} files, or one that includes itself")
    path = card.file.parent / (found[1] or found[2] or found[3]).replace("\\", "/")
    if os.path.isfile(path):  # noqa: PTH113, since that raises for a name that is too long
        _read_into(netlist, path, found[4] and found[4].lower())
    elif _OF_LTSPICE.fullmatch(path.name):
        netlist.skipped.append(card)
    else:
        raise card.error(f"includes {excerpt(path.name)}, which is not there")


def _checked(card: Card) -> Card:
    text = card.text.replace("µ", "u").replace("μ", "u")  # LTspice writes the micro sign.
    if not (text.isascii() and text.isprintable() and re.match(r"[A-Za-z.]", text)) or re.search(r"[`$\\]", text):
        raise card.error(f"{excerpt(card.text)} is not a line of a circuit")
    if text.lower().startswith(".opt") and _UNSAFE_IN_OPTIONS.search(text):
        raise card.error("an option may hold only names and numbers")
    if card.words[0] == ".model":
        text = _PART_NOTES.sub("", text)
    for reason in (reason for pattern, reason in _NOT_SUPPORTED.items() if pattern.match(text)):
        raise card.error(reason)
    return card._replace(text=text)
