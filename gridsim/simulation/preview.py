"""The properties of a design that are known without solving it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from gridsim._version import versions
from gridsim.base.polygons import Polygons, polygons_of
from gridsim.cell.geometry.canvas import format_length, format_point
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.masks.rules import NarrowestFeature, narrowest_feature
from gridsim.design.masks import Rules
from gridsim.mesh.mesher import FINE
from gridsim.simulation.device import Device
from gridsim.simulation.diagnostics import notes_on, warnings_on
from gridsim.simulation.mesh_family import MeshFamily

_SLACK = 1 + 1e-6


@dataclass(frozen=True)
class Preview:
    family: MeshFamily
    widths: NarrowestFeature
    gaps: NarrowestFeature
    floating: Polygons
    violations: list[str]

    def to_dict(self) -> dict[str, Any]:
        device, mesher = self.family.device, self.family.mesher
        voids = device.voids.shown
        return {
            **versions(),
            "mesher": "triangles",
            "unknowns": mesher.unknowns(FINE),
            "area": device.area,
            "coverage": device.coverage,
            "metal_volume": device.metal_volume,
            "floating_area": float(shapely.area(self.floating).sum()),
            "least_width": self.widths.least,
            "least_gap": self.gaps.least,
            **({"void_fraction": voids.fraction, "largest_void": voids.largest} if voids else {}),
            "violations": self.violations,
            "notes": list(notes_on(device)),
            "warnings": list(warnings_on(device)),
        }


def preview(family: MeshFamily) -> Preview:
    device = family.device
    layout, rules, graph = device.layout, device.design.rules, device.partition.graph
    widths, gaps = narrowest_feature(layout, False, rules.min_width), narrowest_feature(layout, True, rules.min_gap)
    pieces, pads = polygons_of(layout.metal), polygons_of(layout.pad_metal)
    is_held = np.isin(
        np.arange(pieces.size), shapely.STRtree(pieces).query(shapely.point_on_surface(pads), "intersects")[1]
    )
    floating = pieces[~is_held] if graph.floating.any() else pieces[:0]
    return Preview(family, widths, gaps, floating, violations(device, rules, widths, gaps))


def violations(device: Device, rules: Rules, widths: NarrowestFeature, gaps: NarrowestFeature) -> list[str]:
    found = [
        f"the narrowest {what} is {format_length(narrow.least)} at {format_point(*narrow.place)}, "
        f"under rules.{key} of {format_length(getattr(rules, key))}"
        for what, key, narrow in (("line", "min_width", widths), ("gap", "min_gap", gaps))
        if narrow.violations.size and narrow.least and narrow.place
    ]
    for key, load in rule_utilisation(device, rules, widths.least or np.inf).items():
        if load > _SLACK:
            found.append(f"the layout exceeds rules.{key} by {100 * (load - 1):.3g} %")
    return found


def finger_thickness(layout: Layout) -> float:
    """Return the thickness [m] of the thickest finger or, if there are no fingers, of the thickest busbar."""
    is_finger = (conductor.role == "fingers" for conductor in layout.conductors)
    _, thickness = max(zip(is_finger, layout.thicknesses, strict=True))
    return thickness


def rule_utilisation(device: Device, rules: Rules, least_width: float) -> dict[str, float]:
    """Return the layout's value as a fraction of each upper limit that the rules give."""
    values = {
        "max_aspect_ratio": finger_thickness(device.layout) / least_width / 1.001,
        "max_coverage": device.coverage,
        "max_metal_volume": device.metal_volume,
    }
    return {key: value / limit for key, value in values.items() if (limit := getattr(rules, key))}
