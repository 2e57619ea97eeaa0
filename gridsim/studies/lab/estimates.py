"""What a least-squares fit says of its own values: their uncertainty, and which of them the data leave open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.io.iv.cleaning import scatter
from gridsim.studies.lab.curve import Curve

# A value is open if its uncertainty is over this part of it.
_OPEN = 0.25
_ENTANGLED = 0.9
_POOR = {"light": 0.01, "dark": 0.05, "suns-voc": 0.05}
_SYSTEMATIC = 0.5


@dataclass(frozen=True)
class Spread:
    covariance: Floats
    response: Floats
    """Of each value to each residual."""

    @classmethod
    def of(cls, jacobian: Floats, residuals: Floats) -> "Spread":
        """Each value gets the larger of the usual variance, and that for noise that differs between points.

        Residuals that follow their neighbours count as fewer points.
        """
        norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-150)
        left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
        response = (right.T / np.maximum(singular, 1e-12)) @ left.T / norms[:, None]
        count, unknowns = jacobian.shape
        usual = response @ response.T * (residuals @ residuals / max(count - unknowns, 1) + 1e-30)
        leverage = np.minimum((left**2).sum(axis=1), 0.9)
        widening = np.sqrt(np.maximum(response**2 @ (residuals**2 / (1 - leverage)) / np.diag(usual), 1))
        following = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300))
        following = min(following, 0.95) if following > 2 / np.sqrt(count) else 0.0
        return cls(usual * np.outer(widening, widening) * (1 + following) / (1 - following), response)

    @property
    def deviations(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def doubts(self, names: Sequence[str], relative: Sequence[float]) -> Iterator[str]:
        """`relative` is each named value's uncertainty over that value. The named ones come first."""
        correlation = np.abs(self.covariance / np.outer(self.deviations, self.deviations))[: len(names), : len(names)]
        np.fill_diagonal(correlation, 0)
        told: set[int] = set()
        for index in np.argsort(relative)[::-1].tolist():
            other = int(correlation[index].argmax())
            is_open, tie = relative[index] > _OPEN, correlation[index, other]
            if not {index, other} & told and is_open and tie > _ENTANGLED:
                told |= {index, other}
                yield f"the data cannot tell {names[index]} from {names[other]} (correlation {tie:.4f})"
            elif index not in told and is_open:
                yield f"the data do not determine {names[index]}"


@dataclass(frozen=True)
class Yardstick:
    """What a model's error is measured against: the short-circuit current or, in the dark, each point's own."""

    curve: Curve

    @cached_property
    def _floor(self) -> float:
        curve, size = self.curve, np.abs(self.curve.current)
        if curve.kind == "light":
            return float(curve.i_sc or curve.current.max())
        low = np.sort(np.argsort(size)[: max(size.size // 4, 5)])
        near_zero = abs(np.interp(0.15 * curve.voltage[-1], curve.voltage, curve.current))
        return float(max(near_zero, 30 * scatter(curve.voltage[low], curve.current[low]), 1e-12 * size.max()))

    def errors(self, fitted: Floats) -> Floats:
        """In the dark they are logarithmic, so that half the current is as wrong as twice it."""
        if self.curve.kind == "light":
            return (fitted - self.curve.current) / self._floor
        return np.arcsinh(fitted / self._floor) - np.arcsinh(self.curve.current / self._floor)

    def weights(self, fitted: Floats) -> Floats:
        """The derivative of each error by its current."""
        return 1 / np.hypot(self._floor, fitted * (self.curve.kind != "light"))


def misfit(curve: Curve, fitted: Floats) -> str | None:
    """What is wrong, if the model misses the curve by much, or by a good deal more than the noise."""
    residuals = Yardstick(curve).errors(fitted)
    error, limit = float(np.sqrt(np.mean(residuals**2))), _POOR[curve.kind]
    is_systematic = error > 3 * scatter(curve.voltage, residuals)
    if error <= limit * (_SYSTEMATIC if is_systematic else 1):
        return None
    cause = "far more than the noise" if is_systematic else "mostly as noise"
    scale = "Isc" if curve.kind == "light" else "the current"
    worst = curve.voltage[np.abs(residuals).argmax()]
    return f"poor fit: the model misses {curve.name} by {100 * error:.2g} % of {scale}, {cause}, most at {worst:.3g} V"


def require_knee(curve: Curve, unknowns: int) -> None:
    """A fit needs more points than values, and a curve that bends as a diode's does."""
    if (count := np.unique(curve.voltage).size) <= unknowns + 1:
        raise curve.error(f"has too few points: {count} different voltages, for {unknowns} values; fit fewer")
    voltage, current = curve.voltage, curve.current
    is_forward = voltage > 0
    if is_forward.sum() >= 4:
        voltage, current = voltage[is_forward], current[is_forward]
        chord = np.interp(voltage, voltage[[0, -1]], current[[0, -1]])
        bend, fall = float((current - chord).max()), float(current[0] - current[-1])
        is_past_peak = curve.kind != "light" or np.argmax(voltage * current) < voltage.size - 1
        if is_past_peak and bend > max(0.03 * fall, 5 * scatter(voltage, current)):
            return
    raise curve.error(
        f"never reaches the knee: up to {voltage[-1]:.3g} V it shows no diode. Measure to a higher voltage, or, if it "
        "was misread, give --voltage-unit, --column or --quadrant"
    )
