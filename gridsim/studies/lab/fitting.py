"""Fits from Python, and what they give."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridsim._version import versions
from gridsim.base.arrays import Floats
from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS
from gridsim.base.scalars import VOLTAGE_VALUE, read_option
from gridsim.base.threads import one_blas_thread
from gridsim.cell.materials import thermal_voltage
from gridsim.design.design import Design
from gridsim.design.junction import IDEALITY
from gridsim.errors import DesignError, warn_of
from gridsim.io.yaml import dump_yaml
from gridsim.simulation.refinement import require_tolerance
from gridsim.studies.lab.bench import Bench
from gridsim.studies.lab.calibration import calibrate
from gridsim.studies.lab.curve import LEAST_POINTS, ROOM_TEMPERATURE, Curve, reading_warnings
from gridsim.studies.lab.diodes import fit_diodes
from gridsim.studies.lab.estimates import Yardstick, misfit


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """In SI units. docs/lab.md defines each value."""

    values: dict[str, float]
    uncertainty: dict[str, float]
    """One standard deviation of each value that was fitted."""
    rmse: float
    is_poor: bool
    converged: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    block: str = field(repr=False)
    """YAML to paste into a design; empty if the area is not known."""
    curves: tuple[Curve, ...] = field(repr=False)
    fitted: tuple[Floats, ...] = field(repr=False)
    """The model's current at each curve's voltages."""
    design: Design | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `gridsim fit --json` prints."""
        return {
            **versions(),
            **({"values": dict(self.values)} if self.design else self.values),
            "uncertainty": dict(self.uncertainty),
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
    """Fit one or two diodes to a curve or, with `design`, that design's values at the paths `vary` to several.

    `n` fixes each diode's ideality, or leaves it free with None. `start` and `stop` limit the voltages.
    """
    curves = [curves] if isinstance(curves, Curve) else curves
    if not curves or not all(isinstance(curve, Curve) for curve in curves):
        raise TypeError("fit takes a curve or a list of them, as from gridsim.load_curve(path)")
    if not isinstance(design, Design | None):
        raise TypeError(f"design must be a Design, as from gridsim.load(path), not {type(design).__name__}")
    curves = [_within(curve, start, stop) for curve in curves]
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
            bench = Bench(tolerance, max_unknowns, max_shapes, progress or (lambda message: None))
            result = _fit_design(design, curves, [vary] if isinstance(vary, str) else vary, bench)
    warn_of(result.warnings)
    return result


def _within(curve: Curve, start: str | None, stop: str | None) -> Curve:
    low, high = read_option(start, VOLTAGE_VALUE, "--from"), read_option(stop, VOLTAGE_VALUE, "--to")
    kept = (curve.voltage >= (-np.inf if low is None else low)) & (curve.voltage <= (np.inf if high is None else high))
    if kept.sum() < LEAST_POINTS:
        raise curve.error(f"has too few points between --from and --to: {kept.sum()}")
    return replace(curve, voltage=curve.voltage[kept], current=curve.current[kept])


def _idealities(diodes: int, n: Sequence[float | None] | None) -> list[float | None]:
    if diodes not in (1, 2):
        raise DesignError(f"found {diodes}; expected 1 or 2", ("--diodes",))
    n = [None] * diodes if n and list(n) == [None] else n
    if n and len(n) != diodes:
        raise DesignError(f"give it once for each of the {diodes} of --diodes", ("--n",))
    return [read_option(value, IDEALITY, "--n") for value in n] if n else [None] if diodes == 1 else [1.0, 2.0]


def _fit_diodes(curve: Curve, idealities: list[float | None]) -> Fit:
    temperature = curve.temperature or ROOM_TEMPERATURE
    found = fit_diodes(curve, idealities, float(thermal_voltage(temperature)))
    notes = [] if curve.temperature else ["n is for 25 degC, since the file gives no temperature; see --temperature"]
    notes += [] if curve.area else ["give --area for a block to paste into a design"]
    advice = "limit the voltages with --from and --to" if len(idealities) > 1 else "try --diodes 2, or --from and --to"
    errors = np.abs(Yardstick(curve).errors(found.fitted))
    advice = 'leave out reverse bias with --from "0 V"' if curve.voltage[errors.argmax()] < -0.1 else advice
    block = _junction_block(found.values, found.uncertainty, curve, temperature) if curve.area else ""
    outcome = _judged([curve], [found.fitted], found.doubts, advice)
    block = "# From a poor fit.\n" * bool(block and outcome["is_poor"]) + block
    return Fit(
        values=found.values, uncertainty=found.uncertainty, converged=True, notes=tuple(notes), block=block, **outcome
    )


def _fit_design(design: Design, curves: Sequence[Curve], vary: Sequence[str] | None, bench: Bench) -> Fit:
    found = calibrate(design, curves, vary, bench)
    sections = {path.partition(".")[0] for path in found.values}
    data = {key: value for key, value in found.design.to_dict().items() if key in sections}
    return Fit(
        values=found.values,
        uncertainty=found.uncertainty,
        converged=found.converged,
        notes=tuple(found.notes),
        block=dump_yaml(data),
        design=found.design,
        **_judged(found.curves, found.fitted, found.doubts, "check the design, or vary other values"),
    )


def _judged(curves: Sequence[Curve], fitted: Sequence[Floats], doubts: list[str], advice: str) -> dict[str, Any]:
    misfits = [f"{text}; {advice}" for text in map(misfit, curves, fitted) if text]
    errors = np.concatenate([current - curve.current for curve, current in zip(curves, fitted, strict=True)])
    return {
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "is_poor": bool(misfits),
        "warnings": (*reading_warnings(curves), *misfits, *doubts),
        "curves": tuple(curves),
        "fitted": tuple(fitted),
    }


def _junction_block(values: dict[str, float], uncertainty: dict[str, float], curve: Curve, temperature: float) -> str:
    cm2 = 1e4 * (curve.area or 0)
    lines = [f"# These hold at {temperature:g} K: make that cell.reference_temperature.", "junction:"]
    if curve.kind == "light":
        light = f"at one sun, from {curve.suns:.4g}" if curve.suns else "at the curve's light"
        density = 1e3 * values["photocurrent"] / cm2 / (curve.suns or 1)
        lines.append(f"  photocurrent: {density:.5g} mA/cm2  # {light}; divide it by the unshaded part of the cell")
    lines.append("  diodes:")
    for suffix in ("", "_2") if "n_2" in values else ("",):
        j0 = values[f"saturation_current{suffix}"] / cm2
        lines.append(f"    - {{j0: {j0:.4e} A/cm2, n: {values[f'n{suffix}']:.6g}}}")
    if uncertainty["resistance_shunt"] < values["resistance_shunt"]:
        lines.append(f"  shunt: {values['resistance_shunt'] * cm2:.4g} ohm cm2")
    if "resistance_series" in uncertainty:
        resistance = values["resistance_series"] * cm2
        lines.append(f"# Left out: Rs, {resistance:.3g} ohm cm2, holds the grid's own, which a design computes.")
    return "\n".join(lines) + "\n"
