"""The figures of merit by which the optimiser, a sweep and a comparison rank designs."""

from collections.abc import Mapping, Sequence
from typing import Any

from gridsim.base.limits import Options
from gridsim.base.progress import Progress, quiet
from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError, excerpt, format_key, suggest
from gridsim.simulation.api import Result
from gridsim.simulation.networks import Device
from gridsim.studies.energy.hours import weather_file
from gridsim.studies.energy.year import solve_year

OF_POWER, OF_ENERGY = ("power", "efficiency", "cost"), ("energy", "energy-cost")
RANKINGS = (*OF_POWER, *OF_ENERGY)
MERIT_KEYS = {
    "power": "p_mp",
    "efficiency": "efficiency",
    "cost": "cost_per_watt",
    "energy": "energy",
    "energy-cost": "cost_per_energy",
    "metal": "metal_mass",
}
"""The result key that each objective ranks by."""

_SAME_AREA = 1 + 1e-6


def device_of(result: Result) -> Device:
    """Return the device of a result that is not a receiver's."""
    return result._solved.families[0].device


def under_each_light(design: Design) -> list[tuple[float, Design]]:
    """Return the weight and the design for each of `optimize.lights`, or else the design. The weights add up to one."""
    lights, cases = design.optimize.lights, []
    for index, light in enumerate(lights):
        try:
            cases.append((light.weight / sum(each.weight for each in lights), design.replace(light.set)))
        except DesignError as error:
            reason = f"{format_key(error.key)}: {error.reason}"
            raise source_of(design).locate(DesignError(reason, ("optimize", "lights", index, "set"))) from None
    return cases or [(1.0, design)]


def require_objective(name: object, known: Sequence[str]) -> None:
    if name is not None and name not in known:
        raise DesignError(f"{excerpt(name)} is not known; {suggest(str(name), known)}", ("objective",))


def require_inputs(design: Design, objective: str | None) -> None:
    """Refuse an objective for which the design lacks its prices or its weather."""
    if objective in ("cost", "energy-cost") and design.prices is None:
        reason = f"missing; the objective `{objective}` needs it, as in {{metal: 900 /kg, area: 6 /m2}}"
        raise source_of(design).locate(DesignError(reason, ("prices",)))
    if objective in OF_ENERGY:
        weather_file(design)


def default_objective(areas: Sequence[float], has_weather: bool) -> str:
    """Return `efficiency` for cells that differ in area, of which the largest would win on any other."""
    if areas and max(areas) > _SAME_AREA * min(areas):
        return "efficiency"
    return "energy" if has_weather else "power"


def is_minimised(objective: str) -> bool:
    return objective in ("cost", "energy-cost", "metal")


def with_energy(design: Design, values: dict[str, Any], options: Options, progress: Progress = quiet) -> dict[str, Any]:
    """Return the keys of a design's result and, if it has weather, those of its year."""
    if design.site.weather is None:
        return values
    if "losses" not in values:
        return values | {"energy": 0.0}  # Chance has left this sample no joint.
    year = solve_year(design, options, progress)
    warnings = (f"in the year, {text}" for text in year.warnings if text not in values["warnings"])
    both = {"converged": values["converged"] and year.converged, "warnings": [*values["warnings"], *warnings]}
    return values | both | year.figures(design)


def score(values: Mapping[str, Any], objective: str) -> float:
    """Return a number that is larger for a better result. It is zero for a result that lacks the figure."""
    value = float(values.get(MERIT_KEYS[objective]) or 0)
    return 1 / value if value and is_minimised(objective) else value
