"""The loop that solves a device on successively finer meshes until it meets the tolerance. Internal."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.extrapolation import next_level
from gridsim.base.limits import DEFAULT_TOLERANCE, LARGEST_TOLERANCE, MAX_UNKNOWNS, SMALLEST_TOLERANCE
from gridsim.base.threads import one_blas_thread
from gridsim.cell.fields.profile import Profile
from gridsim.cell.fields.raster import Raster
from gridsim.circuit.flows import joule_heat
from gridsim.circuit.losses import loss_budget
from gridsim.circuit.network import Network
from gridsim.circuit.solver.curve import Curve, KeyPoints
from gridsim.circuit.solver.trace import Trace
from gridsim.design.design import source_of
from gridsim.errors import DesignError
from gridsim.mesh.features import Features
from gridsim.mesh.tensor_projection import TensorProjection
from gridsim.simulation.assembly.names import with_all_losses
from gridsim.simulation.assembly.transfer import transfer
from gridsim.simulation.convergence import V_OC_SHARE, LevelResult, Refinement, curve_ends, curve_share, solver_accuracy
from gridsim.simulation.coupling.steady_curve import MOUNT_SHARE, Coupling, couple
from gridsim.simulation.device import Device
from gridsim.simulation.field_errors import FieldErrors, estimate_field_errors
from gridsim.simulation.mesh_family import MeshFamily
from gridsim.simulation.reuse import Reuse

Progress = Callable[[str], None]

_FEATURE_ROUNDS = 7


def refine(
    family: MeshFamily, tolerance: float, max_unknowns: int, progress: Progress, reuse: Reuse | None = None
) -> Refinement:
    """Return the first refinement that meets the tolerance, or else the last one within `max_unknowns`."""
    require_tolerance(tolerance)
    refinement = _resolve_features(family, tolerance, max_unknowns, progress, reuse)
    coupling = refinement.coupling
    while refinement.shortfalls(of_mesh=True):
        level = next_level(refinement.results[-1].level)
        if resolved := _resolved_if_cheaper(refinement, max_unknowns):
            refinement = _deepen(Refinement(resolved, (), tolerance, coupling), resolved.mesher.first_levels, progress)
        elif refinement.family.mesher.unknowns(level) <= max_unknowns:
            refinement = _deepen(refinement, (level,), progress)
        else:
            break
    return refinement


def _resolve_features(
    family: MeshFamily, tolerance: float, max_unknowns: int, progress: Progress, reuse: Reuse | None = None
) -> Refinement:
    """Solve the first mesh levels, and rebuild them until they follow the features that cause an error."""
    for rounds_left in reversed(range(_FEATURE_ROUNDS)):
        with source_of(family.device.design).locating():
            family.require_first_meshes()
            coupling = couple_mount(family, tolerance, max_unknowns, progress)
            start = Refinement(family, (), tolerance, coupling, reuse)
            refinement = _deepen(start, family.mesher.first_levels, progress)
        fields = refinement.results[-1].fields
        if not (rounds_left and fields and fields.features):
            break
        try:
            family = family.resolving(fields.features)
            family.require_first_meshes()
        except DesignError:
            break  # The mesh would be too large. The error estimate counts what stays unresolved.
    return refinement


def with_resolved_features(family: MeshFamily) -> MeshFamily:
    """Return meshes that follow the strong features of the maps, for callers that do no refinement of their own."""
    if not any(isinstance(patch.value, Raster) for patch in family.device.materials.patches.items):
        return family
    return _resolve_features(family, DEFAULT_TOLERANCE, family.max_unknowns, lambda message: None).family


def require_tolerance(tolerance: float) -> None:
    if not SMALLEST_TOLERANCE <= tolerance <= LARGEST_TOLERANCE:
        reason = f"{tolerance:g} is outside the range of {SMALLEST_TOLERANCE:g} to {LARGEST_TOLERANCE:g}"
        raise DesignError(reason, ("tolerance",))


def couple_mount(family: MeshFamily, tolerance: float, max_unknowns: int, progress: Progress) -> Coupling | None:
    if family.device.heat_sink is None:
        return None
    tolerances = tolerance, solver_accuracy(tolerance), MOUNT_SHARE * curve_share(family.device) * tolerance
    with one_blas_thread():
        return couple(family, curve_span(family.device), tolerances, max_unknowns, progress)


def mount_temperature(family: MeshFamily, max_unknowns: int = MAX_UNKNOWNS) -> Profile | None:
    """Return the temperature at maximum power on the coarsest mesh, or None without a mount.

    This serves callers that do not solve the heat flow themselves.
    """
    with source_of(family.device.design).locating(), one_blas_thread():
        coupling = couple_mount(family, DEFAULT_TOLERANCE, max_unknowns, lambda message: None)
        return (
            coupling.operating_state(family.meshed(family.mesher.first_levels[0])).surface.profile if coupling else None
        )


def curve_span(device: Device) -> tuple[float, ...]:
    return tuple(end for end in curve_ends(device) if end is not None)


def require_ascending(start: float, stop: float) -> None:
    if start >= stop:
        raise DesignError(f"is not below the curve's end at {stop:.4g} V; give `to` as well", ("curve", "from"))


def _resolved_if_cheaper(refinement: Refinement, max_unknowns: int) -> MeshFamily | None:
    """Return meshes that are graded towards every corner, if that is the cheaper way to meet the tolerance.

    The error of unresolved finger joints falls only slowly with the mesh level.
    """
    excess = refinement.unresolved_error / (0.7 * refinement.tolerance)
    if excess <= 1 or refinement.family.resolves_corners:
        return None
    resolved = refinement.family.with_resolved_corners()
    level_needed = int(refinement.results[-1].level * min(2 * excess**2, 1000))
    affordable = min(max_unknowns, refinement.family.mesher.unknowns(level_needed))
    return resolved if resolved.mesher.unknowns(resolved.mesher.first_levels[-1]) <= affordable else None


def _deepen(refinement: Refinement, levels: tuple[int, ...], progress: Progress) -> Refinement:
    for level in levels:
        with one_blas_thread():
            result = _solve_level(refinement, level, progress)
        earlier = (replace(earlier, hints=None) for earlier in refinement.results)
        refinement = replace(refinement, results=(*earlier, result))
    return refinement


def _solve_level(refinement: Refinement, level: int, progress: Progress) -> LevelResult:
    family, device = refinement.family, refinement.device
    so_far = (
        f", error so far {refinement.p_mp_error or refinement.curve()[2]:.1e}" if len(refinement.results) >= 3 else ""
    )
    progress(f"making mesh {level}{so_far}")
    previous = refinement.results[-1] if refinement.results else None
    reuse = refinement.reuse
    meshed, span = reuse.meshed(family, level) if reuse else family.meshed(level), curve_span(device)
    grid, steady_curve, ideal_cell, temperature_field = meshed.mesh.projection, None, device.ideal_cell, None
    sampled = meshed if device.sharp_fields else None
    solving = partial(progress, f"solving mesh {level}, {family.mesher.unknowns(level):,} unknowns{so_far}")
    curve: KeyPoints
    if refinement.coupling:
        steady, steady_curve = refinement.coupling.steady_curve(
            meshed, previous.steady_curve if previous else None, solving
        )
        trace, curve, temperature_field, ideal_cell = (
            steady.trace,
            steady_curve.curve,
            steady.temperature_field,
            device.ideal_cell_at(steady.temperature_field),
        )
    else:
        network = meshed.network()
        hints = previous.hints(meshed.mesh.points, network) if previous and previous.hints else None
        del meshed  # This frees memory for the solver.
        guess = previous.curve if previous and isinstance(previous.curve, Curve) else None
        basis = reuse.basis(family, level, network) if reuse else None
        trace = Trace(network, solver_accuracy(refinement.tolerance), span, guess, hints, solving, basis)
        curve = replace(trace.curve, unknowns_near_mp=np.empty(0))
        if reuse:
            reuse.keep(family, level, trace)
    require_ascending(span[0], span[1] if len(span) > 1 else curve.v_oc)
    network, potentials, solutions = trace.network, trace.potentials(), dict(trace.solver.solutions)
    fields = FieldErrors({}, Features()) if previous else None
    if sampled and previous:
        shares = {"p_mp": 1.0, "v_oc": V_OC_SHARE, "curve": curve_share(device)}
        allowed = {result: share * refinement.tolerance for result, share in shares.items()}
        fields = estimate_field_errors(
            sampled, trace, temperature_field, allowed, level - family.mesher.first_levels[-1]
        )
    losses = with_all_losses(loss_budget(network, potentials, ideal_cell))
    return LevelResult(
        level=level,
        unknowns=network.unknowns,
        curve=curve,
        ideal_cell=ideal_cell,
        losses=losses,
        heat=sum(watts for loss, watts in losses.items() if loss in network.resistive_losses),
        unresolved_power=sum(float(joule_heat(links, potentials).sum()) for links in network.unresolved),
        hints=partial(_carry_over, grid, network, solutions)
        if solutions and isinstance(grid, TensorProjection) and not steady_curve
        else None,
        steady_curve=steady_curve,
        fields=fields,
    )


def _carry_over(
    grid: TensorProjection, network: Network, solutions: dict[float, Floats], fine_points: Floats, fine: Network
) -> dict[float, Floats]:
    matrix = transfer(grid, network, fine_points, fine)
    return {voltage: matrix @ unknowns for voltage, unknowns in solutions.items()}
