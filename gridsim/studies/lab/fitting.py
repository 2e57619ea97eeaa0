"""The public function `fit`, and its result."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridsim._version import versions
from gridsim.base.arrays import Floats
from gridsim.base.constants import thermal_voltage
from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS, Options, require_tolerance
from gridsim.base.scalars import VOLTAGE_VALUE, in_suns, read_option
from gridsim.base.threads import one_blas_thread
from gridsim.design.design import Design
from gridsim.design.edges import IDEALITY
from gridsim.errors import DesignError, issue_warnings
from gridsim.io.iv.curve import LEAST_POINTS, ROOM_TEMPERATURE, Curve, reading_warnings
from gridsim.io.yaml import dump_yaml
from gridsim.studies.lab.bench import Bench
from gridsim.studies.lab.calibration import calibrate
from gridsim.studies.lab.diodes import DiodeFit, fit_diodes
from gridsim.studies.lab.estimates import ResidualScale, misfit


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """The result of `fit`, in SI units. docs/reference/lab.md defines each value.

    Attributes:
        values: The fitted values. For diodes they are `photocurrent` [A], `saturation_current` [A], `n`,
            `resistance_series` [ohm] and `resistance_shunt` [ohm], and for a second diode `saturation_current_2` [A]
            and `n_2`. For a design, the keys are the dotted paths that were varied.
        uncertainty: One standard deviation of each value that was free.
        undetermined: The names of the values that the curves do not determine. Such a value is only what the model
            needs to match them, and no property of the cell. A shunt that the curve contradicts is NaN.
        rmse: The root-mean-square error of the current [A].
        is_poor: Whether the model misses a curve, or its slope at short circuit, by too much.
        converged: Whether the search settled and every solve met its tolerance.
        warnings: The messages that were issued as a `GridsimWarning`.
        notes: Statements of what was assumed.
        block: YAML to paste into a design. For diodes, it is empty if the curve's area is unknown.
        curves: The curves that were fitted.
        fitted: The model's current [A] at each curve's voltages.
        design: The design with the fitted values, or None for a fit of diodes.

    Example:
        >>> import numpy as np
        >>> junction = np.linspace(0.01, 0.7, 60)
        >>> current = 1e-12 * np.expm1(junction / 0.03) + junction / 1e4
        >>> fit = gridsim.fit(gridsim.Curve(junction + 0.5 * current, -current, kind="dark"))
        >>> fit.is_poor, round(fit.values["resistance_shunt"])
        (False, 10000)
    """

    values: dict[str, float]
    uncertainty: dict[str, float]
    undetermined: tuple[str, ...]
    rmse: float
    is_poor: bool
    converged: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    block: str = field(repr=False)
    curves: tuple[Curve, ...] = field(repr=False)
    fitted: tuple[Floats, ...] = field(repr=False)
    design: Design | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `gridsim fit --json` prints. A fitted value that is undetermined is None in it."""
        values = self.values | {name: None for name in self.undetermined if name in self.uncertainty}
        return {
            **versions(),
            **({"values": values} if self.design else values),
            "uncertainty": {name: None if math.isnan(own) else own for name, own in self.uncertainty.items()},
            "undetermined": list(self.undetermined),
            "rmse": self.rmse,
            "is_poor": self.is_poor,
            "converged": self.converged,
            "curves": [curve.to_dict() for curve in self.curves],
            "block": self.block,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files of `gridsim fit --out`."""
        from gridsim.ui.presentation import write_fit

        write_fit(self, Path(folder))

    def _repr_html_(self) -> str:
        from gridsim.ui.presentation import fit_html

        return fit_html(self)


def fit(
    curves: Curve | Sequence[Curve],
    *,
    diodes: int = 1,
    n: Sequence[float | None] | None = None,
    design: Design | None = None,
    vary: Sequence[str] | None = None,
    start: str | None = None,
    stop: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    max_unknowns: int = MAX_UNKNOWNS,
    max_shapes: int = MAX_SHAPES,
    progress: Callable[[str], None] | None = None,
) -> Fit:
    """Fit one or two diodes to a curve, or fit a design's values to one or more curves.

    Without a design, the model is I = I_L - sum_k I_0k (exp(q (V + I Rs) / (n_k kT)) - 1) - (V + I Rs) / Rsh, and it
    needs no starting values. With a design, the model is the distributed cell itself.

    Args:
        curves: A curve or, with `design`, several light and dark curves.
        diodes: The number of diodes, 1 or 2. It cannot be combined with `design`, and neither can `n`.
        n: The ideality factor of each diode, or None to fit it. By default it is fitted for one diode, and is fixed
            at 1 and 2 for two diodes.
        design: The design to fit, which gives the starting values.
        vary: The dotted paths of the design's values to fit. The default is each J0 and the contact resistivity.
        start: The lowest voltage to use, with its unit, such as "0 V".
        stop: The highest voltage to use, with its unit.
        tolerance: The relative tolerance of each solve of the design, as in `simulate`.
        max_unknowns: The largest number of unknowns in a solve.
        max_shapes: The largest number of shapes in the layout.
        progress: A function that is called with each progress message.

    Returns:
        The fitted values and their uncertainties. Each of the warnings is also issued as a `GridsimWarning`.

    Raises:
        DesignError: An option is invalid, or a curve has too few points or never reaches the diode's knee.
        SolveError: No diode could be fitted, or the design could not be solved.
        TypeError: `curves` or `design` has the wrong type.

    Example:
        >>> import numpy as np
        >>> junction = np.linspace(0, 0.63, 60)
        >>> current = 0.035 - 1e-12 * np.expm1(junction / 0.0257) - junction / 500
        >>> fit = gridsim.fit(gridsim.Curve(junction - 0.8 * current, current))
        >>> print(f"n = {fit.values['n']:.2f}, Rs = {fit.values['resistance_series']:.2f} ohm")
        n = 1.00, Rs = 0.80 ohm
    """
    curves = [curves] if isinstance(curves, Curve) else curves
    if not curves or not all(isinstance(curve, Curve) for curve in curves):
        raise TypeError("fit takes a curve or a list of them, as from gridsim.load_curve(path)")
    if not isinstance(design, Design | None):
        raise TypeError(f"design must be a Design, as from gridsim.load(path), not {type(design).__name__}")
    curves = [_restricted(curve, start, stop) for curve in curves]
    with one_blas_thread():
        if design is None:
            if vary or len(curves) > 1:
                what = "--vary" if vary else "a fit to several curves"
                raise DesignError(f"{what} needs --design; diodes alone are fitted to one curve")
            result = _fit_diodes(curves[0], _idealities(diodes, n))
        elif diodes != 1 or n:
            raise DesignError("with --design the diodes are the design's own; choose what is fitted with --vary")
        else:
            require_tolerance(tolerance)
            bench = Bench(Options(tolerance, max_unknowns, max_shapes, "mesh"), progress or (lambda message: None))
            result = _fit_design(design, curves, [vary] if isinstance(vary, str) else vary, bench)
    issue_warnings(result.warnings)
    return result


def _restricted(curve: Curve, start: str | None, stop: str | None) -> Curve:
    low, high = read_option(start, VOLTAGE_VALUE, "--from"), read_option(stop, VOLTAGE_VALUE, "--to")
    kept = (curve.voltage >= (-np.inf if low is None else low)) & (curve.voltage <= (np.inf if high is None else high))
    if kept.sum() < LEAST_POINTS:
        raise curve.error(f"there are too few points between --from and --to: {kept.sum()}")
    return replace(curve, voltage=curve.voltage[kept], current=curve.current[kept])


def _idealities(diodes: int, n: Sequence[float | None] | None) -> list[float | None]:
    if diodes not in (1, 2):
        raise DesignError(f"found {diodes}; expected 1 or 2", ("--diodes",))
    n = [None] * diodes if n and list(n) == [None] else n
    if n and len(n) != diodes:
        raise DesignError(f"give this option once for each diode; --diodes is {diodes}", ("--n",))
    return [read_option(value, IDEALITY, "--n") for value in n] if n else [None] if diodes == 1 else [1.0, 2.0]


def _fit_diodes(curve: Curve, idealities: list[float | None]) -> Fit:
    temperature = curve.temperature or ROOM_TEMPERATURE
    estimate = fit_diodes(curve, idealities, float(thermal_voltage(temperature)))
    notes = [] if curve.temperature else ["n is for 25 degC, since the file gives no temperature; see --temperature"]
    notes += [_scope(curve)] if curve.kind == "light" else []
    notes += [] if curve.area else ["give --area for a block to paste into a design"]
    advice = "limit the voltages with --from and --to" if len(idealities) > 1 else "try --diodes 2, or --from and --to"
    errors = np.abs(ResidualScale(curve).errors(estimate.fitted))
    advice = 'leave out reverse bias with --from "0 V"' if curve.voltage[errors.argmax()] < -0.1 else advice
    block = _junction_block(estimate, curve, temperature) if curve.area else ""
    outcome = _quality([curve], [estimate.fitted], estimate.warnings, advice)
    outcome["is_poor"] |= math.isnan(estimate.values["resistance_shunt"])
    block = "# These values come from a poor fit.\n" * bool(block and outcome["is_poor"]) + block
    return Fit(
        values=estimate.values,
        uncertainty=estimate.uncertainty,
        undetermined=tuple(estimate.undetermined),
        converged=True,
        notes=tuple(notes),
        block=block,
        **outcome,
    )


def _fit_design(design: Design, curves: Sequence[Curve], vary: Sequence[str] | None, bench: Bench) -> Fit:
    estimate = calibrate(design, curves, vary, bench)
    sections = {path.partition(".")[0] for path in estimate.values}
    data = {key: value for key, value in estimate.design.to_dict().items() if key in sections}
    return Fit(
        values=estimate.values,
        uncertainty=estimate.uncertainty,
        undetermined=tuple(estimate.undetermined),
        converged=estimate.converged,
        notes=tuple(estimate.notes),
        block=dump_yaml(data),
        design=estimate.design,
        **_quality(estimate.curves, estimate.fitted, estimate.warnings, "check the design, or vary other values"),
    )


def _quality(curves: Sequence[Curve], fitted: Sequence[Floats], warnings: list[str], advice: str) -> dict[str, Any]:
    """Return the fields of a `Fit` that say how well the model matches the curves."""
    misfits = [f"{text}; {advice}" for text in map(misfit, curves, fitted) if text]
    errors = np.concatenate([current - curve.current for curve, current in zip(curves, fitted, strict=True)])
    return {
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "is_poor": bool(misfits),
        "warnings": (*reading_warnings(curves), *misfits, *warnings),
        "curves": tuple(curves),
        "fitted": tuple(fitted),
    }


def _scope(curve: Curve) -> str:
    """A lumped fit takes what a grid or uneven light does to one curve for the diode's, and that changes with light."""
    light = in_suns(curve.suns) if curve.suns else "the curve's own light"
    return f"the fit holds only at {light}; for another light, fit a curve measured there, or use --design"


def _junction_block(estimate: DiodeFit, curve: Curve, temperature: float) -> str:
    values, uncertainty = estimate.values, estimate.uncertainty
    cm2 = 1e4 * (curve.area or 0)
    lines = [f"# These values hold at {temperature:g} K. Set cell.reference_temperature to that."]
    if curve.kind == "light" and curve.suns:
        lines.append(f"# They hold only for the light that was measured. Set light.suns to {curve.suns:.4g}.")
        one_sun = f"{curve.irradiance / curve.suns / 10:.4g} mW/cm2" if curve.irradiance else "that measurement's sun"
        lines.append(f"# Set light.one_sun to {one_sun}.")
    elif curve.kind == "light":
        lines.append("# They hold only for the light that was measured, which is taken for one sun; see --suns.")
    if loose := [name for name in estimate.undetermined if name in uncertainty]:
        lines.append(f"# The curve does not determine {', '.join(loose)}. Use these values only together.")
    lines.append("junction:")
    if curve.kind == "light":
        density = 1e3 * values["photocurrent"] / cm2 / (curve.suns or 1)
        remark = "This is per sun. If a grid shaded the cell, divide it by the unshaded fraction."
        lines.append(f"  photocurrent: {density:.5g} mA/cm2  # {remark}")
    lines.append("  diodes:")
    for suffix in ("", "_2") if "n_2" in values else ("",):
        j0 = values[f"saturation_current{suffix}"] / cm2
        lines.append(f"    - {{j0: {j0:.4e} A/cm2, n: {values[f'n{suffix}']:.6g}}}")
    if "resistance_shunt" in uncertainty:
        lines.append(f"  shunt: {values['resistance_shunt'] * cm2:.4g} ohm cm2")
    if "resistance_series" in uncertainty:
        resistance = values["resistance_series"] * cm2
        lines += [
            f"  series_resistance: {resistance:.4g} ohm cm2",
            "# This Rs holds all of the measured cell's resistance, which suits a small pixel without a grid. If your",
            "# design has the measured cell's own emitter, grid and base, leave it out: gridsim computes those.",
        ]
    return "\n".join(lines) + "\n"
