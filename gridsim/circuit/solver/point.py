"""A solved operating point, and what every solver of one provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from gridsim.errors import SolveError

State = TypeVar("State")

TOO_WIDE_A_RANGE = "the resistances span too wide a range for floating point; give the smallest as zero"

_LINE_SEARCH_STEPS = 120
_SLOPE_SLACK = 2.0
# Both energies are measured by a hierarchy that may be stiffer than the network now is.
_STALE_SAFETY = 4.0


class Point(NamedTuple):
    voltage: float
    current: float
    slope: float
    """dI/dV, which is never positive."""
    curvature: float
    """d2I/dV2."""


class PointSolver(Protocol):
    def solve(self, voltage: float, thorough: bool = False) -> Point:
        """The current and the slope are always checked; with `thorough`, so are the potentials."""
        ...


@dataclass(frozen=True)
class Accuracy:
    relative: float
    voltage_scale: float
    """The change of voltage over which the curve bends: about the thermal voltage."""
    least_current: float = 0.0
    """Currents are not resolved below this."""
    least_share: float = 0.0
    """The energy of the potentials' error need not be below this times `relative` times the resistors' heat."""

    @property
    def unresolved_current(self) -> float:
        """A current too small to tell from none."""
        return self.least_current / 100

    def _current_scale(self, current: float, slope: float) -> float:
        return abs(current) + abs(slope) * self.voltage_scale + self.least_current

    def energy_for_current(self, current: float, slope: float) -> float:
        """The largest r . J^-1 r [W] that holds the current to `relative`.

        The current's error is at most the root of that energy times `slope_error`.
        """
        scale = self._current_scale(current, slope)
        return self.relative * scale * self.voltage_scale / (_SLOPE_SLACK * _STALE_SAFETY)

    def slope_error(self, point: Point, thorough: bool) -> float:
        """The largest error of dI/dV that leaves the curve around the point as accurate as the point."""
        if thorough:
            return self.relative * (abs(point.slope) + self.least_current / self.voltage_scale)
        return _SLOPE_SLACK * self.relative * self._current_scale(point.current, point.slope) / self.voltage_scale

    def energy_for_potentials(
        self, current: float, slope: float, dissipation: float, tangent_dissipation: float
    ) -> float:
        """Return the largest such energy that also holds the voltage drops to `relative`, however small they are."""
        if abs(current) + abs(slope) * self.voltage_scale < self.unresolved_current:
            # No junction of the stack conducts, so its inner sheets have no potential to converge to.
            return self.unresolved_current * self.voltage_scale**2
        of_cell = self.voltage_scale * self._current_scale(current, slope)
        of_drops = dissipation + self.voltage_scale**2 * tangent_dissipation
        return self.relative * max(self.relative, self.least_share) * min(of_cell, max(of_drops, 1e-18 * of_cell))


def line_search(probe: Callable[[float], tuple[float, State]], decrement: float) -> State:
    """Step along a Newton direction to near the minimum of the convex energy.

    `probe(fraction)` gives the energy's derivative along the step, which starts at -`decrement`, and the
    state there. Derivatives are used because differences of the energy itself drown in round-off.
    """
    low, high, fraction = 0.0, np.inf, 1.0
    for _ in range(_LINE_SEARCH_STEPS):
        derivative, state = probe(fraction)
        # From above, Newton comes down an exponential by one thermal voltage a step, leaving 1/e of the slope.
        if abs(derivative) <= 0.3 * decrement:
            return state
        if derivative < 0:
            low = fraction
        else:
            high = fraction
        if high - low < 1e-3 * low and np.isfinite(derivative):
            return state
        del state
        fraction = 2 * low if high == np.inf else (low + high) / 2 if low else high / 4
    raise SolveError("the line search found no lower energy")
