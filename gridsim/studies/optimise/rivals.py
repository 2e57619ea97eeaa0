"""A start for each kind of pattern, on a design's own frame and pads."""

import math
from typing import Any

from gridsim.base.polygons import joined, polygons_of
from gridsim.design.design import Design
from gridsim.design.patterns import Comb, H
from gridsim.simulation.device import Device
from gridsim.simulation.mesh_family import MeshFamily
from gridsim.studies.optimise.drawn import as_shapes, bars_of, pads_of
from gridsim.studies.optimise.variables import parts_of

PATTERNS = ("comb", "square", "mesh", "fractal", "concentric", "hexagonal", "radial")


def best_pitch(device: Device, width: float) -> float:
    """Of parallel fingers, at which their shadow costs twice what the emitter between them does."""
    size, (voltage, current) = math.sqrt(device.area), device.ideal_cell.maximum_power_point
    loss = current / device.area * math.sqrt(device.peak_to_mean) * float(device.materials.sheet_resistance(0))
    return min(
        max((6 * width * voltage / (loss or 1e-30)) ** (1 / 3), 4 * width, 2 * (device.design.rules.min_gap or 0)),
        size / 3,
    )


def start_for(name: str, family: MeshFamily, floor: float) -> Design:
    design, (left, bottom, right, top) = family.device.design, family.device.layout.bounds
    side, size = right - left, min(right - left, top - bottom)
    # Long fingers need more than the least width: so much that their heat equals their shadow's cost.
    sheet = float(
        family.device.materials.metal_sheet_resistance(design.pattern.finger_thickness or design.metal.thickness)
    )
    voltage, current = family.device.ideal_cell.maximum_power_point
    pitch = best_pitch(family.device, floor)
    per_length = math.sqrt(sheet * current / family.device.area / voltage)
    width, trunk = (max(floor, per_length * area) for area in (pitch * size / 5, size**2 / 16))

    def microns(metres: float) -> str:
        return f"{1e6 * metres:.4g} um"

    def lines(count: float, line: float = width) -> dict[str, Any]:
        return {"fingers": max(round(count), 1), "finger_width": microns(min(line, max(pitch / 3, floor)))}

    levels = max(round(math.log2(size / (2 * pitch))), 1)
    keys: dict[str, Any] = {
        "comb": lines(side / pitch),
        "square": lines(side / (2 * pitch), max(floor, width / 2)),
        "mesh": lines(side / (1.7 * pitch)),
        "fractal": {"widths": [microns(max(floor, min(trunk, size / 10) / 3**level)) for level in range(levels)]},
        "concentric": {**lines(side / (2 * pitch)), "busbar_width": microns(min(trunk, size / 10))},
        "hexagonal": lines(side / (1.7 * pitch)),
        "radial": lines(8 * max(round(math.pi * size / (8 * pitch)), 1)),
    }[name]
    pattern = {"type": name, **keys}
    shared = {
        key: value
        for key, value in design.to_dict()["pattern"].items()
        if key in ("frame", "finger_thickness", "busbar_thickness")
    }
    bars = [part for _, part in parts_of(design) if isinstance(part, Comb | H) and part.busbar_width]
    if bars:
        kept = {
            key: getattr(bars[0], key)
            for key in ("type", "busbars", "busbar_width", "busbar_tip_width")
            if getattr(bars[0], key)
        }
        pattern = (
            {**pattern, **kept}
            if name == "comb"
            else {"type": "union", "patterns": [{**kept, "fingers": 0, "finger_width": microns(floor)}, pattern]}
        )
    changes: dict[str, Any] = {"pattern": {**pattern, **shared}}
    if not bars and any(part.type in ("shapes", "file") for _, part in parts_of(design)):
        pads = polygons_of(family.device.layout.pad_metal)
        drawn = as_shapes(joined(bars_of(family.device.layout), pads))
        own = {"type": "shapes", "unit": "um", "shapes": as_shapes(pads), "busbar_shapes": drawn}
        changes = {
            "pattern": {"type": "union", "patterns": [own, pattern], **shared},
            "pads": pads_of(family.device.layout),
        }
    elif design.pads and design.pads.type == "busbars" and name == "concentric" != design.pattern.type:
        changes["pads"] = pads_of(family.device.layout)  # or else a spine would be an ideal pad for one pattern alone
    return design.replace(changes)
