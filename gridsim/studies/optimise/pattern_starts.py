"""A starting design for each kind of pattern, on a design's own frame and pads."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from gridsim.base.arrays import Value
from gridsim.base.polygons import joined, polygons_of
from gridsim.cell.fields.illumination import sample_cell
from gridsim.cell.materials import Materials
from gridsim.design.design import Design, source_of
from gridsim.design.patterns import PROCESS_KEYS, Comb, FingerPattern, H
from gridsim.errors import DesignError
from gridsim.simulation.networks import Device
from gridsim.simulation.preview import thickest_finger, thickest_line
from gridsim.studies.optimise.design_shapes import as_shapes, bars_of, pads_of
from gridsim.studies.optimise.variables import parts_of

PATTERNS = ("comb", "square", "mesh", "fractal", "concentric", "hexagonal", "radial")
_SERVED_AREA = 0.85


def _demanding(device: Device, resistance: Callable[[Materials], Value]) -> float:
    """Return a resistance that regions and maps exceed on little of the cell. A start must be dense enough for it."""
    areas, sample = sample_cell(device.layout.cell, device.materials.patches.profiles)
    values = np.broadcast_to(resistance(device.materials.over(sample)), areas.shape)
    return float(np.quantile(values, _SERVED_AREA, weights=areas, method="inverted_cdf"))


def best_pitch(device: Device, width: float) -> float:
    """Return the pitch [m] at which parallel fingers of `width` [m] lose the least power.

    The fractional loss is w / p from shading plus J R_e p^2 / (12 V) in the emitter. It is least where shading costs
    twice as much as the emitter, at p = (6 w V / (J R_e))^(1/3). R_e is the emitter's sheet resistance [ohm/sq], and
    V [V] and J [A/m2] belong to the ideal cell's maximum power point. J is multiplied by the square root of the
    light's peak-to-mean ratio. The pitch is at least 4 w and twice `rules.min_gap`, but at most a third of the cell.
    """
    size, (voltage, current) = math.sqrt(device.area), device.ideal_cell.maximum_power_point
    sheet = _demanding(device, lambda local: local.sheet_resistance(0))
    loss = current / device.area * math.sqrt(device.peak_to_mean) * sheet
    return min(
        max((6 * width * voltage / (loss or 1e-30)) ** (1 / 3), 4 * width, 2 * (device.design.rules.min_gap or 0)),
        size / 3,
    )


def process_keys(device: Device) -> dict[str, Any]:
    """Return the keys that give any other pattern the design's frame, its gap to the edge and its kind of lines."""
    design, line = device.design, thickest_line(device.layout)
    keys = {key: value for key, value in design.to_dict()["pattern"].items() if key in ("frame", *PROCESS_KEYS)}
    _refuse_lost_patches(design, keys)
    if not all(conductor.makes_contact for conductor in device.layout.conductors):
        keys["busbar_contact"] = False
    if line.shape_factor != 1:
        keys["finger_shape_factor"] = line.shape_factor
    if line.section_key not in ((), ("finger_thickness",)):
        keys["finger_thickness"] = f"{1e6 * thickest_finger(device.layout)[1]:.12g} um"
    return keys


def _refuse_lost_patches(design: Design, kept: Collection[str]) -> None:
    for index, defect in enumerate(design.defects):
        section, _, key = getattr(defect, "of", "").partition(".")
        if section == "pattern" and key not in kept:
            reason = "another pattern has no such value; give the fingers a `finger_thickness`, and name that here"
            raise source_of(design).locate(DesignError(reason, ("defects", index, "of")))


def with_stripes_by_margin(design: Design) -> Design:
    """Return the design with a selective emitter whose stripes follow fingers of any width."""
    if not ((selective := design.emitter.selective) and selective.width):
        return design
    widest = max(part.finger_width for _, part in parts_of(design) if isinstance(part, FingerPattern))
    return design.replace({"emitter.selective.margin": f"{5e5 * (selective.width - widest):.6g} um"})


def start_for(name: str, device: Device, min_width: float) -> Design:
    """Return the device's design with a first guess of the pattern `name`, in lines of at least `min_width` [m]."""
    design, (left, bottom, right, top) = device.design, device.layout.bounds
    side, size = right - left, min(right - left, top - bottom)
    # Long fingers need more than the minimum width, so that their Joule heat equals their shading loss.
    sheet = _demanding(device, lambda local: local.line_sheet_resistance(thickest_line(device.layout), is_rear=False))
    voltage, current = device.ideal_cell.maximum_power_point
    pitch = best_pitch(device, min_width)
    width_per_area = math.sqrt(sheet * current / device.area / voltage)
    width, trunk = (max(min_width, width_per_area * area) for area in (pitch * size / 5, size**2 / 16))

    def microns(metres: float) -> str:
        return f"{1e6 * metres:.4g} um"

    def lines(count: float, line: float = width) -> dict[str, Any]:
        return {"fingers": max(round(count), 1), "finger_width": microns(min(line, max(pitch / 3, min_width)))}

    generations = max(round(math.log2(size / (2 * pitch))), 1)
    keys: dict[str, Any] = {
        "comb": lines(side / pitch),
        "square": lines(side / (2 * pitch), max(min_width, width / 2)),
        "mesh": lines(side / (1.7 * pitch)),
        "fractal": {
            "widths": [
                microns(max(min_width, min(trunk, size / 10) / 3**generation)) for generation in range(generations)
            ]
        },
        "concentric": {**lines(side / (2 * pitch)), "busbar_width": microns(min(trunk, size / 10))},
        "hexagonal": lines(side / (1.7 * pitch)),
        "radial": lines(8 * max(round(math.pi * size / (8 * pitch)), 1)),
    }[name]
    pattern = {"type": name, **keys}
    shared = process_keys(device)
    bars = [part for _, part in parts_of(design) if isinstance(part, Comb | H) and part.busbar_width]
    if bars:
        kept: dict[str, Any] = {
            key: getattr(bars[0], key)
            for key in ("type", "busbars", "busbar_width", "busbar_tip_width", "busbar_side")
            if key in bars[0].model_fields_set | {"busbars"} and getattr(bars[0], key)
        }
        pattern = (
            {**pattern, **kept}
            if name == "comb"
            else {"type": "union", "patterns": [{**kept, "fingers": 0, "finger_width": microns(min_width)}, pattern]}
        )
    changes: dict[str, Any] = {"pattern": {**pattern, **shared}}
    if not bars and any(part.type in ("shapes", "file") for _, part in parts_of(design)):
        pads = polygons_of(device.layout.pad_metal)
        drawn = as_shapes(joined(bars_of(device.layout), pads))
        own = {"type": "shapes", "unit": "um", "shapes": as_shapes(pads), "busbar_shapes": drawn}
        changes = {
            "pattern": {"type": "union", "patterns": [own, pattern], **shared},
            "pads": pads_of(device.layout),
        }
    elif design.pads and design.pads.type == "busbars" and name == "concentric" != design.pattern.type:
        # Otherwise the spine would be an ideal pad, which no other pattern has.
        changes["pads"] = pads_of(device.layout)
    return with_stripes_by_margin(design).replace(changes)
