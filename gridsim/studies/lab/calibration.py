"""Values of the distributed model, fitted to measured curves. The grid's resistance is the model's own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from gridsim.base.arrays import Floats
from gridsim.base.extrapolation import extrapolate, extrapolation_error
from gridsim.cell.materials import Materials
from gridsim.circuit.network import Network
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design
from gridsim.design.quantities import Quantity, find_quantity, quantities, scalar_of
from gridsim.errors import DesignError, SolveError
from gridsim.studies.lab.bench import Bench, Meshes, at_temperature
from gridsim.studies.lab.curve import Curve
from gridsim.studies.lab.estimates import Spread, Yardstick, require_knee
from gridsim.studies.lab.reading import ASSUMED_AREA

_ACCURACY = 1e-7
_STEP = 1e-3
_MOST_EVALUATIONS = 60
_DECADES = 12
_WIDENINGS = 10
# No curve is taken to be known better than this part of its current.
_LEAST_NOISE = 1e-5


@dataclass(frozen=True)
class Calibration:
    design: Design
    curves: list[Curve]
    values: dict[str, float]
    uncertainty: dict[str, float]
    fitted: list[Floats]
    notes: list[str]
    doubts: list[str]
    converged: bool


@dataclass(frozen=True)
class _Variable:
    """Resistances add, so they vary as they are, over their start. The others vary by their logarithm."""

    quantity: Quantity
    start: float

    @property
    def is_linear(self) -> bool:
        return "resist" in str(self.quantity.key[-1]) or self.quantity.key[-1] == "thickness"

    def value(self, x: float) -> float:
        return self.start * float(1 + x if self.is_linear else np.exp(x))

    def slope(self, x: float) -> float:
        return self.start if self.is_linear else self.value(x)

    @property
    def bounds(self) -> tuple[float, float]:
        scalar = self.quantity.scalar
        low, high = max(1.01 * scalar.least / self.start, 10.0**-_DECADES), 0.99 * scalar.most / self.start
        if self.is_linear:
            return max(low, 1e-6) - 1, min(high, 1e6) - 1
        return float(np.log(low)), float(np.log(min(high, 10.0**_DECADES)))


class _Problem:
    """Its unknowns are the variables, and then the logarithm of each fitted level of light."""

    def __init__(self, design: Design, curves: list[Curve], variables: list[_Variable], bench: Bench) -> None:
        self.design, self.curves, self.variables, self.bench = design, curves, variables, bench
        knows_light = any(variable.quantity.key[-1] == "photocurrent" for variable in variables)
        self.suns = [_starting_suns(design, curve, knows_light, bench) for curve in curves]
        self.lit = [index for index, curve in enumerate(curves) if curve.kind == "light" and not knows_light]
        self.yardsticks, self.noise = list(map(Yardstick, curves)), np.ones(len(curves))
        self.meshes: list[Meshes] = []
        self.warnings: list[str] = []

    def materials(self, x: Floats, digits: int = 15) -> dict[str, Any]:
        pairs = zip(self.variables, x.tolist(), strict=False)
        return {v.quantity.path: v.quantity.scalar.written(v.value(own), digits) for v, own in pairs}

    def light(self, x: Floats, index: int) -> float:
        own = x[len(self.variables) + self.lit.index(index)] if index in self.lit else 0.0
        return self.suns[index] * float(np.exp(own))

    def changes(self, x: Floats, index: int) -> dict[str, Any]:
        return {**self.materials(x), "light.suns": self.light(x, index)}

    def mesh_for(self, x: Floats) -> None:
        self.meshes, self.warnings = [], []
        for index, curve in enumerate(self.curves):
            span = {"from": f"{curve.voltage[0]} V", "to": f"{curve.voltage[-1]} V"}
            heat = at_temperature(self.design, curve.temperature or float(Materials(self.design).temperature))
            refinement = self.bench.refine(self.design.replace({**self.changes(x, index), **heat, "curve": span}))
            self.meshes.append(Meshes.of(self.bench, refinement))
            self.warnings += self.bench.warnings(refinement)

    def currents(self, x: Floats, index: int, part: slice) -> list[Floats]:
        return self.meshes[index].each(self.changes(x, index), partial(_currents, self.curves[index].voltage), part)

    def fitted(self, x: Floats) -> list[Floats]:
        return [extrapolate(m.levels, self.currents(x, i, slice(-2, None))) for i, m in enumerate(self.meshes)]

    def errors(self, index: int, current: Floats) -> Floats:
        return np.asarray(self.yardsticks[index].errors(current) / self.noise[index])

    def residuals(self, x: Floats) -> Floats:
        self.bench.progress("fitting " + ", ".join(self.materials(x, 4).values()))
        try:
            return np.concatenate([self.errors(*numbered) for numbered in enumerate(self.fitted(x))])
        except (SolveError, DesignError):  # a step too far, which the optimiser then shortens
            return np.full(sum(curve.voltage.size for curve in self.curves), np.inf)

    def jacobian(self, x: Floats, least_steps: Floats | None = None) -> Floats:
        """On the middle mesh: it only steers, and scales the uncertainty."""
        count, blocks = len(self.variables), []
        for index, curve in enumerate(self.curves):
            block, (base,) = np.zeros((curve.voltage.size, x.size)), self.currents(x, index, slice(1, 2))
            for column in (*range(count), *([count + self.lit.index(index)] if index in self.lit else [])):
                step = _STEP * (max(1 + x[column], 0.1) if column < count and self.variables[column].is_linear else 1)
                step = step if least_steps is None else max(step, least_steps[column])
                (moved,) = self.currents(x + step * (np.arange(x.size) == column), index, slice(1, 2))
                block[:, column] = (self.errors(index, moved) - self.errors(index, base)) / step
            blocks.append(block)
        return np.vstack(blocks)

    def spread(self, x: Floats, jacobian: Floats, residuals: Floats) -> Spread:
        """Near zero a contact's resistance goes as a root, whose slope says nothing of larger values.

        So the slope of an open resistance is taken over as long a step as it is uncertain.
        """
        spread, steps = Spread.of(jacobian, residuals), np.zeros(x.size)
        is_linear = np.array([variable.is_linear for variable in self.variables] + [False] * len(self.lit))
        for _ in range(_WIDENINGS):
            wanted = np.minimum(2 * spread.deviations, 1e4) * (is_linear & (spread.deviations > (1 + x) / 2))
            if (wanted <= 1.2 * steps).all():
                break
            steps = np.maximum(wanted, steps)
            spread = Spread.of(self.jacobian(x, steps), residuals)
        return spread

    def weigh_by_own_noise(self, x: Floats) -> None:
        errors = (yardstick.errors(fitted) for yardstick, fitted in zip(self.yardsticks, self.fitted(x), strict=True))
        self.noise = np.maximum([np.sqrt(np.mean(own**2)) for own in errors], _LEAST_NOISE)

    def mesh_error(self, x: Floats, response: Floats) -> Floats:
        """How far the meshes' error may move each unknown."""
        error, start = np.zeros(x.size), 0
        for index, (meshes, curve) in enumerate(zip(self.meshes, self.curves, strict=True)):
            own, start = response[:, start : start + curve.voltage.size], start + curve.voltage.size
            shifts = np.array([own @ self.errors(index, current) for current in self.currents(x, index, slice(None))])
            error += [extrapolation_error(meshes.levels, column.tolist()) for column in shifts.T]
        return error


def calibrate(design: Design, curves: Sequence[Curve], paths: Sequence[str] | None, bench: Bench) -> Calibration:
    variables = _variables(design, paths)
    area, notes, doubts = bench.family(design).device.area, [], []
    curves = [_on_area(curve, area) for curve in curves]
    for curve in curves:
        if curve.kind == "suns-voc":
            raise curve.error("is a Suns-Voc curve; fit it without --design, or give light and dark curves")
        require_knee(curve, len(variables) + 1)
        if curve.area and abs(curve.area / area - 1) > 0.1:
            doubts.append(f"{curve.name} is of {1e4 * curve.area:.4g} cm2, but the design has {1e4 * area:.4g} cm2")
        if curve.temperature is None:
            notes.append(f"{curve.name} is taken to be at the design's {float(Materials(design).temperature):g} K")
    problem = _Problem(design, curves, variables, bench)
    x = np.zeros(len(variables) + len(problem.lit))
    lower, upper = np.transpose([*(variable.bounds for variable in variables), *[(-3.0, 3.0)] * len(problem.lit)])

    # The optimiser's first step is as long as its start is far from zero, so it sees all unknowns raised by one.
    def residuals(raised: Floats) -> Floats:
        return problem.residuals(raised - 1)

    def jacobian(raised: Floats) -> Floats:
        return problem.jacobian(raised - 1)

    # The first pass finds the values that the meshes must suit, and the noise of each curve.
    for is_last in (False, True):
        problem.mesh_for(x)
        if is_last:
            problem.weigh_by_own_noise(x)
        outcome = least_squares(
            residuals,
            x + 1,
            jacobian,
            (lower + 1, upper + 1),
            ftol=1e-5 if is_last else 1e-3,
            xtol=1e-6,
            gtol=None,
            max_nfev=_MOST_EVALUATIONS,
        )
        x = outcome.x - 1

    spread = problem.spread(x, np.asarray(outcome.jac), outcome.fun)
    deviations = np.hypot(spread.deviations, problem.mesh_error(x, spread.response))
    values = {v.quantity.path: v.value(own) for v, own in zip(variables, x, strict=False)}
    uncertainty = {
        v.quantity.path: float(v.slope(own) * d) for v, own, d in zip(variables, x, deviations, strict=False)
    }
    doubts += spread.doubts(list(values), [uncertainty[path] / value for path, value in values.items()])
    doubts += dict.fromkeys(problem.warnings)
    if outcome.status == 0:
        doubts.append(f"not converged: the fit was still moving after {_MOST_EVALUATIONS} steps")
    for index in problem.lit:
        suns, stated = problem.light(x, index), curves[index].suns
        if stated and abs(suns / stated - 1) > 0.05:
            doubts.append(
                f"{curves[index].name} is of {stated:.4g} suns, but the design needs {suns:.4g} to give its current; "
                "vary the photocurrent too"
            )
        curves[index] = replace(curves[index], suns=suns)
    converged = not any(doubt.startswith("not converged") for doubt in doubts)
    return Calibration(
        design.replace(problem.materials(x, 5)),
        curves,
        values,
        uncertainty,
        problem.fitted(x),
        notes,
        doubts,
        converged,
    )


def _currents(voltage: Floats, network: Network) -> Floats:
    return NetworkSolver(network, _ACCURACY).currents(voltage)


def _variables(design: Design, paths: Sequence[str] | None) -> list[_Variable]:
    if not paths:
        usual = (q for q in quantities(design).values() if q.key[-1] in ("j0", "barrier_height") and q.value)
        paths = [*(quantity.path for quantity in usual), "metal.contact_resistivity"]
    found = {}
    for path in paths:
        if path == "external.series_resistance":
            scalar = scalar_of(design.external, "series_resistance")
            quantity = Quantity(("external", "series_resistance"), design.external.series_resistance, scalar)
        else:
            try:
                quantity = find_quantity(design, path)
            except DesignError as error:
                raise DesignError(error.reason, ("--vary",)) from None
        if quantity.key == ("metal", "thickness"):
            raise DesignError("a curve sees only the metal's resistance; vary metal.resistivity", ("--vary",))
        if not quantity.value:
            raise DesignError(
                "needs a value above zero to start from; give one in the design or by --set", quantity.key
            )
        found[quantity.key] = _Variable(quantity, float(quantity.value))
    return list(found.values())


def _on_area(curve: Curve, area: float) -> Curve:
    if ASSUMED_AREA not in curve.notes or not curve.area:
        return curve
    notes = tuple("its density is over the design's area" if note == ASSUMED_AREA else note for note in curve.notes)
    warnings = tuple(warning for warning in curve.warnings if warning != ASSUMED_AREA)
    return replace(curve, current=curve.current * area / curve.area, area=area, notes=notes, warnings=warnings)


def _starting_suns(design: Design, curve: Curve, must_be_known: bool, bench: Bench) -> float:
    if curve.kind != "light":
        return 0.0
    if must_be_known:
        if curve.suns is None:
            raise curve.error("does not say its light, without which the photocurrent cannot be fitted; give --suns")
        return curve.suns
    family = bench.family(design.replace({"light.suns": 1}))
    if not family.device.delivers_power:
        raise curve.error("is a light curve, but the design generates no current")
    return float(curve.i_sc or curve.current.max()) / (
        min(family.device.ideal_cell.photocurrents) * (1 - family.device.coverage)
    )
