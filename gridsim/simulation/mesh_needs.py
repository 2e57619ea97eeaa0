"""What the physics of a device asks of its first mesh."""

import math

import shapely

from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.materials import thermal_voltage
from gridsim.mesh.first_mesh import Needs, spots_of
from gridsim.simulation.device import Device

# Maps and voids ask for at most this many steps across the cell.
_STEPS_FOR_FIELDS = 8
# The ends of the gaps matter if the sheet's relative voltage drop is this many times the tolerance.
_DROP_THAT_MATTERS = 3.0
# The first layer beside the metal is this fraction of the collection length, and the last at most that of the gap.
_FIRST_LAYER, _WIDEST_LAYER = 0.25, 0.2
_NARROWEST_LAYER = 20  # in multiples of the partition's tolerance
# The layers grow geometrically over this ratio of distances. A pattern with many corners gets fewer of them.
_LAYERS_SPAN = 57.0
_FEWEST_LAYERS, _MOST_LAYERS, _MOST_CORNERS_IN_LAYERS = 4, 10, 15_000
_IRREGULAR_MARGIN = 2.5
_COMPETING_METAL = 0.03  # as a fraction of the emitter's sheet resistance
_FEW_UNKNOWNS = 2500


def needs_of(device: Device, tolerance: float) -> Needs:
    """Return the needs. They are rounded, so that similar devices share their meshes."""
    materials, (density, voltage), rear = device.materials, _typical_state(device), device.design.rear
    size, reach = math.sqrt(device.area), _collection_length(device)
    resistances = materials.sheet_resistance(0), materials.base_sheet_resistance if rear and rear.pattern else 0.0
    front, back = (
        bool(gap < size and density * resistance * gap**2 / 12 > _DROP_THAT_MATTERS * tolerance * voltage)
        for gap, resistance in zip(device.partition.gaps, resistances, strict=True)
    )
    widths = [voids.typical_width for voids in device.voids.in_layers.values()]
    widths += [0.0] * materials.patches.has_maps
    return Needs(
        2.0 ** math.floor(math.log2(reach)) if reach < min(device.partition.gaps[0], size) else math.inf,
        max(min(widths, default=math.inf), size / _STEPS_FOR_FIELDS),
        (front, back),
        spots_of(device.light.parts),
    )


def collection_layers(device: Device) -> Polygons:
    """Return outlines that run beside the metal, if the emitter collects only from a narrow band along it.

    A mesh that follows them has long, thin elements in that band. Without them, two meshes may both miss the band,
    and agree with each other.
    """
    reach, widest, metal = _collection_length(device), _widest_layer(device), device.layout.metal
    count = min(_MOST_LAYERS, _MOST_CORNERS_IN_LAYERS // max(int(shapely.get_num_coordinates(metal)), 1))
    if not _has_narrow_band(device) or count < _FEWEST_LAYERS:
        return joined()
    first = max(_FIRST_LAYER * reach, _NARROWEST_LAYER * device.partition.tolerance)
    distances = [distance for step in range(count) if (distance := first * _LAYERS_SPAN ** (step / count)) < widest]
    return joined(*(polygons_of(metal.buffer(each, join_style="mitre", mitre_limit=2)) for each in distances))


def _widest_layer(device: Device) -> float:
    return min(device.partition.gaps[0], math.sqrt(device.area)) * _WIDEST_LAYER


def _has_narrow_band(device: Device) -> bool:
    return _collection_length(device) <= 2 * _widest_layer(device)


def error_margin(device: Device, unknowns: int) -> float:
    """Return the factor on the uncertainty of a fine network, where its elements converge less regularly.

    That is so in a very small network, where only a narrow band collects, and where the emitter conducts about as well
    as the metal. Halving a slender element then hardly reveals what it misses at its ends.
    """
    materials = device.materials
    metal = materials.metal_sheet_resistance(max(device.layout.thicknesses, default=math.inf))
    if _has_narrow_band(device) or metal > _COMPETING_METAL * materials.sheet_resistance(0):
        return _IRREGULAR_MARGIN
    return max(2 - unknowns / _FEW_UNKNOWNS, 1)


def void_loss_bound(device: Device) -> float:
    """Return the largest fraction of the power that the rear metal can lose over voids that the mesh does not follow.

    Over a round void of diameter d, the mean voltage drop is J R d^2 / 32. At the cell's edge it may quadruple.
    """
    voids = device.voids.solder
    if voids is None or device.follows_voids or device.design.rear is None or not voids.shapes.size:
        return 0.0
    density, voltage = _typical_state(device)
    return float(
        voids.fraction * density * device.materials.rear_sheet_resistance * voids.typical_width**2 / 8 / voltage
    )


def _typical_state(device: Device) -> tuple[float, float]:
    """Return a typical current density [A/m2] and voltage [V].

    They hold at the brightest point or, in the dark, at the end of the curve.
    """
    ideal = device.ideal_cell
    if ideal.delivers_power:
        current = device.peak_to_mean * (min(ideal.photocurrents) or ideal.maximum_power_point[1])
        return current / device.area, ideal.dark_voltage(current)
    current, knee = device.one_sun_current, 2 * float(thermal_voltage(device.materials.temperature))
    return current / device.area, min(ideal.dark_voltage(current), knee)


def _collection_length(device: Device) -> float:
    """Return the distance from metal [m] at which a shorted cell's emitter reaches open circuit and stops collecting.

    In the dark, it is how far the current at the end of the curve spreads.
    """
    materials, (density, voltage) = device.materials, _typical_state(device)
    if (emitter := materials.sheet_resistance(0)) == 0:
        return math.inf
    series = sum(sum(materials.series(subcell).values()) for subcell in range(materials.subcell_count))
    return math.sqrt((2 * voltage / density + 4 * series) / emitter)
