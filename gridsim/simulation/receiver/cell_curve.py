"""The solve of one cell of a receiver, which gives its curve and the uncertainty along it."""

import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.limits import CURVE_SHARE, Options
from gridsim.circuit.composition import never_rising
from gridsim.circuit.solver.hermite import Interpolant
from gridsim.design.design import Design
from gridsim.errors import SolveError
from gridsim.simulation.adapt.family import family_of
from gridsim.simulation.adapt.loop import refine
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.adapt.tolerances import solver_accuracy
from gridsim.simulation.estimate.check import BETWEEN_POINTS, Station
from gridsim.simulation.receiver.costs import Relieved, relieved_curves
from gridsim.simulation.receiver.wiring import Sampled, Span
from gridsim.simulation.results.cell_result import cell_result
from gridsim.simulation.results.result import Result
from gridsim.simulation.results.solved import Solved

# With this many points, the straight lines between them cost less than 1e-6 of the power.
_POINTS = 4000
# The solver bounds the error of each solved current by far more than is typical. This fraction of that bound counts.
_OF_SOLVER = 0.1
# The coarse curve's error changes so quickly towards open circuit that it may be this many times the correction.
_NEAR_OPEN_CIRCUIT = 1.3
_NEAR_ZERO = 0.5  # V


class CellJob(NamedTuple):
    design: Design
    span: Span
    options: Options
    is_guess: bool
    """Whether the span is that of the ideal cell, and so may reach much too far."""


@dataclass(frozen=True)
class SolvedCell:
    result: Result
    """The cell's result, without the messages about its light, which the receiver gives for all cells."""
    state: Solved
    curve: Sampled
    uncertainty: Floats
    """The uncertainty [A] of each current of the curve."""
    other_error: float
    """The relative error of the power that the heat flow and unresolved voids add."""
    relieved: Relieved


def solve_cell(job: CellJob) -> SolvedCell:
    try:
        return _solve(job)
    except SolveError:
        # A defect may keep the real cell far from the reverse bias of the ideal one, at which it would overheat.
        if not (job.is_guess and job.span.start < -_NEAR_ZERO):
            raise
    return _solve(job._replace(span=job.span._replace(start=-_NEAR_ZERO)))


def _solve(job: CellJob) -> SolvedCell:
    started, tolerance = time.perf_counter(), job.options.tolerance
    refinement = refine(family_of(job.span.of(job.design), job.options), tolerance)
    refinement.require_below_peak("a receiver")
    result, light = cell_result(refinement, started), refinement.device.light
    voltages = job.span.voltages(result.v_oc, _POINTS)
    solved = refinement.key_points.interpolant.current(voltages)
    curve = Sampled(voltages, never_rising(voltages, solved))
    levelled = np.abs(curve.currents - solved)
    warnings = [text for text in result.warnings if text not in light.warnings]
    if (share := levelled.max() / max(np.abs(solved).max(), 1e-300)) > CURVE_SHARE * tolerance:
        warnings.append(
            f"the current falls by {100 * share:.2g} % towards reverse bias as the cell heats up; a receiver's curve "
            "leaves that out, and counts it as an error"
        )
    notes = tuple(text for text in result.notes if text not in light.notes)
    counted = refinement.checks[Station.MAXIMUM_POWER].error if refinement.peak else 0.0
    return SolvedCell(
        replace(result, warnings=tuple(warnings), notes=notes),
        Solved(refinement.family, refinement.temperature_field),
        curve,
        _uncertainty(refinement, Sampled(voltages, solved)) + levelled,
        max(result.p_mp_error - counted, 0),
        relieved_curves(refinement, voltages),
    )


def _uncertainty(refinement: Refinement, curve: Sampled) -> Floats:
    """Interpolate between the voltages that were checked, and add what the coarse curve may have wrong between them."""
    (voltages, currents), points = curve, refinement.key_points
    uncertainties = {check.coarse.voltage: check.uncertainty for check in refinement.checks.values()}
    knots, at_knots = np.transpose(sorted({0.0: 0.0, **uncertainties}.items()))
    conductances = np.maximum(-np.gradient(currents, voltages), 1e-300)
    # Beyond maximum power the curve is steep, and it is the error of the voltage that varies slowly.
    of_voltage = np.interp(voltages, knots, at_knots / np.interp(knots, voltages, conductances).clip(1e-100))
    is_steep = voltages > max(knots[np.abs(knots - points.v_mp).argmin()], 0 if points.p_mp else np.inf)
    checked = np.where(is_steep, of_voltage * conductances, np.interp(voltages, knots, at_knots))
    steady_curve = refinement.steady_curve
    shape = (steady_curve or refinement.coarse).curve.interpolant
    scale = np.abs(currents).clip(points.i_sc)
    corrections = np.abs(currents - shape.current(voltages))
    between = BETWEEN_POINTS * corrections
    is_flank = is_steep & (currents >= 0)
    between[is_flank & (voltages * currents < points.p_mp / 2)] = _NEAR_OPEN_CIRCUIT * corrections[is_flank].max(
        initial=0
    )
    between += scale * (steady_curve.blend_error if steady_curve else 0.0)
    total = checked + _OF_SOLVER * solver_accuracy(refinement.family) * scale + _arch(voltages, knots) * between
    if isinstance(shape, Interpolant):
        total += _arch(voltages, shape.voltages) * shape.errors[np.searchsorted(shape.voltages[1:-1], voltages)]
    return np.asarray(total)


def _arch(voltages: Floats, knots: Floats) -> Floats:
    """Return a parabola between each two knots, which is zero at both and one in the middle."""
    along = np.interp(voltages, knots, np.arange(knots.size)) % 1
    return np.asarray(4 * along * (1 - along))
