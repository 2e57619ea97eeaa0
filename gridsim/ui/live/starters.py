"""The initial values that a section gets when the page switches it to another type."""

import math
from typing import Any

from gridsim.design.design import Design
from gridsim.design.interconnect import Monolithic
from gridsim.design.patterns import PROCESS_KEYS
from gridsim.design.wafers import WAFERS

GRID_METAL = {"resistivity": "3 uohm cm", "thickness": "2 um", "contact_resistivity": "1 mohm cm2"}
"""The metal that a module gets with its first pattern."""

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
    cell = design.cell
    side = min(cell.size) if cell.size else WAFERS[cell.wafer][0] if cell.wafer else cell.diameter or 0.01

    if design.receiver and path.startswith("light."):
        side *= math.sqrt(design.receiver.count)

    def part(share: float) -> str:
        return f"{1e3 * share * side:.3g} mm"

    typed: dict[str, dict[str, Any]]
    if design.interconnect and path in ("pattern", "pads", "rear", "interconnect.point_contacts"):
        return _of_module(design, design.interconnect, path)
    if path == "pattern":
        typed = _patterns(design, side)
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
        typed = {name: {**keys, "center": ["0 mm", "0 mm"]} for name, keys in typed.items()}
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
    if path == "interconnect.point_contacts":
        room = height / (keys.p2 + 2 * (keys.gap + keys.p1))
        return {"none": None, "points": {"count": max(min(count // 2, int(room / 2)), 1)}}
    return {}


def _needs_rear_pattern(design: Design) -> bool:
    """Return whether another section refers to the rear's pattern, so that the rear cannot be replaced alone."""
    diodes = (diode for junction in design.subcells.values() for diode in junction.diodes)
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


def _patterns(design: Design, side: float) -> dict[str, dict[str, Any]]:
    """Return each pattern with about the current line density, and with a frame or busbars for the pads."""
    now = design.to_dict()["pattern"]
    width = now.get("finger_width") or now.get("widths", ["10 um"])[-1]
    count = now.get("fingers") or 2 ** len(now.get("widths", "12345"))
    count = max(round(count * {"mesh": 1.7, "hexagonal": 1.7, "square": 2, "concentric": 2}.get(now["type"], 1)), 2)
    bar = now.get("frame") or now.get("busbar_width") or f"{1e4 * side:.3g} um"

    process = {key: now[key] for key in PROCESS_KEYS if key in now}
    needs_frame = "frame" in now or (design.pads is not None and design.pads.type == "edge-midpoints")

    def lines(share: float) -> dict[str, Any]:
        shadow = {key: now[key] for key in ("optical_finger_width",) if key in now}
        return {"fingers": max(round(count * share), 1), "finger_width": width, **shadow, **process, "frame": bar}

    generations = min(max(round(math.log2(count)) - 1, 1), 7)
    return {
        "comb": {**lines(1), **({"frame": None, "busbar_width": bar} if "frame" not in now else {})},
        "h": {**lines(1), "busbars": 2, "busbar_width": bar, "frame": bar if needs_frame else None},
        "mesh": lines(1 / 1.7),
        "square": lines(1 / 2),
        "concentric": {**lines(1 / 2), "busbar_width": bar},
        "fractal": {"widths": [bar, *[width] * (generations - 1)], **process, "frame": bar},
        "hexagonal": lines(1 / 1.7),
        "radial": {**lines(1), "fingers": 8 * max(count // 8, 1)},
    }
