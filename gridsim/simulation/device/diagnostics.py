"""The notes and warnings about a device, which do not depend on a solve."""

from collections.abc import Iterator

import numpy as np

from gridsim.mesh.partition_graph import IS_FLOATING
from gridsim.simulation.device.device import Device


def notes_on(device: Device) -> tuple[str, ...]:
    """Return notes on how the design and its files were interpreted."""
    of_voids = (voids.note for voids in device.voids.all if voids.note)
    notes = [
        *device.light.notes,
        *device.materials.models.notes,
        *device.layout.notes,
        *device.materials.patches.notes,
        *of_voids,
    ]
    rear = device.design.rear
    if (
        rear
        and rear.pattern
        and device.rear_metal
        and (device.rear_metal.mass is None) != (device.front_metal.mass is None)
    ):
        missing = "rear.thickness and rear.density are" if device.rear_metal.mass is None else "metal.density is"
        notes.append(f"the metal's mass is known for one face only, because {missing} needed for the other")
    return tuple(notes)


def warnings_on(device: Device) -> tuple[str, ...]:
    """Return warnings about inputs that are probably not what the user meant."""
    materials = device.materials
    # Random breaks are meant to cut metal off.
    has_breaks = any(defect.type == "random-breaks" for defect in device.design.defects)
    of_parts = (
        *(text for text in device.layout_warnings if not (has_breaks and IS_FLOATING in text)),
        *materials.models.warnings,
        *materials.patches.warnings,
        *device.light.warnings,
    )
    of_voids = (warning for voids in device.voids.all for warning in voids.warnings)
    return (*of_parts, *of_voids, *_of_whole(device))


def _of_whole(device: Device) -> Iterator[str]:
    materials, ideal = device.materials, device.ideal_cell
    metal = materials.metal_sheet_resistance(max(device.layout.thicknesses, default=np.inf))
    if metal > materials.sheet_resistance(0) > 1:
        yield f"the metal, at {metal:.3g} ohm/sq, conducts worse than the emitter; check metal.resistivity"
    if max(ideal.photocurrents) > 0 and not ideal.delivers_power:
        dark = int(np.argmin(ideal.photocurrents)) + 1
        yield f"junction {dark} of the stack has next to no photocurrent and no shunt, so it blocks the others"
    elif (keys := device.design.interconnect) and device.blocking_stripe is not None:
        yield f"{keys.part} {device.blocking_stripe} is dark and has no shunt and no breakdown, so it blocks the others"
    elif ideal.delivers_power and not device.delivers_power:
        yield "the metal or its shadow covers all of the light"
