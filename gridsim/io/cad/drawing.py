"""What every reader of a drawing gives, and the limits that they share."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.errors import DesignError, excerpt
from gridsim.io.text import decode_text

MAX_CAD_BYTES = 100_000_000
MAX_NESTING = 50
MAX_CORNERS = 2_000_000
# How far a curve's chords may stray, as a part of the drawing's size.
CHORD_ERROR = 2.5e-5

# The layers that gridsim writes, in the order of their GDSII numbers from 1.
LAYERS = (
    "METAL",
    "PADS",
    "OUTLINE",
    "BUSBARS",
    "REAR_METAL",
    "REAR_PADS",
    "REAR_BUSBARS",
    "SELECTIVE",
    "P1",
    "P2",
    "P3",
    *(f"{polarity}_{layer}" for polarity in "PN" for layer in ("DOPING", "CONTACTS", "METAL", "PADS")),
    "INSULATION",
    "TRENCHES",
    "REAR_CONTACTS",
)


@dataclass(frozen=True)
class CadOptions:
    max_shapes: int
    top_cell: str | None = None


@dataclass
class CadLayer:
    filled: list[BaseGeometry] = field(default_factory=list)
    paths: list[Floats] = field(default_factory=list)
    """Lines of no width, open or closed, that may outline something."""
    clipped_paths: dict[BaseGeometry, list[Floats]] = field(default_factory=dict)
    """Further lines of no width, grouped by the region to which whatever they outline is clipped."""
    centre_lines: list[Floats] = field(default_factory=list)
    """Lines of no width that outline no metal, even where they are closed."""
    unstroked: "CadLayer | None" = None
    """The same layer with each of its painted lines as a path of no width, if it has any."""
    aliases: tuple[str, ...] = ()
    """Other names by which a design may ask for the layer."""
    is_hidden: bool = False
    is_one_colour: bool = False
    """Whether its shapes are known to be painted alike, so that none of them is a background to the others."""
    annotations: Counter[str] = field(default_factory=Counter)
    """How many texts, dimensions and images of each kind it holds. They are not read."""
    fault: str | None = None
    """Why the layer cannot be read as it is drawn."""
    line_fault: str | None = None
    """Why its lines of no width cannot be given one."""

    def add_paths(self, paths: Iterable[Floats], window: BaseGeometry | None = None) -> None:
        (self.paths if window is None else self.clipped_paths.setdefault(window, [])).extend(paths)

    @property
    def all_paths(self) -> list[Floats]:
        return [*self.paths, *self.centre_lines, *(path for paths in self.clipped_paths.values() for path in paths)]

    @property
    def has_shapes(self) -> bool:
        """Whether the layer holds more than annotations."""
        return bool(self.filled or self.all_paths or self.unstroked or self.fault)


@dataclass
class CadDrawing:
    """A drawing in the file's own coordinates, but with y up."""

    kind: str
    unit: float | None = None
    """The length of one drawing unit [m], or None if the file does not state it."""
    layers: dict[str, CadLayer] = field(default_factory=lambda: defaultdict(CadLayer))
    page: tuple[float, float, float, float] | None = None
    y_scale: float = 1.0
    """The factor from the file's y to the drawing's. It is negative where the file's y runs down."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def decode_drawing(content: bytes, declared_encoding: str | None) -> str:
    """Return a drawing's text. The encoding that it declares counts unless an editor has saved it again as Unicode."""
    if declared_encoding and b"\x00" not in content[:400]:
        for encoding in ("utf-8", declared_encoding):
            with suppress(UnicodeError, LookupError):
                return decode_text(content.decode(encoding).encode(), "")
    return decode_text(content, "")


def too_many_corners() -> DesignError:
    return DesignError(f"has more corners than the limit of {MAX_CORNERS:,}")


def count_shapes(top: str, contents: Callable[[str], Iterable[tuple[str | None, int]]], limit: int, noun: str) -> None:
    """Refuse a loop of references, or too many shapes, before any reference is expanded.

    `contents` gives how many copies of each part a part holds; None stands for its own shapes.
    """
    counts: dict[str, int] = {}

    def count(name: str, parents: tuple[str, ...]) -> int:
        if name in parents:
            loop = " -> ".join(excerpt(part, 30) for part in (*parents[parents.index(name) :], name))
            raise DesignError(f"has a loop of references: the {noun} {loop}")
        if len(parents) > MAX_NESTING:
            raise DesignError(f"nests its {noun}s more than {MAX_NESTING} deep")
        if name not in counts:
            parts = contents(name)
            counts[name] = sum(n * (1 if part is None else max(count(part, (*parents, name)), 1)) for part, n in parts)
        return counts[name]

    if (total := count(top, ())) > limit:
        raise DesignError(
            f"holds {total:,} shapes with its arrays and references, over the limit of {limit:,}; "
            "export less of it, or raise the limit with --max-shapes"
        )
