"""The meshes of a device, one for each level of refinement."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gridsim.base.limits import MAX_SHAPES, MAX_UNKNOWNS
from gridsim.base.polygons import Polygons, joined
from gridsim.cell.fields.profile import Profile
from gridsim.cell.fields.raster import Raster
from gridsim.cell.materials import thermal_voltage
from gridsim.circuit.network import Network
from gridsim.design.design import Design, source_of
from gridsim.mesh.choice import Mesher, Plan, partition_layout, plan_mesher
from gridsim.mesh.features import Features
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.partition_graph import too_many_unknowns
from gridsim.mesh.spacing import Needs
from gridsim.simulation.device import Device, build_device, light_shapes
from gridsim.simulation.meshed import CLASS_WIDTH, Meshed

# At mesh level 1, maps and voids ask for at most this many intervals across the cell. The second limit applies to voids
# that cause a significant loss in the rear metal.
_INTERVALS_FOR_FIELDS = 12
_INTERVALS_FOR_VOIDS = 150
_VOID_LOSS_THAT_MATTERS = 2e-5


@dataclass(frozen=True)
class MeshFamily:
    device: Device
    max_unknowns: int
    max_shapes: int
    use_symmetry: bool = True
    resolves_corners: bool = False
    widest: float = math.inf
    """The widest interval [m] at mesh level 1."""
    class_width: float = CLASS_WIDTH
    outlines: Polygons = field(default_factory=joined)
    """The features of the maps and the light that the meshes follow."""
    geometry_source: "MeshFamily | None" = None
    """A family of the same geometry, whose mesher may be reused."""

    @cached_property
    def mesher(self) -> Mesher:
        device, rear = self.device, self.device.design.rear
        needs = Needs(_collection_length(device), min(self.widest, _step_for_fields(device)), self.resolves_corners)
        sheets = device.materials.subcell_count + (0 if rear is None else rear.covers_cell + bool(rear.pattern))
        plan = Plan(device.fields, device.light.shape, needs, sheets, self.use_symmetry, self.max_unknowns)
        with source_of(device.design).locating():
            return plan_mesher(device.partition, plan, self.geometry_source.mesher if self.geometry_source else None)

    def require_first_meshes(self) -> None:
        """Refuse a design before any work, if the meshes that every solve needs are too large."""
        if (needed := self.mesher.unknowns(self.mesher.first_levels[-1])) > self.max_unknowns:
            raise too_many_unknowns(needed, self.max_unknowns)

    def with_resolved_corners(self) -> "MeshFamily":
        """Return meshes that are graded towards every corner. They are far larger, but can meet any tolerance."""
        return replace(self, resolves_corners=True)

    def resolving(self, features: Features) -> "MeshFamily":
        """Return meshes that follow, and are graded towards, the given features of the maps and the light."""
        device, outlines = self.device, joined(self.outlines, features.outlines)
        layout = replace(
            device.layout,
            details=joined(device.layout.details, features.outlines, features.places),
            map_corners=np.vstack([device.layout.map_corners, features.pixel_corners]),
        )
        symmetric = device.fields if self.use_symmetry else None
        partition = partition_layout(
            layout, device.design.mesh, symmetric, self.max_unknowns, outlines, light_shapes(device.light)
        )
        return replace(
            self,
            device=replace(device, layout=layout, partition=partition),
            outlines=outlines,
            widest=min(self.widest, features.widest),
            class_width=self.class_width * features.class_narrowing,
            geometry_source=None,
        )

    def on(self, mesh: Mesh) -> Meshed:
        return Meshed.of(self.device, mesh, self.class_width)

    def meshed(self, level: float) -> Meshed:
        return self.on(self.mesher.mesh(level))

    def discretise(self, level: float, temperature_field: Profile | None = None) -> tuple[Mesh, Network]:
        meshed = self.meshed(level)
        return meshed.mesh, meshed.network(temperature_field)


def mesh_family(
    design: Design,
    max_unknowns: int = MAX_UNKNOWNS,
    max_shapes: int = MAX_SHAPES,
    *,
    use_symmetry: bool = True,
    geometry_source: MeshFamily | None = None,
) -> MeshFamily:
    """Return the meshes of a design's device. The arguments are those of `build_device`."""
    source = geometry_source.device if geometry_source else None
    device = build_device(design, max_unknowns, max_shapes, use_symmetry=use_symmetry, geometry_source=source)
    return MeshFamily(device, max_unknowns, max_shapes, use_symmetry, geometry_source=geometry_source)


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


def _step_for_fields(device: Device) -> float:
    """Return the widest interval [m] that still resolves the voids and the maps."""
    size, widths = math.sqrt(device.area), [voids.typical_width / 2 for voids in device.voids.all]
    widths += [0.0 for patch in device.materials.patches.items if isinstance(patch.value, Raster)]
    step = max(min(widths, default=math.inf), size / _INTERVALS_FOR_FIELDS)
    if device.design.rear and (voids := device.voids.solder) and voids.shapes.size:
        # Over a round void of diameter d, the mean voltage drop in the rear metal is J R d^2 / 32.
        density, voltage = _typical_state(device)
        drop = density * device.materials.rear_sheet_resistance * voids.typical_width**2 / 32
        if voids.fraction * drop > _VOID_LOSS_THAT_MATTERS * voltage:
            return min(step, max(voids.typical_width / 3, size / _INTERVALS_FOR_VOIDS))
    return step
