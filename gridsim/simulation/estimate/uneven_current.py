"""The terminal current that a network on tiles misses, because the junction's current is uneven within a tile.

A tile's two sites hold the sheet's response to an even current. Any other part meets a resistance that they hide,
which changes the voltages and so the currents.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from gridsim.base.arrays import Floats, Indices, Mask, sum_by_index
from gridsim.mesh.tiles.pieces import BAR, CORE, OPEN, RIM
from gridsim.simulation.assembly.tiles.sampling import TileSampling
from gridsim.simulation.assembly.tiles.sheets import TiledSheet
from gridsim.simulation.estimate.tile_causes import BANDS, BROAD_FEATURES, UNEVEN_ACROSS, Term
from gridsim.simulation.estimate.tile_currents import SampleCurrents

# The current towards a finger is taken in the middle of so many equal steps across each gap.
_STEPS = 6
_LANES = 16
_MIDDLES = (np.arange(_STEPS) + 0.5) / _STEPS
# A broad feature meets about this part of the resistance between a tile's sheet and the ends of its finger.
_OF_BROAD = 0.6
# The corrections are so many times less certain in a sheet between two subcells, whose potential follows no parabola.
_WITHOUT_GRID = 3.0


@dataclass(frozen=True)
class UnevenCurrent:
    sheet: TiledSheet
    sampling: TileSampling
    finger_resistances: Floats
    """The voltage over the current density [ohm m2] between each tile's finger and its ends."""

    def at(self, currents: SampleCurrents) -> tuple[float, list[Term]]:
        """Return the correction [A], and the terms of its error."""
        sources = currents.sources[self.sheet.sheet.name]
        across = self._across(sources, currents.conductance)
        along, sizes = self._along(sources, currents)
        doubt = 1 if self.sheet.grid else _WITHOUT_GRID
        count, tiles = self.sheet.tiles.count, self.sampling.sides[self.sheet.face].tiles
        of_broad, of_bands = doubt * sum_by_index(tiles + count * self._is_band, sizes, 2 * count).reshape(2, count)
        terms = [Term(BANDS, of_bands), Term(BROAD_FEATURES, of_broad)]
        # Where the two faces' pitches beat, the corrections of either sign partly cancel, and so do their errors.
        terms.append(Term(UNEVEN_ACROSS, doubt * (np.abs(across).sum() + abs(across.sum())) / 2))
        return float(across.sum()) + along, terms

    @cached_property
    def _areas(self) -> Floats:
        """The area of each sample whose current passes through the sheet."""
        is_open = self.sampling.sides[self.sheet.face].kinds == OPEN
        return np.asarray(self.sampling.spots.areas * (is_open | (self.sheet.grid is None)))

    @cached_property
    def _passing(self) -> csc_array:
        """The matrix that sums the currents that pass each step of each half of a tile."""
        spots, count = self.sampling.spots, self.sheet.tiles.count
        tiles = self.sampling.sides[self.sheet.face].tiles
        sides, middle = self.sampling.distances(self.sheet.face, spots.centres[:, 0])
        halves = sides * count + tiles
        gaps = np.maximum(self.sheet.section.gaps.ravel()[halves], 1e-12)
        width = (spots.boxes[2] - spots.boxes[0]) / gaps
        # Another face's bar lies across the gap, and counts with the bands.
        areas = self._areas * np.all([each.kinds != BAR for each in self.sampling.sides], axis=0)
        shares = (middle / gaps)[:, None] - _MIDDLES
        shares /= np.maximum(width, 1 / _STEPS)[:, None]
        shares += 0.5
        shares.clip(0, 1, out=shares)
        shares *= areas[:, None]
        rows = halves.astype(np.int32)[:, None] + 2 * count * np.arange(_STEPS, dtype=np.int32)
        starts = np.arange(0, rows.size + 1, _STEPS, dtype=np.int32)
        return csc_array((shares.ravel(), rows.ravel(), starts), (2 * count * _STEPS, halves.size))

    def _across(self, sources: Floats, conductance: Floats) -> Floats:
        """Solve each gap for the part of its current that the parabola leaves. Return the current [A] in each tile."""
        tiles, section = self.sheet.tiles, self.sheet.section
        own, count = self.sampling.sides[self.sheet.face].tiles, tiles.count
        area = sum_by_index(own, self._areas, count).clip(1e-300)
        means = np.array([sum_by_index(own, self._areas * each, count) / area for each in (*sources, conductance)])
        lengths = area / section.open_width
        uneven = (source - mean[own] for source, mean in zip(sources, means, strict=False))
        passing = np.reshape([self._passing @ each for each in uneven], (2, _STEPS, 2, count)) / lengths

        places = section.gaps * _MIDDLES[:, None, None]
        resistances = np.where(places < section.stripes, section.stripe_resistance, section.sheet_resistance)
        resistances *= section.gaps / _STEPS
        even = section.gaps - places
        weights = resistances * even
        held = (passing * weights).sum(axis=(1, 2)) / (weights * even).sum(axis=(0, 1)).clip(1e-300)
        left = passing - held[:, None, None] * even
        energy = (left[0] * left[1] * resistances).sum(axis=(0, 1)) * lengths

        # The two halves of a gap meet at one potential, which relieves the half that would lie higher.
        at_borders = ((passing + means[:2, None, None] * even) * resistances).sum(axis=1)
        (first, second), shared = tiles.across
        steps = at_borders[:, 1, first] - at_borders[:, 0, second]
        whole = (section.gap_resistances[1, first] + section.gap_resistances[0, second]).clip(1e-300)
        energy -= sum_by_index(first, shared * steps[0] * steps[1] / whole, count)
        return np.asarray(energy / (1 + means[2] * section.mean_rise / 4))

    @cached_property
    def _covers(self) -> tuple[Mask, Mask]:
        """Whether metal or a shadow covers each piece, and whether that is a band across the fingers."""
        sides = self.sampling.pieces.sides
        is_covered = np.any([(each.kinds != OPEN) | (each.lit < 1) for each in sides], axis=0)
        is_crossed = np.any([each.is_crossed for each in sides], axis=0)
        is_finger = np.any([(each.kinds == RIM) | (each.kinds == CORE) for each in sides], axis=0)
        return is_covered, is_covered & is_crossed & ~is_finger

    @cached_property
    def _is_band(self) -> Mask:
        return np.asarray(self._covers[1][self.sampling.spots.owner])

    def _beside_bands(self, conductance: Floats) -> Floats:
        """Return the resistance [ohm m2] that a band meets in a sheet that only the junctions drain."""
        tiles, own = self.sheet.tiles, self.sampling.sides[self.sheet.face].tiles
        in_bands, leak = (sum_by_index(own, self._areas * each, tiles.count) for each in (self._is_band, conductance))
        height = in_bands / tiles.areas * tiles.lengths / 2
        resistance = self.sheet.section.sheet_resistance
        reach = 1 / np.sqrt(resistance * leak.clip(0) / tiles.areas + (6 / tiles.lengths) ** 2)
        return np.asarray((resistance * height * (height / 3 + reach))[own])

    @cached_property
    def _hidden(self) -> tuple[Indices, Floats, Floats]:
        """For each sample: the site with which a band is compared, its weight there, and its resistance."""
        sheet, pieces, owner = self.sheet, self.sampling.pieces, self.sampling.spots.owner
        side = pieces.sides[sheet.face]
        is_covered, is_band = self._covers

        whole = (sheet.local_resistances + self.finger_resistances)[side.tiles]
        height = pieces.boxes[3] - pieces.boxes[1]
        # A cut halves each band, and the sheet spreads its current over two decay lengths.
        reach = np.minimum(sheet.section.decay_lengths[1], sheet.section.open_width)[side.tiles]
        resistance = whole * np.where(is_band, height / (height + reach), _OF_BROAD * ~is_covered)
        weights = self._areas * np.where(is_covered, 1e-9, 1)[owner]
        return (2 * side.sites + pieces.sides[0].is_selective)[owner], weights, resistance[owner]

    @cached_property
    def _lanes(self) -> Indices:
        """The narrow lane along its tile in which each sample lies. What differs between the lanes, `_across` has."""
        tiles, own = self.sheet.tiles, self.sampling.sides[self.sheet.face].tiles
        left, _, right, _ = self.sampling.spots.boxes
        places = ((left + right) / 2 - (tiles.axes - tiles.halves[0])[own]) / tiles.halves.sum(axis=0)[own]
        return np.asarray(own * _LANES + (places * _LANES).astype(np.intp).clip(0, _LANES - 1))

    def _along(self, sources: Floats, currents: SampleCurrents) -> tuple[float, Floats]:
        sites, weights, resistance = self._hidden
        in_lanes = _departures(sources, self._lanes, weights)
        source, adjoint = np.where(self._is_band, _departures(sources, sites, weights), in_lanes)
        if self.sheet.grid is None:
            resistance = np.where(self._is_band, self._beside_bands(currents.conductance), resistance)
        resistance = resistance / (1 + resistance * currents.conductance)
        shielding = self._areas * resistance * source * adjoint
        bending = self._areas * currents.curvature * (resistance * source) ** 2 / 2
        return float((shielding - bending).sum()), np.abs(shielding) + bending


def _departures(values: Floats, groups: Indices, weights: Floats) -> Floats:
    """Return each row of values less its weighted mean in each group."""
    totals = sum_by_index(groups, weights, 0).clip(1e-300)
    return np.array([each - (sum_by_index(groups, weights * each, 0) / totals)[groups] for each in values])
