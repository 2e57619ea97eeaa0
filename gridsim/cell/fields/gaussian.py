"""A Gaussian whose axes lie along x and y, with its exact integrals."""

import math
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.fields.profile import Profile, Spot

_INTERVALS_IN_SPOT = 6.0


@dataclass(frozen=True)
class Gaussian(Profile):
    """A Gaussian with a peak value of one. If one sigma is infinite, it is a line focus."""

    centre: tuple[float, float]
    sigmas: tuple[float, float]

    def integrate(self, x: Floats, y: Floats) -> Floats:
        return np.outer(self._along(x, 0), self._along(y, 1))

    def at(self, points: Floats) -> Floats:
        x, y = ((points[:, axis] - self.centre[axis]) / self.sigmas[axis] for axis in range(2))
        return np.asarray(np.exp(-0.5 * (x * x + y * y)))

    def _along(self, lines: Floats, axis: int) -> Floats:
        sigma = self.sigmas[axis]
        if math.isinf(sigma):
            return np.diff(lines)
        scaled = (lines - self.centre[axis]) / (sigma * math.sqrt(2))
        # erf is precise near the centre, and erfc is precise in the tails.
        core = np.array([math.erf(value) for value in scaled])
        tail = np.array([math.erfc(abs(value)) for value in scaled])
        is_far = (scaled[:-1] > 1) | (scaled[1:] < -1)
        return np.where(is_far, np.abs(np.diff(tail)), np.diff(core)) * (sigma * math.sqrt(math.pi / 2))

    def is_mirrored(self, axis: int, position: float) -> bool:
        return abs(self.centre[axis] - position) < 1e-9 * self.sigmas[axis]

    def is_diagonal(self, x: float, y: float) -> bool:
        offset = (self.centre[0] - x) - (self.centre[1] - y)
        return self.sigmas[0] == self.sigmas[1] and abs(offset) < 1e-9 * self.sigmas[0]

    def spots(self, axis: int) -> tuple[Spot, ...]:
        sigma = self.sigmas[axis]
        return () if math.isinf(sigma) else (Spot(self.centre[axis], 2 * sigma, _INTERVALS_IN_SPOT),)

    def detail_lines(self, axis: int) -> Floats:
        sigma = self.sigmas[axis]
        return np.empty(0) if math.isinf(sigma) else self.centre[axis] + sigma * np.linspace(-5, 5, 400)
