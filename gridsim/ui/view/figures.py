"""A result's figures of merit as text, for tables."""

from collections.abc import Mapping
from typing import Any

from gridsim.ui.view.numbers import LOSS_LABELS, celsius, error_in_percent, with_prefix


def key_figures(values: Mapping[str, Any]) -> dict[str, str]:
    """Return the formatted figures of merit by label, for those result keys that `values` has."""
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
    return {
        label: formatted(values[key])
        for key, (label, formatted) in forms.items()
        if key in shown and values.get(key) is not None
    }


def loss_shares(losses: Mapping[str, float], p_ideal: float) -> dict[str, float]:
    """Return each non-zero loss as a fraction of the ideal power, by label."""
    return {LOSS_LABELS.get(cause, cause): power / p_ideal for cause, power in losses.items() if power and p_ideal}


def percent(fraction: float) -> str:
    return f"{100 * fraction:z.2f} %"
