"""What the physics of a device asks of its first mesh."""

import math

import numpy as np
import shapely

from gridsim.base.constants import thermal_voltage
from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.mesh.first_mesh import Needs, spots_of
from gridsim.simulation.device.device import Device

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
# A stack's current follows its weakest subcell, which changes across a spot. A second mesh would cost a whole second
# curve, so the first one is this many times finer there.
_STACK_UNDER_SPOT = 4.0
# A dark current is sought among these multiples of one sun's. Resistances keep a real cell from passing the last.
_DARK_SUNS = np.geomspace(1, 1e4, 9)
_FACES = (False, True)  # as values of `is_rear`


def needs_of(device: Device, tolerance: float) -> Needs:
    """Return the needs. They are rounded, so that similar devices share their meshes."""
    materials, (density, voltage), size = device.materials, _typical_state(device), math.sqrt(device.area)
    gaps, least_drop = device.partition.gaps, 0.0 if device.layout.edges else _DROP_THAT_MATTERS * tolerance * voltage
    front, back = (
        bool(
            gaps[is_rear] < size and density * _sheet_resistance(device, is_rear) * gaps[is_rear] ** 2 / 12 > least_drop
        )
        for is_rear in _FACES
    )
    reach = min(
        (own for is_rear in _FACES if (own := _collection_length(device, is_rear)) < min(gaps[is_rear], size)),
        default=math.inf,
    )
    widths = [voids.typical_width for voids in device.voids.in_layers.values()]
    widths += [0.0] * materials.patches.has_maps
    return Needs(
        2.0 ** math.floor(math.log2(reach)) if reach < math.inf else math.inf,
        max(min(widths, default=math.inf), size / _STEPS_FOR_FIELDS),
        (front, back),
        spots_of(device.light.parts, _STACK_UNDER_SPOT if materials.subcell_count > 1 else 1.0),
    )


def needs_check_at_open_circuit(device: Device) -> bool:
    """Return whether open circuit may need a finer mesh than maximum power, however small the resistances are.

    That is so with a map of the dark current, whose error no bound from the Joule heat covers.
    """
    return device.materials.patches.has_maps


def collection_layers(device: Device) -> Polygons:
    """Return outlines that run beside the metal, if the emitter collects only from a narrow band along it.

    A mesh that follows them has long, thin elements in that band. Without them, two meshes may both miss the band,
    and agree with each other.
    """
    return joined(
        *(_layers_on(device, is_rear) for is_rear in _FACES if _has_narrow_band(device, is_rear)), _layers_in_p2(device)
    )


def _layers_in_p2(device: Device) -> Polygons:
    """Return outlines within a module's P2, if the current crosses it only near its rims."""
    keys, scribes, materials = device.design.interconnect, device.layout.scribes, device.materials
    if not (keys and scribes and keys.contact_resistivity):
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


def _layers_on(device: Device, is_rear: bool) -> Polygons:
    reach, widest = _collection_length(device, is_rear), _widest_layer(device, is_rear)
    metal = device.layout.faces[is_rear].contacts
    if scribes := device.layout.scribes:
        left, bottom, _, top = device.layout.bounds
        metal = shapely.union_all([metal, *scribes.p3, shapely.box(left - widest, bottom, left, top)])
    count = min(_MOST_LAYERS, _MOST_CORNERS_IN_LAYERS // max(int(shapely.get_num_coordinates(metal)), 1))
    if count < _FEWEST_LAYERS:
        return joined()
    first = max(_FIRST_LAYER * reach, _NARROWEST_LAYER * device.partition.tolerance)
    distances = [distance for step in range(count) if (distance := first * _LAYERS_SPAN ** (step / count)) < widest]
    return joined(*(polygons_of(metal.buffer(each, join_style="mitre", mitre_limit=2)) for each in distances))


def _widest_layer(device: Device, is_rear: bool) -> float:
    return min(device.partition.gaps[is_rear], math.sqrt(device.area)) * _WIDEST_LAYER


def _has_narrow_band(device: Device, is_rear: bool) -> bool:
    return _collection_length(device, is_rear) <= 2 * _widest_layer(device, is_rear)


def _sheet_resistance(device: Device, is_rear: bool) -> float:
    """Return the resistance [ohm/sq] of the sheet that carries the current to one face's pattern, or else zero."""
    if not is_rear:
        return float(device.materials.sheet_resistance(0))
    return float(device.materials.base_sheet_resistance) if device.design.rear and device.design.rear.pattern else 0.0


def error_margin(device: Device, unknowns: int) -> float:
    """Return the factor on the uncertainty of a fine network, where its elements converge less regularly.

    That is so in a very small network, where only a narrow band collects, and where the emitter conducts about as well
    as the metal. Halving a slender element then hardly reveals what it misses at its ends.
    """
    materials = device.materials
    metal = materials.metal_sheet_resistance(max(device.layout.thicknesses, default=math.inf))
    is_narrow = any(_has_narrow_band(device, is_rear) for is_rear in _FACES)
    if is_narrow or metal > _COMPETING_METAL * materials.sheet_resistance(0):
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
        voids.fraction * density * device.materials.rear_sheet_resistance() * voids.typical_width**2 / 8 / voltage
    )


def _typical_state(device: Device) -> tuple[float, float]:
    """Return a typical current density [A/m2] and voltage [V].

    They hold at the brightest point or, in the dark, at the end of the curve.
    """
    ideal = device.ideal_cell
    if ideal.delivers_power:
        current = device.peak_to_mean * (min(ideal.photocurrents) or ideal.maximum_power_point[1])
        return current / device.area, ideal.dark_voltage(current)
    knee = 2 * float(thermal_voltage(device.materials.temperature))
    current = _dark_current(device)
    return current / device.area, min(ideal.dark_voltage(current), knee)


def _dark_current(device: Device) -> float:
    """Return the ideal cell's current [A] at the end of a dark curve, but at least the photocurrent of one sun."""
    stop = device.design.curve.stop
    if stop is None:
        return device.one_sun_current
    currents = device.one_sun_current * _DARK_SUNS
    voltages = device.ideal_cell.junction_voltages(-currents, 0.0)[0].sum(axis=0)
    return float(np.exp(np.interp(stop / device.design.cell_count, voltages, np.log(currents))))


def _collection_length(device: Device, is_rear: bool) -> float:
    """Return the distance from metal [m] at which a shorted cell's emitter reaches open circuit and stops collecting.

    In the dark, it is how far the current at the end of the curve spreads.
    """
    if (emitter := _sheet_resistance(device, is_rear)) == 0:
        return math.inf
    materials, (density, voltage) = device.materials, _typical_state(device)
    series = sum(sum(materials.series(subcell).values()) for subcell in range(materials.subcell_count))
    return math.sqrt((2 * voltage / density + 4 * series) / emitter)
