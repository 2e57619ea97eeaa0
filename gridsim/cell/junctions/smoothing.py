"""The smoothing of a sampled J-V curve to a monotone law.

The current of a junction spans many decades, so a cubic spline is fitted to y = asinh(J / a), which is J / a within the
noise and the logarithm above it. Rising coefficients make a B-spline rise.
docs/reference/junctions.md describes the method.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import nnls

from gridsim.base.arrays import Floats
from gridsim.circuit.laws.curve import CurveShape
from gridsim.io.iv.cleaning import scatter

_MOST_KNOTS = 40
_MOST_STEPS = 50_000
_FINEST_STEP = 5e-4  # V
# The noise is at least these fractions of the curve's typical current and of each point's own.
_LEAST_NOISE, _RELATIVE_NOISE = 1e-6, 1e-4
# A degree of freedom must lower chi-square by this much.
_PRICE_OF_FREEDOM = 4.0
_LEAST_CONDUCTANCE = 1e-9  # per volt, of the typical current
# Beyond its last point the curve goes on exponentially for this many e-folds, but at most this many volts.
_FOLDS_BEYOND, _VOLTS_BEYOND = 10.0, 1.0


@dataclass(frozen=True)
class Smoothed:
    shape: CurveShape
    noise: float
    """The standard deviation [A/m2] of the points around the curve."""
    deviations: Floats
    """How far the smoothing moved each point [A/m2]."""


def smooth(voltage: Floats, density: Floats, typical: float) -> Smoothed:
    """Fit a rising curve to a dark current `density` [A/m2] at rising voltages. `typical` is a photocurrent."""
    noise, span = max(scatter(voltage, density), _LEAST_NOISE * typical), float(np.ptp(voltage))
    # The scale lies above a shunt's current at low voltage, whose logarithm would have a kink at zero.
    scale = max(10 * noise, 1e-4 * typical, abs(float(np.interp(0.15 * voltage[-1], voltage, density))))
    values, amplitude = np.arcsinh(density / scale), np.hypot(density, scale)
    step = span / min(np.ceil(span / _FINEST_STEP), _MOST_STEPS)
    knots = _knots(voltage, values, step)
    basis = BSpline(np.r_[[knots[0]] * 3, knots, [knots[-1]] * 3], np.tri(knots.size + 2), 3)
    weights, nodes = amplitude / np.hypot(noise, _RELATIVE_NOISE * density), _gauss_points(knots)
    rows, bending = basis(voltage) * weights[:, None], basis(nodes, 2) * np.sqrt(np.repeat(np.diff(knots), 2))[:, None]
    lowest = values.min() - 10  # The first coefficient is measured from here, so that it is positive too.
    rises = _penalised_fit(rows, (values - lowest) * weights, bending)
    # An exponential bends in proportion to its slope, so the second pass holds the flat parts straighter.
    slopes = basis(nodes, 1) @ rises
    rises = _penalised_fit(rows, (values - lowest) * weights, bending / (slopes / (slopes.max() or 1) + 0.03)[:, None])
    pieces = np.array([basis(knots, order) @ rises / factorial for order, factorial in enumerate((1, 1, 2, 6))])
    least_slope = _LEAST_CONDUCTANCE * typical / scale
    pieces[0] += lowest + least_slope * knots
    pieces[1] += least_slope
    pieces[2:, -1] = 0
    beyond = step * np.ceil(min(_FOLDS_BEYOND / pieces[1, -1], _VOLTS_BEYOND) / step)
    shape = CurveShape(scale, np.append(knots, knots[-1] + beyond), pieces, step, (voltage[0], voltage[-1]))
    return Smoothed(shape, noise, shape.respond(voltage).current - density)


def _knots(voltage: Floats, values: Floats, step: float) -> Floats:
    """Return voltages of the points, spread evenly over both the points and the rise of the values."""
    rise = np.maximum.accumulate(values) - values[0]
    measure = np.linspace(0, 1, voltage.size) + rise / (rise[-1] or 1)
    chosen = np.searchsorted(measure, np.linspace(0, measure[-1], _MOST_KNOTS)).clip(max=voltage.size - 1)
    kept = voltage if voltage.size <= _MOST_KNOTS else voltage[np.append(chosen, -1)]
    return np.asarray(voltage[0] + step * np.unique(np.rint((kept - voltage[0]) / step)))


def _gauss_points(knots: Floats) -> Floats:
    return np.ravel(knots[:-1, None] + np.diff(knots)[:, None] * (0.5 + np.array([-1, 1]) / np.sqrt(12)))


def _penalised_fit(rows: Floats, target: Floats, penalty: Floats) -> Floats:
    """Return the non-negative x that minimises |rows x - target|^2 + s |penalty x|^2, with s chosen by Mallows' Cp."""
    orthogonal, triangle = np.linalg.qr(rows)
    projected = orthogonal.T @ target
    outside = float(np.sum((target - orthogonal @ projected) ** 2))
    spare = target.size - projected.size
    variance = max(outside / spare, 1) if spare > 10 else 1.0
    # One decomposition of both matrices gives the fit at every strength.
    penalty = penalty * (1e-3 * np.linalg.norm(triangle) / np.linalg.norm(penalty))
    left, cosines, _ = np.linalg.svd(np.linalg.qr(np.vstack([triangle, penalty]))[0][: projected.size], False)
    strengths = np.geomspace(1e-10, 1e8, 73)
    kept = cosines**2 / (cosines**2 + strengths[:, None] * np.maximum(1 - cosines**2, 0) + 1e-300)
    scores = (1 - kept) ** 2 @ (left.T @ projected) ** 2 + _PRICE_OF_FREEDOM * variance * kept.sum(axis=1)
    matrix = np.vstack([triangle, np.sqrt(strengths[scores.argmin()]) * penalty])
    return np.asarray(nnls(matrix, np.r_[projected, np.zeros(len(penalty))], maxiter=100 * len(matrix))[0])
