"""The positions of the thermal mesh's lines along one axis.

A density of lines is defined on the stretches between the mount's edges. Mesh level m has m times as many intervals in
each stretch as level 1. All levels use the same smooth mapping, so that the error falls as 1/m^2 and can be
extrapolated.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.cell.fields.profile import Spot

# The density is sampled at these fractions of a stretch, which cluster towards both ends.
_SAMPLES = np.r_[0, 1 / (1 + np.exp(-np.sinh(np.linspace(-3.4, 3.4, 161)))), 1]
# A stretch, such as a layer of solder, is thin if it needs less than this fraction of an interval.
_THIN = 0.3
# At mesh level 1, intervals grow at this rate with the distance from a feature.
_GROWTH = 2.0


@dataclass(frozen=True)
class Spacing:
    edges: Floats
    cumulative: Floats
    """The integral of the density from the start of each stretch, with the shape (stretches, samples)."""

    @classmethod
    def of_density(cls, edges: Floats, density: Floats, even: Floats) -> "Spacing":
        """Return the spacing for a density of lines [1/m]. `even` is the widest interval [m] of each stretch."""
        density = (density**3 + (1 / even[:, None]) ** 3) ** (1 / 3)
        cumulative = np.cumsum(density * np.diff(edges)[:, None] * np.diff(_SAMPLES), axis=1)
        return cls(edges, np.pad(cumulative, ((0, 0), (1, 0))))

    def counts(self, level: int) -> Indices:
        need = self.cumulative[:, -1]
        regular = level * np.maximum(np.rint(need + 1e-6), 1)
        return np.where(need < _THIN, np.ceil(level * need - 1e-6), regular).clip(1).astype(np.intp)

    def lines(self, level: int) -> Floats:
        counts = self.counts(level)
        stretch = np.repeat(np.arange(counts.size), counts)
        within = (np.arange(stretch.size) - (np.cumsum(counts) - counts)[stretch]) / counts[stretch]
        # Stretch k is given the range from 2k to 2k + 1, so that one interpolation inverts all the maps.
        progress = self.cumulative / self.cumulative[:, -1:] + 2 * np.arange(counts.size)[:, None]
        fraction = np.interp(2 * stretch + within, progress.ravel(), np.tile(_SAMPLES, counts.size))
        return np.append(self.edges[stretch] + fraction * np.diff(self.edges)[stretch], self.edges[-1])


def enclosing(coarse: Floats, fine: Floats) -> Indices:
    """Return the index of the `coarse` interval that holds each interval between the `fine` lines."""
    return np.searchsorted(coarse, (fine[:-1] + fine[1:]) / 2) - 1


def nearest_line(lines: Floats, positions: Floats) -> Indices:
    return np.searchsorted((lines[:-1] + lines[1:]) / 2, positions)


def spot_density(edges: Floats, spots: tuple[Spot, ...]) -> Floats:
    """Return the density of lines [1/m] that the spots need, at the samples of each stretch."""
    widths = np.diff(edges)[:, None]
    density = np.zeros((widths.size, _SAMPLES.size - 1))
    for spot in spots:
        # The density is averaged over each sample, so that a narrower spot is not missed.
        turned = np.arctan((edges[:-1, None] + widths * _SAMPLES - spot.centre) / spot.size)
        density += spot.intervals / np.pi * np.diff(turned, axis=1) / (widths * np.diff(_SAMPLES))
    return density


def graded_density(edges: Floats, sizes: Floats) -> Floats:
    """Return the density of lines [1/m] whose intervals start at each edge's size, and grow with distance from it."""
    middles, widths = (_SAMPLES[1:] + _SAMPLES[:-1]) / 2, np.diff(edges)[:, None]
    left, right = _nearest_features(edges, sizes, widths * middles, widths * (1 - middles))
    return 1 / (_GROWTH * left[0] + left[1]) + 1 / (_GROWTH * right[0] + right[1])


def _nearest_features(edges: Floats, size: Floats, from_start: Floats, from_end: Floats) -> list[tuple[Floats, Floats]]:
    """Return the distance to and the size of each sample's most demanding feature, on its left and on its right."""
    index = np.arange(edges.size)
    reach = size - _GROWTH * edges
    left = np.maximum.accumulate(np.where(reach <= np.minimum.accumulate(reach), index, 0))[:-1]
    reach = (size + _GROWTH * edges)[::-1]
    right = index[::-1][np.maximum.accumulate(np.where(reach <= np.minimum.accumulate(reach), index, 0))]
    right = right[::-1][1:]
    return [
        (from_start + (edges[:-1] - edges[left])[:, None], size[left, None]),
        (from_end + (edges[right] - edges[1:])[:, None], size[right, None]),
    ]
