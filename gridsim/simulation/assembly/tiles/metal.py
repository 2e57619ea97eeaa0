"""The resistors of one face's fingers and bars, and its pads."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Mask, Value, reciprocal, sum_by_index
from gridsim.cell.materials import transfer_length
from gridsim.circuit.description import Conduction
from gridsim.mesh.tiles.tiles import Tiles
from gridsim.simulation.assembly.sheets import conductance_of
from gridsim.simulation.device.stack import Grid

# A smaller bulge would make two resistors that nearly cancel.
_LEAST_BULGE = 1e-3


@dataclass(frozen=True)
class TiledMetal:
    grid: Grid
    tiles: Tiles
    of_fingers: Floats
    """The sheet resistance [ohm/sq] of each conductor in each tile's finger."""
    of_bars: Floats
    """The same in each length of the bars."""
    is_busbar: Mask
    """Whether each conductor is a busbar."""
    has_ideal_pads: bool
    to_ideal_sheet: Floats
    """The conductance [S] of each tile's contact if its sheet is ideal, and otherwise zero."""

    @cached_property
    def finger_resistances(self) -> Floats:
        """The resistance [ohm] of each tile's finger, and then its mean and its bulge as the tile's current meets them.

        With F the fraction of that current that has entered below each place, these are the integrals of dR and F dR,
        and that of F^2 dR less the square of the second over the first. A uniform finger has R, R / 2 and R / 12.
        """
        whole, first, second = (self.tiles.finger_moments * self.of_fingers).sum(axis=1)
        bulge = np.maximum(second - first**2 / np.maximum(whole, 1e-300), _LEAST_BULGE * whole)
        if not self.to_ideal_sheet.any():
            return np.array([whole, first, bulge])
        # An ideal sheet does not feed the finger evenly, but makes it a transmission line.
        depth = (np.sqrt(whole * self.to_ideal_sheet.clip(max=1e30)) / 2).clip(1e-3, 1e3)
        along = np.tanh(depth) / depth
        return np.array([whole * along, first * along, bulge * 3 * (1 / along - 1) / depth**2])

    @cached_property
    def bar_conductances(self) -> Floats:
        bars = self.tiles.screen.bars
        width = bars.widths.sum(axis=0)
        per_square = conductance_of(bars.widths, self.of_bars).sum(axis=0) / width
        conductance = bars.shares[bars.nodes].max(axis=0) * per_square / (bars.lengths / width + bars.spreading)
        return np.where(bars.is_pad & self.has_ideal_pads, np.inf, conductance)

    def conduction(self) -> Iterator[Conduction]:
        """Each finger joins its mean to the tile's two ends, which gives both exactly for a uniform current."""
        tiles, bars = self.tiles, self.tiles.screen.bars
        own = np.flatnonzero(tiles.has_finger)
        whole, first, bulge = self.finger_resistances[:, own]
        downwards = np.divide(first, whole, out=np.full(own.size, 0.5), where=whole > 0)
        to_lower, to_upper = conductance_of(np.array([downwards, 1 - downwards]), bulge)
        with np.errstate(invalid="ignore"):
            between = np.where(whole > 0, reciprocal(whole) - downwards * to_upper, 0)

        lower = tiles.lower_ends[own]
        edges = np.hstack([[own, lower], [own, lower + 1], [lower, lower + 1], tiles.bar_sites[bars.nodes]])
        conductance = np.r_[to_lower, to_upper, between, self.bar_conductances]
        in_fingers = self.is_busbar[tiles.finger_moments[0][:, own].argmax(axis=0)]
        is_busbar = np.r_[np.tile(in_fingers, 3), self.is_busbar[bars.widths.argmax(axis=0)]]
        for loss, is_named in ((self.grid.finger_loss, ~is_busbar), (self.grid.busbar_loss, is_busbar)):
            kept = np.flatnonzero(is_named & (conductance != 0))
            yield Conduction(loss, edges[:, kept], conductance[kept])

    def through_solder(self, resistivity: Value) -> Floats:
        """Return the conductance [S] at each pad's site. Current crosses within a transfer length of its entry."""
        screen = self.tiles.screen
        fingers, bars, nodes = screen.fingers, screen.bars, screen.pad_nodes
        entering = np.broadcast_to(bars.widths.sum(axis=0) * ~bars.is_pad, bars.nodes.shape)
        rim = sum_by_index(bars.nodes, entering, len(bars.points))
        rim[: fingers.joint_widths.size] += 2 * fingers.joint_widths

        length = transfer_length(resistivity, np.full(nodes.size, self.of_fingers.mean()))
        area = screen.pad_areas.max(axis=0)[nodes]
        # In a pad that is wider than the line, the current spreads sideways too.
        rim = rim[nodes] + 4 * np.minimum(length, np.sqrt(area)) * (screen.pad_areas[1, nodes] > 0)
        with np.errstate(divide="ignore"):
            depth = (area / (rim * length)).clip(1e-9, 1e9)
        return conductance_of(bars.shares[nodes] * area * np.tanh(depth) / depth, resistivity)
