"""The distance from the pads on a regular grid, in a straight line or weighted by a field."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.ndimage import minimum_filter, zoom
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.base.polygons import polygons_of
from gridsim.cell.geometry.layout import Layout

# The paths run on about this many blocks each way, and each block has this many pixels each way.
_BLOCKS, _BLOCK = 90, 3
_REACH = 3
_STEPS = [(i, j) for i in range(_REACH + 1) for j in range(-_REACH, _REACH + 1) if math.gcd(i, j) == 1 and (i or j > 0)]


def pixel_lines(layout: Layout) -> tuple[Floats, Floats]:
    """Return the lines [m] that divide the cell's bounds into nearly square pixels."""
    counts = _BLOCK * np.maximum(np.round(_BLOCKS * layout.size / np.sqrt(layout.size.prod())), 2 * _REACH).astype(int)
    left, bottom, right, top = layout.bounds
    return np.linspace(left, right, counts[0] + 1), np.linspace(bottom, top, counts[1] + 1)


@dataclass(frozen=True)
class PadDistances:
    x: Floats
    y: Floats
    pads: BaseGeometry

    @cached_property
    def _pixel(self) -> Floats:
        return np.array([self.x[1] - self.x[0], self.y[1] - self.y[0]])

    @cached_property
    def straight(self) -> Floats:
        """The distance [m] from each pixel's centre to the nearest pad, indexed [x, y]."""
        x, y = np.meshgrid((self.x[1:] + self.x[:-1]) / 2, (self.y[1:] + self.y[:-1]) / 2, indexing="ij")
        rims = shapely.get_coordinates(shapely.segmentize(polygons_of(self.pads), self._pixel.min() / 2))
        distances = KDTree(rims).query(np.stack([x, y], axis=-1))[0]
        shapely.prepare(self.pads)
        return np.where(shapely.intersects_xy(self.pads, x, y), 0, distances)

    def weighted(self, weights: Floats) -> Floats:
        """Return at each pixel the least integral of `weights`, which are at most one, along any path to a pad.

        Dijkstra's algorithm runs on blocks of pixels, with steps in 32 directions. Each block takes its least weight,
        and the paths are shortened by the largest detour that those directions force, so the result errs downwards.
        """
        if weights.min() > 1 - 1e-9:
            return self.straight
        columns, rows = (size // _BLOCK for size in weights.shape)
        least = weights.reshape(columns, _BLOCK, rows, _BLOCK).min(axis=(1, 3))
        straight = self.straight[_BLOCK // 2 :: _BLOCK, _BLOCK // 2 :: _BLOCK]
        step, index = _BLOCK * self._pixel, np.arange(least.size, dtype=np.int32).reshape(least.shape)
        is_near = straight <= max(_REACH * step.max(), straight.min())
        from_pads = (straight * minimum_filter(least, 2 * _REACH + 1))[is_near]
        edges = [(np.full(from_pads.size, least.size, dtype=np.int32), index[is_near], from_pads)]
        for i, j in _STEPS:
            shifts = np.round(np.outer((np.arange(6) + 0.5) / 6, (i, j))).astype(int).tolist()
            starts, ends, *between = (
                (slice(a, columns - i + a), slice(max(-j, 0) + b, rows - max(j, 0) + b))
                for a, b in ((0, 0), (i, j), *shifts)
            )
            lengths = math.hypot(*(step * (i, j))) * np.mean([least[each] for each in between], axis=0)
            edges.append((index[starts].ravel(), index[ends].ravel(), lengths.ravel()))
        first, second, costs = map(np.concatenate, zip(*edges, strict=True))
        # A sparse graph has no edges of zero length.
        graph = coo_array((costs + 1e-12 * step.min(), (first, second)), shape=(least.size + 1,) * 2)
        paths = dijkstra(graph.tocsr(), directed=False, indices=least.size)[:-1].reshape(least.shape)
        detour = 1 / math.cos(math.atan(step.max() / step.min() / _REACH) / 2)
        mean_weights = np.where(straight > 0, paths / detour / np.maximum(straight, 1e-300), least).clip(0, 1)
        return np.asarray(self.straight * zoom(mean_weights, _BLOCK, order=1, mode="nearest", grid_mode=True))
