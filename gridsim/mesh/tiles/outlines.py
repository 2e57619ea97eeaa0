"""The edges of one face's shapes, and the scans of them that the fingers and the bars share."""

from dataclasses import dataclass

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Indices, ranges
from gridsim.base.polygons import Polygons, clipped_to, joined
from gridsim.cell.geometry.layout import Layout
from gridsim.mesh.tiles.scan import Frame, Runs, transposed

# A tapered line is scanned at this many places.
_STEPS_IN_TAPER = 8
STEEPEST_TAPER = 0.1


@dataclass(frozen=True)
class Outlines:
    """The edges of a face's shapes within the cell, each with the shape (edges, 2, 2)."""

    conductors: tuple[Floats, ...]
    pads: Floats
    shadows: Floats
    selective: Floats

    @classmethod
    def of(cls, face: Layout, cell: shapely.Polygon, frame: Frame) -> "Outlines":
        def edges(shapes: Polygons) -> Floats:
            return frame.edges(clipped_to(shapes, cell))

        shadows = joined(*(conductor.shadow for conductor in face.conductors))
        conductors = tuple(edges(conductor.shapes) for conductor in face.conductors)
        return cls(conductors, frame.edges(face.pads), edges(shadows), edges(face.selective))

    @property
    def metal(self) -> Floats:
        return np.concatenate(self.conductors)

    @property
    def all(self) -> Floats:
        return np.concatenate([self.metal, self.pads, self.shadows, self.selective])

    def transposed(self) -> "Outlines":
        others = (transposed(edges) for edges in (self.pads, self.shadows, self.selective))
        return Outlines(tuple(map(transposed, self.conductors)), *others)


def corner_lines(edges: Floats, tolerance: float) -> Floats:
    """Return the y [m] of each corner, and of some places along each edge of a tapered line that runs along y."""
    across, along = np.abs(edges[:, 1] - edges[:, 0]).T
    return np.append(edges[:, 0, 1], _steps(edges[(across > tolerance) & (across < STEEPEST_TAPER * along)]))


def lines_in_tapered_bars(edges: Floats, tolerance: float) -> Floats:
    """Return the y [m] of some places along each edge of a tapered line that runs along x."""
    across, along = np.abs(edges[:, 1] - edges[:, 0]).T
    return _steps(edges[(along > tolerance) & (along < STEEPEST_TAPER * across)])


def crossing_lines(edges: Floats, tolerance: float) -> Floats:
    """Return the y [m] at which the slanted edges pass the ends of those along y, as a frame does in a chamfer."""
    across, along = np.abs(edges[:, 1] - edges[:, 0]).T
    is_upright = across < STEEPEST_TAPER * along
    start, end = edges[~is_upright & (along > np.maximum(STEEPEST_TAPER * across, tolerance))].transpose(1, 0, 2)
    x = np.unique(edges[is_upright, :, 0])
    first, last = np.searchsorted(x, np.sort([start[:, 0], end[:, 0]], axis=0))
    edge, number = ranges(last - first)
    step = (end - start)[edge]
    return np.asarray(start[edge, 1] + (x[first[edge] + number] - start[edge, 0]) * step[:, 1] / step[:, 0])


def _steps(edges: Floats) -> Floats:
    return np.linspace(edges[:, 0, 1], edges[:, 1, 1], _STEPS_IN_TAPER + 1).ravel()


@dataclass(frozen=True)
class MetalScan:
    """The scan of each conductor together with those that take precedence over it. The last is all of the metal."""

    layers: tuple[Runs, ...]

    @classmethod
    def of(cls, outlines: Outlines, lines: Floats, tolerance: float) -> "MetalScan":
        unions = (np.concatenate(outlines.conductors[: index + 1]) for index in range(len(outlines.conductors)))
        return cls(tuple(Runs.of(edges, lines, tolerance) for edges in unions))

    @property
    def runs(self) -> Runs:
        return self.layers[-1]

    def widths(self, rows: Indices, low: Floats, high: Floats) -> Floats:
        """Return the width [m] of each conductor between two places in some rows, by conductor on the first axis."""
        return _of_each([layer.covered(rows, low, high) for layer in self.layers])

    def between(self, borders: Floats) -> Floats:
        """Return the same as `Runs.between`, by conductor on the first axis."""
        return _of_each([layer.between(borders) for layer in self.layers])


def _of_each(of_layers: list[Floats]) -> Floats:
    widths = np.array(of_layers)
    widths[1:] -= of_layers[:-1] or 0
    return np.maximum(widths, 0, out=widths)
