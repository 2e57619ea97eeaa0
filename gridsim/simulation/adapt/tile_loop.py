"""The loop that cuts a device's tiles where their errors arise, until the network meets the tolerance."""

from dataclasses import replace
from functools import partial

import numpy as np

from gridsim.base.progress import Progress
from gridsim.base.threads import one_blas_thread
from gridsim.design.design import source_of
from gridsim.errors import SolveError
from gridsim.mesh.tiles.scan import NoTwoScales
from gridsim.simulation.adapt.checks import scale_of
from gridsim.simulation.adapt.networks import Coarse, trace
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.adapt.tile_family import TileFamily
from gridsim.simulation.adapt.tolerances import allowed_errors, solver_accuracy
from gridsim.simulation.assembly.tiles.tiled import Tiled
from gridsim.simulation.device.method import refusal
from gridsim.simulation.estimate.bound import error_bound
from gridsim.simulation.estimate.check import BETWEEN_POINTS, ENDS, Check, Checks, Station
from gridsim.simulation.estimate.tile_error import TileError, TileEstimator

_MOST_ROUNDS = 5
# A round that keeps more than this fraction of the error is the last.
_LEAST_GAIN = 0.85
# Beyond this, the mesh is about as quick.
_MOST_UNKNOWNS = 200_000
# A cheap bound suffices if it is at most this fraction of the allowed error.
_ENOUGH = 0.7
# A tile is cut into three, because its two halves would be alike between two joints.
_PARTS = 3
# The cuts aim at this fraction of the error that the lasting terms leave room for, and each keeps this of its error.
_AIM, _KEPT = 0.7, 0.35


def on_two_scales(family: TileFamily, progress: Progress) -> Refinement | None:
    """Return the refinement of the tiles, or None if they fail and the mesh may take over."""
    with source_of(family.device.design).locating(), one_blas_thread():
        try:
            return refine_tiles(family, progress)
        except (NoTwoScales, SolveError) as error:
            if family.method == "auto":
                return None
            raise refusal(error) if isinstance(error, NoTwoScales) else error from None


def refine_tiles(family: TileFamily, progress: Progress) -> Refinement:
    """Return the first refinement that meets the family's tolerance, or else the last one that was worth trying."""
    number, last_excess = 1, np.inf
    while True:
        on_point = partial(progress, f"solving on two scales, about {family.unknowns:,} unknowns")
        on_point()

        network, parts = family.tiled.network_and_parts()
        coarse = trace(family.tiled, network, None, solver_accuracy(family), None, on_point)

        estimator = TileEstimator(family.tiled, parts, network.in_parallel(1 / family.tiled.copies))
        checks = _checks(coarse, estimator, family.tolerance)
        refinement = Refinement.of(family, coarse, coarse, checks, coarse.solutions.get(Station.MAXIMUM_POWER), None)
        if refinement.excess <= 1:
            return refinement

        finer = _with_shorter_tiles(family, checks, refinement.allowed_mesh_errors)
        has_stalled = number == _MOST_ROUNDS or refinement.excess > _LEAST_GAIN * last_excess
        if finer is None or has_stalled or finer.unknowns > min(family.max_unknowns, _MOST_UNKNOWNS):
            return replace(refinement, has_stalled=True)
        family, last_excess = finer, refinement.excess
        number += 1
        del network, parts, coarse, estimator, checks, refinement  # This frees their memory for the next round.


def _checks(coarse: Coarse[Tiled], estimator: TileEstimator, tolerance: float) -> Checks:
    """Check each station by a cheap bound where that suffices, and otherwise by the currents within the tiles."""
    allowed = allowed_errors(coarse.meshed.device, tolerance)
    stations = [each for each in Station if each in coarse.solutions and (coarse.curve.p_mp > 0 or each in ENDS)]
    checks: dict[Station, Check] = {}
    for station in stations:
        solution, scale = coarse.solutions[station], scale_of(coarse, station)
        bound = _bound(coarse, station, checks)
        if bound <= _ENOUGH * allowed[station.result] * scale:
            checks[station] = Check(station, solution, scale, bound)
        else:
            error = estimator.at(solution)
            checks[station] = Check(station, solution, scale, error.uncertainty, solution, error)
    return checks


def _bound(coarse: Coarse[Tiled], station: Station, known: Checks) -> float:
    solution = coarse.solutions[station]
    # A crack takes area, and may cut some off, which no resistance's cost bounds.
    if station is Station.SHORT_CIRCUIT and not coarse.meshed.device.layout.cracks:
        best = known[Station.MAXIMUM_POWER]
        return error_bound(coarse.network, solution, best.coarse, abs(best.added) + best.uncertainty)
    if station is Station.FLANK:
        # With half the current, the error of the voltage lies halfway between those at its two ends.
        ends = known[Station.MAXIMUM_POWER], known[Station.OPEN_CIRCUIT]
        voltages = [(each.uncertainty + BETWEEN_POINTS * abs(each.added)) / each.coarse.point.slope for each in ends]
        return abs(solution.point.slope * sum(voltages) / 2)
    return np.inf


def _with_shorter_tiles(family: TileFamily, checks: Checks, allowed: dict[str, float]) -> TileFamily | None:
    """Cut the tiles that have the largest errors. Return None if that cannot meet the tolerance."""
    is_marked = np.zeros(sum(tiles.count for tiles in family.tiling.faces), dtype=bool)
    for station, check in checks.items():
        if isinstance(error := check.residuals, TileError):
            limit = allowed[station.result]
            in_tiles = np.concatenate(error.in_tiles)
            room = (limit - check.error) * check.scale + in_tiles.sum()
            if room < 0.1 * limit * check.scale:
                return None
            if check.error > _AIM * limit:
                descending = np.sort(in_tiles)[::-1]
                remaining = in_tiles.sum() - (1 - _KEPT) * np.cumsum(descending)
                last = np.searchsorted(-remaining, -max(_AIM * room, 1.3 * remaining[-1]))
                is_marked |= in_tiles >= 0.9 * descending[min(last, in_tiles.size - 1)]
    parts = np.split(np.where(is_marked, _PARTS, 1), np.cumsum([tiles.count for tiles in family.tiling.faces])[:-1])
    return family.refined(parts) if is_marked.any() else None
