"""A quantity over the plane, known by its exact integrals over the rectangles of any grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats

_TABLE_STEPS = 400


@dataclass(frozen=True)
class Spot:
    """An interval of an axis in which the mesh lines must be closer than the metal requires."""

    centre: float
    size: float
    intervals: float
    """The number of intervals that the spot adds to the coarsest mesh."""


class Profile:
    """The profile that is one everywhere, and the base class of all other profiles."""

    def integrate(self, x: Floats, y: Floats) -> Floats:
        """Return the integral over each rectangle between the lines `x` and `y`, indexed [x, y]."""
        return np.outer(np.diff(x), np.diff(y))

    def means(self, centres: Floats, reaches: Floats, bounds: tuple[float, float, float, float]) -> Floats:
        """Return the means over arbitrary rectangles, clipped to the bounds, from a summed-area table."""
        from scipy import ndimage  # This import is slow, and only triangles need it.

        x, y = (sampling_lines(self, axis, np.array(bounds[axis::2]), _TABLE_STEPS) for axis in range(2))
        integrals = self.integrate(x, y)
        least = float((integrals / np.outer(np.diff(x), np.diff(y))).min())
        table = np.pad((integrals - least * np.outer(np.diff(x), np.diff(y))).cumsum(axis=0).cumsum(axis=1), (1, 0))
        reaches = np.maximum(reaches, 1e-4 * np.array([np.ptp(x), np.ptp(y)]))
        ends = np.clip([centres - reaches, centres + reaches], bounds[:2], bounds[2:])
        steps_x, steps_y = (np.interp(ends[..., axis], v, np.arange(v.size)) for axis, v in enumerate((x, y)))
        total = sum(
            (-1) ** (i + j) * ndimage.map_coordinates(table, [steps_x[i], steps_y[j]], order=1, mode="nearest")
            for i in range(2)
            for j in range(2)
        )
        # Round-off in the table must not put light where there is none.
        return np.asarray(least + np.where(total > 1e-14 * table[-1, -1], total, 0) / (ends[1] - ends[0]).prod(axis=1))

    def is_mirrored(self, axis: int, position: float) -> bool:
        """Return whether the profile is unchanged when coordinate `axis` is reflected about `position`."""
        return True

    def is_diagonal(self, x: float, y: float) -> bool:
        """Return whether the profile is unchanged by reflection in the rising diagonal through (x, y)."""
        return True

    def spots(self, axis: int) -> tuple[Spot, ...]:
        return ()

    def detail_lines(self, axis: int) -> Floats:
        """Return lines between which the profile is nearly constant."""
        return np.empty(0)


@dataclass(frozen=True, eq=False)
class Mixture(Profile):
    weights: Sequence[float] | Floats
    parts: Sequence[Profile]

    def integrate(self, x: Floats, y: Floats) -> Floats:
        total = np.zeros((x.size - 1, y.size - 1))
        for weight, part in zip(self.weights, self.parts, strict=True):
            if weight:
                total += weight * part.integrate(x, y)
        return total

    def is_mirrored(self, axis: int, position: float) -> bool:
        return all(part.is_mirrored(axis, position) for part in self.parts)

    def is_diagonal(self, x: float, y: float) -> bool:
        return all(part.is_diagonal(x, y) for part in self.parts)

    def spots(self, axis: int) -> tuple[Spot, ...]:
        spotted = [spots for part in self.parts if (spots := part.spots(axis))]
        return tuple(Spot(s.centre, s.size, s.intervals / len(spotted)) for spots in spotted for s in spots)

    def detail_lines(self, axis: int) -> Floats:
        return np.concatenate([np.empty(0), *(part.detail_lines(axis) for part in self.parts)])


def sampling_lines(profile: Profile, axis: int, required: Floats, count: int) -> Floats:
    """Return the `required` lines, merged with the profile's own lines and `count` equal steps over their span."""
    low, high = required.min(), required.max()
    own = np.unique(profile.detail_lines(axis))
    own = own[(own > low) & (own < high)]
    own = own[:: own.size // 4100 + 1]
    lines = np.unique(np.concatenate([required, own, np.linspace(low, high, count + 1)]))
    return np.asarray(lines[np.diff(lines, prepend=-np.inf) > 1e-10 * (high - low)])
