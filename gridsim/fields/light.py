"""The light on the cell, as exact integrals over the rectangles of a grid."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gridsim.constants import Floats
from gridsim.design.light import GaussianProfile, Light


@dataclass(frozen=True)
class Spot:
    """A stretch of an axis that needs mesh lines closer than the metal asks for."""

    centre: float
    size: float


class Profile(Protocol):
    """The shape of the light, in any scale."""

    def integrate(self, x: Floats, y: Floats) -> Floats:
        """The integral over each rectangle between the lines `x` and `y`, indexed [x, y]."""
        ...

    def is_mirrored(self, axis: int, position: float) -> bool:
        """Whether it is unchanged when coordinate `axis` is reflected about `position`."""
        ...

    def is_diagonal(self, x: float, y: float) -> bool:
        """Whether it is unchanged by reflection in the rising diagonal through (x, y)."""
        ...

    def spots(self, axis: int) -> tuple[Spot, ...]: ...


@dataclass(frozen=True)
class Uniform:
    def integrate(self, x: Floats, y: Floats) -> Floats:
        return np.outer(np.diff(x), np.diff(y))

    def is_mirrored(self, axis: int, position: float) -> bool:
        return True

    def is_diagonal(self, x: float, y: float) -> bool:
        return True

    def spots(self, axis: int) -> tuple[Spot, ...]:
        return ()


@dataclass(frozen=True)
class Gaussian:
    centre: tuple[float, float]
    sigma: float

    def integrate(self, x: Floats, y: Floats) -> Floats:
        return np.outer(self._along(x, 0), self._along(y, 1))

    def _along(self, lines: Floats, axis: int) -> Floats:
        scaled = (lines - self.centre[axis]) / (self.sigma * math.sqrt(2))
        # Differences of the nearer tail keep their precision far from the centre.
        tail = np.array([math.erfc(abs(value)) for value in scaled])
        straddles = (scaled[:-1] < 0) & (scaled[1:] > 0)
        parts = np.where(straddles, 2 - tail[:-1] - tail[1:], np.abs(np.diff(tail)))
        return parts * (self.sigma * math.sqrt(math.pi / 2))

    def is_mirrored(self, axis: int, position: float) -> bool:
        return abs(self.centre[axis] - position) < 1e-9 * self.sigma

    def is_diagonal(self, x: float, y: float) -> bool:
        return abs((self.centre[0] - x) - (self.centre[1] - y)) < 1e-9 * self.sigma

    def spots(self, axis: int) -> tuple[Spot, ...]:
        return (Spot(self.centre[axis], self.sigma),)


def light_profile(light: Light) -> Profile:
    if isinstance(light.profile, GaussianProfile):
        return Gaussian(light.profile.center, light.profile.sigma)
    return Uniform()
