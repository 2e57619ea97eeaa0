"""A few conditions that stand for all hours: Gauss's rule for the distribution of the year's light.

The efficiency is smooth in the square root of the irradiance, and mostly near linear in the temperature and in the
rear's share of the light. With n levels of light, the rule is exact for a polynomial of degree 2 n - 1 in that
root, and for each of the other two times a polynomial of degree n - 1.
"""

from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.studies.energy.hours import Condition, Hours

# A smaller spread [K] of the temperature needs no further condition.
_LEAST_SPREAD = 1.0
_LEAST_SPREAD_OF_SHARE = 0.01
_LEAST_REAR_SHARE = 1e-6


class Weighted(NamedTuple):
    hours: float
    condition: Condition


def distinct_conditions(hours: Hours) -> list[Weighted]:
    rows = np.column_stack([hours.front, hours.rear, hours.temperature])[hours.front + hours.rear > 0]
    found, counts = np.unique(rows, axis=0, return_counts=True)
    return [Weighted(float(count), Condition(*row)) for row, count in zip(found.tolist(), counts, strict=True)]


def gauss_rule(hours: Hours, levels: int, groups: int = 1, follows_spread: bool = True) -> list[Weighted]:
    """Return a rule for each of some `groups` of hours, which are sorted by the rear's share and have equal light.

    With `follows_spread`, the chief level has two temperatures and the next two shares, which give their variances.
    """
    light = hours.front + hours.rear
    is_lit = light > 0
    light, temperature, rear = light[is_lit], hours.temperature[is_lit], hours.rear[is_lit]
    order = np.argsort(rear / light, kind="stable")
    borders = np.searchsorted(np.cumsum(light[order]), light.sum() * np.arange(1, groups) / groups)
    parts = (each for each in np.split(order, borders) if each.size)
    rows = np.vstack([_rule(light[own], rear[own], temperature[own], levels, follows_spread) for own in parts])
    durations, lights, shares, temperatures = rows.T
    conditions = np.column_stack([(1 - shares) * lights, shares * lights, temperatures]).tolist()
    # Rounding keeps the conditions, and so the results, the same on each machine.
    rounded = (Condition(*(float(f"{each:.8g}") for each in own)) for own in conditions)
    return list(map(Weighted, durations.tolist(), rounded))


def _rule(light: Floats, rear: Floats, temperature: Floats, levels: int, follows_spread: bool) -> Floats:
    """Return rows of the hours, the light on both faces, the rear's share and the temperature."""
    weights, roots = light / light.sum(), np.sqrt(light)
    nodes, cardinal = _nodes(roots, weights, min(levels, np.unique(roots.round(3)).size))
    shares = weights @ cardinal
    temperatures, rear_shares = ((weights * each) @ cardinal / shares for each in (temperature, rear / light))
    temperatures = temperatures.clip(temperature.min(), temperature.max())
    rear_shares = np.where(rear_shares > _LEAST_REAR_SHARE, rear_shares.clip(max=1), 0)

    rows = [
        np.array([each])
        for each in zip(shares * light.sum() / nodes**2, nodes**2, rear_shares, temperatures, strict=True)
    ]
    spreads = (
        (3, weights @ temperature**2 - shares @ temperatures**2, _LEAST_SPREAD, (0.0, np.inf)),
        (2, weights @ (rear / light) ** 2 - shares @ rear_shares**2, _LEAST_SPREAD_OF_SHARE, (0.0, 1.0)),
    )
    for level, (column, variance, least, limits) in zip(np.argsort(-shares), spreads * follows_spread, strict=False):
        if variance > shares[level] * least**2:
            rows[level] = _in_two(rows[level][0], column, variance / shares[level], *limits)
    return np.vstack(rows)


def _in_two(row: Floats, column: int, variance: float, least: float, most: float) -> Floats:
    """Return two rows that have the mean of one, and as much of a variance in one column as its limits allow."""
    mean = row[column]
    below = min(np.sqrt(variance), mean - least)
    if not least < mean < most:
        return row[None]
    above = min(variance / below, most - mean)
    below = min(variance / above, mean - least)
    rows = np.array([row, row])
    rows[:, 0] *= np.array([above, below]) / (above + below)
    rows[:, column] += (-below, above)
    return rows


def _nodes(values: Floats, weights: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the nodes of Gauss's rule for some weighted values, and each node's Lagrange polynomial at each value."""
    roots = np.sqrt(weights)
    scaled = 2 * (values - values.min()) / (np.ptp(values) or 1) - 1
    orthonormal = np.linalg.qr(roots[:, None] * np.polynomial.chebyshev.chebvander(scaled, count - 1))[0]
    nodes, vectors = np.linalg.eigh(orthonormal.T @ (values[:, None] * orthonormal))
    at_values = orthonormal @ vectors
    return nodes, at_values * (roots @ at_values) / roots[:, None]
