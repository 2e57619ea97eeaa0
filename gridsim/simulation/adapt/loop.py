"""The loop that refines a device's mesh where its errors arise, until it meets the tolerance. Internal."""

import operator
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

from gridsim.base.limits import DEFAULT_TOLERANCE, LARGEST_TOLERANCE, SMALLEST_TOLERANCE
from gridsim.base.threads import one_blas_thread
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.solver.trace import Trace
from gridsim.design.design import source_of
from gridsim.errors import DesignError
from gridsim.mesh.features import Features
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.simulation.adapt.attempt import ONE_ROUND, Attempt, Judged
from gridsim.simulation.adapt.marking import mark
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.adapt.mesh_needs import needs_check_at_open_circuit
from gridsim.simulation.adapt.refinement import Refinement, allowed_errors, curve_share, curve_span, solver_accuracy
from gridsim.simulation.adapt.reuse import Reuse
from gridsim.simulation.thermal.steady_curve import MOUNT_SHARE, Coupling, couple

Progress = Callable[[str], None]

_FEATURE_ROUNDS = 6
_MOST_ROUNDS = 40
# A refinement aims at this fraction of the allowed error, because falling just short costs another round.
_AIM = 0.64
# A small step is more predictable, and aims at this fraction.
_NEAR_AIM = 0.85
_SMALLEST_GROWTH = 1.15


def refine(family: MeshFamily, tolerance: float, progress: Progress, reuse: Reuse | None = None) -> Refinement:
    """Return the first refinement that meets the tolerance, or else the last one within the limit of unknowns."""
    require_tolerance(tolerance)
    with source_of(family.device.design).locating(), one_blas_thread():
        family, reuse = family.aiming_at(tolerance), reuse or Reuse(is_closed=True)
        family.require_first_meshes()
        coupling, allowed = couple_mount(family, tolerance, progress), allowed_errors(family.device, tolerance)
        feature_rounds, so_far, guess = _FEATURE_ROUNDS, "", None
        # A check at open circuit needs the coarse curve, even where the power fails.
        is_promising = tolerance > DEFAULT_TOLERANCE / 3 or needs_check_at_open_circuit(family.device)
        for number in range(1, _MOST_ROUNDS + 1):
            solving = partial(progress, f"solving mesh {number}, {family.mesher.unknowns(FINE):,} unknowns{so_far}")
            solving()
            attempt = replace(_attempt(family, coupling, solving, reuse, guess), is_promising=is_promising)
            checks = attempt.checks(allowed)
            excess = max((each.error / allowed[each.result] for each in checks), default=0.0)
            if excess <= 1:
                refinement, allowed = attempt.refinement, attempt.refinement.allowed_mesh_errors
                excess = max(refinement.mesh_errors[name] / limit for name, limit in allowed.items())
            reuse.keep(family, attempt.trace)
            if excess <= 1:
                return attempt.refinement
            features = attempt.features(checks, allowed) if feature_rounds else Features()
            finer = _resolving(family, features) or _refined(attempt, checks, allowed, excess)
            if finer is None or finer is family:
                return replace(attempt.refinement, has_stalled=finer is family)
            feature_rounds, is_promising = feature_rounds - bool(features), excess < ONE_ROUND
            family, guess, so_far = finer, checks[0].point.voltage, f", error so far {checks[0].error:.1e}"
            coupling = coupling and coupling.starting_from(attempt.temperature_field)
            if number < _MOST_ROUNDS:
                del attempt, checks  # This frees memory for the next one.
        return replace(attempt.refinement, has_stalled=True)


def _attempt(
    family: MeshFamily, coupling: Coupling | None, on_point: Callable[[], None], reuse: Reuse, guess: float | None
) -> Attempt:
    meshes = reuse.meshes(family)
    if coupling:
        steady, steady_curve = coupling.steady_curve(meshes.coarse, on_point)
        return Attempt(
            family, meshes, coupling, on_point, steady.trace, steady_curve, steady.temperature_field, steady.voltage
        )
    network, span = meshes.coarse.network(), curve_span(family.device)
    trace = Trace(network, solver_accuracy(family), span, on_point=on_point, basis=reuse.basis(family, network))
    return Attempt(family, meshes, None, on_point, trace, guess=guess)


def _resolving(family: MeshFamily, features: Features) -> MeshFamily | None:
    """Return meshes that follow the features, or None if there are none or those meshes would be too large."""
    if not features:
        return None
    try:
        resolving = family.resolving(features)
        resolving.require_first_meshes()
    except DesignError:
        return None  # The error estimate counts what stays unresolved.
    return resolving


def _refined(attempt: Attempt, checks: list[Judged], allowed: dict[str, float], excess: float) -> MeshFamily | None:
    """Return meshes that should meet the tolerance or, failing that, the best within the limit of unknowns.

    The result is None if that limit leaves no room, and the attempt's own meshes if nothing can be refined.
    """
    family, compared = attempt.family, [each for each in checks if each.check]
    worst = max((each.error / allowed[each.result] for each in compared), default=0.0)
    failing = [
        each.check.indicators(attempt.meshes.nesting, each.scale * allowed[each.result])
        for each in checks
        if each.check and each.error / allowed[each.result] >= min(worst, _AIM) > 0
    ]
    if not failing:
        return family
    indicators = reduce(operator.add, failing)
    # Where several results fail in different places, their indicators add up to more than the worst excess.
    reduction = max(_AIM, _NEAR_AIM / excess**0.2) / max(excess, indicators.total)
    before = family.mesher.unknowns(FINE)
    while reduction < 0.9:
        finer = family.refined(
            mark(attempt.meshes.coarse.mesh, family.mesher.graded.triangulation, indicators, reduction)
        )
        if (needed := finer.mesher.unknowns(FINE)) <= family.max_unknowns:
            return finer if needed > before else family
        if _SMALLEST_GROWTH * before > family.max_unknowns:
            break
        reduction = max(reduction**0.5, 0.1)
    return None


def with_resolved_features(family: MeshFamily) -> MeshFamily:
    """Return first meshes that follow the voids and the maps' strong features, for callers that do no refinement."""
    family, allowed = family.aiming_at(family.tolerance), allowed_errors(family.device, DEFAULT_TOLERANCE)
    if not family.device.materials.patches.has_maps:
        return family
    with source_of(family.device.design).locating(), one_blas_thread():
        family.require_first_meshes()
        for _ in range(_FEATURE_ROUNDS):
            attempt = _attempt(family, None, lambda: None, Reuse(is_closed=True), None)
            if (resolving := _resolving(family, attempt.features(attempt.checks(allowed), allowed))) is None:
                break
            family = resolving
    return family


def require_tolerance(tolerance: float) -> None:
    if not SMALLEST_TOLERANCE <= tolerance <= LARGEST_TOLERANCE:
        reason = f"{tolerance:g} is outside the range of {SMALLEST_TOLERANCE:g} to {LARGEST_TOLERANCE:g}"
        raise DesignError(reason, ("tolerance",))


def couple_mount(family: MeshFamily, tolerance: float, progress: Progress) -> Coupling | None:
    if family.device.heat_sink is None:
        return None
    accuracy = solver_accuracy(replace(family, tolerance=tolerance, adapted=family.mesher))
    tolerances = tolerance, accuracy, MOUNT_SHARE * curve_share(family.device) * tolerance
    with one_blas_thread():
        return couple(family, curve_span(family.device), tolerances, progress)


def mount_temperature(family: MeshFamily) -> Profile | None:
    """Return the temperature at maximum power on the coarse mesh, or None without a mount.

    This serves callers that do not solve the heat flow themselves.
    """
    with source_of(family.device.design).locating(), one_blas_thread():
        coupling = couple_mount(family, DEFAULT_TOLERANCE, lambda message: None)
        return coupling.steady_curve(family.meshed(COARSE), lambda: None)[0].surface.profile if coupling else None
