"""The loop that refines a device's mesh where its errors arise, until it meets the tolerance."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from gridsim.base.limits import DEFAULT_TOLERANCE, require_tolerance
from gridsim.base.progress import Progress, quiet
from gridsim.base.threads import one_blas_thread
from gridsim.cell.fields.profile import Profile
from gridsim.design.design import source_of
from gridsim.errors import DesignError, SolveError
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.simulation.adapt.checks import Checker, excess
from gridsim.simulation.adapt.family import Family, meshes_for, options_of
from gridsim.simulation.adapt.finer import with_features, with_smaller_elements
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.adapt.networks import assemble_fine, trace
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.adapt.reuse import Reuse
from gridsim.simulation.adapt.schedule import side_by_side
from gridsim.simulation.adapt.tile_family import TileFamily
from gridsim.simulation.adapt.tile_loop import on_two_scales
from gridsim.simulation.adapt.tolerances import allowed_errors, curve_share, solver_accuracy
from gridsim.simulation.estimate.check import Checks
from gridsim.simulation.thermal.coupling import MOUNT_SHARE, Coupling, couple
from gridsim.simulation.thermal.steady_curve import operating_state, steady_curve

_MOST_ROUNDS = 40
# One round of refinement usually reduces the error by up to this factor.
_ONE_ROUND = 12


def refine(family: Family, tolerance: float, progress: Progress = quiet, reuse: Reuse | None = None) -> Refinement:
    """Return the first refinement that meets the tolerance, or else the last one within the limit of unknowns."""
    require_tolerance(tolerance)
    if isinstance(family, TileFamily):
        on_tiles = on_two_scales(family.aiming_at(tolerance), progress)
        if on_tiles and not (on_tiles.has_stalled and family.method == "auto"):
            return on_tiles
        try:
            family = meshes_for(family.device, options_of(family))
            family.require_first_meshes()
        except DesignError:
            if on_tiles is None:
                raise
            return on_tiles  # The mesh is too large, so the result says that it has not converged.
        del on_tiles
    try:
        return _refine_mesh(family, tolerance, progress, reuse or Reuse())
    except SolveError as error:
        design = family.device.design
        if design.cell_count == 1 or family.device.delivers_power or all(each.shunt for each in design.stack):
            raise
        raise SolveError("in the dark, the cells in series float without a junction's `shunt`; give one") from error


def _refine_mesh(family: MeshFamily, tolerance: float, progress: Progress, reuse: Reuse) -> Refinement:
    with source_of(family.device.design).locating(), one_blas_thread():
        family = family.aiming_at(tolerance)
        family.require_first_meshes()
        coupling = _couple_mount(family, tolerance, progress)
        allowed = allowed_errors(family.device, tolerance)
        so_far = ""
        number = 1
        while True:
            on_point = partial(progress, f"solving mesh {number}, {family.mesher.unknowns(FINE):,} unknowns{so_far}")
            on_point()

            # Mesh, assemble and solve the coarse network.
            checker = _mesh_and_trace(family, coupling, reuse, on_point)

            # Solve the fine network, and estimate.
            checks = _checks(checker, allowed)
            too_large = excess(checks, allowed)
            refinement = None
            if too_large <= 1:
                refinement = _conclude(family, checker, checks, coupling, on_point)
                allowed, too_large = refinement.allowed_mesh_errors, refinement.excess
                if too_large <= 1:
                    return refinement

            # Mark and refine.
            finer = with_features(family, checker.fine, checks, allowed)
            mesh = checker.coarse.meshed.mesh
            finer = finer or with_smaller_elements(family, mesh, checker.fine, checks, allowed, too_large)
            if finer is None or finer is family or number == _MOST_ROUNDS:
                refinement = refinement or _conclude(family, checker, checker.all(checks, allowed), coupling, on_point)
                return replace(refinement, has_stalled=finer is not None)
            family = finer
            number += 1
            so_far = f", error so far {next(iter(checks.values())).error:.1e}"
            coupling = coupling and coupling.starting_from(checker.coarse.temperature_field)
            del checker, checks, refinement, mesh  # This frees their memory for the next round.


def _mesh_and_trace(
    family: MeshFamily, coupling: Coupling | None, reuse: Reuse, on_point: Callable[[], None]
) -> Checker:
    """Trace the coarse network, at its steady temperature if it has a mount, and assemble the fine one."""
    meshed = reuse.coarse(family)
    accuracy = solver_accuracy(family)
    steady = operating_state(coupling, meshed, on_point) if coupling else None
    network = steady.network if steady else meshed.network()
    basis = steady.basis if steady else reuse.basis_for(meshed, network)
    coarse, fine, solver = side_by_side(
        partial(trace, meshed, network, steady, accuracy, basis, on_point),
        partial(assemble_fine, family, meshed, steady.temperature_field if steady else None, accuracy, reuse),
        network.unknowns,
    )
    return Checker.of(coarse, fine, solver)


def _checks(checker: Checker, allowed: dict[str, float]) -> Checks:
    """Return the first checks if those fail, and otherwise all of them.

    With a map, open circuit may decide the mesh, so all checks are made as soon as the next mesh could be the last.
    """
    checks = checker.first()
    reach = _ONE_ROUND if checker.coarse.meshed.device.materials.patches.has_maps else 1
    return checks if excess(checks, allowed) > reach else checker.all(checks, allowed)


def _conclude(
    family: MeshFamily, checker: Checker, checks: Checks, coupling: Coupling | None, on_point: Callable[[], None]
) -> Refinement:
    coarse, states = checker.coarse, None
    if coupling and coarse.steady:
        states = steady_curve(coupling, coarse.meshed, coarse.steady, coarse.curve, on_point)
    return Refinement.of(family, coarse, checker.fine, checks, checker.peak(checks), states)


def _couple_mount(family: MeshFamily, tolerance: float, progress: Progress) -> Coupling | None:
    if family.device.heat_sink is None:
        return None
    accuracy = solver_accuracy(replace(family, tolerance=tolerance, adapted=family.mesher))
    tolerances = tolerance, accuracy, MOUNT_SHARE * curve_share(family.device) * tolerance
    return couple(family.meshed(COARSE), tolerances, family.max_unknowns, progress)


def with_resolved_features(family: MeshFamily) -> MeshFamily:
    """Return first meshes that follow the voids and the maps' strong features, for callers that do no refinement."""
    family = family.aiming_at(family.tolerance)
    allowed = allowed_errors(family.device, DEFAULT_TOLERANCE)
    with source_of(family.device.design).locating(), one_blas_thread():
        while family.device.materials.patches.has_maps:
            family.require_first_meshes()
            checker = _mesh_and_trace(family, None, Reuse(), lambda: None)
            resolving = with_features(family, checker.fine, _checks(checker, allowed), allowed)
            if resolving is None:
                break
            family = resolving
    return family


def mount_temperature(family: Family) -> Profile | None:
    """Return the temperature at maximum power on the coarse mesh, or None without a mount.

    This serves callers that do not solve the heat flow themselves.
    """
    if isinstance(family, TileFamily):
        return None
    with source_of(family.device.design).locating(), one_blas_thread():
        coupling = _couple_mount(family, DEFAULT_TOLERANCE, quiet)
        return operating_state(coupling, family.meshed(COARSE), lambda: None).surface.profile if coupling else None
