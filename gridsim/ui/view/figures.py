"""A result's headline figures as text, for tables."""

from collections.abc import Mapping
from typing import Any

from gridsim.ui.view.numbers import LOSS_LABELS, celsius, error_in_percent, with_prefix


def key_figures(values: Mapping[str, Any]) -> dict[str, str]:
    """By label, from those result keys that are there."""
    forms: dict[str, tuple[str, Any]] = {
        "p_mp": ("Pmp", lambda watts: with_prefix(watts, "W", 5)),
        "p_mp_error": ("Error of Pmp", error_in_percent),
        "efficiency": ("Efficiency", percent),
        "ff": ("FF", percent),
        "i_sc": ("Isc", lambda amperes: with_prefix(amperes, "A", 5)),
        "v_oc": ("Voc", lambda volts: with_prefix(volts, "V", 5)),
        "coverage": ("Metal", percent),
        "resistance_series": ("Rs", lambda ohms: with_prefix(ohms, "ohm")),
        "void_fraction": ("Voids", percent),
        "t_max": ("Hottest", celsius),
    }
    shown = forms if values.get("p_mp") != 0 else ("p_mp", "coverage", "void_fraction", "t_max")  # the rest need light
    return {forms[key][0]: forms[key][1](values[key]) for key in shown if values.get(key) is not None}


def loss_shares(losses: Mapping[str, float], p_ideal: float) -> dict[str, float]:
    """By label, the part of the ideal power that each cause takes, if it takes any."""
    return {LOSS_LABELS.get(cause, cause): power / p_ideal for cause, power in losses.items() if power and p_ideal}


def percent(fraction: float) -> str:
    return f"{100 * fraction:z.2f} %"
