"""The figures of a `Result` that follow from others. Cells, receivers and the page all take them from here."""

from collections.abc import Iterable, Mapping
from typing import Any

from gridsim.design.design import Design
from gridsim.simulation.device.feasibility import efficiency_of

MASSES = ("metal_mass", "front_metal_mass", "rear_metal_mass")
PER_WATT = (*MASSES, "silver_mass", "cost")


def with_derived(design: Design, given: Mapping[str, Any], heat: float | None = None) -> dict[str, Any]:
    """Return the `given` figures with those that follow from them.

    Args:
        design: The design of a cell or of a receiver.
        given: At least `i_sc`, `v_oc`, `v_mp`, `p_mp`, `area` and `power_on_cell`, and any of the `PER_WATT`.
        heat: The Joule heat [W] at maximum power, if it is known.
    """
    p_mp = given["p_mp"]
    in_series = design.receiver.series_count if design.receiver else design.cell_count
    area_in_parallel = given["area"] / in_series
    i_mp = p_mp / given["v_mp"] if p_mp else 0.0
    derived = {
        "i_mp": i_mp,
        "j_sc": given["i_sc"] / area_in_parallel,
        "j_mp": i_mp / area_in_parallel,
        "ff": p_mp / (given["i_sc"] * given["v_oc"]) if p_mp else 0.0,
        "efficiency": efficiency_of(design, p_mp, given["power_on_cell"]),
        **per_watt(given, p_mp, PER_WATT),
    }
    if heat is not None:
        resistance = heat / i_mp**2 if p_mp else 0.0
        derived["resistance_series"] = resistance
        derived["specific_resistance_series"] = resistance * area_in_parallel / in_series
    return {**given, **derived}


def per_watt(figures: Mapping[str, Any], p_mp: float, names: Iterable[str], prefix: str = "") -> dict[str, Any]:
    given = (name for name in names if p_mp and figures.get(name) is not None)
    return {f"{prefix}{name}_per_watt": figures[name] / p_mp for name in given}
