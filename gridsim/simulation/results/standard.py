"""The figures at standard conditions, by which a cell with light on its rear compares with any other."""

from dataclasses import replace
from typing import Any

from gridsim.design.design import Design
from gridsim.simulation.results.other_lights import under_one_sun
from gridsim.simulation.results.result import Result

_MASSES = ("metal_mass", "front_metal_mass", "rear_metal_mass")


def with_standard_figures(result: Result, p_mp: float) -> Result:
    """Return the result with the figures that follow from its maximum power [W] at standard conditions."""
    masses = {name: getattr(result, name) for name in _MASSES}
    per_watt: dict[str, Any] = {
        f"standard_{name}_per_watt": mass / p_mp for name, mass in masses.items() if mass is not None and p_mp
    }
    efficiency = p_mp / (result.design.light.one_sun * result.area)
    return replace(result, standard_p_mp=p_mp, standard_efficiency=efficiency, **per_watt)


def at_standard_conditions(design: Design) -> Design:
    """Return the design under one uniform sun on its front alone, at its reference temperature."""
    temperature = f"{float(design.cell.reference_temperature)!r} K"
    changes: dict[str, Any] = {
        "cell.temperature": temperature,
        "cell.temperature_map": None,
        "mount": None,
        "curve": {},
    }
    return under_one_sun(design, on_rear=False).replace(changes)
