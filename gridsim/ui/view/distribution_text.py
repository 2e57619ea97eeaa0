"""The distribution of a random sweep as text."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from gridsim.ui.view.merit import merit_text


def describe_distribution(distribution: Mapping[str, Any]) -> Iterator[str]:
    key, mean = distribution["of"].removeprefix("mean."), distribution["mean"]

    def relative(amount: float, sign: str = "") -> str:
        return f"{100 * amount / (mean or 1):{sign}z.2g} %"

    failed = f", without {distribution['failed']:,} that failed" * bool(distribution["failed"])
    yield f"  {'Samples':<20}{distribution['samples']:,}{failed}"
    yield f"  {'Mean':<20}{merit_text(key, mean)} +/- {relative(distribution['mean_uncertainty'])}"
    yield f"  {'Standard deviation':<20}{relative(distribution['standard_deviation'])}"
    for each in distribution["percentiles"]:
        label = f"{each['percent']} % lie below"
        yield f"  {label:<20}{merit_text(key, each['value'])} +/- {relative(each['uncertainty'])}"
    if (nominal := distribution.get("nominal")) is not None:
        yield f"  {'Without chance':<20}{merit_text(key, nominal)}"
    for each in distribution.get("causes", ()):
        change = f"{relative(each['mean_change'], '+')} +/- {relative(each['mean_change_uncertainty'])}"
        share = f"{100 * each['variance_share']:.0f} %"
        yield f"  {each['cause']} changes the mean by {change}, and gives {share} of the variance"
    for each in distribution["efficiency_bins"]:
        digits = max(round(-math.log10(100 * (each["to"] - each["from"]))), 0)
        limits = f"{100 * each['from']:.{digits}f} to {100 * each['to']:.{digits}f} %"
        yield f"  Efficiency {limits}: {100 * each['share']:.3g} % of the cells"


def behind_best(distribution: Mapping[str, Any]) -> str:
    """Return a point's difference from the best one on the same samples, or nothing for that one."""
    if "behind_best" not in distribution:
        return ""
    best = distribution["mean"] - distribution["behind_best"]
    step, doubt = (100 * distribution[key] / (best or 1) for key in ("behind_best", "behind_best_uncertainty"))
    return f"{step:+z.3g} +/- {doubt:.2g} %"
