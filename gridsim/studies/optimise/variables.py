"""The numbers of a design that are tuned, and their limits."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridsim.base.units import Measure
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.masks.rules import narrowest_feature
from gridsim.design import patterns
from gridsim.design.back_contact import POLARITIES
from gridsim.design.changes import parse_path, value_at
from gridsim.design.design import Design
from gridsim.design.doping import DopingFormula
from gridsim.design.interconnect import Monolithic, Sectors
from gridsim.design.pads import PadRows, WirePads, soldered_ribbon
from gridsim.design.patterns import Comb, Concentric, FingerPattern, Fractal, H, Pattern, TaperedPattern
from gridsim.design.prices import pastes_of
from gridsim.design.quantities import quantities, scalar_at
from gridsim.errors import DesignError, format_key, suggest, within
from gridsim.studies.sweeps.schema import in_one_unit, written

# Without limits, a value may move by this factor either way.
_DEFAULT_RANGE = 30.0
_LINE_KEYS = ("finger_width", "finger_tip_width", "ring_width")
_BUSBAR_KEYS = ("busbar_width", "busbar_tip_width")
_WIDTHS = (*_LINE_KEYS, *_BUSBAR_KEYS)
_STRIPE_WIDTHS = tuple(f"back_contact.{polarity}.width" for polarity in POLARITIES)
PITCH = "back_contact.pitch"
_OF_OUTLINE = ("size", "wafer", "diameter", "outline", "chamfer", "corner_diameter", "cut")
# A line's root is at most this many times as wide as its tip.
_STEEPEST_TAPER = 30.0
_FIRST_TIP = 1 / 3  # as a fraction of the width of the line without a taper
# A value counts as being at a limit within this distance, in the search's coordinate.
_AT_LIMIT = 0.005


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
    low_reason: str = ""
    high_reason: str = ""
    """These two say what sets each limit."""
    tip: str | None = None
    """For the root of a tapered line, the path of its tip. The variable is then the ratio of the two widths."""
    multiple: int = 1
    """The design has this many times a count."""

    @property
    def is_logarithmic(self) -> bool:
        return self.low > 0

    def position(self, value: float) -> float:
        """Return the value in the search's coordinate, in which a step of one is a large change."""
        return math.log(value) if self.is_logarithmic else 3 * value / (self.high - self.low or 1)

    def value(self, position: float) -> float:
        value = math.exp(position) if self.is_logarithmic else position * (self.high - self.low) / 3
        return min(max(value, self.low), self.high)

    def rounded(self, value: float) -> float:
        return round(value) if self.is_whole else value

    def limit_at(self, value: float) -> str | None:
        """Return words that name the limit at which a value lies, or None if it lies between them."""
        for side, limit, reason in (("lower", self.low, self.low_reason), ("upper", self.high, self.high_reason)):
            if value == limit or (not self.is_whole and abs(self.position(value) - self.position(limit)) < _AT_LIMIT):
                return f"at its {side} limit, {reason}"
        return None

    def written(self, value: float) -> Any:
        return written(
            min(max(float(f"{value:.4g}"), self.low), self.high) if not self.is_whole else value * self.multiple,
            self.unit,
            self.is_whole,
        )


def parts_of(design: Design, is_rear: bool = False) -> list[tuple[str, Pattern]]:
    """Return the dotted path and the pattern of each part of one face's metallisation."""
    key = ("rear", "pattern")[not is_rear :]
    return [(format_key((*key, *steps)), part) for steps, part in patterns.parts_of(value_at(design, key))]


def stated_widths(design: Design, is_rear: bool = False) -> dict[str, float]:
    widths: dict[str, float] = {}
    for path, part in parts_of(design, is_rear):
        has_fingers = getattr(part, "fingers", None) != 0 or getattr(part, "rings", 0)
        keys = (key for key in _WIDTHS if getattr(part, key, None) and (has_fingers or "busbar" in key))
        widths |= {f"{path}.{key}": float(getattr(part, key)) for key in keys}
        widths |= {
            f"{path}.widths.{generation}": float(width) for generation, width in enumerate(getattr(part, "widths", ()))
        }
    return widths


def least_width(design: Design, layout: Layout) -> float:
    """Return the front's minimum line width [m], which is `rules.min_width` or else its own narrowest line."""
    return (
        _stated_least_width(design, False)
        or narrowest_feature(layout, False, None).least
        or math.sqrt(layout.cell.area) / 1000
    )


def _stated_least_width(design: Design, is_rear: bool) -> float:
    return design.rules.of_face(is_rear).min_width or min(stated_widths(design, is_rear).values(), default=0.0)


def with_counts(design: Design, layout: Layout, objective: str) -> Design:
    """Return the design with `fingers` in place of a pitch or a coverage, so that it is tuned as an integer."""
    changes: dict[str, int] = {}
    for is_rear in _tuned_faces(design, objective):
        counts = (conductor.count for conductor in layout.faces[is_rear].conductors if conductor.count)
        drawn = [each for each in parts_of(design, is_rear) if getattr(each[1], "fingers", 0) != 0]
        pairs = zip(drawn, counts, strict=False)
        changes |= {f"{path}.fingers": count for (path, part), count in pairs if not getattr(part, "fingers", 0)}
    return design.replace(changes) if changes and not design.optimize.vary else design


def _tuned_faces(design: Design, objective: str) -> list[bool]:
    """Return False for the front, and True for a rear whose metal has a cost. Any other rear would only grow."""
    diodes = (diode for junction in design.stack for diode in junction.diodes)
    costs_power = design.light.rear or any(diode.j0_rear_metal is not None for diode in diodes)
    rules = design.rules.of_face(True)
    has_price = objective in ("cost", "energy-cost") and any(paste.price for paste in pastes_of(design, is_rear=True))
    is_counted = has_price or objective == "metal" or rules.max_coverage or rules.max_metal_volume
    if not (design.rear and design.rear.pattern):
        return [False]
    return [False, True] if costs_power or (is_counted and not design.rear.covers_cell) else [False]


def _own_paths(design: Design, objective: str = "power") -> Iterator[str]:
    """Yield the paths that are tuned by default.

    Widths that also size the pads are omitted. A pad has no resistance, so the search would shrink it at no cost.
    """
    if design.back_contact:
        yield from _STRIPE_WIDTHS
        # On a dark rear a finger costs no power, so it would only grow.
        if design.back_contact.has_fingers and (design.light.rear or objective in ("metal", "cost", "energy-cost")):
            yield from (f"back_contact.{polarity}.finger_width" for polarity in POLARITIES)
        return
    for is_rear in _tuned_faces(design, objective):
        keys = design.rear.pads if is_rear and design.rear else design.pads
        pads = keys.type if keys else "busbars" if is_rear else None
        for path, part in parts_of(design, is_rear):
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
    yield from _ribbon_counts(design, is_rear=False)
    if isinstance(design.emitter.profile, DopingFormula):
        yield from ("emitter.profile.depth", "emitter.profile.surface_doping")
    if isinstance(design.interconnect, Monolithic) and design.interconnect.cells:
        yield "interconnect.cells"


def varies_area(design: Design) -> bool:
    """Return whether any value that is to be tuned changes the cell's outline."""
    with within("optimize", "vary"):
        return any(
            key[0] == "cell" and key[1:2] and key[1] in _OF_OUTLINE for key in map(parse_path, design.optimize.vary)
        )


def _ribbon_counts(design: Design, is_rear: bool) -> list[str]:
    """Return the paths that set the number of ribbons or wires on one face."""
    key = ("rear", "pads")[not is_rear :]
    if not soldered_ribbon(pads := value_at(design, key)):
        return []
    if isinstance(pads, WirePads):
        return [format_key((*key, "count"))]
    return [f"{path}.busbars" for path, part in parts_of(design, is_rear) if isinstance(part, H) and part.busbar_width]


def has_own_variables(design: Design) -> bool:
    return any(_own_paths(design)) or any(
        isinstance(p, FingerPattern) and p.fingers is None for _, p in parts_of(design)
    )


def variables_of(design: Design, min_width: float, objective: str = "power", tapers: bool = False) -> list[Variable]:
    """Return the variables to tune. `min_width` [m] is the lower limit of a line's width.

    With `tapers`, every line that can taper does, and pads in rows may shrink.
    """
    wanted = design.optimize.vary or dict.fromkeys(_own_paths(design, objective))
    if not wanted and isinstance(design.interconnect, Monolithic):
        reason = "stripes with their own widths have no count to tune; give `cells`, or name values with --vary"
        raise DesignError(reason, ("interconnect", "widths"))
    if not wanted:
        reason = "this pattern has no count or width to tune; name values with --vary, or use --free-form"
        raise DesignError(reason, ("pattern",))
    variables = {}
    for path, limits in wanted.items():
        with within("optimize", "vary", path):
            variable = _variable(design, format_key(parse_path(path)), limits, min_width)
        variables[variable.path] = _in_each_sector(variable, design)
    if design.optimize.vary or design.back_contact:
        return list(variables.values())
    for root, tip in _taper_paths(design, objective):
        root_width, tip_width = (value_at(design, parse_path(path)) for path in (root, tip))
        if (root in variables or tip in variables) and (tapers or (root_width and tip_width)):
            narrow = replace(variables.get(tip) or variables[root], path=tip)
            if root_width and tip_width:
                ratio = min(root_width / tip_width, _STEEPEST_TAPER)
            else:
                # A new taper starts with the line's own mean width.
                mean, narrow = narrow.start, replace(narrow, start=max(narrow.low, _FIRST_TIP * narrow.start))
                ratio = 2 * mean / narrow.start - 1
            variables[tip] = narrow
            reasons = "where the line has no taper", f"which is {_STEEPEST_TAPER:g} times the narrow end"
            variables[root] = Variable(root, ratio, 1.0, _STEEPEST_TAPER, "", False, True, *reasons, tip=tip)
    return [*variables.values(), *(_pad_sizes(design, objective) if tapers else ())]


def _in_each_sector(variable: Variable, design: Design) -> Variable:
    """Radial fingers are counted by the sector, because the power jumps where the sectors' counts differ."""
    keys = design.interconnect
    if not (isinstance(keys, Sectors) and design.pattern.type == "radial" and variable.path == "pattern.fingers"):
        return variable
    low, high = math.ceil(variable.low / keys.cells), math.floor(variable.high / keys.cells)
    start = min(max(round(variable.start / keys.cells), low), high)
    if low > high:
        return variable
    below, above = (f"{each}, as a multiple of the sectors" for each in (variable.low_reason, variable.high_reason))
    return replace(variable, start=start, low=low, high=high, multiple=keys.cells, low_reason=below, high_reason=above)


def _taper_paths(design: Design, objective: str) -> Iterator[tuple[str, str]]:
    """Yield the paths of the wide and of the narrow end of each line that can taper."""
    for is_rear in _tuned_faces(design, objective):
        pads, parts = f"{'rear.' * is_rear}pads", parts_of(design, is_rear)
        has_rows = isinstance(value_at(design, parse_path(pads)), PadRows)
        bars = [path for path, part in parts if isinstance(part, Comb | H | Concentric) and part.busbar_width]
        for path, part in parts:
            if isinstance(part, TaperedPattern):
                yield f"{path}.finger_width", f"{path}.finger_tip_width"
            if path in bars and (not has_rows or getattr(part, "busbar_tip_width", None)):
                yield f"{path}.busbar_width", f"{path}.busbar_tip_width"
            elif [path] == bars:
                yield f"{pads}.taper_width", f"{path}.busbar_width"


def _pad_sizes(design: Design, objective: str) -> Iterator[Variable]:
    """Yield the length and the width of pads in rows. They only shrink, since a pad would short out its ribbon."""
    for path in (f"{'rear.' * is_rear}pads" for is_rear in _tuned_faces(design, objective)):
        if not (isinstance(pads := value_at(design, parse_path(path)), PadRows) and pads.width):
            continue
        given = design.optimize.min_pad
        least = given or (pads.length / 2, max(pads.width / 2, pads.ribbon.real_width if pads.ribbon else 0))
        reason = "optimize.min_pad" if given else "the default of optimize.min_pad"
        for key, low in zip(("length", "width"), least, strict=True):
            size = getattr(pads, key)
            (start,), unit = in_one_unit(size.text)
            low = min(float(f"{start * low / size:.12g}"), start)
            yield Variable(f"{path}.{key}", low, low, start, unit, False, True, reason, "which is its given size")


def changes_for(variables: Sequence[Variable], values: Sequence[float]) -> dict[str, Any]:
    """Return the changes to the design that give the variables these values."""
    changes = {variable.path: variable.written(value) for variable, value in zip(variables, values, strict=True)}
    for root in (variable for variable in variables if variable.tip):
        assert root.tip is not None
        ratio, ((width,), unit) = changes[root.path], in_one_unit(changes[root.tip])
        changes[root.path] = written(max(float(f"{ratio * width:.4g}"), width), unit)
        if ratio == 1:
            changes[root.path if root.path.endswith("taper_width") else root.tip] = None
    return changes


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
    low_reason = high_reason = "as given" if limits else f"a factor of {_DEFAULT_RANGE:g} from the input design"
    if not limits:
        least, most = (float(f"{each * start / value:.12g}") for each in _range_of(design, path))
        low, low_reason = max((low, low_reason), (least, "the least that this key allows"))
        high, high_reason = min((high, high_reason), (most, "the most that this key allows"))
    is_rear = path.startswith("rear.")
    is_width = path in stated_widths(design, is_rear) or path.endswith("pattern.frame")
    rule, has_rule = f"rules.{'rear.' * is_rear}min_width", design.rules.of_face(is_rear).min_width
    if is_width and value and (has_rule or not limits):
        min_width = _stated_least_width(design, is_rear) if is_rear else min_width
        if (narrowest := float(f"{min_width * start / value:.12g}")) > low:
            low, low_reason = narrowest, rule if has_rule else f"the input design's narrowest line; set {rule}"
        if low > high:
            raise DesignError(f"its limits are below {rule}")
    for least, reason in _floors_on_back(design, path):
        low, low_reason = max((low, low_reason), (float(f"{least * start / value:.12g}"), reason))
        if low > high:
            raise DesignError(f"its limits are below {reason}")
    if isinstance(value, int):
        low, high = max(math.ceil(low), int(not limits)), math.floor(high)
        low_reason = "a single one" if low == 1 and not limits else low_reason
        if low > high:
            raise DesignError("there is no whole number between its limits")
    is_whole, is_as_given = isinstance(value, int), low <= start <= high
    return Variable(
        path, float(np.clip(start, low, high)), low, high, unit, is_whole, is_as_given, low_reason, high_reason
    )


def _floors_on_back(design: Design, path: str) -> Iterator[tuple[float, str]]:
    """Yield the least widths [m] of a back-contact cell's stripe or finger, each with its reason."""
    section, *keys = parse_path(path)
    if section == "back_contact" and keys[-1] in ("width", "finger_width") and keys[0] in POLARITIES:
        stripe = value_at(design, (section, keys[0]))
        yield (stripe.metal_width, "its finger") if keys[-1] == "width" else (stripe.contact_width, "its contact")
        if design.rules.min_width:
            yield design.rules.min_width, "rules.min_width"


def _range_of(design: Design, path: str) -> tuple[float, float]:
    """Return the least and the largest value, in SI units, that a design may have at `path`."""
    try:
        scalar = scalar_at(design, path)
    except (LookupError, AttributeError, StopIteration):  # The value is an item of a list.
        return 0.0, math.inf
    # A temperature's unit may have an offset, so that its range cannot simply be scaled.
    return (0.0, math.inf) if path.endswith("temperature") else (scalar.least, scalar.most)


def pitch_follows(design: Design, paths: Iterable[str]) -> bool:
    """Return whether tuning these paths moves a back-contact cell's pitch, so that the gaps stay as they are."""
    return bool(design.back_contact) and PITCH not in (own := set(paths)) and bool(own & set(_STRIPE_WIDTHS))


def with_followers(design: Design, changes: dict[str, Any]) -> Design:
    """Return the design with these changes, and with the pitch that follows from its stripes.

    The rear keeps as many ribbons as the front, if it has that many, as each runs on to the next cell's other face.
    """
    if design.back_contact and pitch_follows(design, changes):
        pitch = design.back_contact.pitch
        for path in set(changes) & set(_STRIPE_WIDTHS):
            pitch += scalar_at(design, path).read(changes[path]) - value_at(design, parse_path(path))
        return design.replace({PITCH: f"{1e6 * pitch:.10g} um", **changes})
    paired = {
        rear: changes[front]
        for front, rear in zip(_ribbon_counts(design, False), _ribbon_counts(design, True), strict=False)
        if front in changes and value_at(design, parse_path(front)) == value_at(design, parse_path(rear))
    }
    return design.replace(paired | changes)
