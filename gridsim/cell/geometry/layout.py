"""A cell's geometry, in metres."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, cast

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, joined, to_multipolygon

Role = Literal["fingers", "busbars"]


@dataclass(frozen=True)
class Conductor:
    """Metal of one role and one thickness."""

    role: Role
    shapes: Polygons
    shadow: Polygons
    thickness: float | None = None
    """The thickness [m], if it differs from the default for the role."""
    pads: Polygons = field(default_factory=lambda: joined())
    """The pads that the conductor's file marks."""
    notes: tuple[str, ...] = ()
    count: int | None = None
    """The number of fingers in the pattern that drew the conductor."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Wire:
    """A length of ribbon from the pad at `start` to the pad at `end`, or to the terminal if `end` is None."""

    start: tuple[float, float]
    end: tuple[float, float] | None
    resistance: float


@dataclass(frozen=True)
class Layout:
    outline: Polygons
    conductors: tuple[Conductor, ...]
    """Where two conductors overlap, the earlier one takes precedence."""
    thicknesses: tuple[float, ...]
    pads: Polygons
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    wires: tuple[Wire, ...] = ()
    """The ribbons. If there are none, all pads are connected directly to the terminal."""
    is_backed: bool = False
    """Whether metal covers the whole face, so that the conductors mark only its local contacts."""
    rear: "Layout | None" = None
    """The layout of the rear face, if it has a pattern or pads."""
    defects: dict[int, Polygons] = field(default_factory=dict)
    """The area of each region and each shunt, by its index in the design's list."""
    details: Polygons = field(default_factory=lambda: joined())
    """The small shapes that the mesh must resolve: the areas of the defects, and the gaps in the metal."""

    @cached_property
    def cell(self) -> shapely.Polygon:
        return cast(shapely.Polygon, shapely.union_all(self.outline))

    @cached_property
    def metal(self) -> BaseGeometry:
        """The union of the conductors, clipped to the cell."""
        return to_multipolygon(shapely.union_all(joined(*(c.shapes for c in self.conductors))).intersection(self.cell))

    @cached_property
    def pad_metal(self) -> BaseGeometry:
        return shapely.union_all(self.pads).intersection(self.cell if self.is_backed else self.metal)

    @property
    def detail_bounds(self) -> Floats:
        """The lowest and the highest x and y of each detail, with the shape (details, 2, 2)."""
        return np.asarray(shapely.bounds(self.details).reshape(-1, 2, 2))

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        left, bottom, right, top = map(float, shapely.total_bounds(self.outline))
        return left, bottom, right, top

    @property
    def centre(self) -> Floats:
        """The centre of the bounds, through which any mirror line runs."""
        return np.asarray(np.reshape(self.bounds, (2, 2)).mean(axis=0))

    @property
    def size(self) -> Floats:
        """The width and the height of the bounds."""
        return np.asarray(np.ptp(np.reshape(self.bounds, (2, 2)), axis=0))


def shapes_of(conductors: Iterable[Conductor], role: str) -> Polygons:
    return joined(*(conductor.shapes for conductor in conductors if conductor.role == role))
