"""The objectives and their figures as text."""

from collections.abc import Mapping
from typing import Any

from gridsim.ui.view.numbers import KILOWATT_HOUR, milligrams, price, watt_hours, with_prefix

SUPERLATIVES = {
    "power": "the most power",
    "efficiency": "the highest efficiency",
    "cost": "the least cost per watt",
    "energy": "the most energy",
    "energy-cost": "the least cost per kWh",
    "metal": "the least metal",
}
MERIT_LABELS = {
    "p_mp": "Pmp",
    "efficiency": "Efficiency",
    "metal_mass": "Metal mass",
    "cost_per_watt": "Cost",
    "energy": "Energy",
    "cost_per_energy": "Cost of energy",
}


def merit_text(key: str, value: float) -> str:
    """Format one of the figures of `MERIT_LABELS`, with enough digits to tell close rivals apart."""
    if key == "p_mp":
        return with_prefix(value, "W", 5)
    if key == "efficiency":
        return f"{100 * value:.3f} %"
    if key == "energy":
        return watt_hours(value)
    if key == "cost_per_energy":
        return price(value * KILOWATT_HOUR, "/kWh")
    return milligrams(value) if key == "metal_mass" else price(value, "/W")


def merit_figures(values: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Return, by label, those figures of merit that `values` has under the keys with this prefix."""
    given = ((key, label, values.get(prefix + key)) for key, label in MERIT_LABELS.items())
    return {label: merit_text(key, value) for key, label, value in given if value is not None}
