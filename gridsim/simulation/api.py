"""The solve of a design, and what its result is made of."""

import time
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any

from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS, Method, Options
from gridsim.base.progress import Progress, quiet
from gridsim.base.threads import one_blas_thread
from gridsim.design.chance import random_defects, without_chance
from gridsim.design.design import Design, require_design
from gridsim.errors import DesignError, OpenCircuitError, SolveError, issue_warnings
from gridsim.simulation.adapt.family import family_of, options_of
from gridsim.simulation.adapt.loop import refine
from gridsim.simulation.adapt.overload import held_at_peaks, overload_of
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.adapt.reuse import Reuse, geometry_of
from gridsim.simulation.device.device import require_one_cell
from gridsim.simulation.receiver.placement import Placement
from gridsim.simulation.receiver.solve import solve_receiver
from gridsim.simulation.receiver.solved import SolvedReceiver
from gridsim.simulation.results.artwork import Artwork
from gridsim.simulation.results.carrier_figures import WaferSection
from gridsim.simulation.results.cell_result import brief_figures, cell_result
from gridsim.simulation.results.first_look import Look, first_look
from gridsim.simulation.results.maps import Maps
from gridsim.simulation.results.one_sun import at_standard_conditions, with_standard_figures
from gridsim.simulation.results.overloaded import as_stated, overloaded_result, with_held_current
from gridsim.simulation.results.result import Result, read_voltage, usual_voltage
from gridsim.simulation.results.sensitivities import Sensitivities

__all__ = [
    "Artwork",
    "Look",
    "Maps",
    "Placement",
    "Result",
    "Reuse",
    "Sensitivities",
    "SolvedReceiver",
    "WaferSection",
    "first_look",
    "geometry_of",
    "read_voltage",
    "require_one_cell",
    "simulate",
    "solve_briefly",
    "solve_design",
    "solve_under_own_light",
    "usual_voltage",
]


def simulate(
    design: Design,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    method: Method = "auto",
    max_unknowns: int = MAX_UNKNOWNS,
    max_shapes: int = MAX_SHAPES,
    progress: Callable[[str], None] | None = None,
    compare_uniform: bool = False,
) -> Result:
    """Solve a design, refining the mesh until the estimated error meets the tolerance.

    The mesh is refined where the errors arise, as docs/model.md describes. Each message in
    `Result.warnings` is also issued as a `GridsimWarning`.

    Args:
        design: The design, as `gridsim.load` returns it.
        tolerance: The relative error allowed in `p_mp` and `i_sc`, from 1e-8 to 0.5. The limit for `v_oc` is a
            quarter of it. The limit for the I-V curve is 10 times `tolerance` in the light, and equal to it in
            the dark.
        method: "auto" takes the two scales for a wafer whose fingers allow them, if they meet the tolerance, and
            otherwise the mesh. "mesh" and "two-scales" take that method in any case.
        max_unknowns: The largest number of unknowns in a network. If the tolerance needs more, the result's
            `converged` is false.
        max_shapes: The largest number of shapes that the design may draw.
        progress: A function that is called with each progress message, such as `print`.
        compare_uniform: Whether to solve the cell also with the same light spread uniformly over it. That result
            is `Result.uniform`.

    Returns:
        The key points of the I-V curve, the curve itself, the loss budget and their error estimates, in SI units.

    Raises:
        DesignError: The design, a file that it names or the tolerance is invalid, or the design exceeds a limit.
        SolveError: The equations cannot be solved, for example because of thermal runaway.
        TypeError: An argument has the wrong type, or a limit is less than one.

    Example:
        >>> result = gridsim.simulate(gridsim.load("cell.yaml"))
        >>> print(f"{result.i_sc:.4f} A, {result.v_oc:.2f} V")
        0.0524 A, 0.70 V
        >>> result.converged and result.p_mp_error < 1e-3
        True
    """
    require_design(design, "simulate")
    for name, number in (("tolerance", tolerance), ("max_unknowns", max_unknowns), ("max_shapes", max_shapes)):
        if not isinstance(number, Real) or (name != "tolerance" and not number >= 1):
            raise TypeError(f"{name} must be a positive number, not {number!r}")
    if progress is not None and not callable(progress):
        raise TypeError("progress must be a function that takes a line of text, such as print")

    options = Options(tolerance, max_unknowns, max_shapes, method)
    result = solve_design(design, options, progress or quiet)
    if compare_uniform:
        uniform = solve_design(design.replace({"light.homogenize": True}), options, progress or quiet)
        own_warnings = (f"under uniform light: {text}" for text in uniform.warnings if text not in result.warnings)
        result = replace(
            result,
            uniform=uniform,
            converged=result.converged and uniform.converged,
            warnings=(*result.warnings, *own_warnings),
        )
    issue_warnings(result.warnings)
    return result


def solve_design(design: Design, options: Options, progress: Progress = quiet, reuse: Reuse | None = None) -> Result:
    """Solve a design as `simulate` does, but leave the warnings in the result without issuing them."""
    result = solve_under_own_light(design, options, progress, reuse)
    if not design.light.rear:
        return result
    if result.standard_p_mp is not None:
        return with_standard_figures(result, result.standard_p_mp)
    try:
        standard = solve_under_own_light(at_standard_conditions(design), options, progress)
    except (DesignError, SolveError) as error:
        return replace(result, notes=(*result.notes, f"no figures at standard conditions: {error}"))
    warnings = (f"at standard conditions: {text}" for text in standard.warnings if not standard.converged)
    result = replace(
        result,
        converged=result.converged and standard.converged,
        warnings=(*result.warnings, *warnings),
        seconds=result.seconds + standard.seconds,
    )
    return with_standard_figures(result, standard.p_mp)


def solve_briefly(design: Design, options: Options) -> dict[str, Any]:
    """Return the key points and the losses of one sample among many, in half the time of a whole result."""
    started = time.perf_counter()
    try:
        if design.receiver:
            return solve_under_own_light(design, options).to_dict()
        with one_blas_thread():
            refinement = refine(family_of(design, options), options.tolerance)
            if refinement.law_limits.reaches_peak:
                return _result_of(refinement, quiet, started).to_dict()
            return brief_figures(refinement, started)
    except OpenCircuitError as error:
        if design.receiver or not random_defects(design):
            raise
        whole = solve_briefly(without_chance(design), options)
        kept = {key: whole[key] for key in ("area", "power_on_cell", "suns", "method", "converged")}
        return kept | dict.fromkeys(("p_mp", "efficiency", "ff", "i_sc"), 0.0) | {"warnings": [error.reason]}


def solve_under_own_light(
    design: Design, options: Options, progress: Progress = quiet, reuse: Reuse | None = None
) -> Result:
    """Solve a design without the further solve that its figures at standard conditions may take."""
    reuse = reuse or Reuse()
    started = time.perf_counter()
    with one_blas_thread():
        if design.receiver:
            return solve_receiver(design, options, progress, started)
        family = family_of(design, options, reuse.family)
        return _result_of(refine(family, options.tolerance, progress, reuse), progress, started)


def _result_of(refinement: Refinement, progress: Progress, started: float) -> Result:
    if design := held_at_peaks(refinement):
        options = options_of(refinement.family)._replace(tolerance=refinement.tolerance)
        held = refine(family_of(design, options, refinement.family), options.tolerance, progress)
        return as_stated(_result_of(held, progress, started), refinement, started)
    if refinement.law_limits.overloaded:
        return overloaded_result(refinement, overload_of(refinement, progress), started)
    return with_held_current(cell_result(refinement, started), refinement)
