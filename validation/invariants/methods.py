"""The two scales give what the mesh gives, wherever they apply."""

import numpy as np

from gridsim.base.limits import DEFAULT_TOLERANCE
from validation.invariants import accuracy, diagnoses
from validation.invariants.trial import differences

# Those that need no tighter solve, which the two scales may not reach.
_RELATIONS = (accuracy.curve_meets_single_solves, diagnoses.figures_are_possible)
# The two scales follow a tapered line in steps.
_OF_TAPERS = 5e-4


def both_methods_agree(trial):
    on_tiles = trial.on_two_scales()
    tiled, meshed = on_tiles.result, trial.result
    if abs(tiled.p_mp / meshed.p_mp - 1) > tiled.p_mp_error + meshed.p_mp_error:
        yield f"p_mp is {tiled.p_mp:.7g} against {meshed.p_mp:.7g}, beyond the two estimates"
    own, exact = tiled.to_dict(), meshed.to_dict()
    amounts = [key for key in exact if key.endswith(("coverage", "_volume", "_mass")) and exact[key]]
    yield from (f"{key} differs" for key in amounts if abs(own[key] / exact[key] - 1) > _OF_TAPERS)
    yield from differences(exact, own, but=amounts)
    for relation in _RELATIONS:
        yield from relation(on_tiles)
    yield from _sensitivities(tiled, meshed)


def _sensitivities(tiled, meshed):
    own, exact = tiled.sensitivities().relative, meshed.sensitivities().relative
    for path, value in exact.items():
        if not np.isclose(own.get(path, np.nan), value, rtol=0.05, atol=2 * DEFAULT_TOLERANCE):
            yield f"the sensitivity to {path} is {own.get(path)} against {value}"
