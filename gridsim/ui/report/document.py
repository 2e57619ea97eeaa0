"""The parts of a report, and their HTML. The template escapes all text."""

import base64
import hashlib
import io
import platform
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from gridsim._version import __version__
from gridsim.design.changes import parse_path, value_at
from gridsim.design.design import Design
from gridsim.design.files import input_files
from gridsim.design.light import BandsProfile, FunctionProfile
from gridsim.errors import DesignError
from gridsim.io.table import MAX_TEXT_BYTES
from gridsim.io.text import read_bytes

REPORT = "report.html"
# Input files are embedded until they add up to this; the rest are named with their hash.
_MAX_EMBEDDED_BYTES = 10_000_000


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    remark: str = ""


@dataclass(frozen=True)
class Picture:
    caption: str
    png: bytes

    @classmethod
    def of(cls, caption: str, figure: Figure, dpi: int = 90) -> "Picture":
        figure.savefig(stream := io.BytesIO(), format="png", dpi=dpi)
        return cls(caption, stream.getvalue())


@dataclass(frozen=True)
class Reproduction:
    """Everything that is needed to reproduce a report's results."""

    command: str
    texts: Mapping[str, str]
    """The text of each file that the command names, by file name."""
    files: Mapping[str, bytes] = field(default_factory=dict)
    """The content of the input files that those files refer to, by file name."""


@dataclass(frozen=True)
class Document:
    title: str
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()
    listing: str = ""
    repeat: Reproduction | None = None

    def fragment(self) -> str:
        """Return the HTML body alone, for a notebook."""
        return _templates().get_template("body.html").render(document=self)

    def write(self, folder: Path) -> None:
        libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pyamg", "shapely"))
        page = (
            _templates()
            .get_template("page.html")
            .render(
                document=self,
                files=_listed(self.repeat.files if self.repeat else {}),
                versions=f"gridsim {__version__}, with Python {platform.python_version()}, {libraries}",
            )
        )
        (folder / REPORT).write_text(page, encoding="utf-8", errors="replace")


def pictures_in(folder: Path, captions: Mapping[str, str]) -> list[Picture]:
    return [Picture(text, (folder / name).read_bytes()) for name, text in captions.items() if (folder / name).is_file()]


def yaml_of(design: Design) -> str:
    try:
        return design.to_yaml()
    except DesignError:
        paths = [path for path in ("light.profile", "light.rear.profile") if _holds_function(design, path)]
        remarks = "".join(f"# {path} holds a Python function.\n" for path in paths)
        return design.replace(dict.fromkeys(paths)).to_yaml() + remarks


def _holds_function(design: Design, path: str) -> bool:
    profile = value_at(design, parse_path(path))
    parts = [band.profile for band in profile.bands] if isinstance(profile, BandsProfile) else [profile]
    return any(isinstance(part, FunctionProfile) for part in parts)


def files_of(designs: Iterable[Design]) -> dict[str, bytes]:
    """Return the content of the designs' input files by name. A name that clashes is prefixed with its folder."""
    contents: dict[str, bytes] = {}
    for design in designs:
        for path in input_files(design).values():
            try:
                content = read_bytes(path, MAX_TEXT_BYTES)
            except DesignError:
                continue
            name = path.name if contents.get(path.name, content) == content else f"{path.parent.name}/{path.name}"
            contents[name] = content
    return contents


def _listed(files: Mapping[str, bytes]) -> list[tuple[str, int, str, bytes | None]]:
    room, rows = _MAX_EMBEDDED_BYTES, []
    for name, content in sorted(files.items(), key=lambda item: len(item[1])):
        room -= len(content)
        rows.append((name, len(content), hashlib.sha256(content).hexdigest(), content if room >= 0 else None))
    return rows


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("gridsim.ui.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["base64"] = lambda content: base64.b64encode(
        content.encode(errors="replace") if isinstance(content, str) else content
    ).decode()
    return environment
