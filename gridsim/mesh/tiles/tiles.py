"""The tiles of one face, and the sites of the network on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, ranges
from gridsim.mesh.tiles.scan import middles
from gridsim.mesh.tiles.screen import Screen

OUTER_SHARE = 5 / 6
"""The part of a tile's open width whose current passes the outer node of its sheet.

With it, the two nodes have the mean and the variance of the parabola between two fingers. This is Radau's rule.
"""

_LEAST_CHANGE = 1e-5  # of the pitch

RIM_DEPTH = 0.01
"""A recombining edge across the fingers lies in tiles of this fraction of the pitch."""

Cuts = tuple[Indices, Floats]
"""The columns and the y [m] at which they are cut."""


@dataclass(frozen=True)
class Tiles:
    """The tiles of one face, numbered column by column.

    Each sheet has an inner site on each tile's axis, and an outer one that stands for both its gaps. The metal has a
    site for the mean of each tile's finger, with the inner site's number, and sites at the cuts and on the bars.
    """

    screen: Screen
    lines: Floats
    """The y [m] between the rows, which include every cut."""
    screen_rows: Indices
    """The screen's row in which each row lies."""
    starts: Mask
    """Whether each row of each column is the first of a tile."""

    def by_row(self, values: np.ndarray) -> np.ndarray:
        """Return one of the screen's arrays on these rows."""
        return values.take(self.screen_rows, axis=-1)

    def of_fingers(self, values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        return self.by_row(self.screen.of_fingers(values, elsewhere))

    def sums(self, values: Floats) -> Floats:
        """Sum an array that is indexed [..., column, row] over each tile."""
        return np.add.reduceat(values.reshape(*values.shape[:-2], -1), self._firsts, axis=-1)

    @cached_property
    def _firsts(self) -> Indices:
        return np.flatnonzero(self.starts)

    @property
    def count(self) -> int:
        return self._firsts.size

    @cached_property
    def of_rows(self) -> Indices:
        """The tile in each row of each column."""
        return np.cumsum(self.starts).reshape(self.starts.shape) - 1

    @cached_property
    def columns(self) -> Indices:
        return np.asarray(self._firsts // self.starts.shape[1])

    @cached_property
    def row_halves(self) -> Floats:
        return self.by_row(self.screen.halves)

    @cached_property
    def row_heights(self) -> Floats:
        """The height [m] of each row of each column, which is zero outside the cell."""
        return np.asarray(np.diff(self.lines) * (self.row_halves.sum(axis=0) > 0))

    @cached_property
    def lengths(self) -> Floats:
        return self.sums(self.row_heights)

    @cached_property
    def spans(self) -> Floats:
        """The lower and the upper end [m] of each tile."""
        centres = self.sums(self.row_heights * middles(self.lines)) / self.lengths
        return np.asarray(centres + np.array([[-0.5], [0.5]]) * self.lengths)

    @property
    def axes(self) -> Floats:
        return self.screen.axes[self.columns]

    @cached_property
    def halves(self) -> Floats:
        """The width [m] of each tile on the left and on the right of its axis."""
        return self.sums(self.row_halves * self.row_heights) / self.lengths

    @cached_property
    def row_bar_widths(self) -> Floats:
        """The width [m] in which a bar or a pad contacts the cell. The finger under it counts too."""
        return self.by_row(self.screen.contact * self.screen.has_contacting_bar)

    @cached_property
    def row_loads(self) -> Floats:
        """The area [m2] in each row whose current the finger collects."""
        widths = self.row_halves.sum(axis=0)
        return np.asarray(np.maximum(widths - self.row_bar_widths, 1e-6 * widths) * self.row_heights)

    @cached_property
    def open_lengths(self) -> Floats:
        """The length [m] of each tile that no contacting bar covers."""
        return np.asarray(self.sums(self.row_loads) / self.halves.sum(axis=0))

    def _along_finger(self, widths: Floats) -> Floats:
        """Return the mean of one of the screen's widths, away from contacting bars."""
        weights = self.row_heights * (1e-9 + ~self.by_row(self.screen.has_contacting_bar))
        widths = self.by_row(widths * ~self.screen.has_contacting_bar)
        return self.sums(weights * widths) / self.sums(weights)

    @cached_property
    def contact_halves(self) -> Floats:
        return centred(self._along_finger(self.screen.contact), self.halves)

    @cached_property
    def selective_halves(self) -> Floats:
        return np.maximum(self._stripe_halves, self.contact_halves)

    @cached_property
    def _stripe_halves(self) -> Floats:
        return centred(self._along_finger(self.screen.selective), self.halves, self.screen.stripe_shift)

    @cached_property
    def off_stripe_widths(self) -> Floats:
        """The width [m] of each tile's contact that a misaligned stripe leaves bare."""
        return np.asarray((self.selective_halves - self._stripe_halves).sum(axis=0) * bool(self.screen.stripe_shift))

    @cached_property
    def has_finger(self) -> Mask:
        return self.finger_areas > 0

    @cached_property
    def finger_areas(self) -> Floats:
        return self.sums(self.of_fingers(self.screen.fingers.widths) * self.row_heights)

    @cached_property
    def areas(self) -> Floats:
        return np.asarray(self.halves.sum(axis=0) * self.lengths)

    @cached_property
    def finger_moments(self) -> Floats:
        """The squares of each conductor in each tile's finger, weighted by 1, F and F^2, as [weight, conductor, tile].

        F is the fraction of the tile's current that has entered the finger below each place.
        """
        fingers = self.screen.fingers
        shares = self.row_loads / self.sums(self.row_loads)[self.of_rows]
        entered = (np.cumsum(shares).reshape(shares.shape) - shares / 2 - self.of_rows).clip(0, 1)
        is_own = self.of_fingers(fingers.conductors, -1) == np.arange(self.screen.conductor_areas.size)[:, None, None]
        squares = self.of_fingers(fingers.squares) * self.row_heights * is_own
        return np.array([self.sums(squares * weight) for weight in (1, entered, entered**2 + shares**2 / 12)])

    def _main_conductors(self, rows: Mask) -> Indices:
        conductors = self.of_fingers(self.screen.fingers.conductors, -1)
        is_own = conductors == np.arange(self.screen.conductor_areas.size)[:, None, None]
        return np.asarray(self.sums(is_own * rows * self.row_heights).argmax(axis=0))

    @cached_property
    def finger_conductors(self) -> Indices:
        """The conductor of which each tile's finger is mostly made."""
        return self._main_conductors(self.row_bar_widths == 0)

    @cached_property
    def bar_conductors(self) -> Indices:
        """The same for the contacting bars at its ends."""
        return self._main_conductors(self.row_bar_widths > 0)

    @cached_property
    def bar_ends(self) -> Floats:
        """The fraction of the lower and of the upper end of each tile that a contacting bar covers."""
        rows = np.searchsorted(self.lines[1:-1], self.spans + np.outer([1e-6, -1e-6], self.lengths))
        widths = self.row_halves[:, self.columns, rows].sum(axis=0)
        return np.asarray(np.minimum(self.row_bar_widths[self.columns, rows] / np.maximum(widths, 1e-300), 1))

    @cached_property
    def is_rim(self) -> Mask:
        """Whether each tile is the thin one along a recombining edge."""
        depth = 1.001 * RIM_DEPTH * self.screen.pitch
        return np.asarray((self.spans[1] < self.lines[0] + depth) | (self.spans[0] > self.lines[-1] - depth))

    @cached_property
    def catchments(self) -> Floats:
        """The width [m] on either side from which each tile's finger collects, with any margin's own columns."""
        screen = self.screen
        widths = self.halves - self.contact_halves
        last = screen.first_finger + screen.fingers.axes.size - 1
        widths[0] += (self.columns == screen.first_finger) * (screen.borders[screen.first_finger] - screen.borders[0])
        widths[1] += (self.columns == last) * (screen.borders[-1] - screen.borders[last + 1])
        return np.asarray(widths)

    @cached_property
    def has_contact(self) -> Mask:
        return self.sums(self.by_row(self.screen.contact) * self.row_heights) > 0

    @cached_property
    def uncontacted_lengths(self) -> Floats:
        return self.sums(self.row_heights * (self.by_row(self.screen.contact) == 0))

    @cached_property
    def contact_evenness(self) -> Floats:
        """The harmonic mean of the contact's width along each tile over its plain mean, as for a tapered finger."""
        widths = self.by_row(self.screen.contact * ~self.screen.has_contacting_bar)
        heights = self.row_heights * (widths > 0)
        length = self.sums(heights)
        mean = self.sums(heights * widths) / length.clip(1e-300)
        of_reciprocal = self.sums(heights / np.maximum(widths, mean[self.of_rows] / 4 + 1e-300))
        return np.asarray(
            np.divide(length, of_reciprocal * mean, out=np.ones(self.count), where=length > 0).clip(max=1)
        )

    @cached_property
    def outline_shares(self) -> Floats:
        """The share of each tile by which a slanted edge makes it differ from a rectangle."""
        widths = np.abs(self.row_halves - self.halves[:, self.of_rows]).sum(axis=0)
        return np.asarray(self.sums(self.row_heights * widths) / self.areas)

    @cached_property
    def slanted_shares(self) -> Floats:
        """The share of each tile's length in which a slanted edge cuts its column."""
        changes = np.abs(np.diff(self.screen.halves, axis=-1)).sum(axis=0) > _LEAST_CHANGE * self.screen.pitch
        is_cut = np.pad(changes, [(0, 0), (1, 0)]) & np.pad(changes, [(0, 0), (0, 1)])
        return np.asarray(self.sums(self.by_row(is_cut) * self.row_heights) / self.lengths)

    @cached_property
    def partial_shadows(self) -> Floats:
        """The area [m2] in each tile of shadows that cross only part of its width, or of the rest if that is less."""
        shadow = self.by_row(self.screen.shadow * self.screen.has_bar_shadow)
        return self.sums(np.minimum(shadow, self.row_halves.sum(axis=0) - shadow).clip(0) * self.row_heights)

    @cached_property
    def raggedness(self) -> Floats:
        """How far the contacting bars in each tile are from straight ones that cover its whole width, from 0 to 1."""
        covered = (self.row_bar_widths / self.row_halves.sum(axis=0).clip(1e-300)).clip(0, 1)
        in_rows = self.sums(4 * covered * (1 - covered) * self.row_heights) / self.screen.pitch
        at_ends = (4 * self.bar_ends * (1 - self.bar_ends)).max(axis=0)
        # A pad on a whole bar changes little.
        in_rows = np.where(self.bar_ends.max(axis=0) > 0.95, in_rows / 10, 4 * np.sqrt(in_rows))
        return np.asarray(np.maximum(at_ends, in_rows).clip(0, 1))

    @cached_property
    def along(self) -> Indices:
        """The pairs of tiles that follow each other in a column, and that no crack parts."""
        lower = np.flatnonzero(np.diff(self.columns) == 0)
        centres = np.column_stack([self.axes, self.spans.mean(axis=0)])
        lower = lower[np.isnan(self.screen.cracks.crossings(centres[lower], centres[lower + 1]))]
        return np.array([lower, lower + 1])

    @cached_property
    def _side_by_side(self) -> tuple[Indices, Floats, Floats]:
        firsts = np.flatnonzero(self.starts[:-1] | self.starts[1:])
        is_shared = (self.row_halves[1, :-1] > 0) & (self.row_halves[0, 1:] > 0)
        lengths = np.add.reduceat((np.diff(self.lines) * is_shared).ravel(), firsts)
        pairs = np.array([self.of_rows[:-1].ravel()[firsts], self.of_rows[1:].ravel()[firsts]])[:, lengths > 0]
        y = (self.spans[0, pairs].max(axis=0) + self.spans[1, pairs].min(axis=0)) / 2
        cracks = self.screen.cracks.crossings(*(np.column_stack([x, y]) for x in self.axes[pairs]))
        return pairs, lengths[lengths > 0], cracks

    @cached_property
    def across(self) -> tuple[Indices, Floats]:
        """The pairs of tiles that lie side by side with no crack between, and the length [m] that each pair shares."""
        pairs, lengths, cracks = self._side_by_side
        return pairs[:, np.isnan(cracks)], lengths[np.isnan(cracks)]

    @cached_property
    def across_cracks(self) -> tuple[Indices, Floats]:
        """The pairs that a crack parts, and the area [m2] of each that lies on the wrong side of it."""
        pairs, lengths, cracks = self._side_by_side
        is_cut = ~np.isnan(cracks)
        pairs, lengths, cracks = pairs[:, is_cut], lengths[is_cut], cracks[is_cut]
        # A slanted crack passes from axis to axis, and so leaves a triangle on either side of the border.
        return pairs, lengths * np.diff(self.axes[pairs], axis=0)[0] * np.maximum(np.abs(cracks - 0.5), 0.25)

    @cached_property
    def lower_ends(self) -> Indices:
        """The metal's site at the lower end of each tile. That at its upper end is the next."""
        return 2 * self.count + np.arange(self.count) + self.columns

    @property
    def end_sites(self) -> Indices:
        return np.array([self.lower_ends, self.lower_ends + 1])

    @cached_property
    def bar_sites(self) -> Indices:
        """The metal's site at each node of the bars."""
        joints = self.screen.fingers.joint_points
        others = np.arange(len(self.screen.bars.points) - len(joints))
        return np.asarray(np.r_[self.nearest_ends(joints), self.lower_ends[-1] + 2 + others])

    @property
    def pad_sites(self) -> Indices:
        return self.bar_sites[self.screen.pad_nodes]

    @cached_property
    def points(self) -> Floats:
        """The position [m] of each site. An outer site is put on the right of its finger."""
        count, centres = self.count, self.spans.mean(axis=0)
        points = np.empty((max(self.lower_ends[-1] + 1, self.bar_sites.max(initial=0)) + 1, 2))
        points[:count] = np.column_stack([self.axes, centres])
        points[count : 2 * count] = np.column_stack([self.axes + self.halves[1] / 2, centres])
        for end in range(2):
            points[self.lower_ends + end] = np.column_stack([self.axes, self.spans[end]])
        points[self.bar_sites] = self.screen.bars.points
        return points

    def at(self, points: Floats) -> Indices:
        """Return the tile at each point."""
        x, y = points.T
        return np.asarray(
            self.of_rows[np.searchsorted(self.screen.borders[1:-1], x), np.searchsorted(self.lines[1:-1], y)]
        )

    def nearest_ends(self, points: Floats) -> Indices:
        """Return the metal's site at the nearer end of the tile at each point."""
        tiles = self.at(points)
        return np.asarray(self.lower_ends[tiles] + (points[:, 1] > self.spans.mean(axis=0)[tiles]))

    @cached_property
    def inner_halves(self) -> Floats:
        """How far [m] the area of each tile's inner site extends to either side."""
        return self.contact_halves + (1 - OUTER_SHARE) * (self.halves - self.contact_halves)

    def sheet_sites(self, tiles: Indices, x: Floats) -> Indices:
        """Return the sheets' site that stands for each place across some tiles."""
        offsets = x - self.axes[tiles]
        is_outer = (offsets < -self.inner_halves[0, tiles]) | (offsets > self.inner_halves[1, tiles])
        return np.asarray(tiles + self.count * is_outer)

    def divided(self, parts: Indices) -> Cuts:
        """Return the cuts that divide each tile into so many equal parts."""
        tiles, number = ranges(parts - 1)
        return self.columns[tiles], self.spans[0, tiles] + self.lengths[tiles] * (number + 1) / parts[tiles]


def centred(widths: Floats, halves: Floats, shift: float = 0.0) -> Floats:
    """Return how far [m] stripes extend to the left and to the right of the axes, within the columns' `halves`."""
    left = np.minimum(np.maximum(widths / 2 - shift * (widths > 0), widths - halves[1]), halves[0])
    return np.array([left, np.minimum(widths - left, halves[1])])
