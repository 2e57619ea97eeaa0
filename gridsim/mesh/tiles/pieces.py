"""The rectangles into which the tiles of both faces divide each other. Each has one site on each face."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.mesh.tiles.scan import middles
from gridsim.mesh.tiles.tiles import Tiles, centred
from gridsim.mesh.tiles.tiling import Tiling

OPEN, RIM, CORE, BAR = range(4)
"""What lies on a piece: no contact, a finger's contact near its edge, the rest of that, or a bar's contact."""
_SLIVER = 1e-9  # of a column's width


@dataclass(frozen=True)
class Side:
    """What one face has on each piece."""

    tiles: Indices
    kinds: Indices
    sites: Indices
    """The site of the face's sheets."""
    is_selective: Mask
    lit: Floats
    """The fraction that the face's metal leaves unshaded."""
    is_crossed: Mask
    """Whether a bar or its shadow crosses the finger beside the piece."""


@dataclass(frozen=True)
class Pieces:
    boxes: Floats
    """The left, bottom, right and top [m] of each piece."""
    sides: tuple[Side, ...]

    @property
    def areas(self) -> Floats:
        left, bottom, right, top = self.boxes
        return np.asarray((right - left) * (top - bottom))

    @property
    def centres(self) -> Floats:
        return np.asarray((self.boxes[:2] + self.boxes[2:]).T / 2)


@dataclass(frozen=True)
class _Bands:
    """The parts of one face's tiles between the bars and the shadows that cross them.

    The arrays of two rows hold the x [m] at which something begins and ends.
    """

    tiles: Tiles
    starts: Mask
    of_rows: Indices
    tile: Indices
    is_bar: Mask
    is_crossed: Mask
    core: Floats
    contact: Floats
    selective: Floats
    inner: Floats
    shadow: Floats

    @classmethod
    def of(cls, tiles: Tiles, core_shares: Floats, marks: Mask) -> "_Bands":
        screen = tiles.screen
        has_bar = tiles.by_row(screen.has_contacting_bar)
        kinds = has_bar + 2 * tiles.by_row(screen.has_bar_shadow)
        starts = tiles.starts | marks
        starts[:, 1:] |= np.diff(kinds, axis=1) != 0
        firsts = np.flatnonzero(starts)
        tile = tiles.of_rows.ravel()[firsts]
        heights = np.maximum(np.add.reduceat(tiles.row_heights.ravel(), firsts), 1e-300)

        def mean(widths: Floats) -> Floats:
            return np.add.reduceat((widths * tiles.row_heights).ravel(), firsts) / heights

        halves = np.array([mean(each) for each in tiles.row_halves])
        contact, shadow = (centred(mean(tiles.by_row(each)), halves) for each in (screen.contact, screen.shadow))
        selective = centred(mean(tiles.by_row(screen.selective)), halves, screen.stripe_shift)
        stripes = (contact * core_shares[tile], contact, selective, tiles.inner_halves[:, tile], shadow)
        ends = (tiles.axes[tile] + each * [[-1], [1]] for each in stripes)
        of_rows = np.cumsum(starts).reshape(starts.shape) - 1
        return cls(tiles, starts, of_rows, tile, has_bar.ravel()[firsts], kinds.ravel()[firsts] > 0, *ends)

    def breaks(self, bands: Indices) -> Floats:
        return np.vstack([self.core, self.contact, self.selective, self.inner])[:, bands]

    def side(self, bands: Indices, left: Floats, right: Floats) -> Side:
        x = (left + right) / 2

        def is_within(ends: Floats) -> Mask:
            return np.asarray((x > ends[0, bands]) & (x < ends[1, bands]))

        in_contact = np.where(self.is_bar[bands], BAR, RIM + is_within(self.core))
        kinds = np.where(is_within(self.contact), in_contact, OPEN)
        tiles = self.tile[bands]
        shaded = np.minimum(right, self.shadow[1, bands]) - np.maximum(left, self.shadow[0, bands])
        sites = tiles + self.tiles.count * ~(is_within(self.inner) | (kinds == RIM) | (kinds == CORE))
        lit = 1 - shaded.clip(0) / (right - left)
        return Side(tiles, kinds, sites, is_within(self.selective), lit, self.is_crossed[bands])


def pieces_of(tiling: Tiling, core_shares: Sequence[Floats]) -> Pieces:
    """`core_shares` is the part of the contact of each tile of each face that lies beyond the reach of its sheet."""
    faces, screens = tiling.faces, tiling.screens
    lines, rows = faces[0].lines, faces[0].screen_rows
    marks = np.zeros(lines.size, dtype=bool)
    marks[np.searchsorted(middles(lines), tiling.marks)] = True
    bands = [_Bands.of(tiles, own, marks[:-1]) for tiles, own in zip(faces, core_shares, strict=True)]

    # The columns of both faces divide each other into strips, and the bands divide each strip into blocks.
    borders = screens.frame.distinct(np.concatenate([face.borders for face in screens.faces]))
    columns = [np.searchsorted(face.borders[1:-1], middles(borders)) for face in screens.faces]
    inside = borders[:, None].clip(*screens.rims[:, rows])
    heights = np.diff(lines) * (inside[1:] > inside[:-1])
    firsts = np.flatnonzero(np.any([own.starts[column] for own, column in zip(bands, columns, strict=True)], axis=0))
    sums = [np.add.reduceat((heights * each).ravel(), firsts) for each in (1, inside[:-1], inside[1:], middles(lines))]
    is_kept = sums[0] > 0
    height, left, right, centre = (each[is_kept] for each in sums)
    left, right, centre = left / height, right / height, centre / height
    strip, row = np.divmod(firsts[is_kept], heights.shape[1])
    of_blocks = [own.of_rows[column[strip], row] for own, column in zip(bands, columns, strict=True)]

    breaks = np.vstack([left, right, *(own.breaks(each) for own, each in zip(bands, of_blocks, strict=True))])
    breaks = np.sort(breaks.clip(left, right).T, axis=1)
    block, place = np.nonzero(np.diff(breaks, axis=1) > _SLIVER * (right - left)[:, None])
    left, right = breaks[block, place], breaks[block, place + 1]
    boxes = np.array([left, (centre - height / 2)[block], right, (centre + height / 2)[block]])
    return Pieces(boxes, tuple(own.side(each[block], left, right) for own, each in zip(bands, of_blocks, strict=True)))
