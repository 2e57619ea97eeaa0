"""How much of each process rule a layout uses. This looks no further than the rules reach."""

import math

from gridsim.cell.geometry.layout import Layout
from gridsim.cell.masks.rules import narrowest_feature
from gridsim.design.changes import parse_path, value_at
from gridsim.design.design import Design
from gridsim.simulation.networks import Device
from gridsim.simulation.preview import rule_utilisation
from gridsim.studies.optimise.limits import TUNNEL, has_solved_limits
from gridsim.studies.optimise.objective import TunedValue
from gridsim.studies.optimise.variables import stated_widths

BUDGETS = ("max_coverage", "max_metal_volume")
# A gap that is this many times its rule no longer concerns the search.
_GAP_REACH = 2.0
# A rule that is used to this fraction of its limit is reported as reached.
_REACHED = 0.99
_SLACK = 1 + 1e-6


def _faces(design: Design) -> tuple[bool, ...]:
    return (False, True) if design.rules.rear else (False,)


def has_upper_limits(design: Design) -> bool:
    keys = (*BUDGETS, "max_aspect_ratio")
    of_layout = (getattr(design.rules.of_face(is_rear), key) for is_rear in _faces(design) for key in keys)
    return any(of_layout) or has_solved_limits(design)


def has_gap_rule(design: Design) -> bool:
    return any(design.rules.of_face(is_rear).min_gap for is_rear in _faces(design))


def upper_limit_loads(device: Device) -> dict[str, float]:
    """Return the layout's value as a fraction of each upper limit, by the rule's path."""
    design = device.design
    loads: dict[str, float] = {}
    for is_rear in _faces(design):
        width = min(stated_widths(design, is_rear).values(), default=math.inf)
        if design.rules.of_face(is_rear).max_aspect_ratio and width == math.inf:
            width = narrowest_feature(device.layout.faces[is_rear], False, None).least or math.inf
        own = rule_utilisation(device, width, is_rear)
        loads |= {f"rules.{'rear.' * is_rear}{key}": load for key, load in own.items()}
    return loads


def gap_loads(design: Design, layout: Layout) -> dict[str, float]:
    """Return each minimum gap as a fraction of the layout's narrowest gap, by the rule's path."""
    loads = {}
    for is_rear in _faces(design):
        if rule := design.rules.of_face(is_rear).min_gap:
            reach = _GAP_REACH * rule
            least = narrowest_feature(layout.faces[is_rear], True, reach, reach).least
            loads[f"rules.{'rear.' * is_rear}min_gap"] = rule / min(least or reach, reach)
    return loads


def reached_rules(design: Design, loads: dict[str, float]) -> tuple[TunedValue, ...]:
    """Return a remark for each rule whose limit the layout has reached."""
    reached = (rule for rule, load in loads.items() if load > _REACHED)
    return tuple(
        TunedValue(rule, 1 if rule == TUNNEL else value_at(design, parse_path(rule)), "the layout is at this limit")
        for rule in reached
    )


def has_narrower(layout: Layout, of_gaps: bool, rule: float | None) -> bool:
    """Return whether any line, or with `of_gaps` any gap, is narrower than `rule` [m]."""
    return bool(rule and narrowest_feature(layout, of_gaps, rule, rule).violations.size)


def is_too_dense(device: Device) -> bool:
    """Return whether the layout breaks any rule other than the minimum width."""
    if max(upper_limit_loads(device).values(), default=0) > _SLACK:
        return True
    rules, faces = device.design.rules, device.layout.faces
    return any(has_narrower(faces[is_rear], True, rules.of_face(is_rear).min_gap) for is_rear in _faces(device.design))
