"""The properties of a design that are known without solving it."""

import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from gridsim._version import versions
from gridsim.base.limits import Options
from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.geometry.canvas import format_length, format_point
from gridsim.cell.geometry.layout import Conductor, Layout
from gridsim.cell.masks.rules import NarrowestFeature, narrowest_feature
from gridsim.design.chance import random_defects, without_chance
from gridsim.design.design import Design
from gridsim.design.light import sun_of
from gridsim.simulation.adapt.family import Family, family_of
from gridsim.simulation.device.device import Device, build_device
from gridsim.simulation.device.diagnostics import notes_on, warnings_on
from gridsim.simulation.receiver.messages import naming_cell
from gridsim.simulation.receiver.placement import Placement, place_cells

_SLACK = 1 + 1e-6


@dataclass(frozen=True)
class FacePreview:
    widths: NarrowestFeature
    gaps: NarrowestFeature
    floating: Polygons
    violations: list[str]

    def to_dict(self, prefix: str) -> dict[str, float | None]:
        return {
            f"{prefix}floating_area": float(shapely.area(self.floating).sum()),
            f"{prefix}least_width": self.widths.least,
            f"{prefix}least_gap": self.gaps.least,
        }


@dataclass(frozen=True)
class Preview:
    family: Family
    front: FacePreview
    rear: FacePreview | None
    violations: list[str]
    placement: Placement | None = None
    """The cells of the receiver whose design this cell is."""

    def to_dict(self) -> dict[str, Any]:
        device = self.family.device
        voids = device.voids.shown
        return {
            **versions(),
            "unknowns": self.family.unknowns,
            "area": device.area,
            **device.metal_figures(),
            **self.front.to_dict(""),
            **(self.rear.to_dict("rear_") if self.rear else {}),
            **({"void_fraction": voids.fraction, "largest_void": voids.largest} if voids else {}),
            "violations": self.violations,
            "notes": list(notes_on(device)),
            "warnings": [*warnings_on(device), *(self.placement.light_warnings if self.placement else ())],
            **({"cell_positions": self.placement.positions.tolist()} if self.placement else {}),
        }


def require_buildable(design: Design, options: Options) -> None:
    """Raise the `DesignError` of a layout, a light or a file that the solve would refuse."""
    cells = [cell.design for cell in place_cells(design, options.max_shapes).cells] if design.receiver else [design]
    for cell in {repr({**cell.to_dict(), "light": None}): cell for cell in cells}.values():
        family_of(cell, options)


def preview_design(design: Design, max_unknowns: int, max_shapes: int) -> Preview:
    """Of a receiver, the cell is shown as the design gives it, and each changed cell is checked against the rules."""
    options = Options(max_unknowns=max_unknowns, max_shapes=max_shapes)
    if not design.receiver:
        return preview(family_of(design, options))
    placement = place_cells(design, max_shapes)
    even = sun_of(design.to_dict().get("light", {}))
    even["suns"] = float(np.mean([cell.design.light.suns or 0 for cell in placement.cells]))
    usual = design.replace({"receiver": None, "light": even, "curve": {}})
    shown = preview(family_of(usual, options))
    numbers: dict[str, list[int]] = {}
    for number, cell in enumerate(placement.cells):
        numbers.setdefault(repr(cell.design.replace({"light": even})), []).append(number)
    violations = shown.violations if numbers.pop(repr(usual), None) else []
    for first, *others in numbers.values():
        with naming_cell(first):
            changed = preview(family_of(placement.cells[first].design.replace({"light": even}), options))
        name = f"cell {first}" + f" and {len(others)} like it" * bool(others)
        violations = [*violations, *(f"{name}: {text}" for text in changed.violations)]
    return replace(shown, violations=violations, placement=placement)


def preview(family: Family) -> Preview:
    device = family.device
    has_rear_pattern = device.design.rear and device.design.rear.pattern
    front = _inspected(device, False)
    rear = _inspected(device, True) if has_rear_pattern else None
    return Preview(family, front, rear, front.violations + (rear.violations if rear else []))


def _inspected(device: Device, is_rear: bool) -> FacePreview:
    layout, rules = device.layout.faces[is_rear], device.design.rules_of(is_rear)
    widths, gaps = narrowest_feature(layout, False, rules.min_width), narrowest_feature(layout, True, rules.min_gap)
    floating = joined()
    if device.survey.has_floating_metal(is_rear):
        pieces, pads = polygons_of(layout.metal), polygons_of(layout.pad_metal)
        floating = np.delete(pieces, shapely.STRtree(pieces).query(shapely.point_on_surface(pads), "intersects")[1])
    return FacePreview(widths, gaps, floating, _violations(device, is_rear, widths, gaps))


def rule_violations(device: Device) -> list[str]:
    """Return the `violations` of a preview, from only those measurements that the rules need."""
    if random_defects(device.design):
        device = build_device(without_chance(device.design), sys.maxsize, sys.maxsize, method="auto")
    violations = []
    for is_rear in (False, True) if device.design.rear and device.design.rear.pattern else (False,):
        layout, rules = device.layout.faces[is_rear], device.design.rules_of(is_rear)
        reach = np.inf if rules.max_aspect_ratio else rules.min_width or 0
        widths = narrowest_feature(layout, False, rules.min_width, reach)
        gaps = narrowest_feature(layout, True, rules.min_gap, rules.min_gap or 0)
        violations += _violations(device, is_rear, widths, gaps)
    return violations


def _violations(device: Device, is_rear: bool, widths: NarrowestFeature, gaps: NarrowestFeature) -> list[str]:
    rules, section = device.design.rules_of(is_rear), "rules.rear" if is_rear and device.design.rules.rear else "rules"
    violations = [
        f"the narrowest {what} is {format_length(narrow.least)} at {format_point(*narrow.place)}, "
        f"under {section}.{key} of {format_length(getattr(rules, key))}"
        for what, key, narrow in (("line", "min_width", widths), ("gap", "min_gap", gaps))
        if narrow.violations.size and narrow.least and narrow.place
    ]
    for key, load in rule_utilisation(device, widths.least or np.inf, is_rear).items():
        if load > _SLACK:
            violations.append(f"the layout exceeds {section}.{key} by {100 * (load - 1):.3g} %")
    return violations


def thickest_line(layout: Layout) -> Conductor:
    """Return the fingers with the highest peak or, without fingers, such busbars."""

    def rank(index: int) -> tuple[bool, float, float]:
        line, mean = layout.conductors[index], layout.thicknesses[index]
        return line.role == "fingers", mean / line.shape_factor, mean

    return layout.conductors[max(range(len(layout.thicknesses)), key=rank)]


def thickest_finger(layout: Layout) -> tuple[float, float]:
    """Return the mean and the peak thickness [m] of the `thickest_line`, or zeros if there is none."""
    if not layout.thicknesses:
        return 0.0, 0.0
    line = thickest_line(layout)
    mean = next(own for each, own in zip(layout.conductors, layout.thicknesses, strict=True) if each is line)
    return mean, mean / line.shape_factor


def rule_utilisation(device: Device, least_width: float, is_rear: bool = False) -> dict[str, float]:
    """Return the value of one face's layout as a fraction of each upper limit that the rules give."""
    amount, rules = device.rear_metal if is_rear else device.front_metal, device.design.rules_of(is_rear)
    assert amount is not None
    values = {
        "max_aspect_ratio": thickest_finger(device.layout.faces[is_rear])[1] / least_width / 1.001,
        "max_coverage": amount.coverage,
        "max_metal_volume": amount.volume or 0.0,
    }
    return {key: value / limit for key, value in values.items() if (limit := getattr(rules, key))}
