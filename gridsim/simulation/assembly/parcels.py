"""The samples of one class within one element, and how they are shared out among that element's nodes.

The shares keep the centroids of each parcel's area, light and dark currents, where this is possible with positive
weights. A smooth map is then integrated almost as accurately as a formula.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, gradient_with_moments, renumber, second_moments
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.samples import Samples
from gridsim.simulation.assembly.averaging import Averager

# A node's share may fall by this fraction, which keeps it positive.
_LARGEST_TILT = 0.9
_BALANCING_ROUNDS = 6
_ROUND_OFF = 1e-10


@dataclass(frozen=True)
class Parcels:
    """Each array has a column for each parcel."""

    samples: Samples
    average: Averager
    """It takes the mean over the samples of each parcel."""
    element: Indices
    classes: Indices
    node_areas: Floats
    """The area [m2] that each node of the element takes."""
    light_tilts: Floats
    """Each channel's light at each node, relative to its mean, with the shape (channels, 6, parcels)."""
    centres: Floats
    """The point [m] at which the nodes' shares put the area, and then each channel, indexed [channel, axis, parcel]."""

    @classmethod
    def of(
        cls, mesh: Mesh, samples: Samples, classes: Indices, light: Floats, smooth_light: Floats | None
    ) -> "Parcels":
        count = int(classes.max()) + 1
        keys, group = renumber(samples.element * count + classes)
        average, element = Averager(group, samples.area, keys.size), keys // count
        middles, places = mesh.centres[element].T, mesh.points[mesh.nodes[:, element]].transpose(2, 0, 1)
        offsets = samples.centres.T - middles[:, group]

        def centroid(density: Floats | float) -> Floats:
            moments = np.array([average.mean(density * offset) for offset in offsets])
            return np.asarray(moments / np.maximum(average.mean(density), 1e-300))

        even = mesh.areas[:, element] / mesh.element_areas[element]
        shares, of_area = even * _tilts(places, even, centroid(1.0)), centroid(1.0)
        shared = np.flatnonzero(np.bincount(element)[element] > 1)
        shares[:, shared] = _balanced(shares[:, shared], even[:, shared], average.areas[shared], element[shared])
        if smooth_light is None:
            is_lit = [np.asarray(average.mean(channel)) > 0 for channel in light]
            shifts = [(centroid(channel) - of_area) * lit for channel, lit in zip(light, is_lit, strict=True)]
            tilts = np.array([_tilts(places, shares, shift) for shift in shifts])
        else:
            tilts = smooth_light[..., element] + 1e-300
            tilts /= (tilts * shares).sum(axis=1, keepdims=True)
        moved = np.array([shares, *(shares * tilts)]) - even
        centres = middles + (moved[:, None] * (places - middles[:, None])).sum(axis=2)
        return cls(samples, average, element, keys % count, shares * average.areas, tilts, centres)


@dataclass(frozen=True)
class ChosenParcels:
    """The parcels of some elements."""

    parcels: Parcels
    numbers: Indices
    samples: Indices
    average: Averager
    """It takes the mean over the chosen samples of each chosen parcel."""

    @classmethod
    def of(cls, parcels: Parcels, is_chosen_element: Mask) -> "ChosenParcels":
        is_taken = is_chosen_element[parcels.element]
        numbers, samples = np.flatnonzero(is_taken), np.flatnonzero(is_taken[parcels.average.group])
        in_parcel = (np.cumsum(is_taken) - 1)[parcels.average.group[samples]]
        return cls(parcels, numbers, samples, Averager(in_parcel, parcels.samples.area[samples], numbers.size))

    def tilts(self, law: JunctionLaw, voltage: float) -> list["Tilt | None"]:
        """Return a tilt for each path of a law on the samples, which keeps the centroid of its current at `voltage`.

        A path has none if it is uniform, or if no field of its law scales its current.
        """
        at_samples = np.full(self.samples.size, voltage or 1.0)
        return [
            self._tilt(np.abs(path.respond(at_samples).current)) if path.prefactor and not path.is_uniform else None
            for path in law.paths
        ]

    def _tilt(self, density: Floats) -> "Tilt":
        average, mesh = self.average, self.parcels.samples.mesh
        mean = np.asarray(average.mean(density))[average.group]
        excess = np.divide(density - mean, mean, out=np.zeros_like(mean), where=mean > 0)
        shifts = np.array([average.mean(excess * axis) for axis in self.parcels.samples.centres[self.samples].T])
        # Most parcels of a fine mesh lie within one pixel.
        uneven = np.flatnonzero(np.asarray(average.mean(np.abs(excess))) > _ROUND_OFF)
        places = mesh.points[mesh.nodes[:, self.parcels.element[self.numbers[uneven]]]].transpose(2, 0, 1)
        shares = self.parcels.node_areas[:, self.numbers[uneven]] / average.areas[uneven]
        factors, reached = np.ones((6, self.numbers.size)), np.zeros_like(shifts)
        factors[:, uneven] = _tilts(places, shares, shifts[:, uneven])
        reached[:, uneven] = ((factors[:, uneven] - 1) * shares * places).sum(axis=1)
        return Tilt(factors, reached)


class Tilt(NamedTuple):
    factors: Floats
    """The density at each node relative to the parcel's mean, with the shape (6, parcels)."""
    shifts: Floats
    """How far [m] the factors move each parcel's centroid, with the shape (2, parcels)."""


def _balanced(shares: Floats, even: Floats, areas: Floats, elements: Indices) -> Floats:
    """Scale the parcels' shares until together they give each node its `even` share of their element.

    Tilts that were cut short do not cancel, and would move the element's light and mean dark current. Scaling the nodes
    and the parcels in turn is Sinkhorn's iteration.
    """
    kept, elements = renumber(elements)
    whole = Averager(elements, areas, kept.size)
    for _ in range(_BALANCING_ROUNDS):
        given = np.array([whole.mean(row) for row in shares])[:, elements]
        shares = shares * even / np.maximum(given, 1e-300)
        shares /= shares.sum(axis=0)
    return shares


def _tilts(places: Floats, shares: Floats, shift: Floats) -> Floats:
    """Return factors on the nodes' shares that move their centroid by `shift` [m], or as far towards it as possible."""
    x, y = offsets = places - (places * shares).sum(axis=1, keepdims=True)
    along_x, along_y = gradient_with_moments(second_moments(offsets, shares), shift)
    slopes = (x * along_x + y * along_y) * (shares > 0)
    tilts = 1 + slopes / np.maximum(-slopes.min(axis=0) / _LARGEST_TILT, 1)
    return np.asarray(tilts / (tilts * shares).sum(axis=0))
