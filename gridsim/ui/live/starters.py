"""The initial values that a section gets when the page switches it to another type."""

from typing import Any

import numpy as np

from gridsim.design.changes import parse_path, value_at
from gridsim.design.design import Design
from gridsim.design.interconnect import Monolithic
from gridsim.design.values import to_data
from gridsim.ui.live.extent import extent_for
from gridsim.ui.live.pattern_starters import pattern_starters
from gridsim.ui.live.shading import shadow_on_a_stripe

GRID_METAL = {"resistivity": "3 uohm cm", "thickness": "2 um", "contact_resistivity": "1 mohm cm2"}
"""The metal that a module gets with its first pattern."""

_OF_MODULE = ("pattern", "pads", "rear", "interconnect.point_contacts", "light.shadow")
_MOUNT = {
    "sink_temperature": "25 degC",
    "layers": [
        {"name": "cell", "thickness": "250 um", "conductivity": "148 W/m/K"},
        {"name": "solder", "thickness": "50 um", "conductivity": "33 W/m/K"},
        {"name": "copper", "thickness": "1 mm", "conductivity": "390 W/m/K"},
    ],
}


def starters(design: Design, path: str) -> dict[str, Any]:
    """Return the initial keys of each type that the section at `path` may have.

    None stands for removing the section. The result is empty if the section offers no choice.
    """
    width, height = np.ptp(extent_for(design, path), axis=0).tolist()
    side = min(width, height)

    def part(share: float) -> str:
        return f"{1e3 * share * side:.3g} mm"

    typed: dict[str, dict[str, Any]]
    if isinstance(keys := design.interconnect, Monolithic) and path in _OF_MODULE:
        return _of_module(design, keys, path)
    if design.interconnect and path in ("pads", "rear"):
        return {}  # Segments need their own.
    if path == "modulation" and design.has_capacitance and not design.receiver:
        return {"none": None, "a load": {"load": "50 ohm"}}
    if design.back_contact and path == "pads":
        return {}  # Another type needs other busbars too.
    if path == "pattern":
        typed = pattern_starters(design, width, side)
        if design.emitter.selective and design.emitter.selective.width:
            del typed["fractal"]  # It has no one finger width to which that of the stripes could refer.
    elif path == "pads":
        typed = {"busbars": {}, "edge-midpoints": {"length": part(0.05)}, "rows": {"count": 3, "length": part(0.03)}}
        typed["wires"] = {"count": 9, "diameter": part(0.0015)}
    elif path in ("light.profile", "light.rear.profile"):
        typed = {
            "gaussian": {"sigma": part(0.25)},
            "top-hat": {"diameter": part(0.7)},
            "ring": {"radius": part(0.3), "sigma": part(0.08)},
            "line": {"sigma": part(0.15)},
        }
        beam = to_data(value_at(design, parse_path(path))) or {}
        kept = {"center": ["0 mm", "0 mm"]} | {key: beam[key] for key in ("center", "floor") if key in beam}
        typed = {name: keys | kept for name, keys in typed.items()}
    elif path.endswith(".voids"):
        typed = {"array": {"count": [2, 2], "fraction": "20 %"}, "random": {"count": 12, "fraction": "20 %", "seed": 1}}
    elif path == "rear" and not _needs_rear_pattern(design):
        return {"ideal": None, "a sheet": {"sheet_resistance": "1.3e-3 ohm/sq"}}
    elif (
        path == "light.rear" and design.is_bifacial and not (design.mount or (design.rear and design.rear.covers_cell))
    ):
        return {"dark": None, "lit": {"suns": 0.1}}
    elif path == "receiver.bypass":
        return {"none": None, "diodes": {"saturation_current": "1 uA"}}
    elif path == "base" and not design.base.doping_type and not (design.rear and design.rear.pattern):
        return {"none": None, "a layer": {"resistivity": "1 ohm cm", "thickness": "150 um"}}
    elif path == "mount" and not design.light.rear:
        return {"none": None, "layers": _MOUNT}
    else:
        return {}
    absent = {} if path in ("pattern", "pads") else {"uniform" if path.endswith(".profile") else "none": None}
    return absent | {name: {"type": name, **keys} for name, keys in typed.items()}


def _of_module(design: Design, keys: Monolithic, path: str) -> dict[str, Any]:
    """A module needs no pattern, but it does need its rear sheet. Its fingers run across the stripes."""
    assert design.cell.size is not None
    pitch, height = design.cell.size[0] / keys.count, design.cell.size[1]
    count = min(max(round(2 * height / pitch), 2), 200)
    if path == "pattern":
        fingers = {"type": "comb", "fingers": count, "finger_width": f"{1e4 * height / count:.2g} um"}
        return ({} if design.pads else {"none": None}) | {"comb": fingers}
    if path == "light.shadow":
        return {"none": None, "shapes": shadow_on_a_stripe(design)}
    if path == "interconnect.point_contacts":
        room = height / (keys.p2 + 2 * (keys.gap + keys.p1))
        return {"none": None, "points": {"count": max(min(count // 2, int(room / 2)), 1)}}
    return {}


def _needs_rear_pattern(design: Design) -> bool:
    """Return whether another section refers to the rear's pattern, so that the rear cannot be replaced alone."""
    diodes = (diode for junction in design.stack for diode in junction.diodes)
    return bool(
        design.rear
        and design.rear.pattern
        and (
            design.light.rear
            or design.rules.rear
            or any(diode.j0_rear_metal is not None for diode in diodes)
            or any(getattr(defect, "face", None) == "rear" for defect in design.defects)
        )
    )
