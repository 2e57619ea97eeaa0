"""The cross-section of a sheet from the middle of one gap to that of the next, solved for a uniform current."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices, reciprocal
from gridsim.cell.materials import transfer_length
from gridsim.mesh.tiles.tiles import OUTER_SHARE, Tiles

# An ideal sheet keeps the shape of a resistive one.
_LEAST_RESISTANCE = 1e-30


@dataclass(frozen=True)
class CrossSection:
    """Each array has a value for each tile. Those of two rows have one for its left and its right gap."""

    tiles: Tiles
    sheet_resistance: Floats
    stripe_resistance: Floats
    """That of the selective stripe beside and under the finger."""
    contact_resistivity: Floats
    """It is infinite for a sheet that no grid contacts."""

    @cached_property
    def gaps(self) -> Floats:
        """The distance [m] from the edge of the contact to the border of the tile."""
        return np.asarray(
            np.maximum(self.tiles.halves - self.tiles.contact_halves, 1e-4 * self.tiles.halves.sum(axis=0))
        )

    @cached_property
    def stripes(self) -> Floats:
        """The part [m] of that which a selective stripe takes."""
        return np.asarray(self.tiles.selective_halves - self.tiles.contact_halves)

    @cached_property
    def open_width(self) -> Floats:
        return np.asarray(self.gaps.sum(axis=0))

    @cached_property
    def _resistances(self) -> Floats:
        return np.maximum([self.sheet_resistance, self.stripe_resistance], _LEAST_RESISTANCE)

    def rise(self, tiles: Indices, halves: Indices, distance: Floats) -> Floats:
        """Return the potential over the current density [ohm m2] at a distance [m] from the contact's edge."""
        gap, sheet = self.gaps.take(halves), self._resistances[0][tiles]
        rise = sheet * distance * (gap - distance / 2)
        if self.stripes.any():
            in_stripe = np.minimum(distance, self.stripes.take(halves))
            rise += (self._resistances[1][tiles] - sheet) * in_stripe * (gap - in_stripe / 2)
        return np.asarray(rise)

    @cached_property
    def mean_rise(self) -> Floats:
        """The mean of `rise` over both gaps. For a plain sheet between fingers p apart it is Rsheet p^2 / 12."""
        sheet, stripe = self._resistances
        beyond = (self.gaps - self.stripes) ** 3
        total = (sheet * beyond + stripe * (self.gaps**3 - beyond)).sum(axis=0) / 3
        return np.asarray(np.maximum(total / self.open_width, 1e-300))

    @property
    def gap_resistances(self) -> Floats:
        """The resistance times the length [ohm m] from the contact to each border."""
        return np.asarray(self.stripe_resistance * self.stripes + self.sheet_resistance * (self.gaps - self.stripes))

    @cached_property
    def _contact_width(self) -> Floats:
        return np.asarray(self.tiles.contact_halves.sum(axis=0) * self.tiles.contact_evenness)

    @cached_property
    def active_share(self) -> Floats:
        """The part of the contact's width through which the current passes, by the transmission-line model."""
        collected = self.tiles.catchments + 1e-300
        fed_edges = 1 / ((collected / collected.sum(axis=0)) ** 2).sum(axis=0)
        length = transfer_length(self.contact_resistivity, self.stripe_resistance)
        with np.errstate(divide="ignore", invalid="ignore"):
            depth = np.fmax(self._contact_width / (fed_edges * length), 1e-9)
        return np.where(length == 0, 1, np.tanh(depth) / depth)

    @cached_property
    def contact_conductance(self) -> Floats:
        """In siemens per metre of finger."""
        width = self._contact_width * self.active_share
        with np.errstate(invalid="ignore"):
            return np.where(width > 0, width * reciprocal(self.contact_resistivity), 0)

    @cached_property
    def contact_rise(self) -> Floats:
        """The voltage across the contact over the current density [ohm m2]. It is huge where there is none."""
        return np.minimum(self.open_width * reciprocal(self.contact_conductance), 1e12 * self.mean_rise + 1e6)

    @cached_property
    def decay_lengths(self) -> Floats:
        """The distances [m] along the finger over which a disturbance dies away, at the inner and the outer site."""
        sheet, contact = self._resistances[0], self.contact_rise
        mean = self.mean_rise + contact
        mean_square = mean**2 + self.mean_rise**2 * (1 / OUTER_SHARE - 1)
        outer = mean_square / mean
        # The inner site is drained alone by a good contact, and with the whole sheet by a poor one.
        inner = contact * (1 - OUTER_SHARE + OUTER_SHARE * contact / outer)
        return np.asarray(np.sqrt(np.maximum([inner, outer], 1e-12 * outer) / sheet))
