"""The numbers of a design that are tuned, and their limits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridsim.base.units import Measure
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.masks.rules import narrowest_feature
from gridsim.design.changes import parse_path, value_at
from gridsim.design.design import Design
from gridsim.design.patterns import Comb, Concentric, FingerPattern, Fractal, H, PadRows, Pattern, UnionPattern
from gridsim.design.quantities import quantities
from gridsim.errors import DesignError, format_key, suggest, within
from gridsim.studies.sweeps.schema import in_one_unit, written

# Without limits, a value may move by this factor either way.
_DEFAULT_RANGE = 30.0
_LINE_KEYS = ("finger_width", "finger_tip_width", "ring_width")
_BUSBAR_KEYS = ("busbar_width", "busbar_tip_width")
_WIDTHS = (*_LINE_KEYS, *_BUSBAR_KEYS)


@dataclass(frozen=True)
class Variable:
    """A tuned value and its limits, in the unit in which the design states it."""

    path: str
    start: float
    low: float
    high: float
    unit: str
    is_whole: bool
    is_as_given: bool
    """Whether `start` is the design's own value, and was not moved into the limits."""

    @property
    def is_logarithmic(self) -> bool:
        return self.low > 0

    def position(self, value: float) -> float:
        """Return the value in the search's coordinate, in which a step of one is a large change."""
        return math.log(value) if self.is_logarithmic else 3 * value / (self.high - self.low or 1)

    def value(self, position: float) -> float:
        value = math.exp(position) if self.is_logarithmic else position * (self.high - self.low) / 3
        return min(max(value, self.low), self.high)

    def written(self, value: float) -> Any:
        return written(
            min(max(float(f"{value:.4g}"), self.low), self.high) if not self.is_whole else value,
            self.unit,
            self.is_whole,
        )


def parts_of(design: Design) -> list[tuple[str, Pattern]]:
    """Return the dotted path and the pattern of each part of the metallisation."""
    if isinstance(design.pattern, UnionPattern):
        return [(f"pattern.patterns.{index}", part) for index, part in enumerate(design.pattern.patterns)]
    return [("pattern", design.pattern)]


def stated_widths(design: Design) -> dict[str, float]:
    widths: dict[str, float] = {}
    for path, part in parts_of(design):
        has_fingers = getattr(part, "fingers", None) != 0 or getattr(part, "rings", 0)
        keys = (key for key in _WIDTHS if getattr(part, key, None) and (has_fingers or "busbar" in key))
        widths |= {f"{path}.{key}": float(getattr(part, key)) for key in keys}
        widths |= {
            f"{path}.widths.{generation}": float(width) for generation, width in enumerate(getattr(part, "widths", ()))
        }
    return widths


def least_width(design: Design, layout: Layout) -> float:
    """Return the minimum line width [m], which is `rules.min_width` or else the design's own narrowest line."""
    stated = min(stated_widths(design).values(), default=None)
    return (
        design.rules.min_width
        or stated
        or narrowest_feature(layout, False, None).least
        or math.sqrt(layout.cell.area) / 1000
    )


def with_counts(design: Design, layout: Layout) -> Design:
    """Return the design with `fingers` in place of a pitch or a coverage, so that it is tuned as an integer."""
    counts = (conductor.count for conductor in layout.conductors if conductor.count)
    drawn = [(path, part) for path, part in parts_of(design) if isinstance(part, FingerPattern) and part.fingers != 0]
    changes = {
        f"{path}.fingers": count for (path, part), count in zip(drawn, counts, strict=True) if part.fingers is None
    }
    return design.replace(changes) if changes and not design.optimize.vary else design


def _own_paths(design: Design) -> Iterator[str]:
    """Yield the paths that are tuned by default.

    Widths that also size the pads are omitted. A pad has no resistance, so the search would shrink it at no cost.
    """
    pads = design.pads.type if design.pads else None
    for path, part in parts_of(design):
        if isinstance(part, FingerPattern) and (part.fingers or getattr(part, "rings", 0)):
            yield from (f"{path}.{key}" for key in ("fingers", "rings", *_LINE_KEYS) if getattr(part, key, None))
        if isinstance(part, Fractal):
            yield from (f"{path}.widths.{generation}" for generation in range(len(part.widths)))
        holds_pads = (
            pads == "busbars"
            or (getattr(part, "fingers", 1) == 0 and pads == "shapes")
            or (pads == "edge-midpoints" and isinstance(part, Comb))
        )
        if isinstance(part, Comb | H | Concentric) and not holds_pads:
            yield from (f"{path}.{key}" for key in _BUSBAR_KEYS if getattr(part, key))
        if isinstance(part, H) and part.busbar_width and isinstance(design.pads, PadRows) and design.pads.ribbon:
            yield f"{path}.busbars"


def has_own_variables(design: Design) -> bool:
    return any(_own_paths(design)) or any(
        isinstance(p, FingerPattern) and p.fingers is None for _, p in parts_of(design)
    )


def variables_of(design: Design, min_width: float) -> list[Variable]:
    """Return the variables to tune. `min_width` [m] is the lower limit of a line's width."""
    wanted = design.optimize.vary or dict.fromkeys(_own_paths(design))
    if not wanted:
        reason = "this pattern has no count or width to tune; name values with --vary, or use --free-form"
        raise DesignError(reason, ("pattern",))
    variables = []
    for path, limits in wanted.items():
        with within("optimize", "vary", path):
            variables.append(_variable(design, format_key(parse_path(path)), limits, min_width))
    return variables


def is_within_limits(design: Design, min_width: float) -> bool:
    """Return whether every value that is to be tuned already lies within its limits."""
    return not design.optimize.vary or all(variable.is_as_given for variable in variables_of(design, min_width))


def _variable(design: Design, path: str, limits: tuple[Any, Any] | None, min_width: float) -> Variable:
    value = value_at(design, parse_path(path))
    if isinstance(value, bool) or not isinstance(value, int | float):
        known = [*_own_paths(design), *(q.path for q in quantities(design).values() if q.value)]
        raise DesignError(f"this is not a number that the design gives; {suggest(path, known)}")
    (start, *given), unit = in_one_unit(value.text if isinstance(value, Measure) else value, *(limits or ()))
    if not limits and start <= 0:
        raise DesignError("this value is not above zero, so it needs limits")
    low, high = given or (start / _DEFAULT_RANGE, start * _DEFAULT_RANGE)
    if low > high:
        raise DesignError("the first limit is above the second")
    is_width = path in stated_widths(design) or path == "pattern.frame"
    if is_width and value and (design.rules.min_width or not limits):
        low = max(low, float(f"{min_width * start / value:.12g}"))
        if low > high:
            raise DesignError("its limits are below rules.min_width")
    if isinstance(value, int):
        low, high = max(math.ceil(low), int(not limits)), math.floor(high)
        if low > high:
            raise DesignError("there is no whole number between its limits")
    return Variable(
        path, float(np.clip(start, low, high)), low, high, unit, isinstance(value, int), low <= start <= high
    )


def with_optical_widths(design: Design, changes: dict[str, Any]) -> Design:
    """Return the design with these changes, and with each optical width scaled in proportion to its line."""
    changed = design.replace(changes)
    optical_widths: dict[str, Any] = {}
    for (path, old), (_, new) in zip(parts_of(design), parts_of(changed), strict=True):
        if isinstance(old, FingerPattern) and isinstance(new, FingerPattern) and old.optical_finger_width:
            optical_widths[f"{path}.optical_finger_width"] = (
                old.optical_finger_width * new.finger_width / old.finger_width
            )
        if isinstance(old, Fractal) and isinstance(new, Fractal):
            generations = enumerate(zip(old.optical_widths or (), new.widths, old.widths, strict=False))
            optical_widths |= {
                f"{path}.optical_widths.{generation}": optical * now / before
                for generation, (optical, now, before) in generations
            }
    optical_widths = {path: f"{1e6 * width:.6g} um" for path, width in optical_widths.items() if path not in changes}
    return changed.replace(optical_widths) if optical_widths else changed
