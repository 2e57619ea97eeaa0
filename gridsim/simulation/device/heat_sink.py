"""The geometry of the mount's layers, and the family of thermal meshes on them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import joined, runs_along_axes
from gridsim.cell.fields.profile import Profile
from gridsim.cell.voids.voids import Voids
from gridsim.design.mount import Mount
from gridsim.errors import DesignError
from gridsim.simulation.device.spacing import Spacing, graded_density, nearest_line, spot_density

# Mesh level 1 has this many intervals across the cell.
_INTERVALS = 6
_MOST_INTERVALS = 64
_MOST_HOT_SPOTS = 12
_MOST_RIMS = 40


@dataclass(frozen=True)
class HeatSink:
    mount: Mount
    cell: shapely.Polygon
    voids: dict[int, Voids]
    light: Profile
    hot_spots: Floats
    """The bounds [m] of the small regions that may dissipate much heat, with the shape (spots, 2, 2)."""

    @cached_property
    def footprints(self) -> list[shapely.Polygon]:
        centre = np.reshape(self.cell.bounds, (2, 2)).mean(axis=0)
        sizes = (layer.size and np.array(layer.size) for layer in self.mount.layers)
        return [self.cell if size is None else shapely.box(*centre - size / 2, *centre + size / 2) for size in sizes]

    @property
    def overhung(self) -> int | None:
        """The index of the first layer that carries current and leaves part of the cell unsupported."""
        free = (self.cell.difference(footprint).area > 1e-6 * self.cell.area for footprint in self.footprints)
        return next((i for i, is_free in enumerate(free) if is_free and self.mount.layers[i].carries_current), None)

    def check(self) -> None:
        if self.cell.difference(self.footprints[0]).area > 1e-9 * self.cell.area:
            raise DesignError(
                "the top layer receives the heat, so it must cover the cell", ("mount", "layers", 0, "size")
            )
        for index, footprint in enumerate(self.footprints):
            if not footprint.intersection(self.footprints[index - 1] if index else self.cell).area:
                raise DesignError("this layer does not touch the one above", ("mount", "layers", index))

    @cached_property
    def _size(self) -> float:
        return math.sqrt(self.cell.area)

    def _spreading_length(self, index: int) -> float:
        """Return the distance [m] over which heat spreads laterally in this layer and those above it."""
        layers = self.mount.layers
        sideways = sum(layer.conductivity * layer.thickness for layer in layers[: index + 1])
        return math.sqrt(sideways * sum(layer.thickness / layer.conductivity for layer in layers[: index + 1]))

    @cached_property
    def _void_step(self) -> float:
        """The interval [m] that resolves the voids."""
        steps = (
            min(voids.typical_width / 2, max(self._spreading_length(index), voids.typical_width / 8))
            for index, voids in self.voids.items()
        )
        return max(min(steps, default=np.inf), self._size / _MOST_INTERVALS)

    @cached_property
    def _step_sizes(self) -> dict[int, float]:
        """The mesh size [m] at the step, for each layer whose outline differs from that of the layer above."""
        above = [self.cell, *self.footprints]
        return {
            index: float(np.clip(self._spreading_length(index) / 2, self._size / 200, self._size / 12))
            for index, footprint in enumerate(self.footprints)
            if not footprint.equals(above[index])
        }

    @cached_property
    def _hot_spots(self) -> tuple[Floats, Floats]:
        """The bounds and the sizes of the hot spots. If there are very many, a uniform mesh is used instead."""
        sizes = np.ptp(self.hot_spots, axis=1).min(axis=1)
        kept = (sizes < self._size / _INTERVALS) & (sizes.size <= _MOST_HOT_SPOTS)
        return self.hot_spots[kept], sizes[kept]

    def _across(self, axis: int) -> Spacing:
        bounds = shapely.bounds([self.cell, *self.footprints]).reshape(-1, 2, 2)[..., axis]
        spots, spot_sizes = self._hot_spots
        shapes = joined(*(voids.shapes for voids in self.voids.values()))
        # A straight rim gets a mesh line. It would otherwise cause the same error in all the columns that it cuts.
        rims = np.unique(shapely.get_coordinates(shapes[runs_along_axes(shapes)])[:, axis])
        rims = rims[(rims > bounds[0, 0]) & (rims < bounds[0, 1]) & (rims.size <= _MOST_RIMS)]
        edges = np.unique(np.round(np.r_[bounds.ravel(), rims, spots[..., axis].ravel()] / self._size, 9)) * self._size
        sizes = np.full(edges.size, np.inf)
        np.minimum.at(sizes, nearest_line(edges, spots[..., axis]), spot_sizes[:, None] / 2)
        np.minimum.at(sizes, nearest_line(edges, rims), self._void_step / 2)
        for index, size in self._step_sizes.items():
            upper, lower = bounds[index], bounds[index + 1]
            np.minimum.at(
                sizes, nearest_line(edges, np.array([max(upper[0], lower[0]), min(upper[1], lower[1])])), size
            )
        middles = (edges[:-1] + edges[1:]) / 2
        is_under_cell = (middles > bounds[0, 0]) & (middles < bounds[0, 1])
        under_cell = min(np.ptp(bounds[0]) / _INTERVALS, self._void_step)
        if len(self.hot_spots) > _MOST_HOT_SPOTS:
            under_cell = min(under_cell, self._size / _MOST_INTERVALS)
        density = graded_density(edges, sizes) + spot_density(edges, self.light.spots(axis))
        return Spacing.of_density(edges, density, np.where(is_under_cell, under_cell, np.ptp(edges) / _INTERVALS))

    @cached_property
    def spacings(self) -> tuple[Spacing, Spacing, Spacing]:
        """The spacings along x, y and the depth."""
        depths = np.cumsum([0, *(layer.thickness for layer in self.mount.layers)])
        sizes = np.full(depths.size, np.inf)
        for index in self.voids:
            sizes[index : index + 2] = self._void_step
        for index, size in self._step_sizes.items():
            sizes[index] = min(sizes[index], size)
        spots = [spot.size / 4 for axis in range(2) for spot in self.light.spots(axis)]
        sizes[0] = min([sizes[0], *spots, *self._hot_spots[1] / 2])
        down = Spacing.of_density(depths, graded_density(depths, sizes), np.maximum(np.diff(depths), self._size) / 4)
        return self._across(0), self._across(1), down

    def cells(self, level: int) -> int:
        return math.prod(int(spacing.counts(level).sum()) for spacing in self.spacings)
