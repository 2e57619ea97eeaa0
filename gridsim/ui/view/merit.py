"""The objectives and their figures as text."""

from collections.abc import Mapping
from typing import Any

from gridsim.ui.view.figures import key_figures
from gridsim.ui.view.numbers import milligrams, with_prefix

SUPERLATIVES = {
    "power": "the most power",
    "efficiency": "the highest efficiency",
    "cost": "the least cost per watt",
    "metal": "the least metal",
}
MERIT_LABELS = {"p_mp": "Pmp", "efficiency": "Efficiency", "metal_mass": "Metal mass", "cost_per_watt": "Cost"}


def merit_text(key: str, value: float) -> str:
    """Format one of the figures of `MERIT_LABELS`, with enough digits to tell close rivals apart."""
    if key == "p_mp":
        return with_prefix(value, "W", 5)
    if key == "efficiency":
        return f"{100 * value:.3f} %"
    return milligrams(value) if key == "metal_mass" else f"{value:#.5g}".rstrip(".") + " /W"


def merit_figures(values: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Return, by label, those figures of merit that `values` has under the keys with this prefix."""
    given = ((key, label, values.get(prefix + key)) for key, label in MERIT_LABELS.items())
    return {label: merit_text(key, value) for key, label, value in given if value is not None}


def figures_with_cost(values: Mapping[str, Any]) -> dict[str, str]:
    """Return a result's key figures by label, led by its cost per watt if it has one."""
    return merit_figures({"cost_per_watt": values.get("cost_per_watt")}) | key_figures(values)
