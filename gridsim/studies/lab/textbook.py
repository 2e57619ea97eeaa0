"""The lumped series resistance of a grid of parallel fingers, as textbooks add it up."""

import math

import numpy as np

from gridsim.design.patterns import Comb, EdgeMidpointPads, H, PadRows
from gridsim.simulation.assembly.contact import transfer_length
from gridsim.simulation.device import Device


def lumped_budget(device: Device) -> dict[str, float] | None:
    """Ohms by cause, for even light and current. None unless it is one junction with a comb or an H on a rectangle."""
    design, materials, layout = device.design, device.materials, device.layout
    pattern, pads = design.pattern, design.pads
    if not isinstance(pattern, Comb | H) or not design.cell.size or materials.subcell_count > 1:
        return None
    if design.rear and design.rear.pattern:
        return None
    (width, height), bar = design.cell.size, pattern.busbar_width or pattern.frame
    count = next(conductor.count for conductor in layout.conductors if conductor.role == "fingers")
    if not bar or not count:
        return None
    bars = pattern.busbars if pattern.busbar_width and not (pattern.frame and isinstance(pattern, Comb)) else 2
    ends = 2 * bars if isinstance(pattern, H) and pattern.busbar_width else bars
    pitch, finger, free_height = width / count, pattern.mean_finger_width, height - bars * bar
    area, emitter = width * free_height, float(materials.sheet_resistance(0))

    def sheet(thickness: float | None) -> float:
        return float(materials.metal_sheet_resistance(thickness or design.metal.thickness))

    contact = float(materials.contact_resistivity)
    half_width = finger / 2 / (float(transfer_length(contact, np.array(emitter))) or math.inf)
    crowding = half_width / math.tanh(half_width) if half_width else 1.0
    # A line that gathers its current evenly has a third of its own resistance.
    budget = {
        "emitter": emitter * pitch**2 / 12 / area,
        "contact": contact * pitch / finger * crowding / area,
        "fingers": sheet(pattern.finger_thickness) * free_height / ends / (3 * finger) / (count * ends),
        "base": float(materials.series(0)["base"]) / area,
    }
    if isinstance(pads, EdgeMidpointPads | PadRows):
        each = pads.count if isinstance(pads, PadRows) else 1
        reach = max(width / each - pads.length, 0) / 2
        budget["busbars"] = sheet(pattern.busbar_thickness) * reach / (3 * bar) / (2 * each * bars)
    if isinstance(pads, PadRows) and (ribbon := pads.ribbon):
        budget["ribbons"] = ribbon.resistivity * width / (3 * ribbon.width * ribbon.thickness) / ribbon.exits**2 / bars
    if design.rear:
        budget["rear"] = float(materials.rear_contact_resistivity + materials.solder_resistance) / area
    budget["external"] = float(design.external.series_resistance)
    return {cause: ohms for cause, ohms in budget.items() if ohms}
