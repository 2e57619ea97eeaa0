"""A quantity over the plane, known by its exact integrals over the rectangles of any grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats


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

    def at(self, points: Floats) -> Floats:
        """Return the value at each of some points, which have the shape (points, 2)."""
        return np.ones(len(points))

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

    def at(self, points: Floats) -> Floats:
        parts = zip(self.weights, self.parts, strict=True)
        return sum((weight * part.at(points) for weight, part in parts if weight), np.zeros(len(points)))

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
