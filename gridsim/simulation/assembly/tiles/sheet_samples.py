"""The potential of a sheet on the samples of its tiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Indices, sum_by_index
from gridsim.mesh.tiles.pieces import BAR, CORE, RIM
from gridsim.simulation.assembly.tiles.potentials import Shapes, SheetPotential, shapes_along
from gridsim.simulation.assembly.tiles.sampling import TileSampling
from gridsim.simulation.assembly.tiles.sheets import TiledSheet


class Rule(NamedTuple):
    """A rule of quadrature on the interval from zero to one."""

    places: Floats
    weights: Floats


GAUSS = Rule((1 + np.sqrt(0.6) * np.array([[-1], [0], [1]])) / 2, np.array([5, 8, 5]) / 18)
MIDPOINT = Rule(np.array([[0.5]]), np.ones(1))


class Within(NamedTuple):
    """A potential at the rule's places across each sample, and what it adds to their mean at those along it."""

    across: Floats
    along: Floats

    def less(self, other: "Within") -> "Within":
        return Within(self.across - other.across, self.along - other.along)


@dataclass(frozen=True)
class SheetSamples:
    """The shapes of a sheet's potential on some samples."""

    rule: Rule
    across: Shapes
    along: Floats
    on_rims: tuple[Indices, Floats]
    """The samples under the edge of a finger, and the part of each that lies above the metal's potential."""
    on_metal: tuple[Indices, Indices]
    """The samples that have the metal's potential, and the metal's site over each."""

    def within(self, potential: SheetPotential) -> Within:
        across, tiles = potential.across(self.across), self.across.tiles
        if potential.sheet.grid is None:
            return Within(across, np.zeros_like(across))
        samples, shares = self.on_rims
        of_finger = potential.of_finger[tiles[samples]]
        across[:, samples] = of_finger + shares * (potential.inner[tiles[samples]] - of_finger)
        samples, sites = self.on_metal
        across[:, samples] = potential.of_metal[sites]

        along = potential.along(tiles, self.along, self.rule.weights @ across)
        mean = self.rule.weights @ along
        across += mean
        along -= mean
        return Within(across, along)


def sheet_samples(sheet: TiledSheet, sampling: TileSampling, runs: Sequence[Indices], rule: Rule) -> list[SheetSamples]:
    """Return the shapes on each of some runs, which together hold every sample once."""
    side, spots, count = sampling.sides[sheet.face], sampling.spots, sheet.tiles.count
    # Under a finger, only the part that the current reaches lies above the metal's potential.
    rim_shares = np.minimum(sheet.section.active_share / (1 - sampling.core_shares[sheet.face]), 1)
    found, sums = [], np.zeros((4, count))
    for run in runs:
        tiles, kinds = side.tiles[run], side.kinds[run]
        left, bottom, right, top = spots.boxes.take(run, axis=1)
        across = Shapes.across(sheet, tiles, left + (right - left) * rule.places)
        along = shapes_along(sheet, tiles, bottom + (top - bottom) * rule.places)
        weights = spots.areas[run] * ((kinds != BAR) + 1e-12)
        for total, values in zip(sums, (1.0, *(rule.weights @ along)), strict=False):
            total += sum_by_index(tiles, weights * values, count)
        rims, on_metal = np.flatnonzero(kinds == RIM), np.flatnonzero(kinds >= CORE)
        sites = sampling.metal_sites[sheet.face][run[on_metal]]
        found.append(SheetSamples(rule, across, along, (rims, rim_shares[tiles[rims]]), (on_metal, sites)))

    # The tile's sites hold the means, so each shape must have none.
    means = sums[1:] / sums[0].clip(1e-300)
    for run, each in zip(runs, found, strict=True):
        along, own = each.along, means[: len(each.along)].take(each.across.tiles, axis=1)[:, None]
        along -= own
        along[2:] /= (1 - own[2:]).clip(0.3)
        along[..., side.kinds[run] == BAR] = 0
    return found
