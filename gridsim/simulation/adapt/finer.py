"""The next meshes, from the errors of the present ones."""

import operator
from dataclasses import replace
from functools import reduce

from gridsim.errors import DesignError
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.mesher import FINE
from gridsim.simulation.adapt.checks import excess
from gridsim.simulation.adapt.indicators import indicators_of
from gridsim.simulation.adapt.map_features import features_for
from gridsim.simulation.adapt.marking import mark
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.adapt.networks import Fine
from gridsim.simulation.estimate.check import Checks, Residuals

_FEATURE_ROUNDS = 6
# A refinement aims at this fraction of the allowed error, because falling just short costs another round.
_AIM = 0.64
# A small step is more predictable, and aims at this fraction.
_NEAR_AIM = 0.85
_SMALLEST_GROWTH = 1.15


def with_features(family: MeshFamily, fine: Fine, checks: Checks, allowed: dict[str, float]) -> MeshFamily | None:
    """Return meshes that follow the features of the maps that cause errors, or None if there are none to follow."""
    errors = [
        (check.residuals.of_maps, check.scale * allowed[station.result])
        for station, check in checks.items()
        if isinstance(check.residuals, Residuals) and check.residuals.of_maps and check.error > allowed[station.result]
    ]
    if family.feature_rounds == _FEATURE_ROUNDS or not (features := features_for(fine.meshed, errors)):
        return None
    try:
        resolving = replace(family.resolving(features), feature_rounds=family.feature_rounds + 1)
        resolving.require_first_meshes()
    except DesignError:
        return None  # Those meshes are too large. The error estimate counts what stays unresolved.
    return resolving


def with_smaller_elements(
    family: MeshFamily, coarse: Mesh, fine: Fine, checks: Checks, allowed: dict[str, float], too_large: float
) -> MeshFamily | None:
    """Return meshes whose errors should be `too_large` times smaller, or else the best within the limit of unknowns.

    The result is None if that limit leaves no room, and the `family` itself if nothing can be refined.
    """
    compared = {station: check for station, check in checks.items() if check.residuals}
    least = min(excess(compared, allowed), _AIM)
    failing = [
        indicators_of(coarse, fine, check, allowed[station.result])
        for station, check in checks.items()
        if check.residuals and check.error / allowed[station.result] >= least > 0
    ]
    if not failing:
        return family
    indicators = reduce(operator.add, failing)
    # Where several results fail in different places, their indicators add up to more than the worst excess.
    reduction = max(_AIM, _NEAR_AIM / too_large**0.2) / max(too_large, indicators.total)
    before = family.mesher.unknowns(FINE)
    while reduction < 0.9:
        finer = family.refined(mark(coarse, family.mesher.graded.triangulation, indicators, reduction))
        if (needed := finer.mesher.unknowns(FINE)) <= family.max_unknowns:
            return finer if needed > before else family
        if _SMALLEST_GROWTH * before > family.max_unknowns:
            break
        reduction = max(reduction**0.5, 0.1)
    return None
