"""x"""

import math

from gridsim.simulation.device.device import Device
from gridsim.simulation.device.scales import has_narrow_band

_IRREGULAR_MARGIN = 2.5
_COMPETING_METAL = 0.03  # as a fraction of the emitter's sheet resistance
_FEW_UNKNOWNS = 2500


def error_margin(device: Device, unknowns: int) -> float:
    """Return the factor on the uncertainty of a fine network, where its elements converge less regularly.

    That is so in a very small network, where only a narrow band collects, and where the emitter conducts about as well
    as the metal. Halving a slender element then hardly reveals what it misses at its ends.
    """
    materials = device.materials
    metal = materials.metal_sheet_resistance(max(device.layout.thicknesses, default=math.inf))
    is_narrow = any(has_narrow_band(device, grid) for grid in device.stack.grids)
    if is_narrow or metal > _COMPETING_METAL * materials.sheet_resistance(0):
        return _IRREGULAR_MARGIN
    return max(2 - unknowns / _FEW_UNKNOWNS, 1)
