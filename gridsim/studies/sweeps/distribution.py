"""The distribution of a random sweep's samples, at each point of its other axes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.studies.sweeps.worker import Row

PERCENTILES = (1, 5, 10, 50, 90, 95, 99)
# The efficiency's bins are this wide, or a multiple of ten times narrower or wider where that gives a fair number.
_BIN, _FEWEST_BINS, _MOST_BINS = 1e-3, 1.2, 20
_NARROWEST_BIN = 1e-6


def distribution_of(rows: Sequence[Row], column: str) -> dict[str, Any] | None:
    """Return None if no sample has the figure. Each uncertainty is one standard error."""
    values = np.sort([row[column] for row in rows if row.get(column) is not None])
    if not values.size:
        return None
    spread = float(values.std(ddof=1)) if values.size > 1 else 0.0
    return {
        "of": column,
        "samples": int(values.size),
        "failed": len(rows) - int(values.size),
        "mean": float(values.mean()),
        "mean_uncertainty": spread / math.sqrt(values.size),
        "standard_deviation": spread,
        "percentiles": [each for percent in PERCENTILES if (each := _percentile(values, percent))],
        "efficiency_bins": _bins(np.array([row["efficiency"] for row in rows if "efficiency" in row])),
    }


def paired_difference(rows: Sequence[Row], best: Sequence[Row], column: str) -> dict[str, float]:
    """Return how far a point lies behind the best on the same samples, whose scatter then mostly cancels."""
    pairs = zip(rows, best, strict=True)
    steps = [own[column] - other[column] for own, other in pairs if column in own and column in other]
    if len(steps) < 2:
        return {}
    uncertainty = float(np.std(steps, ddof=1)) / math.sqrt(len(steps))
    return {"behind_best": float(np.mean(steps)), "behind_best_uncertainty": uncertainty}


def _percentile(ascending: Floats, percent: int) -> dict[str, float] | None:
    """The number of samples below a percentile is binomial. Too few samples to bracket it give None."""
    share, count = percent / 100, ascending.size
    reach = math.sqrt(share * (1 - share) / count)
    if min(share, 1 - share) * count < 2:
        return None
    low, value, high = np.quantile(ascending, [share - reach, share, share + reach]).tolist()
    return {"percent": percent, "value": value, "uncertainty": (high - low) / 2}


def _bins(efficiencies: Floats) -> list[dict[str, float]]:
    width, span = _BIN, float(np.ptp(efficiencies))
    while span < _FEWEST_BINS * width and width > _NARROWEST_BIN:
        width /= 10
    while span > _MOST_BINS * width:
        width *= 10
    numbers, counts = np.unique(np.floor(efficiencies / width), return_counts=True)
    return [
        {"from": round(number * width, 12), "to": round((number + 1) * width, 12), "share": count / efficiencies.size}
        for number, count in zip(numbers.tolist(), counts.tolist(), strict=True)
    ]


def cause_shares(nominal: float, alone: Mapping[str, Sequence[float]]) -> list[dict[str, Any]]:
    """Return each cause's effect on the mean, and its share of the variance, from samples with that cause alone."""
    variances = {cause: float(np.var(own, ddof=1)) if len(own) > 1 else 0.0 for cause, own in alone.items() if own}
    return [
        {
            "cause": cause,
            "mean_change": float(np.mean(alone[cause])) - nominal,
            "mean_change_uncertainty": math.sqrt(variance / len(alone[cause])),
            "variance_share": variance / (sum(variances.values()) or 1),
        }
        for cause, variance in variances.items()
    ]
