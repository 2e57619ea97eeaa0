"""The resistors of one sheet on its tiles, and those from the sheet to its grid."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, reciprocal
from gridsim.cell.materials import transfer_length
from gridsim.circuit.description import Conduction, Conductor, Link, Place
from gridsim.mesh.tiles.tiles import OUTER_SHARE, Tiles
from gridsim.simulation.assembly.sheets import conductance_of
from gridsim.simulation.assembly.tiles.cross_section import CrossSection
from gridsim.simulation.device.stack import Grid, Sheet

# A layer beside a bar is thin if its tile is this many decay lengths long.
_THIN_LAYER = 5.0


@dataclass(frozen=True)
class TiledSheet:
    sheet: Sheet
    grid: Grid | None
    face: int
    section: CrossSection
    bar_resistivity: Floats
    """The contact resistivity [ohm m2] of any bar at an end of each tile."""

    @property
    def tiles(self) -> Tiles:
        return self.section.tiles

    @property
    def loss(self) -> str:
        assert self.sheet.loss
        return self.sheet.loss

    @property
    def is_resistive(self) -> bool:
        return bool(self.section.sheet_resistance.any())

    @cached_property
    def is_drained(self) -> Mask:
        return self.tiles.has_finger & self.tiles.has_contact & bool(self.grid)

    @cached_property
    def closures(self) -> Floats:
        """The fraction of the lower and of the upper end of each tile along which a bar takes the sheet's current."""
        return np.asarray(self.tiles.bar_ends * self.is_drained)

    @cached_property
    def has_layers(self) -> bool:
        """Whether any bar drains the sheet."""
        return bool(self.closures.any())

    @cached_property
    def rail_widths(self) -> Floats:
        """The width [m] in which the inner and the outer site of each tile conduct along the finger."""
        outer = OUTER_SHARE * self.section.open_width
        return np.array([self.tiles.halves.sum(axis=0) - outer, outer])

    @cached_property
    def is_abrupt(self) -> Mask:
        """Whether the potential has a boundary layer between each tile and the next, as at the tip of a finger."""
        lower, upper = self.tiles.along
        is_rim = self.tiles.is_rim
        return np.asarray((self.is_drained[lower] != self.is_drained[upper]) | is_rim[lower] | is_rim[upper])

    @cached_property
    def along(self) -> tuple[Indices, Floats]:
        """The sites [end, rail, pair] and the conductances [S] between each tile and the next in its column."""
        tiles, pairs = self.tiles, self.tiles.along
        half_lengths = tiles.open_lengths[pairs] / 2
        decay = self.section.decay_lengths[:, pairs]
        # A finger drains whatever enters a tile within the decay length, however long the tile is.
        lengths = np.where(self.is_abrupt & self.is_drained[pairs], decay * np.tanh(half_lengths / decay), half_lengths)
        widths = self.rail_widths[:, pairs]
        widths[0] = np.minimum(widths[0], self._widths_at_tips)
        resistance = (self.section.sheet_resistance[pairs] * lengths / widths).sum(axis=1)
        opening = 1 - np.minimum(self.closures[1, pairs[0]], self.closures[0, pairs[1]])
        sites = np.stack([pairs, pairs + tiles.count], axis=1)
        return sites, conductance_of(opening + 0 * resistance, resistance)

    @property
    def _widths_at_tips(self) -> Floats:
        """The width [m] to which a current from a finger's tip fans out in the bare tile beside it, as in a break."""
        tiles, own = self.tiles, self.tiles.along
        other = own[::-1]
        reach = tiles.open_lengths[own] + 2 * self.section.decay_lengths[0, other]
        widths = tiles.contact_halves.sum(axis=0)[other] + reach
        return np.where(self.is_drained[other] & ~self.is_drained[own], widths, np.inf)

    def conduction(self) -> Conduction:
        tiles, section = self.tiles, self.section
        inner = np.arange(tiles.count)
        lengths = tiles.open_lengths if self.grid else tiles.lengths
        is_resistive = (section.sheet_resistance > 0) | (section.stripe_resistance > 0)
        ladder = conductance_of(OUTER_SHARE**2 * section.open_width * lengths, section.mean_rise * is_resistive)

        (left, right), shared = tiles.across
        gaps = section.gap_resistances
        across = conductance_of(shared, gaps[1, left] + gaps[0, right])

        ends, along = self.along
        edges = np.hstack([[inner, inner + tiles.count], [left, right], ends.reshape(2, -1)])
        conductance = np.r_[ladder, across, along.ravel()]
        return Conduction(self.loss, edges[:, conductance > 0], conductance[conductance > 0])

    @cached_property
    def _spans(self) -> Floats:
        """The length of each tile for each bar that drains it, in decay lengths."""
        closed_ends = np.maximum(np.count_nonzero(self.closures, axis=0), 1)
        return np.asarray(self.tiles.open_lengths / closed_ends / self.section.decay_lengths)

    @cached_property
    def drains(self) -> tuple[Floats, Floats]:
        """The conductance [S] by which the bars drain each site, and their contact's share of its heat.

        A bar takes the current within a decay length. That current would have added next to nothing to the finger's
        drop, so it is led to the finger's own site, in parallel with the cross-section.
        """
        section = self.section
        decay, span = section.decay_lengths, self._spans
        # The mean potential of a transmission line meets this part of the impedance at its end.
        impedance = np.where(span < 0.01, span / 3, 1 / np.tanh(span.clip(0.01)) - 1 / span.clip(0.01))
        in_sheet = section.sheet_resistance * decay * impedance

        widths = self.rail_widths * self.closures.sum(axis=0)
        total = in_sheet + self._into_bars
        # Half of the layer's heat arises in the cross-section, and so partly in the finger's contact.
        of_sheet = 1 - section.contact_rise / (section.contact_rise + section.mean_rise) / 2
        return conductance_of(widths, total), 1 - of_sheet * in_sheet / total.clip(1e-300)

    @cached_property
    def bar_depths(self) -> Floats:
        """How far [m] the bar at each closed end of a tile reaches into it."""
        tiles = self.tiles
        covered = np.maximum(tiles.lengths - tiles.open_lengths, 1e-9 * tiles.lengths)
        return np.asarray(covered / self.closures.sum(axis=0).clip(1e-3))

    @cached_property
    def _into_bars(self) -> Floats:
        """The resistance times the width [ohm m] of the contact at the edge of those bars."""
        with np.errstate(divide="ignore"):
            length = transfer_length(self.bar_resistivity, self.section.sheet_resistance)
            crowding = (self.bar_depths / length).clip(1e-9, 1e9)
        return np.asarray(self.bar_resistivity / self.bar_depths * crowding / np.tanh(crowding))

    @cached_property
    def layer_depths(self) -> Floats:
        """The part of the sheet's rise above the finger that the bar at each end of a tile takes away at its edge."""
        impedance = self.section.sheet_resistance * self.section.decay_lengths[1]
        return np.asarray(self.closures * impedance / (impedance + self._into_bars).clip(1e-300))

    @property
    def contact_conductances(self) -> Floats:
        return np.asarray(self.section.contact_conductance * self.tiles.open_lengths)

    def contacts(self) -> Iterator[Link]:
        if self.grid is None:
            return
        grid, tiles = self.grid, self.tiles

        def link(conductance: Floats, onto: Indices, loss: str) -> Link:
            sites = np.flatnonzero(conductance)
            ends = Place(grid.sheet, sites), Place(grid.metal, onto[sites % tiles.count])
            return Link(*ends, Conductor(conductance.ravel()[sites]), loss)

        means = np.arange(tiles.count)
        yield link(self.contact_conductances, means, grid.contact.loss)
        if not self.has_layers:
            return
        drains, of_contact = self.drains
        # A layer as thick as its tile takes current that would have passed along the finger, straight to the bar.
        direct = 1 / np.cosh(self._spans.clip(max=_THIN_LAYER)) * (self._spans < _THIN_LAYER)
        to_ends = direct * (self.closures / self.closures.sum(axis=0).clip(1e-300))[:, None]
        for onto, part in ((means, 1 - direct), *zip(tiles.end_sites, to_ends, strict=True)):
            for share, loss in ((part * of_contact, grid.contact.loss), (part * (1 - of_contact), self.loss)):
                yield link(np.where(share > 0, drains, 0) * share, onto, loss)

    @cached_property
    def local_resistances(self) -> Floats:
        """The voltage over the current density [ohm m2] between each tile's sheet and its finger, if it has one."""
        section = self.section
        of_contact = reciprocal(reciprocal(section.contact_rise) + 1 / (20 * section.mean_rise + 1e-3))
        return np.asarray(section.mean_rise + of_contact * self.is_drained)
