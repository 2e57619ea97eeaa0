"""The partition of a layout along all its edges into rectangular blocks, each of which is homogeneous."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.base.polygons import Polygons, joined, runs_along_axes
from gridsim.cell.fields.profile import Profile
from gridsim.cell.geometry.layout import Layout
from gridsim.errors import DesignError, within
from gridsim.mesh.partition_graph import NO_PAD, OPEN, OUTSIDE, PartitionGraph, joining_distance, too_many_unknowns

# A block has at least this many unknowns at mesh level 3, even if only an eighth of the cell is meshed.
_UNKNOWNS_IN_BLOCK = 2


@dataclass(frozen=True)
class BlockPartition:
    """A partition into the rectangles between `lines`. Its arrays are indexed [x, y]."""

    lines: tuple[Floats, Floats]
    conductor: NDArray[np.int8]
    """The index of the conductor in the layout, OPEN or OUTSIDE."""
    shaded: Mask
    pad: Mask
    details: Floats
    """The lowest and the highest x and y of each detail, with the shape (details, 2, 2)."""
    is_backed: bool = False
    rear: "BlockPartition | None" = None
    """The partition of the rear face, on the same lines."""

    warnings = ()

    @property
    def covered(self) -> Mask:
        return self.conductor >= 0

    @property
    def areas(self) -> Floats:
        return np.outer(np.diff(self.lines[0]), np.diff(self.lines[1]))

    @property
    def kinds(self) -> NDArray[np.int32]:
        """A code that is equal for blocks with the same conductor, shadow and pad."""
        kinds = 4 * self.conductor.astype(np.int32) + 2 * self.shaded + self.pad
        return (kinds + 1024 * self.rear.kinds if self.rear else kinds).astype(np.int32)

    @cached_property
    def graph(self) -> PartitionGraph:
        index = np.arange(self.pad.size).reshape(self.pad.shape)
        pairs = np.hstack([[index[:-1].ravel(), index[1:].ravel()], [index[:, :-1].ravel(), index[:, 1:].ravel()]])
        centres = np.stack(np.meshgrid(*((v[:-1] + v[1:]) / 2 for v in self.lines), indexing="ij"), axis=-1)
        rear = self.rear.graph if self.rear and not self.rear.is_backed else None
        return PartitionGraph(
            self.areas.ravel(), centres.reshape(-1, 2), pairs, self.conductor.ravel(), self.pad.ravel(), rear
        )

    @property
    def has_point_contacts(self) -> bool:
        """Whether two pieces of metal, or of the cell, touch only at a corner."""
        for mask in (self.covered, self.conductor != OUTSIDE):
            corner = mask[:-1, :-1]
            if ((corner == mask[1:, 1:]) & (corner != mask[1:, :-1]) & (corner != mask[:-1, 1:])).any():
                return True
        return bool(self.rear and self.rear.has_point_contacts)

    def unshaded(self, profile: Profile) -> float:
        """Return the integral of a profile over the unshaded part of the cell."""
        return float(profile.integrate(*self.lines)[(self.conductor != OUTSIDE) & ~self.shaded].sum())

    def centre(self, axis: int) -> float:
        return float(self.lines[axis][0] + self.lines[axis][-1]) / 2

    def transposed(self) -> "BlockPartition":
        rear = self.rear and self.rear.transposed()
        arrays = self.conductor.T, self.shaded.T, self.pad.T
        return BlockPartition(self.lines[::-1], *arrays, self.details[..., ::-1], self.is_backed, rear)

    def on_lines(self, x: Floats, y: Floats) -> "BlockPartition":
        """Return the same layout on other lines, which must include every line at which it changes."""
        index = np.ix_(enclosing(self.lines[0], x), enclosing(self.lines[1], y))
        arrays = self.conductor[index], self.shaded[index], self.pad[index]
        return BlockPartition((x, y), *arrays, self.details, self.is_backed, self.rear and self.rear.on_lines(x, y))


def enclosing(coarse: Floats, fine: Floats) -> Indices:
    """Return the index of the `coarse` interval that holds each interval between the `fine` lines."""
    return np.searchsorted(coarse, (fine[:-1] + fine[1:]) / 2) - 1


def grid_lines(layout: Layout) -> tuple[Floats, Floats, Floats]:
    """Return the x and the y of all corners, and the corners whose lines are needed even if no metal changes there."""
    details = layout.detail_bounds
    faces = [layout, layout.rear] if layout.rear else [layout]
    drawn = (shapes for face in faces for c in face.conductors for shapes in (c.shapes, c.shadow))
    corners = shapely.get_coordinates(joined(layout.outline, *(face.pads for face in faces), *drawn))
    # A detail whose edges run along x and y gets a line on each edge. Any other gets lines on its bounding box.
    square = runs_along_axes(layout.details)
    required = np.vstack([details.reshape(-1, 2), layout.map_corners, shapely.get_coordinates(layout.details[square])])
    corners = np.vstack([corners, required])
    left, bottom, right, top = layout.bounds
    shapes = joined(*(conductor.shapes for face in faces for conductor in face.conductors))
    narrowest = 2 * float(np.min(shapely.area(shapes) / shapely.length(shapes), initial=np.inf))
    snap = joining_distance(max(right - left, top - bottom), narrowest)
    return _distinct(corners[:, 0], left, right, snap), _distinct(corners[:, 1], bottom, top, snap), required


def partition_into_blocks(layout: Layout, max_unknowns: int) -> BlockPartition:
    (x, y, required), details = grid_lines(layout), layout.detail_bounds
    if (least := _UNKNOWNS_IN_BLOCK * x.size * y.size) > max_unknowns:
        raise too_many_unknowns(least, max_unknowns)

    partition = _paint_face(layout, x, y, details)
    if layout.rear:
        with within("rear"):
            partition = replace(partition, rear=_paint_face(layout.rear, x, y, details[:0]))
    kinds = partition.kinds
    changes_x = np.r_[True, (kinds[1:] != kinds[:-1]).any(axis=1), True]
    changes_y = np.r_[True, (kinds[:, 1:] != kinds[:, :-1]).any(axis=0), True]
    changes_x[nearest_line(x, required[:, 0])] = changes_y[nearest_line(y, required[:, 1])] = True
    return partition.on_lines(x[changes_x], y[changes_y])


def nearest_line(lines: Floats, positions: Floats) -> Indices:
    return np.searchsorted((lines[:-1] + lines[1:]) / 2, positions)


def _paint_face(face: Layout, x: Floats, y: Floats, details: Floats) -> BlockPartition:
    inside = _paint(face.outline, x, y)
    conductor = np.full(inside.shape, OPEN, dtype=np.int8)
    for index, metal in reversed(list(enumerate(face.conductors))):
        conductor[_paint(metal.shapes, x, y)] = index
    conductor[~inside] = OUTSIDE
    pad = _paint(face.pads, x, y) & (inside if face.is_backed else conductor >= 0)
    if not pad.any():
        raise DesignError(NO_PAD, ("pads",))
    shaded = _paint(joined(*(conductor.shadow for conductor in face.conductors)), x, y) & inside
    return BlockPartition((x, y), conductor, shaded, pad, details, face.is_backed)


def _distinct(values: Floats, low: float, high: float, snap: float) -> Floats:
    inner = np.unique(values[(values > low + snap) & (values < high - snap)])
    return np.asarray(np.r_[low, inner[np.diff(inner, prepend=low) > snap], high])


def _paint(polygons: Polygons, x: Floats, y: Floats) -> Mask:
    """Return which blocks lie inside any polygon, by summing the winding numbers of the vertical edges."""
    polygons = polygons[shapely.area(polygons) > 0]
    rings = shapely.get_rings(shapely.orient_polygons(polygons))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    column, row = nearest_line(x, corners[:, 0]), nearest_line(y, corners[:, 1])
    start = np.flatnonzero((ring[:-1] == ring[1:]) & (row[:-1] != row[1:]))
    winding = np.zeros((x.size, y.size), dtype=np.int32)
    np.add.at(winding, (column[start], row[start + 1]), 1)
    np.add.at(winding, (column[start], row[start]), -1)
    np.cumsum(winding, axis=0, out=winding)
    np.cumsum(winding, axis=1, out=winding)
    return winding[:-1, :-1] > 0


def run_lengths(mask: Mask, lines: Floats) -> tuple[Floats, Floats]:
    """Return the start and the end along x of the unbroken run of `mask` that holds each block."""
    start = np.maximum.accumulate(np.where(mask, lines[0], lines[1:, None]), axis=0)
    end = np.minimum.accumulate(np.where(mask, lines[-1], lines[:-1, None])[::-1], axis=0)[::-1]
    return start, end
