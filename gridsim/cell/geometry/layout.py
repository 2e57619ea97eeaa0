"""A cell's geometry, in metres."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, cast

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats, Indices, Value
from gridsim.base.polygons import Polygons, joined, to_multipolygon
from gridsim.cell.geometry.stripes import Interdigitation
from gridsim.errors import KeyPath

Role = Literal["fingers", "busbars"]


@dataclass(frozen=True)
class Conductor:
    """Metal of one role and one thickness."""

    role: Role
    shapes: Polygons
    shadow: Polygons
    section_key: KeyPath = ()
    """The key, below the face's `pattern`, that sets the cross-section. Without one, the metal's `thickness` does."""
    pads: Polygons = field(default_factory=lambda: joined())
    """The pads that the conductor's file marks."""
    notes: tuple[str, ...] = ()
    count: int | None = None
    """The number of fingers in the pattern that drew the conductor."""
    warnings: tuple[str, ...] = ()
    makes_contact: bool = True
    width: float | None = None
    """The width [m] of the fingers, if they have one."""
    shape_factor: float = 1.0
    """The mean thickness as a fraction of the peak."""
    unbroken: "Conductor | None" = None
    """The same lines without their breaks, if those take a negligible part of the metal."""

    @property
    def typical(self) -> "Conductor":
        """The lines as a few rows across them should find them. A row that met a break would overrate it."""
        return self.unbroken or self

    def without_shadow(self) -> "Conductor":
        return replace(self, shadow=joined(), unbroken=self.unbroken and self.unbroken.without_shadow())

    @property
    def has_line_resistance(self) -> bool:
        return self.section_key[-1:] == ("finger_line_resistance",)

    def mean_thickness(self, section: Value, resistivity: Value) -> Value:
        """Return the mean thickness [m], given the value that sets the cross-section and the resistivity [ohm m]."""
        if self.has_line_resistance:
            return resistivity / (section * (self.width or 0))
        if self.section_key[-1:] == ("finger_cross_section",):
            return section / (self.width or 0)
        return section * self.shape_factor


@dataclass(frozen=True)
class Stretch:
    """A part of the outline along which one of a junction's edges recombines."""

    subcell: int
    index: int
    """The edge's place in the junction's list."""
    segments: Floats
    """The ends of its straight pieces, with the shape (segments, 2, 2)."""
    share: float = 1.0
    """The fraction of its length that counts. A piece that faces a corner belongs half to each side."""

    @property
    def lines(self) -> Polygons:
        return np.asarray(shapely.linestrings(self.segments), dtype=object)


@dataclass(frozen=True)
class Wire:
    """A straight ribbon or wire from one edge of the cell to the other, which is soldered to the pads under it."""

    start: Floats
    """The left or lower end."""
    end: Floats
    pad_width: float
    """The width [m] of the band along it in which its pads lie."""
    pad_spans: Floats
    """The distances [m] from `start` at which each pad begins and ends, in order, with the shape (pads, 2)."""
    exits: tuple[float, ...]
    """The distances [m] from `start` at which the current leaves for the terminal."""

    @property
    def direction(self) -> Floats:
        return np.asarray((self.end - self.start) / np.hypot(*(self.end - self.start)))


@dataclass(frozen=True)
class Scribes:
    """The dead zones of a monolithic module. Their shapes do not overlap."""

    borders: Floats
    """The x coordinates [m] between which the stripes lie, each with the dead zone on its right."""
    p1: Polygons
    gaps: Polygons
    p2: Polygons
    p3: Polygons

    @property
    def all(self) -> list[Polygons]:
        return [self.p1, self.gaps, self.p2, self.p3]

    @property
    def dead_area(self) -> float:
        return float(shapely.area(joined(*self.all)).sum())

    @property
    def masks(self) -> dict[str, Polygons]:
        return {"P1": self.p1, "P2": self.p2, "P3": self.p3}

    def cell_at(self, points: Floats) -> Indices:
        return np.searchsorted(self.borders[1:-1], points[:, 0])

    def outline_of(self, number: int) -> BaseGeometry:
        _, bottom, _, top = map(float, shapely.total_bounds(self.p3))
        return shapely.box(float(self.borders[number]), bottom, float(self.borders[number + 1]), top)


@dataclass(frozen=True)
class Segments:
    """The segments of a cell that are in series, and the dead zones between them."""

    islands: Polygons
    """Each segment within its trenches."""
    mesas: Polygons
    """The part of each that has a junction."""
    contacts: Polygons
    """The ledges on which the rear is contacted, as in a module's P2."""
    trenches: Polygons
    uncut_metal: BaseGeometry | None = None
    """The metal before the trenches cut it. The slivers that they leave break no rule."""

    @property
    def all(self) -> list[Polygons]:
        return [joined(), joined(), self.contacts, joined(), self.trenches]

    @property
    def dead_area(self) -> float:
        return float(shapely.area(joined(*self.all)).sum())

    @property
    def masks(self) -> dict[str, Polygons]:
        return {"TRENCHES": self.trenches, "REAR_CONTACTS": self.contacts}

    def cell_at(self, points: Floats) -> Indices:
        return np.asarray(shapely.STRtree(self.islands).nearest(shapely.points(points)))

    def outline_of(self, number: int) -> BaseGeometry:
        return cast(BaseGeometry, self.islands[number])


@dataclass(frozen=True)
class Layout:
    outline: Polygons
    conductors: tuple[Conductor, ...]
    """Where two conductors overlap, the earlier one takes precedence."""
    thicknesses: tuple[float, ...]
    """The mean thickness [m] of each conductor. It is empty for a rear of unknown thickness."""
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
    """The area of each region, crack and shunt, by its index in the design's list."""
    shunts: tuple[tuple[int, shapely.Polygon], ...] = ()
    """Each shunt's index in that list, and its area. Random shunts share one index."""
    cracks: dict[int, shapely.LineString] = field(default_factory=dict)
    """The line of each crack, by its index."""
    dilutions: dict[int, float] = field(default_factory=dict)
    """The part of its change that a region has, if its area was widened."""
    details: Polygons = field(default_factory=lambda: joined())
    """The small shapes that the mesh must resolve: the areas of the defects, and the gaps in the metal."""
    selective: Polygons = field(default_factory=lambda: joined())
    """The stripes of a selective emitter."""
    stripe_offset: tuple[float, float] = (0.0, 0.0)
    edges: tuple[Stretch, ...] = ()
    edge_windows: Polygons = field(default_factory=lambda: joined())
    """The shapes at whose outlines a recombining edge begins or ends."""

    scribes: Scribes | Segments | None = None
    interdigitation: Interdigitation | None = None
    ribbons: Polygons = field(default_factory=lambda: joined())
    """The outlines of the ribbons or wires, for drawing."""

    @cached_property
    def cell(self) -> shapely.Polygon:
        return cast(shapely.Polygon, shapely.union_all(self.outline))

    @cached_property
    def metal(self) -> BaseGeometry:
        """The union of the conductors, clipped to the cell."""
        return to_multipolygon(shapely.union_all(joined(*(c.shapes for c in self.conductors))).intersection(self.cell))

    @cached_property
    def contacts(self) -> BaseGeometry:
        """The part of the metal that contacts the cell."""
        insulated = joined(*(c.shapes for c in self.conductors if not c.makes_contact))
        return to_multipolygon(self.metal.difference(shapely.union_all(insulated))) if insulated.size else self.metal

    @property
    def faces(self) -> list["Layout"]:
        """The front, followed by the rear if that has a layout."""
        return [self, self.rear] if self.rear else [self]

    @cached_property
    def pad_metal(self) -> BaseGeometry:
        pads = shapely.union_all(self.pads)
        if self.is_backed:
            return pads.intersection(self.cell)
        # Merging only the metal at the pads is far quicker than merging all of it.
        shapes = joined(*(each.shapes for each in self.conductors))
        metal = shapely.union_all(shapes[np.unique(shapely.STRtree(shapes).query(self.pads)[1])])
        return pads.intersection(to_multipolygon(metal.intersection(self.cell)))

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
