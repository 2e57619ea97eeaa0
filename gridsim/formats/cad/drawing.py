"""What every reader of a drawing gives, and the limits that they share."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from shapely.geometry.base import BaseGeometry

from gridsim.constants import Floats
from gridsim.errors import DesignError, excerpt

MAX_CAD_BYTES = 100_000_000
MAX_NESTING = 50
MAX_CORNERS = 2_000_000
# How far a curve's chords may stray, as a part of the drawing's size.
CHORD_ERROR = 2.5e-5

# The layers that gridsim writes, in the order of their GDSII numbers from 1.
LAYERS = ("METAL", "PADS", "OUTLINE", "BUSBARS", "REAR_METAL", "REAR_PADS")


@dataclass(frozen=True)
class CadOptions:
    max_shapes: int
    top_cell: str | None = None


@dataclass
class CadLayer:
    filled: list[BaseGeometry] = field(default_factory=list)
    paths: list[Floats] = field(default_factory=list)
    """Lines of no width, open or closed, that may outline something."""
    strokes: list[Floats] = field(default_factory=list)
    """The paths of the painted lines among `filled`."""
    is_hidden: bool = False
    fault: str | None = None
    """Why it cannot be read as an area."""


@dataclass
class CadDrawing:
    """In the file's own coordinates, with y up."""

    kind: str
    unit: float | None = None
    """In metres, if the file says."""
    layers: dict[str, CadLayer] = field(default_factory=lambda: defaultdict(CadLayer))
    page: tuple[float, float, float, float] | None = None
    y_runs_down: bool = False
    """In the file; here it is negated."""
    notes: list[str] = field(default_factory=list)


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
