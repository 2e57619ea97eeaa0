"""A result's figures of merit as text, for tables."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from gridsim.simulation.names import REAR_PARTS
from gridsim.ui.view.numbers import (
    KILOWATT_HOUR,
    celsius,
    current_density,
    error_in_percent,
    loss_labels,
    milligrams,
    price,
    specific_resistance,
    watt_hours,
    with_prefix,
)

if TYPE_CHECKING:
    from gridsim.design.design import Design
    from gridsim.simulation.api import Result

_WITHOUT_LIGHT = ("p_mp", "coverage", "front_metal_mass", "rear_metal_mass", "void_fraction", "t_max")
_LEAST_STEP = 5e-5
_ROUND_OFF = 1e-9


def key_figures(values: Mapping[str, Any]) -> dict[str, str]:
    """Return the formatted figures of merit by label, for those result keys that `values` has."""

    def mass(key: str) -> str:
        per_watt = values.get(f"{key}_per_watt")
        return milligrams(values[key]) + ("" if per_watt is None else f", {milligrams(per_watt, 'mg/W')}")

    forms: dict[str, tuple[str, Any]] = {
        "energy": ("Energy", watt_hours),
        "cost_per_energy": ("Cost of energy", lambda amount: price(amount * KILOWATT_HOUR, "/kWh")),
        "p_mp": ("Pmp", lambda watts: with_prefix(watts, "W", 5)),
        "p_mp_error": ("Error of Pmp", error_in_percent),
        "efficiency": ("Efficiency", percent),
        "standard_p_mp": ("Standard Pmp", lambda watts: with_prefix(watts, "W", 5)),
        "standard_efficiency": ("Standard efficiency", percent),
        "ff": ("FF", percent),
        "pseudo_ff": ("Pseudo-FF", percent),
        "i_sc": ("Isc", lambda amperes: with_prefix(amperes, "A", 5)),
        "j_sc": ("Jsc", current_density),
        "v_oc": ("Voc", lambda volts: with_prefix(volts, "V", 5)),
        "coverage": ("Metal", percent),
        "resistance_series": ("Rs", lambda ohms: with_prefix(ohms, "ohm")),
        "specific_resistance_series": ("Specific Rs", specific_resistance),
        "front_metal_mass": ("Front metal", lambda _: mass("front_metal_mass")),
        "rear_metal_mass": ("Rear metal", lambda _: mass("rear_metal_mass")),
        "silver_mass": ("Silver", lambda _: mass("silver_mass")),
        "cost_per_watt": ("Cost", lambda amount: price(amount, "/W")),
        "standard_metal_mass_per_watt": ("Standard metal use", lambda kilograms: milligrams(kilograms, "mg/W")),
        "geometric_fill_factor": ("Geometric FF", percent),
        "active_efficiency": ("Active efficiency", percent),
        "bandwidth": ("Bandwidth", lambda hertz: with_prefix(hertz, "Hz")),
        "return_p_mp": ("Pmp of the scan back", lambda watts: with_prefix(watts, "W", 5)),
        "bifaciality": ("Bifaciality", percent),
        "void_fraction": ("Voids", percent),
        "t_max": ("Hottest", celsius),
    }
    shown = forms if values.get("p_mp") != 0 else _WITHOUT_LIGHT
    figures = {
        label: formatted(values[key])
        for key, (label, formatted) in forms.items()
        if key in shown and values.get(key) is not None
    }
    return figures | back_contact_figures(values)


def back_contact_figures(values: Mapping[str, Any]) -> dict[str, str]:
    figures = {}
    for polarity, coverage in (values.get("polarity_coverages") or {}).items():
        parts = [f"{percent(coverage)} coverage"]
        if masses := values.get("polarity_metal_masses"):
            parts.append(milligrams(masses[polarity]))
        if resistances := values.get("polarity_resistances"):
            parts.append(specific_resistance(resistances[polarity] * values["area"]))
        figures[f"{polarity} polarity"] = ", ".join(parts)
    if shading := values.get("electrical_shading"):
        figures["Electrical shading"] = ", ".join(f"{cause} {percent(own)}" for cause, own in shading.items())
    return figures


def loss_shares(values: Mapping[str, Any], design: "Design", key: str = "losses") -> dict[str, float]:
    """Return each non-zero loss as a fraction of the ideal power, by label, given a result's keys."""
    labels, p_ideal = loss_labels(values, design), values["p_ideal"]
    return {labels.get(cause, cause): power / p_ideal for cause, power in values[key].items() if power and p_ideal}


class BudgetRow(NamedTuple):
    cause: str
    label: str
    power: float
    cost: float | None
    """For a resistance, the power [W] that the cell would gain without it."""
    is_part: bool = False
    """Whether this is the rear's part of the loss before it."""

    @property
    def size(self) -> float:
        return max(abs(self.power), abs(self.cost or 0.0))


def budget_rows(result: "Result") -> Iterator[BudgetRow]:
    """Yield each loss that is not zero, followed by its parts at the rear."""
    costs = result.resistance_costs or {}  # An old folder has none.
    labels = loss_labels(vars(result), result.design)
    parts = {f"rear_{name}": watts for name, watts in (result.rear_losses or {}).items()}
    for cause, power in result.losses.items():
        own = [name for name, whole in REAR_PARTS.items() if whole == cause]
        # Costs do not add up, so the rear's stand beside their own parts alone.
        row = BudgetRow(cause, labels.get(cause, cause), power, costs.get(cause))
        of_parts = [BudgetRow(name, labels[name], parts.get(name, 0.0), costs.get(name), is_part=True) for name in own]
        shown = [part for part in of_parts if part.size > _LEAST_STEP * result.p_ideal]
        if shown or row.size > _ROUND_OFF * result.p_ideal:
            yield from (row, *shown)


def fill_factor_steps(result: "Result") -> dict[str, float]:
    """Return the steps of the fill factor's waterfall that are large enough to print, by label."""
    labels = loss_labels(vars(result), result.design)
    return {labels.get(cause, cause): step for cause, step in result.ff_losses.items() if abs(step) >= _LEAST_STEP}


def percent(fraction: float) -> str:
    return f"{100 * fraction:z.2f} %"
