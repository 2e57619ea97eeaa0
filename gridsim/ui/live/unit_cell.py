"""The unit cell of a wafer: the strip that one busbar or wire serves, which the coarse answer solves for the whole."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridsim.cell.geometry.layout import Layout
from gridsim.design.design import Design
from gridsim.design.pads import AnyPads, WirePads
from gridsim.design.patterns import H, Pattern
from gridsim.design.values import to_data
from gridsim.errors import format_key
from gridsim.simulation.api import Look

_LEAST_STRIPS = 4
_EXTENSIVE = ("i_sc", "i_mp", "p_mp", "p_ideal", "power_on_cell", "area", "metal_volume", "metal_mass")
# Cut corners and the margin without metal may take this fraction of the cell's bounds.
_MOST_IRREGULAR = 0.06


@dataclass(frozen=True)
class UnitCell:
    design: Design
    """A rectangular cell of one strip."""
    count: int
    """The number of strips that lie above each other."""
    scale: float
    """The whole cell's area over the strip's, by which its currents are multiplied."""

    def whole(self, strip: Look) -> Look:
        """Return the solution of the whole cell. The maps keep their extent."""
        scale = self.scale
        values = {key: value * scale if key.endswith(_EXTENSIVE) else value for key, value in strip.values.items()}
        values["losses"] = {cause: watts * scale for cause, watts in values["losses"].items()}
        maps = replace(strip.maps, current=strip.maps.current * scale)
        return Look(values, strip.voltage, strip.current * scale, maps)


def unit_cell(design: Design, layout: Layout) -> UnitCell | None:
    """Return the strip that repeats along y, or None unless the metal and the light repeat.

    The strip leaves out the cell's cut corners and the margin of `edge_gap`. The recombination of all edges is moved to
    its two ends.
    """
    rear = design.rear
    faces: dict[str, tuple[Pattern | None, AnyPads | None]] = {"": (design.pattern, design.pads)}
    faces |= {"rear.": (rear.pattern, rear.pads)} if rear and layout.rear else {}
    count = math.gcd(*(_repeats(*face) for face in faces.values()))
    gap = design.pattern.edge_gap or 0.0
    width, height = layout.size - 2 * gap
    if count < _LEAST_STRIPS or not _is_uniform(design):
        return None
    if min(layout.cell.area, width * height) < (1 - _MOST_IRREGULAR) * layout.size.prod():
        return None
    height = (layout.size[1] if isinstance(design.pads, WirePads) else height) / count
    scale = layout.cell.area / (width * height)
    temperatures = {key: value for key, value in to_data(design.cell).items() if key.endswith("temperature")}
    changes: dict[str, Any] = {
        "cell": {"size": [f"{width:.12g} m", f"{height:.12g} m"], **temperatures},
        "external.series_resistance": f"{design.external.series_resistance * scale:.12g} ohm",
    }
    for prefix, (pattern, pads) in faces.items():
        assert isinstance(pattern, H)
        changes[f"{prefix}pattern.busbars"] = max(pattern.busbars // count, 1)
        changes |= {f"{prefix}pattern.edge_gap": "0 mm", f"{prefix}pattern.join_finger_ends": False}
        changes |= {f"{prefix}pads.count": pads.count // count} if isinstance(pads, WirePads) else {}
    return UnitCell(design.replace(changes | _edges(design, layout, height * scale)), count, float(scale))


def _repeats(pattern: Pattern | None, pads: AnyPads | None) -> int:
    """Return how often one face's metal repeats along y."""
    if not isinstance(pattern, H) or pattern.frame or (pads and pads.type not in ("busbars", "rows", "wires")):
        return 1
    of_busbars = pattern.busbars if pattern.busbar_width or pattern.finger_tip_width else 0
    return math.gcd(of_busbars, pads.count if isinstance(pads, WirePads) else 0) or 1


def _is_uniform(design: Design) -> bool:
    lights = filter(None, (design.light, design.light.rear))
    return not (
        any(light.profile or light.shadow or light.power is not None for light in lights)
        or design.defects
        or design.interconnect
        or design.cell.temperature_map
        or (design.rear and design.rear.voids)
        or design.mount
    )


def _edges(design: Design, layout: Layout, end_length: float) -> dict[str, Any]:
    """Return edges at the strips' left and right ends, each `end_length` [m] in all, with the cell's total J0."""
    subcells, changes = list(design.subcells.items()), dict[str, Any]()
    for stretch in layout.edges:
        (key, junction), (start, end) = subcells[stretch.subcell], stretch.segments.transpose(1, 0, 2)
        edge, lengths = junction.edges[stretch.index], np.hypot(*(end - start).T) * stretch.share
        on_right = np.clip(0.5 + ((start + end)[:, 0] / 2 - layout.centre[0]) / layout.size[0], 0, 1)
        for side, length in (("left", lengths @ (1 - on_right)), ("right", lengths @ on_right)):
            moved = {"j0": f"{edge.j0 * length / end_length:.12g} A/m", "sides": [side], "within": None}
            is_there = length > 1e-9 * end_length
            changes.setdefault(format_key((*key, "edges")), []).extend([to_data(edge) | moved] * bool(is_there))
    return changes
