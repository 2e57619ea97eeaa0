"""The potential of a sheet within its tiles, from the sites' potentials and the shape of the cross-section."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices, sum_by_index
from gridsim.circuit.network import Nodes
from gridsim.mesh.tiles.tiles import OUTER_SHARE
from gridsim.simulation.assembly.tiles.sheets import TiledSheet


@dataclass(frozen=True)
class Shapes:
    """The functions of which a sheet's potential is made, at some places across and along its tiles."""

    tiles: Indices
    halves: Indices
    """The number of each tile, plus that of all tiles for a place on its right."""
    slope: Floats
    """The part of the next finger's potential."""
    bulge: Floats
    """The part of the outer site's rise above the inner one."""

    @classmethod
    def across(cls, sheet: TiledSheet, tiles: Indices, x: Floats) -> "Shapes":
        """`x` has the shape (..., places), and lies on one side of each place's finger."""
        section, offsets = sheet.section, x - sheet.tiles.axes[tiles]
        halves = tiles + sheet.tiles.count * (offsets.reshape(-1, tiles.size).sum(axis=0) > 0)
        gaps = section.gaps.take(halves)
        distances = np.minimum(np.maximum(np.abs(offsets) - sheet.tiles.contact_halves.take(halves), 0), gaps)
        bulge = section.rise(tiles, halves, distances) * (OUTER_SHARE / section.mean_rise[tiles])
        return cls(tiles, halves, distances / np.maximum(2 * gaps, 1e-300), bulge)


def shapes_along(sheet: TiledSheet, tiles: Indices, y: Floats) -> Floats:
    """Return the parts of the two ends' excess over the finger's mean, and the depth of any layer beside the bars."""
    own = sheet.tiles
    lengths = own.lengths[tiles]
    t = ((y - own.spans[0][tiles]) / lengths).clip(0, 1)
    parabola = 3 * t * (t - 1)
    shapes = [1 - t + parabola, t + parabola]
    if sheet.has_layers:
        covered, decay = sheet.bar_depths[tiles], sheet.section.decay_lengths[1][tiles]
        lower, upper = (np.exp(-(each * lengths - covered).clip(0) / decay) for each in (t, 1 - t))
        shapes.append(sheet.layer_depths[0][tiles] * lower + sheet.layer_depths[1][tiles] * upper)
    return np.array(shapes)


@dataclass(frozen=True)
class SheetPotential:
    """The potentials of a sheet's sites, or their response to the terminal voltage."""

    sheet: TiledSheet
    nodes: Nodes
    values: Floats
    """Those of all the network's nodes, with zeros for the unused ones."""

    @cached_property
    def _own(self) -> Floats:
        return self.values[self.nodes.of(self.sheet.sheet.name)]

    @property
    def inner(self) -> Floats:
        return self._own[: self.sheet.tiles.count]

    @cached_property
    def rise(self) -> Floats:
        count = self.sheet.tiles.count
        return np.asarray(self._own[count : 2 * count] - self.inner)

    @cached_property
    def of_metal(self) -> Floats:
        assert self.sheet.grid
        return self.values[self.nodes.of(self.sheet.grid.metal)]

    @cached_property
    def of_finger(self) -> Floats:
        """The mean potential of each tile's finger or, where it has none, that of its inner site."""
        if not self.sheet.grid:
            return self.inner
        return np.where(self.sheet.is_drained, self.of_metal[: self.sheet.tiles.count], self.inner)

    @cached_property
    def at_ends(self) -> Floats:
        """The finger's potential at the lower and at the upper end of each tile, less its mean."""
        tiles = self.sheet.tiles
        if not self.sheet.grid:
            return np.zeros((2, tiles.count))
        return np.asarray((self.of_metal[tiles.end_sites] - self.of_finger) * self.sheet.is_drained)

    @cached_property
    def _steps(self) -> Floats:
        """The potential of the inner sites to the left and to the right of each tile, less its own."""
        tiles = self.sheet.tiles
        (left, right), shared = tiles.across
        steps = shared * (self.inner[right] - self.inner[left])
        return (
            np.array([sum_by_index(right, -steps, tiles.count), sum_by_index(left, steps, tiles.count)]) / tiles.lengths
        )

    def across(self, shapes: Shapes) -> Floats:
        """Return the potential at some places across the tiles, averaged along them."""
        values = self.rise[shapes.tiles] * shapes.bulge
        values += self._steps.take(shapes.halves) * shapes.slope
        values += self.inner[shapes.tiles]
        return np.asarray(values)

    def along(self, tiles: Indices, shapes: Floats, mean: Floats) -> Floats:
        """Return what some places along the tiles add to their `mean`. The layer's shape must have the mean zero."""
        added = self.at_ends[0][tiles] * shapes[0]
        added += self.at_ends[1][tiles] * shapes[1]
        if self.sheet.has_layers:
            added -= (mean - self.of_finger[tiles]) * shapes[2]
        return np.asarray(added)

    def at(self, points: Floats) -> Floats:
        """Return the potential at any points. Each lies in one tile, so a layer beside a bar keeps its own mean."""
        sheet, tiles = self.sheet, self.sheet.tiles.at(points)
        mean = self.across(Shapes.across(sheet, tiles, points[:, 0]))
        shapes = shapes_along(sheet, tiles, points[:, 1])
        decay, lengths = sheet.section.decay_lengths[1], sheet.tiles.open_lengths
        in_layers = (sheet.layer_depths.sum(axis=0) * decay / lengths * -np.expm1(-lengths / decay)).clip(max=0.7)[
            tiles
        ]
        shapes[2:] = (shapes[2:].clip(max=1) - in_layers) / (1 - in_layers)
        return mean + self.along(tiles, shapes, mean)

    def along_finger(self, points: Floats) -> Floats:
        """Return what the finger's potential at each point's y adds to its tile's mean."""
        tiles = self.sheet.tiles.at(points)
        return np.asarray((self.at_ends[:, tiles] * shapes_along(self.sheet, tiles, points[:, 1])[:2]).sum(axis=0))

    def slopes_at(self, points: Floats) -> Floats:
        """Return the derivative across the fingers at any points, with NaN under a contact."""
        own, tiles = self.sheet.tiles, self.sheet.tiles.at(points)
        offsets = points[:, 0] - own.axes[tiles]
        # The step leads towards the axis, and so stays within the tile.
        step = 1e-4 * offsets
        here, nearer = (self.across(Shapes.across(self.sheet, tiles, x)) for x in (points[:, 0], points[:, 0] - step))
        is_open = np.abs(offsets) > own.contact_halves[(offsets > 0).astype(np.intp), tiles] * bool(self.sheet.grid)
        on_axis = np.where(self.sheet.is_drained[tiles], np.nan, 0.0)
        return np.divide(here - nearer, step, out=on_axis, where=is_open)
