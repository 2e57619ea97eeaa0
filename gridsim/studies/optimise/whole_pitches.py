"""Stripes that fit a back-contact cell evenly.

The stripes at the rim take up what whole pitches leave, so the power is a sawtooth in the pitch. A search would stop on
any tooth, and therefore tries only their tips.
"""

import math
from collections.abc import Sequence

from gridsim.cell.metallisation.build import width_within_rim
from gridsim.cell.metallisation.interdigitated import emitter_polarity, whole_pitches
from gridsim.design.back_contact import POLARITIES
from gridsim.design.changes import parse_path, value_at
from gridsim.design.design import Design
from gridsim.design.quantities import scalar_at
from gridsim.studies.optimise.variables import Variable, pitch_follows, with_followers

# With fewer pitches than this, the tips lie too far apart to stand for a continuous width.
_MANY_PITCHES = 20
_STEPS_PER_METRE = 1e7


def with_whole_pitches(design: Design, variables: Sequence[Variable], values: Sequence[float]) -> Design:
    """Return the design with the nearest width of its emitter stripes that leaves nothing over, if that is tuned."""
    keys, paths = design.back_contact, [each.path for each in variables]
    path = _emitter_path(design)
    if not (keys and keys.has_fingers and path in paths and pitch_follows(design, paths)):
        return design
    across, width = width_within_rim(design), keys.stripes[emitter_polarity(design)].width
    count = whole_pitches(across, width, keys.pitch)
    if count < _MANY_PITCHES:
        return design

    variable, value = variables[paths.index(path)], values[paths.index(path)]
    fitting = ((across - each * (keys.pitch - width)) / (each + 1) for each in (count, count + 1))
    # Rounding up would lose the last pitch.
    rounded = (math.floor(each * _STEPS_PER_METRE) / _STEPS_PER_METRE for each in fitting)
    allowed = [each for each in rounded if variable.low <= value * each / width <= variable.high]
    nearest = min(allowed, key=lambda each: abs(each - width), default=width)
    return with_followers(design, {path: f"{1e6 * nearest:.10g} um"})


def limit_reached(design: Design, variable: Variable, value: float) -> str | None:
    """Return the words for a limit that the search has reached, and from which whole pitches may keep the design."""
    limit, path = variable.limit_at(value), variable.path
    if limit and path == _emitter_path(design):
        searched = scalar_at(design, path).read(variable.written(value))
        if not math.isclose(searched, value_at(design, parse_path(path))):
            return f"as near as whole pitches allow to {limit.removeprefix('at ')}"
    return limit


def _emitter_path(design: Design) -> str:
    return f"back_contact.{POLARITIES[emitter_polarity(design)]}.width"
