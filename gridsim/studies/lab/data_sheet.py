"""The public function `match`, which fits a design to the four figures of a data sheet."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import lsq_linear

from gridsim._version import versions
from gridsim.base.arrays import Floats
from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS, Method, Options, require_tolerance
from gridsim.base.scalars import CURRENT, VOLTAGE, Scalar, read_option
from gridsim.design.design import Design, require_design, source_of
from gridsim.design.quantities import quantities
from gridsim.errors import DesignError, issue_warnings
from gridsim.simulation.api import Result, solve_under_own_light

FIGURES = ("i_sc", "v_oc", "v_mp", "p_mp")
# The power is flat about its maximum, so a data sheet knows that voltage less well.
_WEIGHTS = np.array([1.0, 1.0, 0.2, 1.0])
# A data sheet's figures are rounded, and are medians over a class of modules.
_GOOD = np.array([0.005, 0.005, 0.015, 0.005])
_STEPS = np.array([0.02, 0.3, 0.01, 0.01])
_MOST_ROUNDS, _LAST_CHANGE = 12, 1e-4
_NOTICEABLE = 2e-3
# A data sheet whose Isc or Voc is further off than these factors is that of another device.
_MOST_RATIOS = 1.5, 1.15
_MOST_RECOMBINATION = 8.0  # the logarithm of the factor
_STANDARD: dict[str, Any] = {
    "light.suns": 1,
    "light.rear": None,
    "light.shadow": None,
    "light.profile": None,
    "curve": {},
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Match:
    """The result of `match`, in SI units.

    Attributes:
        design: The design with the fitted values.
        changes: Those values by dotted path, as a design file holds them.
        wanted: The data sheet's `i_sc`, `v_oc`, `v_mp` and `p_mp`.
        found: The same figures of the fitted design.
        converged: Whether these agree within 0.5 %, or 1.5 % for `v_mp`, and the last solve met its tolerance.
        warnings: The messages that were issued as a `GridsimWarning`.

    Example:
        >>> sheet = {"i_sc": "5 mA", "v_oc": "0.62 V", "i_mp": "4.6 mA", "v_mp": "0.5 V"}
        >>> sorted(gridsim.match(gridsim.load("cell.yaml"), **sheet).found)
        ['i_sc', 'p_mp', 'v_mp', 'v_oc']
    """

    design: Design = field(repr=False)
    changes: dict[str, Any]
    wanted: dict[str, float]
    found: dict[str, float]
    converged: bool
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `gridsim match --json` prints."""
        own = {key: getattr(self, key) for key in ("changes", "wanted", "found", "converged")}
        return {**versions(), **own, "warnings": list(self.warnings)}


@dataclass(frozen=True)
class _Knobs:
    """The logarithms of the factors on the photocurrent and on all recombination, a resistance and a shunt.

    The last two are in units of a cell's Voc over its Isc.
    """

    design: Design
    resistance: float
    """That unit [ohm]."""
    area: float
    """That of one cell [m2]."""

    @property
    def start(self) -> Floats:
        assert self.design.junction
        shunt = self.resistance * self.area / (self.design.junction.shunt or np.inf)
        return np.array([0.0, 0.0, self.design.external.series_resistance / self._external, shunt])

    @property
    def _external(self) -> float:
        """The `external` resistance lies in series with all stripes of a module."""
        return self.resistance * self.design.cell_count

    def changes(self, values: Floats) -> dict[str, Any]:
        light, recombination, resistance, shunt = values.tolist()
        factors = {"photocurrent": light, "rear_photocurrent": light, "lifetime": -recombination}
        factors["majority_lifetime"] = -recombination
        changes: dict[str, Any] = {}
        for each in quantities(self.design).values():
            name = str(each.key[-1])
            if each.value and (name in factors or name.startswith("j0")):
                changes[each.path] = each.scalar.written(each.value * np.exp(factors.get(name, recombination)), 5)
        changes["external.series_resistance"] = f"{1e3 * self._external * max(resistance, 0):.5g} mohm"
        changes["junction.shunt"] = f"{1e4 * self.resistance * self.area / shunt:.5g} ohm cm2" if shunt > 1e-7 else None
        return changes


def match(
    design: Design,
    *,
    i_sc: str,
    v_oc: str,
    i_mp: str,
    v_mp: str,
    tolerance: float = DEFAULT_TOLERANCE,
    method: Method = "auto",
    max_unknowns: int = MAX_UNKNOWNS,
    max_shapes: int = MAX_SHAPES,
    progress: Callable[[str], None] | None = None,
) -> Match:
    """Fit a cell or a module to a data sheet's figures at one sun on the front and 25 C.

    The photocurrent and all recombination are scaled, and `external.series_resistance` and `junction.shunt` are set.
    The grid stays as it is, so a fill factor above its own cannot be reached.

    Args:
        design: A single junction with a `photocurrent`, and `diodes` or a silicon wafer.
        i_sc: The short-circuit current with its unit, such as "13.9 A".
        v_oc: The open-circuit voltage with its unit.
        i_mp: The current at maximum power with its unit.
        v_mp: The voltage at maximum power with its unit.
        tolerance: The relative tolerance of each solve, as in `simulate`.
        method: The method of each solve, as in `simulate`.
        max_unknowns: The largest number of unknowns in a solve.
        max_shapes: The largest number of shapes in the layout.
        progress: A function that is called with each progress message.

    Returns:
        The fitted design and its figures. Each of the warnings is also issued as a `GridsimWarning`.

    Raises:
        DesignError: A figure is invalid or far from the design's, or the design has nothing to fit.
        SolveError: The equations could not be solved.
        TypeError: `design` is not a `Design`.

    Example:
        >>> sheet = {"i_sc": "5 mA", "v_oc": "0.62 V", "i_mp": "4.6 mA", "v_mp": "0.5 V"}
        >>> fitted = gridsim.match(gridsim.load("cell.yaml"), **sheet)
        >>> fitted.converged, round(fitted.found["v_oc"], 3)
        (True, 0.62)
    """
    require_design(design, "match")
    require_tolerance(tolerance)
    wanted, options = _read_sheet(i_sc, v_oc, i_mp, v_mp), Options(tolerance, max_unknowns, max_shapes, method)
    with source_of(design).locating():
        _require_knobs(design)
    rated = design.replace(_STANDARD | {"mount": None, "cell.temperature_map": None, "cell.temperature": "25 degC"})

    def solve(changes: dict[str, Any]) -> tuple[Result, Floats]:
        result = solve_under_own_light(rated.replace(changes), options)
        if progress:
            progress(f"fitting, at {result.p_mp:.5g} W")
        return result, np.log(np.maximum([getattr(result, key) for key in FIGURES], 1e-300) / wanted)

    result, misfit = solve({})
    _require_alike(result, misfit)
    in_series = design.receiver.series_count if design.receiver else design.cell_count
    cells = design.receiver.count if design.receiver else design.cell_count
    knobs = _Knobs(design, result.v_oc / result.i_sc * cells / in_series**2, result.area / cells)
    values = knobs.start
    lowest, highest = np.array(
        [[-1, -_MOST_RECOMBINATION, 0, 0], [1, _MOST_RECOMBINATION, 1 + values[2], 1 + values[3]]]
    )
    slopes = np.transpose([solve(knobs.changes(values + step))[1] - misfit for step in np.diag(_STEPS)]) / _STEPS
    for _ in range(_MOST_ROUNDS):
        step = lsq_linear(_WEIGHTS[:, None] * slopes, -_WEIGHTS * misfit, (lowest - values, highest - values), "bvls").x
        if np.abs(_WEIGHTS * (slopes @ step)).max() < _LAST_CHANGE:
            break
        values, before = values + step, misfit
        result, misfit = solve(knobs.changes(values))
        scaled = step / _STEPS**2
        slopes += np.outer(misfit - before - slopes @ step, scaled) / (scaled @ step)  # Broyden's update

    warnings = (*result.warnings, *(_misses(misfit, values) or _at_limit(misfit, values)))
    issue_warnings(warnings)
    return Match(
        design=design.replace(knobs.changes(values)),
        changes=knobs.changes(values),
        wanted=dict(zip(FIGURES, wanted.tolist(), strict=True)),
        found={key: getattr(result, key) for key in FIGURES},
        converged=result.converged and not _misses(misfit, values),
        warnings=warnings,
    )


def _read_sheet(i_sc: str, v_oc: str, i_mp: str, v_mp: str) -> Floats:
    given = {"--isc": (i_sc, CURRENT), "--voc": (v_oc, VOLTAGE), "--imp": (i_mp, CURRENT), "--vmp": (v_mp, VOLTAGE)}
    short, unloaded, current, voltage = (
        read_option(text, Scalar(dimension, 1e-15, 1e5), option) or 0.0 for option, (text, dimension) in given.items()
    )
    for option, other, ratio in (("--imp", "--isc", current / short), ("--vmp", "--voc", voltage / unloaded)):
        if not 0.5 <= ratio < 1:
            raise DesignError(f"must lie between half of {other} and all of it", (option,))
    return np.array([short, unloaded, voltage, voltage * current])


def _require_knobs(design: Design) -> None:
    if design.junction is None:
        raise DesignError(
            "four figures cannot tell subcells apart, so only a single `junction` is fitted", ("junctions",)
        )
    if design.junction.photocurrent is None:
        raise DesignError(
            "missing; the fit scales it, so give it in place of a response or a curve", ("junction", "photocurrent")
        )
    names = (str(each.key[-1]) for each in quantities(design).values() if each.value)
    if not any(name == "lifetime" or name.startswith("j0") for name in names):
        raise DesignError("the fit scales each `j0` and the wafer's `lifetime`, and the design has none", ("junction",))


def _require_alike(result: Result, misfit: Floats) -> None:
    for option, own, off, most in (
        ("--isc", f"{result.i_sc:.4g} A", misfit[0], _MOST_RATIOS[0]),
        ("--voc", f"{result.v_oc:.4g} V", misfit[1], _MOST_RATIOS[1]),
    ):
        if abs(off) > np.log(most):
            advice = "check its cells' size, number and wiring"
            advice += ", and give the figures of one cut piece" * bool(result.design.cell.cut)
            raise DesignError(f"is far from the design's {own}; {advice}", (option,))


def _misses(misfit: Floats, values: Floats) -> list[str]:
    found = [
        f"{key} by {100 * np.expm1(off):+.2g} %"
        for key, off, most in zip(FIGURES, misfit, _GOOD, strict=True)
        if abs(off) > most
    ]
    if not found:
        return []
    cause = "; the design's own grid resists too much for it" * _resists_too_much(misfit, values)
    return [f"the fitted design misses the data sheet's {', '.join(found)}{cause}"]


def _resists_too_much(misfit: Floats, values: Floats) -> bool:
    return bool(values[2] < 1e-9 and misfit[2:].min() < -_NOTICEABLE)


def _at_limit(misfit: Floats, values: Floats) -> list[str]:
    reason = "the design resists more than the data sheet's cell, even without an external resistance"
    return [f"{reason}; check its pads, lines, contacts and sheets"] * _resists_too_much(misfit, values)
