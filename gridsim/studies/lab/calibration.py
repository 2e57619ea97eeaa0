"""Fit values of the distributed model to measured curves. The model supplies the grid's resistance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from gridsim.base.arrays import Floats
from gridsim.base.scalars import in_suns
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design
from gridsim.design.patterns import parts_of
from gridsim.design.quantities import Quantity, find_quantity, quantities, scalar_of
from gridsim.errors import DesignError, SolveError
from gridsim.io.iv.curve import Curve
from gridsim.io.iv.reading import ASSUMED_AREA
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.studies.lab.bench import Bench, FixedMeshes, at_temperature
from gridsim.studies.lab.estimates import UNDETERMINED, ResidualScale, Uncertainty, require_knee
from gridsim.studies.lab.suns_voc import photocurrents_for

_SOLVER_ACCURACY = 1e-7
_DIFFERENCE_STEP = 1e-3
_MAX_EVALUATIONS = 60
_DECADES = 12
_WIDENINGS = 10
_USUALLY_FITTED = ("j0", "barrier_height", "lifetime")
# The noise of a curve is taken to be at least this fraction of its current.
_NOISE_FLOOR = 1e-5


@dataclass(frozen=True)
class Calibration:
    design: Design
    curves: list[Curve]
    values: dict[str, float]
    uncertainty: dict[str, float]
    undetermined: list[str]
    fitted: list[Floats]
    notes: list[str]
    warnings: list[str]
    converged: bool


@dataclass(frozen=True)
class _Variable:
    """A fitted value v and its dimensionless unknown x.

    Resistances add, so they vary linearly: v = start (1 + x). All other values vary as v = start exp(x).
    """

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
    """The least-squares problem. Its unknowns are the variables, then the logarithm of each fitted intensity."""

    def __init__(self, design: Design, curves: list[Curve], variables: list[_Variable], bench: Bench) -> None:
        self.design, self.curves, self.variables, self.bench = design, curves, variables, bench
        self.device = bench.device(design)
        fits_photocurrent = any(variable.quantity.key[-1] == "photocurrent" for variable in variables)
        self.suns = [_starting_suns(design, curve, fits_photocurrent, bench) for curve in curves]
        self.with_fitted_suns = [
            index for index, curve in enumerate(curves) if curve.kind == "light" and not fits_photocurrent
        ]
        self.scales, self.noise = list(map(ResidualScale, curves)), np.ones(len(curves))
        self.meshes: list[FixedMeshes] = []
        self.warnings: list[str] = []
        self.meshes_converged = True

    def materials(self, x: Floats, digits: int = 15) -> dict[str, Any]:
        pairs = zip(self.variables, x.tolist(), strict=False)
        return {v.quantity.path: v.quantity.scalar.written(v.value(own), digits) for v, own in pairs}

    def fitted_suns(self, x: Floats, index: int) -> float:
        own = x[len(self.variables) + self.with_fitted_suns.index(index)] if index in self.with_fitted_suns else 0.0
        return self.suns[index] * float(np.exp(own))

    def changes(self, x: Floats, index: int) -> dict[str, Any]:
        return {**self.materials(x), **self.device.at_suns(self.fitted_suns(x, index))}

    def mesh_for(self, x: Floats) -> None:
        """Refine the meshes for each curve at the unknowns `x`, and keep them for later evaluations."""
        self.meshes, self.warnings, self.meshes_converged = [], [], True
        for index, curve in enumerate(self.curves):
            span = {"from": f"{curve.voltage[0]} V", "to": f"{curve.voltage[-1]} V"} if curve.kind != "suns-voc" else {}
            heat = at_temperature(self.design, curve.temperature or float(self.device.materials.temperature))
            refinement = self.bench.refine(self.design.replace({**self.changes(x, index), **heat, "curve": span}))
            self.meshes.append(FixedMeshes.of(self.bench, refinement))
            self.warnings += refinement.warnings
            self.meshes_converged &= not refinement.failure()

    def currents(self, x: Floats, index: int, level: int) -> Floats:
        curve, meshed = self.curves[index], self.meshes[index].meshed(self.changes(x, index), level)
        if curve.kind == "suns-voc":
            return -photocurrents_for(meshed, curve.voltage, -curve.current[curve.current < 0], _SOLVER_ACCURACY)
        return NetworkSolver(meshed.network(), _SOLVER_ACCURACY).currents(curve.voltage)

    def fitted(self, x: Floats) -> list[Floats]:
        """Return the model's currents [A] for each curve."""
        return [self.currents(x, index, FINE) for index in range(len(self.curves))]

    def errors(self, index: int, current: Floats) -> Floats:
        return np.asarray(self.scales[index].errors(current) / self.noise[index])

    def residuals(self, x: Floats) -> Floats:
        self.bench.progress("fitting " + ", ".join(self.materials(x, 4).values()))
        try:
            return np.concatenate([self.errors(*numbered) for numbered in enumerate(self.fitted(x))])
        except (SolveError, DesignError):  # The step went too far, and the optimiser will shorten it.
            return np.full(sum(curve.voltage.size for curve in self.curves), np.inf)

    def jacobian(self, x: Floats, least_steps: Floats | None = None) -> Floats:
        """Return forward differences of the residuals on the coarse mesh.

        That mesh is enough, because the Jacobian only steers the search and scales the uncertainty.
        """
        count, blocks = len(self.variables), []
        for index, curve in enumerate(self.curves):
            block, base = np.zeros((curve.voltage.size, x.size)), self.currents(x, index, COARSE)
            for column in (
                *range(count),
                *([count + self.with_fitted_suns.index(index)] if index in self.with_fitted_suns else []),
            ):
                step = _DIFFERENCE_STEP * (
                    max(1 + x[column], 0.1) if column < count and self.variables[column].is_linear else 1
                )
                step = step if least_steps is None else max(step, least_steps[column])
                moved = self.currents(x + step * (np.arange(x.size) == column), index, COARSE)
                block[:, column] = (self.errors(index, moved) - self.errors(index, base)) / step
            blocks.append(block)
        return np.vstack(blocks)

    def uncertainty_of(self, x: Floats, jacobian: Floats, residuals: Floats) -> Uncertainty:
        """Return the uncertainty of the unknowns that the noise causes.

        Near zero, a contact's resistance grows as the square root of its resistivity, so the local slope says nothing
        about larger values. A poorly determined resistance is therefore differenced over two standard deviations.
        """
        estimate, steps = Uncertainty.of(jacobian, residuals), np.zeros(x.size)
        is_linear = np.array([variable.is_linear for variable in self.variables] + [False] * len(self.with_fitted_suns))
        for _ in range(_WIDENINGS):
            wanted = np.minimum(2 * estimate.deviations, 1e4) * (is_linear & (estimate.deviations > (1 + x) / 2))
            if (wanted <= 1.2 * steps).all():
                break
            steps = np.maximum(wanted, steps)
            estimate = Uncertainty.of(self.jacobian(x, steps), residuals)
        return estimate

    def weigh_by_own_noise(self, x: Floats) -> None:
        errors = (scale.errors(fitted) for scale, fitted in zip(self.scales, self.fitted(x), strict=True))
        self.noise = np.maximum([np.sqrt(np.mean(own**2)) for own in errors], _NOISE_FLOOR)

    def mesh_error(self, x: Floats, response: Floats) -> Floats:
        """Return how far the discretisation error may move each unknown: at most as far as the last halving did."""
        error, start = np.zeros(x.size), 0
        for index, curve in enumerate(self.curves):
            own, start = response[:, start : start + curve.voltage.size], start + curve.voltage.size
            coarse, fine = (self.errors(index, self.currents(x, index, level)) for level in (COARSE, FINE))
            error += np.abs(own @ (fine - coarse))
        return error


def calibrate(design: Design, curves: Sequence[Curve], paths: Sequence[str] | None, bench: Bench) -> Calibration:
    """Fit the design's values at `paths` to light, dark and Suns-Voc curves.

    The fit minimises sum_c sum_i (r_ci / s_c)^2, where r_ci is the `ResidualScale` error of point i of curve c, and
    s_c is that curve's RMS error after a first, unweighted pass. The intensity of each light curve is fitted too,
    unless the photocurrent is. The errors from noise and from discretisation add in quadrature. docs/reference/lab.md
    describes the method under "Fitting a design".

    Args:
        design: The design, which gives the starting values.
        curves: The measured curves, in SI units.
        paths: The dotted paths to fit. The default is each diode's J0 or barrier height, and the contact resistivity.
        bench: The solver's options.
    """
    variables = _variables(design, paths, has_load=any(curve.kind != "suns-voc" for curve in curves))
    device = bench.device(design)
    area = device.area
    notes = []
    curves = [_on_area(curve, area) for curve in curves]
    curves = [replace(curve, suns=curve._suns_of(design.light.one_sun), irradiance=None) for curve in curves]
    for curve in curves:
        require_knee(curve, len(variables) + 1)
        if curve.area and abs(curve.area / area - 1) > 0.1:
            areas = f"has an area of {1e4 * curve.area:.4g} cm2, but the design has {1e4 * area:.4g} cm2"
            raise curve.error(f"{areas}; give its right --area, or change the design's cell")
        if curve.temperature is None:
            notes.append(f"{curve.name} is taken to be at the design's {float(device.materials.temperature):g} K")
    problem = _Problem(design, curves, variables, bench)
    x = np.zeros(len(variables) + len(problem.with_fitted_suns))
    lower, upper = np.transpose(
        [*(variable.bounds for variable in variables), *[(-3.0, 3.0)] * len(problem.with_fitted_suns)]
    )

    # SciPy's first trust radius is the norm of the starting point, so every unknown is offset by one.
    def residuals(offset: Floats) -> Floats:
        return problem.residuals(offset - 1)

    def jacobian(offset: Floats) -> Floats:
        return problem.jacobian(offset - 1)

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
            max_nfev=_MAX_EVALUATIONS,
        )
        x = outcome.x - 1

    estimate = problem.uncertainty_of(x, np.asarray(outcome.jac), outcome.fun)
    deviations = np.hypot(estimate.deviations, problem.mesh_error(x, estimate.response))
    values = {v.quantity.path: v.value(own) for v, own in zip(variables, x, strict=False)}
    uncertainty = {
        v.quantity.path: float(v.slope(own) * d) for v, own, d in zip(variables, x, deviations, strict=False)
    }
    relative = [uncertainty[path] / value for path, value in values.items()]
    warnings = list(estimate.identifiability_warnings(list(values), relative))
    warnings += dict.fromkeys(problem.warnings)
    is_out_of_steps = outcome.status == 0
    if is_out_of_steps:
        warnings.append(f"not converged: the fit was still moving after {_MAX_EVALUATIONS} steps")
    for index in problem.with_fitted_suns:
        suns, stated = problem.fitted_suns(x, index), curves[index].suns
        if stated and abs(suns / stated - 1) > 0.05:
            warnings.append(
                f"{curves[index].name} was measured at {in_suns(stated)}, but the design needs {suns:.4g} to give "
                "its current; vary the photocurrent too"
            )
        curves[index] = replace(curves[index], suns=suns)
    return Calibration(
        design=design.replace(problem.materials(x, 5)),
        curves=curves,
        values=values,
        uncertainty=uncertainty,
        undetermined=[path for path, value in values.items() if uncertainty[path] > UNDETERMINED * value],
        fitted=problem.fitted(x),
        notes=notes,
        warnings=warnings,
        converged=problem.meshes_converged and not is_out_of_steps,
    )


def _variables(design: Design, paths: Sequence[str] | None, has_load: bool) -> list[_Variable]:
    if not paths:
        paths = [q.path for q in quantities(design).values() if q.key[-1] in _USUALLY_FITTED and q.value]
        paths += ["metal.contact_resistivity"] * (has_load and design.metal.contact_resistivity is not None)
        if not paths:
            raise DesignError("this design has no J0 or lifetime to fit; name the values", ("--vary",))
    variables = {}
    for path in paths:
        if path == "external.series_resistance":
            scalar = scalar_of(design.external, "series_resistance")
            quantity = Quantity(("external", "series_resistance"), design.external.series_resistance, scalar)
        else:
            try:
                quantity = find_quantity(design, path)
            except DesignError as error:
                raise DesignError(error.reason, ("--vary",)) from None
        if quantity.key in (("metal", "thickness"), ("rear", "thickness")):
            raise DesignError(
                f"a curve depends only on the metal's sheet resistance; vary {quantity.key[0]}.resistivity", ("--vary",)
            )
        if quantity.key[1:] in (("resistivity",), ("sheet_resistance",)) and _has_line_resistance(
            design, str(quantity.key[0])
        ):
            raise DesignError("the fingers' line resistance is given, so this value does not change them", ("--vary",))
        if not quantity.value:
            raise DesignError(
                "the fit needs a value above zero to start from; give one in the design or by --set", quantity.key
            )
        variables[quantity.key] = _Variable(quantity, float(quantity.value))
    return list(variables.values())


def _has_line_resistance(design: Design, section: str) -> bool:
    pattern = {"metal": design.pattern, "rear": design.rear.pattern if design.rear else None}.get(section)
    return any(getattr(part, "finger_line_resistance", None) for _, part in parts_of(pattern))


def _on_area(curve: Curve, area: float) -> Curve:
    """Rescale a curve of current density from the assumed 1 cm2 to the design's `area` [m2]."""
    if ASSUMED_AREA not in curve.notes or not curve.area:
        return curve
    notes = tuple(
        "its current density is multiplied by the design's area" if note == ASSUMED_AREA else note
        for note in curve.notes
    )
    warnings = tuple(warning for warning in curve.warnings if warning != ASSUMED_AREA)
    return replace(curve, current=curve.current * area / curve.area, area=area, notes=notes, warnings=warnings)


def _starting_suns(design: Design, curve: Curve, must_be_known: bool, bench: Bench) -> float:
    if curve.kind == "dark":
        return 0.0
    if must_be_known and curve.kind == "light":
        if curve.suns is None:
            raise curve.error("the photocurrent cannot be fitted without the curve's intensity; give --suns")
        return curve.suns
    device = bench.device(design.replace(bench.device(design).at_suns(1)))
    if not device.delivers_power:
        raise curve.error(f"this is a {curve.kind} curve, but the design generates no current")
    current = curve.i_sc or curve.current.max() if curve.kind == "light" else -curve.current.min()
    return float(current) / device.terminal_current
