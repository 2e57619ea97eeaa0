"""The samples of one class within one element, and how they are shared out among that element's nodes.

The shares keep each parcel's centroid, and that of its light, where this is possible with positive weights. A smooth
map is then integrated almost as accurately as a formula.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, renumber
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.samples import Samples
from gridsim.simulation.assembly.averaging import Averager

# A node's share may fall by this fraction, which keeps it positive.
_LARGEST_TILT = 0.9


@dataclass(frozen=True)
class Parcels:
    """Each array has a column for each parcel."""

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
        if smooth_light is None:
            is_lit = [np.asarray(average.mean(channel)) > 0 for channel in light]
            shifts = [(centroid(channel) - of_area) * lit for channel, lit in zip(light, is_lit, strict=True)]
            tilts = np.array([_tilts(places, shares, shift) for shift in shifts])
        else:
            tilts = smooth_light[..., element] + 1e-300
            tilts /= (tilts * shares).sum(axis=1, keepdims=True)
        moved = np.array([shares, *(shares * tilts)]) - even
        centres = middles + (moved[:, None] * (places - middles[:, None])).sum(axis=2)
        return cls(average, element, keys % count, shares * average.areas, tilts, centres)


def _tilts(places: Floats, shares: Floats, shift: Floats) -> Floats:
    """Return factors on the nodes' shares that move their centroid by `shift` [m], or as far towards it as possible."""
    x, y = places - (places * shares).sum(axis=1, keepdims=True)
    xx, xy, yy = ((product * shares).sum(axis=0) for product in (x * x, x * y, y * y))
    determinant = np.maximum(xx * yy - xy * xy, 1e-13 * xx * yy) + 1e-300
    slopes = (x * (yy * shift[0] - xy * shift[1]) + y * (xx * shift[1] - xy * shift[0])) / determinant * (shares > 0)
    tilts = 1 + slopes / np.maximum(-slopes.min(axis=0) / _LARGEST_TILT, 1)
    return np.asarray(tilts / (tilts * shares).sum(axis=0))
