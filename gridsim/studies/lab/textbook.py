"""The lumped series resistance of a grid of parallel fingers, as textbooks add it up."""

import math

import numpy as np

from gridsim.base.polygons import polygons_of
from gridsim.cell.materials import transfer_length
from gridsim.design.pads import EdgeMidpointPads, PadRows, soldered_ribbon
from gridsim.design.patterns import Comb, H
from gridsim.simulation.networks import Device


def lumped_budget(device: Device) -> dict[str, float] | None:
    """Return the series resistance [ohm] by cause, for uniform light and uniform current generation.

        emitter = R_e p^2 / (12 A)
        contact = rho_c (p / w) u coth(u) / A,  with u = w / (2 L_T) and L_T = sqrt(rho_c / R_e)
        fingers = R_m l / (3 w N)
        busbars = R_m l_b / (3 w_b N_b)
        ribbons = rho_r W / (3 S e^2 B)
        base, rear = r / A

    R_e and R_m are the sheet resistances of the emitter and the metal [ohm/sq], rho_c is the contact resistivity
    [ohm m2], p the pitch [m], and A the area between the busbars [m2]. The fingers are N segments of length l and
    width w [m] that each end at a busbar, and the busbars are N_b segments of length l_b and width w_b [m] that each
    end at a pad. Each of the B ribbons has the length W [m], the cross-section S [m2], the resistivity rho_r [ohm m]
    and e exits. r is a specific resistance [ohm m2]. Each term is the Joule heat over the square of the current.
    docs/reference/lab.md lists what the sum neglects, under "Series resistance".

    The result is None unless the device is a rectangular single junction with a comb or an H, and neither a rear
    pattern nor a selective emitter.
    """
    design, materials, layout = device.design, device.materials, device.layout
    pattern, pads = design.pattern, design.pads
    if not isinstance(pattern, Comb | H) or not (design.cell.size or design.cell.wafer) or materials.subcell_count > 1:
        return None
    if (design.rear and design.rear.pattern) or design.emitter.selective or design.interconnect:
        return None
    (width, height), busbar_width = layout.size.tolist(), pattern.busbar_width or pattern.frame
    finger_count = next(conductor.count for conductor in layout.conductors if conductor.role == "fingers")
    if not busbar_width or not finger_count:
        return None
    busbar_count = pattern.busbars if pattern.busbar_width and not (pattern.frame and isinstance(pattern, Comb)) else 2
    segments_per_finger = 2 * busbar_count if isinstance(pattern, H) and pattern.busbar_width else busbar_count
    pitch, finger_width, free_height = (
        width / finger_count,
        pattern.mean_finger_width,
        height - busbar_count * busbar_width,
    )
    area, emitter = width * free_height, float(materials.sheet_resistance(0))

    def sheet(role: str) -> float:
        thickness = next(t for t, each in zip(layout.thicknesses, layout.conductors, strict=True) if each.role == role)
        return float(materials.metal_sheet_resistance(thickness, role == "busbars"))

    contact = float(materials.contact_resistivity())
    half_width = finger_width / 2 / (float(transfer_length(contact, np.array(emitter))) or math.inf)
    crowding = half_width / math.tanh(half_width) if half_width else 1.0
    # A line that collects its current uniformly dissipates as if it had a third of its end-to-end resistance.
    budget = {
        "emitter": emitter * pitch**2 / 12 / area,
        "contact": contact * pitch / finger_width * crowding / area,
        "fingers": sheet("fingers")
        * free_height
        / segments_per_finger
        / (3 * finger_width)
        / (finger_count * segments_per_finger),
        **{cause: float(resistance) / area for cause, resistance in materials.series(0).items()},
    }
    if isinstance(pads, EdgeMidpointPads | PadRows):
        pads_per_busbar = pads.count if isinstance(pads, PadRows) else 1
        reach = max(width / pads_per_busbar - pads.length, 0) / 2
        budget["busbars"] = sheet("busbars") * reach / (3 * busbar_width) / (2 * pads_per_busbar * busbar_count)
    if isinstance(pads, PadRows) and (ribbon := soldered_ribbon(pads)):
        budget["ribbons"] = ribbon.line_resistance * width / 3 / ribbon.exits**2 / busbar_count
    if design.rear:
        budget["rear"] = float(materials.rear_contact_resistivity() + materials.solder_resistance) / area
    if getattr(pads, "via_resistance", None):
        budget["vias"] = float(materials.via_resistance) / len(layout.pads)
    if pads and pads.joint_resistance:
        budget["joints"] = float(materials.joint_resistance(is_rear=False)) / polygons_of(layout.pad_metal).size
    budget["external"] = float(design.external.series_resistance)
    return {cause: ohms for cause, ohms in budget.items() if ohms}
