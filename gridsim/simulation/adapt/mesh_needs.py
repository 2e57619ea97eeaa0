"""What the physics of a device asks of its first mesh."""

import math

import numpy as np
import shapely

from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.geometry.layout import Scribes
from gridsim.design.interconnect import Monolithic
from gridsim.mesh.first_mesh import Needs, spots_of
from gridsim.simulation.device.device import Device
from gridsim.simulation.device.scales import (
    NARROW_BAND,
    collection_length,
    gap_of,
    has_narrow_band,
    sheet_resistance,
    typical_state,
)
from gridsim.simulation.device.stack import Grid

# Maps and voids ask for at most this many steps across the cell.
_STEPS_FOR_FIELDS = 8
# The ends of the gaps matter if the sheet's relative voltage drop is this many times the tolerance.
_DROP_THAT_MATTERS = 3.0
# The first layer beside the metal is this fraction of the collection length.
_FIRST_LAYER = 0.25
_NARROWEST_LAYER = 20  # in multiples of the partition's tolerance
# The layers grow geometrically over this ratio of distances. A pattern with many corners gets fewer of them.
_LAYERS_SPAN = 57.0
_FEWEST_LAYERS, _MOST_LAYERS, _MOST_CORNERS_IN_LAYERS = 4, 10, 15_000
# A stack's current follows its weakest subcell, which changes across a spot. A second mesh would cost a whole second
# curve, so the first one is this many times finer there.
_STACK_UNDER_SPOT = 4.0


def needs_of(device: Device, tolerance: float) -> Needs:
    """Return the needs. They are rounded, so that similar devices share their meshes."""
    materials, size = device.materials, math.sqrt(device.area)
    density, voltage = typical_state(device)
    least_drop = 0.0 if device.layout.edges else _DROP_THAT_MATTERS * tolerance * voltage
    ends_matter = [False, False]
    reach = math.inf
    for grid in device.stack.grids:
        gap = gap_of(device, grid)
        drop = density * sheet_resistance(device, grid) * gap**2 / 12
        ends_matter[grid.face] |= bool(gap < size and drop > least_drop)
        if (length := collection_length(device, grid)) < gap:
            reach = min(reach, length)
    widths = [voids.typical_width for voids in device.voids.in_layers.values()]
    widths += [0.0] * materials.patches.has_maps
    return Needs(
        2.0 ** math.floor(math.log2(reach)) if reach < math.inf else math.inf,
        max(min(widths, default=math.inf), size / _STEPS_FOR_FIELDS),
        (ends_matter[0], ends_matter[1]),
        spots_of(device.light.parts, _STACK_UNDER_SPOT if materials.subcell_count > 1 else 1.0),
    )


def collection_layers(device: Device) -> Polygons:
    """Return outlines that run beside the metal, if the emitter collects only from a narrow band along it.

    A mesh that follows them has long, thin elements in that band. Without them, two meshes may both miss the band,
    and agree with each other.
    """
    beside_grids = (_layers_on(device, grid) for grid in device.stack.grids if has_narrow_band(device, grid))
    return joined(*beside_grids, _layers_in_p2(device))


def _layers_in_p2(device: Device) -> Polygons:
    """Return outlines within a module's P2, if the current crosses it only near its rims."""
    keys, scribes, materials = device.design.interconnect, device.layout.scribes, device.materials
    if not (isinstance(keys, Monolithic) and isinstance(scribes, Scribes) and keys.contact_resistivity):
        return joined()
    sheets = float(materials.sheet_resistance(0) + materials.rear_sheet_resistance())
    depth = max(
        2 * math.sqrt(keys.contact_resistivity / (sheets or 1e-30)), _NARROWEST_LAYER * device.partition.tolerance
    )
    layers = []
    while depth < keys.p2 / 3:
        boxes = shapely.bounds(scribes.p2) + depth * np.array([1, 0, -1, 0])
        boxes += depth * np.array([0, 1, 0, -1]) * bool(keys.point_contacts)
        layers.append(shapely.box(*boxes[boxes[:, 1] < boxes[:, 3]].T))
        depth *= 4
    return joined(*layers)


def _layers_on(device: Device, grid: Grid) -> Polygons:
    reach = collection_length(device, grid)
    widest = NARROW_BAND / 2 * gap_of(device, grid)
    metal = device.layout.faces[grid.face].contacts
    if isinstance(scribes := device.layout.scribes, Scribes):
        left, bottom, _, top = device.layout.bounds
        metal = shapely.union_all([metal, *scribes.p3, shapely.box(left - widest, bottom, left, top)])
    count = min(_MOST_LAYERS, _MOST_CORNERS_IN_LAYERS // max(int(shapely.get_num_coordinates(metal)), 1))
    if count < _FEWEST_LAYERS:
        return joined()
    first = max(_FIRST_LAYER * reach, _NARROWEST_LAYER * device.partition.tolerance)
    distances = [distance for step in range(count) if (distance := first * _LAYERS_SPAN ** (step / count)) < widest]
    return joined(*(polygons_of(metal.buffer(each, join_style="mitre", mitre_limit=2)) for each in distances))
