"""The calibration with which a block's sheets have the curve that its carriers give."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.base.limits import CURVE_SHARE, V_OC_SHARE
from gridsim.cell.junctions.calibration import Calibration
from gridsim.circuit.laws.correction import TERMS, Correction
from gridsim.errors import SolveError
from gridsim.simulation.carriers.block import Block
from gridsim.simulation.carriers.curve import Points, Range, points_of
from gridsim.simulation.carriers.sheets import SheetEquations, Sheets, Solution

_MOST_STEPS = 60
# These choose among the values of a trial.
_ALL = np.arange(3 + TERMS)
_BEFORE_STEPS, _BESIDE_RESISTANCE = _ALL[:4], np.delete(_ALL, [0, 2])
# The fit ends with a step that changes no relative error by more than the first, and its first stage by the second.
_LAST_CHANGE, _ROUGHLY = 1e-4, 1e-2
# Each volt in a step of the shift counts as this relative error.
_RESTRAINT = 2e-3
# Calibrations are added and interpolated, which is not linear in the knee, so a volt of that counts this much more.
_OF_KNEE = 5.0
_FIRST_DAMPING = 0.01  # per volt
# The points under another light and beyond the curve's end count less, so that the curve itself is met first.
_WEIGHT_OF_OTHER_LIGHT, _WEIGHT_BEYOND_CURVE = 0.03, 0.3
# Without this, their neighbours would pull Isc and Voc off.
_WEIGHT_OF_ENDS = 3.0
# A step is at most this [V], and leaves the paths' voltage at least the second part of its slope.
_LONGEST_STEP, _LEAST_SLOPE = 0.2, 0.25
_NEAR_MAXIMUM = 0.93
# An error at the maximum may be this many times that at the points beside it.
_BETWEEN_POINTS = 1.25
_NEGLIGIBLE = 0.1  # of the tolerance
_OFFSETS = np.linspace(-0.8, 0.4, 121)  # V


@dataclass(frozen=True)
class Errors:
    """Relative to the power, to the short-circuit current, to the voltage, and to the largest current."""

    p_mp: float = 0.0
    i_sc: float = 0.0
    v_oc: float = 0.0
    curve: float = 0.0

    def __add__(self, other: "Errors") -> "Errors":
        return Errors(*(own + getattr(other, name) for name, own in vars(self).items()))

    def __mul__(self, factor: float) -> "Errors":
        return Errors(*(factor * own for own in vars(self).values()))

    @property
    def worst(self) -> float:
        """The least tolerance that these errors meet."""
        return max(self.p_mp, self.i_sc, self.v_oc / V_OC_SHARE, self.curve / CURVE_SHARE)

    def at_least(self, other: "Errors") -> "Errors":
        return Errors(*(max(own, getattr(other, name)) for name, own in vars(self).items()))

    @classmethod
    def of(cls, points: Points, doubts: Floats, highest: float) -> "Errors":
        """`doubts` are those of the points' currents. The curve ends where the block draws the `highest` current."""
        voltages, currents, slopes, doubts = (
            each[:-1] for each in (points.voltages, points.currents, points.slopes, doubts)
        )
        is_on_curve = points.are_on_curve(highest)
        of_curve = float(doubts[is_on_curve].max() / np.abs(currents[is_on_curve]).max())
        powers = voltages * currents
        if powers.max() <= 0 or currents[0] < 0.5 * points.scale:
            return cls(curve=of_curve)
        is_near, unloaded = powers > _NEAR_MAXIMUM * powers.max(), np.abs(currents).argmin()
        # A block works beyond its own maximum if the metal resists, and an error then acts as a drop of voltage does.
        sizes = np.maximum(currents, np.abs(slopes * voltages))
        return cls(
            p_mp=_BETWEEN_POINTS * float((doubts / sizes)[is_near].max()),
            i_sc=float(doubts[0] / currents[0]),
            v_oc=float(doubts[unloaded] / abs(slopes * voltages)[unloaded]),
            curve=of_curve,
        )


@dataclass(frozen=True)
class Fit:
    calibration: Calibration
    doubts: Floats
    """The uncertainty of the sheets' current density at each point."""
    errors: Errors
    dimmed_voltage: float
    """How far [V] the block's open-circuit voltage under the other light lies above that of the sheets."""
    sheets: Sheets
    points: Points
    span: Range

    @property
    def strength(self) -> float:
        """About the part of the voltage by which the wafer differs between light and shadow."""
        calibration, correction = self.calibration, self.calibration.correction
        assert correction
        voltages = np.asarray(correction.centre + np.array([-0.08, -0.04, 0.0]))
        drop = float(calibration.resistance) * correction.resistance_at(voltages).value[0] * self.points.scale
        shift = np.abs(correction.shifted(voltages).value - voltages).max()
        uncollected = float(correction.thermal_voltage) * abs(1 - float(calibration.collection[0]))
        return float((drop + shift + uncollected) / max(float(correction.centre), 0.1))

    def neglects(self, doubts: Floats) -> bool:
        """Return whether some doubts of the points' currents are too small to be worth another block."""
        errors = self.errors_of(doubts)
        return (max(errors.p_mp, errors.i_sc) or errors.curve) <= _NEGLIGIBLE * self.span.tolerance

    def change_with(self, other: Calibration) -> Floats:
        """Return how far the sheets are from the block's curve with another calibration."""
        return _change_with(self.sheets, self.points, other)

    def errors_of(self, doubts: Floats) -> Errors:
        return Errors.of(self.points, np.abs(doubts), self.span.highest)


@lru_cache(256)
def _change_with(sheets: Sheets, points: Points, calibration: Calibration) -> Floats:
    """Designs that share a fit, as the samples of a yield do, also ask it the same questions."""
    return SheetEquations(sheets, points).solve(calibration).currents - points.currents


@lru_cache(256)
def fit(block: Block, sheets: Sheets, span: Range, blank: Correction, added: tuple[float, ...] = (0.0,)) -> Fit:
    """Fit the resistance, the collection, and the coefficients and the knee of a `blank` correction.

    The current densities `added` are what some features add at each of the block's points.
    """
    # What the features change is carried to other places, so both fits must lie in the same minimum.
    start = fit(block, sheets, span, blank).calibration if any(added) else Calibration(0.0, correction=blank)
    problem = _Problem.of(block, sheets, span, blank, added)
    trial = problem.trial(problem.values_of(start), None)
    # The shift's steps could stand in for the resistance, so they are freed last.
    trial = problem.descend(trial, _BEFORE_STEPS, _ROUGHLY)
    return problem.fit_of(problem.descend(trial, _ALL, _LAST_CHANGE))


@lru_cache(256)
def adjusted_fit(
    block: Block, sheets: Sheets, span: Range, blank: Correction, added: tuple[float, ...], start: Calibration
) -> Fit:
    """Fit the collection and the shift alone, which follow the `added` currents smoothly where the others do not."""
    problem = _Problem.of(block, sheets, span, blank, added)
    trial = problem.trial(problem.values_of(start), None)
    return problem.fit_of(problem.descend(trial, _BESIDE_RESISTANCE, _LAST_CHANGE))


class _Trial(NamedTuple):
    values: Floats
    """The resistance, the collection, how far the knee has moved, and the shift's coefficients."""
    solution: Solution
    residuals: Floats


@dataclass(frozen=True)
class _Problem:
    """Least squares by the method of Levenberg and Marquardt. The resistance stays positive, and the law rising."""

    equations: SheetEquations
    blank: Correction
    span: Range

    @classmethod
    def of(cls, block: Block, sheets: Sheets, span: Range, blank: Correction, added: tuple[float, ...]) -> "_Problem":
        points = points_of(block, span)
        points = replace(points, currents=points.currents + added) if any(added) else points
        return cls(SheetEquations(sheets, points), blank, span)

    def fit_of(self, trial: _Trial) -> Fit:
        sheets, points = self.equations.sheets, self.equations.points
        misfit = points.currents - trial.solution.currents
        doubts = np.abs(misfit) + points.doubts
        errors = Errors.of(points, doubts, self.span.highest)
        dimmed_voltage = float(-misfit[-1] / points.slopes[-1])
        return Fit(self.calibration(trial.values), doubts, errors, dimmed_voltage, sheets, points, self.span)

    def calibration(self, values: Floats) -> Calibration:
        resistance, collection, moved, *coefficients = values.tolist()
        correction = replace(self.blank, knee=self.blank.knee + moved, coefficients=tuple(coefficients))
        return Calibration(resistance, (collection, collection), correction)

    def values_of(self, calibration: Calibration) -> Floats:
        correction = calibration.correction
        assert correction
        moved = correction.knee - self.blank.knee
        return np.array([calibration.resistance, calibration.collection[0], moved, *correction.coefficients])

    @cached_property
    def _weights(self) -> Floats:
        points = self.equations.points
        weights = np.append(np.ones(points.sizes.size - 1), _WEIGHT_OF_OTHER_LIGHT)
        weights[[0, int(np.abs(points.currents[:-1]).argmin())]] = _WEIGHT_OF_ENDS
        weights[:-1][~points.are_on_curve(self.span.highest)] = _WEIGHT_BEYOND_CURVE
        return np.asarray(weights / points.sizes)

    @cached_property
    def _volts(self) -> Floats:
        """About the voltage that a unit of each value stands for."""
        ratio = self.blank.resistance_at(np.array(self.blank.centre - 0.06)).value
        return np.array([ratio * self.equations.points.scale, 0.1, *[1.0] * (TERMS + 1)])

    @cached_property
    def _restraints(self) -> Floats:
        return np.diag(_RESTRAINT * self._volts * np.r_[0.01, 0, _OF_KNEE, 0.01, np.ones(TERMS - 1)])

    def trial(self, values: Floats, start: Solution | None) -> _Trial:
        solution = self.equations.solve(self.calibration(values), start)
        misfit = self.equations.points.currents - solution.currents
        return _Trial(values, solution, np.r_[self._weights * misfit, -self._restraints @ values])

    def _is_allowed(self, values: Floats) -> bool:
        slopes = replace(self.blank, coefficients=tuple(values[3:])).shifted(self.blank.centre + _OFFSETS).first
        return bool(values[1] > 0 and slopes.min() > _LEAST_SLOPE)

    def _moved(self, trial: _Trial, step: Floats) -> _Trial | None:
        """Return None if the step goes too far."""
        if np.abs(step * self._volts).max() < _LONGEST_STEP and self._is_allowed(trial.values + step):
            with suppress(SolveError):
                return self.trial(trial.values + step, trial.solution)
        return None

    def descend(self, trial: _Trial, free: Indices, last_change: float) -> _Trial:
        """Improve the `free` values."""
        damping = 0.0
        for _ in range(_MOST_STEPS):
            matrix = np.vstack([self._weights[:, None] * trial.solution.derivatives, self._restraints])
            damped = np.vstack([matrix, np.diag(damping * self._volts)])[:, free]
            step = np.zeros_like(trial.values)
            step[free] = _step(damped, np.pad(trial.residuals, (0, step.size)), -trial.values[free[0]])
            if moved := self._moved(trial, step):
                is_better = moved.residuals @ moved.residuals < trial.residuals @ trial.residuals
                # A step whose effect is small to first order may still be long, so none is taken on trust.
                change = max(np.abs(matrix @ step).max(), np.abs(moved.residuals - trial.residuals).max())
                if change < last_change:
                    return moved if is_better else trial
                if is_better:
                    trial, damping = moved, damping / 10 * (damping > _FIRST_DAMPING)
                    continue
            damping = max(4 * damping, _FIRST_DAMPING)
        return trial


def _step(matrix: Floats, wanted: Floats, least_of_first: float) -> Floats:
    """Solve by least squares, with a lower limit on the first unknown."""
    scales = 1 / np.linalg.norm(matrix, axis=0)
    step = scales * np.linalg.lstsq(matrix * scales, wanted)[0]
    if step[0] < least_of_first:
        rest = np.linalg.lstsq((matrix * scales)[:, 1:], wanted - least_of_first * matrix[:, 0])[0]
        step = np.append(least_of_first, scales[1:] * rest)
    return np.asarray(step)
