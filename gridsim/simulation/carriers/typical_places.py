"""The few places at which a wafer is calibrated, and the interpolation between them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.simulation.carriers.conditions import Conditions
from gridsim.simulation.carriers.fit import Errors

_MOST_PLACES = 10
# Places are added until all but this part of the cell lies within the distance 1 of one.
_UNCOVERED = 0.01
# The wafer changes ever faster with the light, so beyond the places it may be this many times as steep as between them.
_STEEPER_BEYOND = 4.0

Difference = Callable[[int, Floats, Floats], float]
"""By how much of the power two calibrations' numbers differ on one piece, per unit of its weight."""


class TypicalPlace(NamedTuple):
    piece: int
    numbers: Floats
    """Those of its calibration."""
    errors: Errors


@dataclass(frozen=True)
class TypicalPlaces:
    conditions: Conditions
    places: tuple[TypicalPlace, ...]
    """The first is the usual one."""
    error: float = 0.0
    """What the interpolation between them may change in the power, relatively."""

    @property
    def pieces(self) -> list[int]:
        return [place.piece for place in self.places]

    @cached_property
    def distances(self) -> Floats:
        """Indexed [place, piece]."""
        return self.conditions.distances(self.conditions.of_pieces, self.pieces)

    def errors_of_places(self, least: Errors) -> Errors:
        """Each place counts for the pieces around it, with at least the `least` errors."""
        shares = np.bincount(self.distances.argmin(axis=0), self.conditions.weights, len(self.places)).tolist()
        weighted = (place.errors.at_least(least) * share for place, share in zip(self.places, shares, strict=True))
        return sum(weighted, Errors())

    def at(self, features: Floats) -> Floats:
        """Interpolate by distances, which along one condition is by straight lines, and constant beyond the ends."""
        known, count = np.array([place.numbers for place in self.places]), len(self.places)
        between = np.pad(self.distances[:, self.pieces], (0, 1), constant_values=1)
        between[count, count] = 0
        factors = np.linalg.solve(between, np.pad(known, ((0, 1), (0, 0)))).T
        numbers = factors[:, :count] @ self.conditions.distances(features, self.pieces) + factors[:, count:]
        return np.asarray(numbers.clip(known.min(axis=0)[:, None], known.max(axis=0)[:, None]))

    def steepest(self, difference: Difference) -> float:
        """Return the largest difference between two places, per distance."""
        return max(
            difference(place.piece, place.numbers, earlier.numbers) / float(self.distances[number, place.piece])
            for (number, earlier), (_, place) in combinations(enumerate(self.places), 2)
        )


def typical_places(
    conditions: Conditions, calibrate: Callable[[int], TypicalPlace], difference: Difference, allowed: float
) -> TypicalPlaces:
    """Add the place that is least known, until the error that the surprises so far suggest is `allowed`."""
    known = TypicalPlaces(conditions, (calibrate(conditions.usual),))
    curvatures = list[float]()
    while True:
        distances = known.distances.min(axis=0)
        needs = conditions.weights * distances**2
        if needs.sum() < 1e-9:
            return known
        if curvatures:
            # Beyond the outermost places the calibration is constant, so its error is of the first order.
            of_slope = _STEEPER_BEYOND * known.steepest(difference) * conditions.beyond(known.pieces)
            # The last places may both lie where little happens, so what a piece's neighbours showed counts too.
            nearby = np.array([0.0, *curvatures])[known.distances.argsort(axis=0)[:2]].max(axis=0)
            errors = needs * np.maximum(nearby, max(curvatures[-2:])) + conditions.weights * of_slope
            is_covered = conditions.weights[distances > 1].sum() < _UNCOVERED
            if (is_covered and errors.sum() < allowed) or len(known.places) == _MOST_PLACES:
                return replace(known, error=float(errors.sum()))
            needs = errors if is_covered else needs
        place = calibrate(conditions.most_in_need(needs))
        expected = known.at(conditions.of_pieces[:, [place.piece]])[:, 0]
        curvatures.append(difference(place.piece, place.numbers, expected) / distances[place.piece] ** 2)
        known = TypicalPlaces(conditions, (*known.places, place))
