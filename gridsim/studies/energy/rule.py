"""A few conditions that stand for all hours: Gauss's rule for the distribution of the year's light.

The efficiency is smooth in the square root of the irradiance, and nearly linear in the temperature and in the rear's
share of the light. With n levels of light, the rule is exact for a polynomial of degree 2 n - 1 in that root, and for
each of the other two times a polynomial of degree n - 1.
"""

from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.studies.energy.hours import Condition, Hours

# A smaller spread [K] of the temperature needs no further condition.
_LEAST_SPREAD = 1.0
_LEAST_REAR_SHARE = 1e-6


class Weighted(NamedTuple):
    hours: float
    condition: Condition


def distinct_conditions(hours: Hours) -> list[Weighted]:
    rows = np.column_stack([hours.front, hours.rear, hours.temperature])[hours.front + hours.rear > 0]
    found, counts = np.unique(rows, axis=0, return_counts=True)
    return [Weighted(float(count), Condition(*row)) for row, count in zip(found.tolist(), counts, strict=True)]


def gauss_rule(hours: Hours, levels: int, follows_spread: bool = True) -> list[Weighted]:
    """With `follows_spread`, the chief level has two temperatures, which give the year's variance."""
    light = hours.front + hours.rear
    is_lit = light > 0
    light, temperature, rear = light[is_lit], hours.temperature[is_lit], hours.rear[is_lit]
    weights, roots = light / light.sum(), np.sqrt(light)
    nodes, cardinal = _nodes(roots, weights, min(levels, np.unique(roots.round(3)).size))
    shares = weights @ cardinal
    temperatures, rear_shares = ((weights * each) @ cardinal / shares for each in (temperature, rear / light))
    temperatures = temperatures.clip(temperature.min(), temperature.max())
    rear_shares = np.where(rear_shares > _LEAST_REAR_SHARE, rear_shares.clip(max=1), 0)

    rows = np.column_stack(
        [shares * light.sum() / nodes**2, (1 - rear_shares) * nodes**2, rear_shares * nodes**2, temperatures]
    )
    chief = int(shares.argmax())
    variance = max(weights @ temperature**2 - shares @ temperatures**2, 0)
    spread = np.sqrt(variance / shares[chief])
    if follows_spread and spread > _LEAST_SPREAD:
        halves = rows[chief] * (0.5, 1, 1, 1) + np.outer([-spread, spread], [0, 0, 0, 1])
        rows = np.vstack([rows[:chief], halves, rows[chief + 1 :]])
    # Rounding keeps the conditions, and so the results, the same on each machine.
    return [Weighted(own, Condition(*(float(f"{each:.8g}") for each in rest))) for own, *rest in rows.tolist()]


def _nodes(values: Floats, weights: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the nodes of Gauss's rule for some weighted values, and each node's Lagrange polynomial at each value."""
    roots = np.sqrt(weights)
    scaled = 2 * (values - values.min()) / (np.ptp(values) or 1) - 1
    orthonormal = np.linalg.qr(roots[:, None] * np.polynomial.chebyshev.chebvander(scaled, count - 1))[0]
    nodes, vectors = np.linalg.eigh(orthonormal.T @ (values[:, None] * orthonormal))
    at_values = orthonormal @ vectors
    return nodes, at_values * (roots @ at_values) / roots[:, None]
