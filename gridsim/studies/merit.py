"""The figures of merit by which the optimiser, a sweep and a comparison rank designs."""

from collections.abc import Mapping, Sequence
from typing import Any

from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError, excerpt, format_key, suggest
from gridsim.simulation.api import Result
from gridsim.simulation.networks import Device

RANKINGS = ("power", "efficiency", "cost")
MERIT_KEYS = {"power": "p_mp", "efficiency": "efficiency", "cost": "cost_per_watt", "metal": "metal_mass"}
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


def require_prices(design: Design) -> None:
    if design.prices is None:
        reason = "missing; the objective `cost` needs it, as in {metal: 900 /kg, area: 6 /m2}"
        raise source_of(design).locate(DesignError(reason, ("prices",)))


def default_objective(areas: Sequence[float]) -> str:
    """Return `efficiency` for cells that differ in area, of which the largest would win on `power`."""
    return "efficiency" if areas and max(areas) > _SAME_AREA * min(areas) else "power"


def is_minimised(objective: str) -> bool:
    return objective in ("cost", "metal")


def score(values: Mapping[str, Any], objective: str) -> float:
    """Return a number that is larger for a better result. It is zero for a result that lacks the figure."""
    value = float(values.get(MERIT_KEYS[objective]) or 0)
    return 1 / value if value and is_minimised(objective) else value
