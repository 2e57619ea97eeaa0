"""The public function `energy`, and its result."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from gridsim._version import versions
from gridsim.base.arrays import Floats
from gridsim.base.constants import TERRESTRIAL_SUN
from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS, Method, Options, require_tolerance
from gridsim.base.progress import quiet
from gridsim.design.design import Design, require_design, source_of
from gridsim.design.files import weather_setting
from gridsim.errors import issue_warnings
from gridsim.simulation.api import Result, solve_under_own_light
from gridsim.studies.energy.hours import ZERO_CELSIUS, Condition, under
from gridsim.studies.energy.year import HOUR, solve_year

# The temperatures [degC] at each irradiance [W/m2], from IEC 61853-1.
_MATRIX = {100: (15, 25), 200: (15, 25), 400: (15, 25, 50), 1100: (25, 50, 75)}
_MATRIX |= dict.fromkeys((600, 800, 1000), (15, 25, 50, 75))
_STANDARD = Condition(TERRESTRIAL_SUN, 0.0, ZERO_CELSIUS + 25)


@dataclass(frozen=True, eq=False, kw_only=True)
class Energy:
    """The result of `energy`, in SI units. docs/reference/energy.md gives the models.

    Attributes:
        energy: The energy [J] over all hours of the weather, each at maximum power.
        energy_error: Its estimated relative error, from the solves and from their small number.
        converged: Whether each of those two met the tolerance.
        standard_p_mp: The power [W] under 1000 W/m2 on the front alone, at 25 C.
        specific_energy: The ratio of `energy` to `standard_p_mp` [s]. Divide it by 3600 for kWh/kWp.
        performance_ratio: The ratio of `energy` to what the `irradiation` would give at the standard efficiency.
        irradiation: The light [J/m2] in the plane of the front, or the direct light for a concentrator.
        reflection: The fraction of that which is lost to its oblique incidence.
        rear_irradiation: The light [J/m2] that enters the rear.
        temperature: The mean temperature [K] of the cell, or of its heat sink, weighted by the light.
        ideal_energy: The energy [J] of the ideal cell, as in `Result.p_ideal`.
        losses: The energy [J] lost to each cause. The losses and `energy` add up to `ideal_energy`.
        cost_per_energy: With `prices`, the cost over the energy of these hours repeated for `prices.years` [1/J].
        conditions: For each solve, its `hours`, `irradiance`, `rear_irradiance`, `temperature` and `p_mp`.
        matrix: If it was asked for, the `irradiance`, `temperature`, `i_sc`, `v_oc`, `v_mp` and `p_mp` of each point
            of IEC 61853-1.
        seconds: The time taken [s].
        notes: Messages that say how the weather was interpreted.
        warnings: The messages that were issued as a `GridsimWarning`.
        hourly: The `irradiance`, `rear_irradiance` and `temperature` of each hour.
        design: The design, with its weather.

    Example:
        >>> _ = Path("day.csv").write_text("irradiance (W/m2),temperature (degC)\\n0,10\\n500,30\\n1000,50\\n")
        >>> day = gridsim.energy(gridsim.load("cell.yaml", {"light.suns": 1}), "day.csv")
        >>> len(day.conditions), day.performance_ratio < 1
        (2, True)
    """

    energy: float
    energy_error: float
    converged: bool
    standard_p_mp: float
    specific_energy: float
    performance_ratio: float
    irradiation: float
    reflection: float
    rear_irradiation: float
    temperature: float
    ideal_energy: float
    losses: dict[str, float]
    cost_per_energy: float | None = None
    conditions: list[dict[str, float]]
    matrix: list[dict[str, float]] | None
    seconds: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    hourly: dict[str, Floats] = field(repr=False)
    design: Design = field(repr=False)
    _is_direct: bool = field(repr=False)
    _options: Options = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `gridsim energy --json` prints."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        listed = {"notes": list(self.notes), "warnings": list(self.warnings)}
        return versions() | {key: value for key, value in values.items() if value is not None} | listed

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files of `gridsim energy --out`."""
        from gridsim.ui.presentation import write_energy

        write_energy(self, Path(folder))

    def _repr_html_(self) -> str:
        from gridsim.ui.presentation import energy_html

        return energy_html(self)


def energy(
    design: Design,
    weather: str | os.PathLike[str] | None = None,
    *,
    matrix: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    method: Method = "auto",
    max_unknowns: int = MAX_UNKNOWNS,
    max_shapes: int = MAX_SHAPES,
    progress: Callable[[str], None] | None = None,
) -> Energy:
    """Find the energy that a design gives in a year of weather.

    Args:
        design: The design. Its section `site` says how it stands.
        weather: A TMY3, EPW or PVGIS year, or a table of hours. The default is the design's `site.weather`.
        matrix: Whether to solve also the 22 conditions of IEC 61853-1.
        tolerance: The relative error allowed in each solve, and again for their small number.
        method: The method of each solve, as in `simulate`.
        max_unknowns: The largest number of unknowns in a solve.
        max_shapes: The largest number of shapes in the layout.
        progress: A function that is called with each progress message.

    Returns:
        The energy, its error and its losses. Each of the warnings is also issued as a `GridsimWarning`.

    Raises:
        DesignError: The design, the weather or an option is invalid.
        SolveError: The equations could not be solved.
        TypeError: `design` is not a `Design`.

    Example:
        >>> _ = Path("hour.csv").write_text("irradiance (W/m2),temperature (degC)\\n1000,25\\n0,25\\n")
        >>> hour = gridsim.energy(gridsim.load("cell.yaml", {"light.suns": 1}), "hour.csv")
        >>> round(hour.specific_energy)
        3600
    """
    require_design(design, "energy")
    require_tolerance(tolerance)
    started, report = time.perf_counter(), progress or quiet
    design = design.replace(weather_setting(source_of(design).folder, weather))
    options = Options(tolerance, max_unknowns, max_shapes, method)
    year = solve_year(design, options, report)
    hours = year.hours

    def solve(condition: Condition) -> Result:
        report(f"solving {condition.front:g} W/m2 at {condition.temperature - ZERO_CELSIUS:.3g} C")
        return solve_under_own_light(under(design, condition, hours.is_direct), options)

    rated = [Condition(float(own), 0.0, ZERO_CELSIUS + each) for own in sorted(_MATRIX) for each in _MATRIX[own]]
    results = {condition: solve(condition) for condition in (rated if matrix else [_STANDARD])}
    standard, light = results[_STANDARD], hours.front + hours.rear
    specific_energy = year.energy / (standard.p_mp or np.inf)
    warnings = tuple(dict.fromkeys([*year.warnings, *(text for each in results.values() for text in each.warnings)]))
    issue_warnings(warnings)
    return Energy(
        **year.figures(design),
        converged=year.converged and all(each.converged for each in results.values()),
        standard_p_mp=standard.p_mp,
        specific_energy=specific_energy,
        performance_ratio=specific_energy * TERRESTRIAL_SUN / (HOUR * hours.incident or np.inf),
        irradiation=HOUR * hours.incident,
        reflection=(hours.incident - float(hours.front.sum())) / (hours.incident or 1),
        rear_irradiation=HOUR * float(hours.rear.sum()),
        temperature=float(np.average(hours.temperature, weights=light)),
        ideal_energy=year.total("p_ideal"),
        losses=year.losses,
        conditions=[{"hours": own, **_named(condition), "p_mp": result.p_mp} for own, condition, result in year.points],
        matrix=[_matrix_point(*each) for each in results.items()] if matrix else None,
        seconds=time.perf_counter() - started,
        notes=(*hours.notes, *standard.notes),
        warnings=warnings,
        hourly=_named((hours.front.copy(), hours.rear.copy(), hours.temperature.copy())),
        design=design,
        _is_direct=hours.is_direct,
        _options=options,
    )


def _named(values: tuple[Any, ...]) -> dict[str, Any]:
    return dict(zip(("irradiance", "rear_irradiance", "temperature"), values, strict=True))


def _matrix_point(condition: Condition, result: Result) -> dict[str, float]:
    figures = {key: getattr(result, key) for key in ("i_sc", "v_oc", "v_mp", "p_mp")}
    return {"irradiance": condition.front, "temperature": condition.temperature, **figures}
