"""The meshes of a device, one for each level of refinement."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import shapely

from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS, Method
from gridsim.base.polygons import Polygons, joined
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.network import Network
from gridsim.design.design import Design, source_of
from gridsim.mesh.features import Features
from gridsim.mesh.grading import Marks
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.mesher import FINE, Mesher
from gridsim.mesh.partition import partition_layout
from gridsim.mesh.partition_graph import too_many_unknowns
from gridsim.simulation.adapt.mesh_needs import collection_layers, needs_of
from gridsim.simulation.assembly.meshed import CLASS_WIDTH, Meshed
from gridsim.simulation.device.device import Device, build_device, followed_shapes
from gridsim.simulation.device.scales import void_loss_bound

# The meshes follow the voids in the solder if those have few corners, or may cost this fraction of the tolerance.
_FEW_VOID_CORNERS = 700
_VOID_LOSS_THAT_MATTERS = 0.08
# Following them is dear, so below the default tolerance they may cost up to this fraction of it.
_LARGEST_VOID_LOSS = 0.3


@dataclass(frozen=True)
class MeshFamily:
    device: Device
    max_unknowns: int
    max_shapes: int
    use_symmetry: bool = True
    tolerance: float = DEFAULT_TOLERANCE
    """The tolerance at which the first triangulation aims."""
    class_width: float = CLASS_WIDTH
    followed: Polygons = field(default_factory=joined)
    """The features of the maps, the collection layers and the voids that the meshes follow."""
    feature_rounds: int = 0
    """How often they have been made again to follow more features of the maps."""
    geometry_source: "MeshFamily | None" = None
    """A family of the same geometry, whose mesher may be reused."""
    adapted: Mesher | None = None
    """The mesher after adaptive refinement."""
    method: Method = "mesh"
    """The method that was asked for."""

    @cached_property
    def mesher(self) -> Mesher:
        if self.adapted:
            return self.adapted
        device, source = self.device, self.geometry_source
        needs = needs_of(device, self.tolerance)
        sheets = sum(bool(sheet.loss) for sheet in device.stack.sheets)
        wanted = device.partition, needs, sheets
        if source and (source.mesher.partition, source.mesher.needs, source.mesher.full_sheets) == wanted:
            return source.mesher
        with source_of(device.design).locating():
            return Mesher.of(*wanted, self.max_unknowns)

    @property
    def unknowns(self) -> int:
        return self.mesher.unknowns(FINE)

    def require_first_meshes(self) -> None:
        """Refuse a design before any work, if the meshes that every solve needs are too large."""
        if (needed := self.mesher.unknowns(FINE)) > self.max_unknowns:
            raise too_many_unknowns(needed, self.max_unknowns)

    def aiming_at(self, tolerance: float) -> "MeshFamily":
        """Return the first meshes for a tolerance. They follow collection layers and voids, where those matter."""
        family = self if tolerance == self.tolerance else replace(self, tolerance=tolerance)
        if not self.followed.size and (layers := collection_layers(self.device)).size:
            family = family.resolving(Features(bands=layers))
        device, voids = self.device, self.device.voids.solder
        if voids is None or device.follows_voids:
            return family
        is_cheap = shapely.get_num_coordinates(voids.union) <= _FEW_VOID_CORNERS
        negligible = min(_VOID_LOSS_THAT_MATTERS * max(tolerance, DEFAULT_TOLERANCE), _LARGEST_VOID_LOSS * tolerance)
        if is_cheap or device.layout.rear or void_loss_bound(device) > negligible:
            family = family.resolving(Features(bands=voids.shapes))
            return replace(family, device=replace(family.device, follows_voids=True))
        return family

    def resolving(self, features: Features) -> "MeshFamily":
        """Return first meshes that follow the given features."""
        family = replace(self, class_width=self.class_width * features.class_narrowing)
        if not (features.outlines.size or features.bands.size):
            return family
        device, followed = self.device, joined(self.followed, features.outlines, features.bands)
        layout = replace(device.layout, details=joined(device.layout.details, features.outlines))
        symmetric = device.fields if self.use_symmetry else None
        shapes = followed_shapes(device.light, device.materials)
        with source_of(device.design).locating():
            partition = partition_layout(layout, symmetric, self.max_unknowns, joined(shapes, followed))
        device = replace(device, layout=layout, survey=partition)
        return replace(family, device=device, followed=followed, geometry_source=None, adapted=None)

    def refined(self, marks: Marks) -> "MeshFamily":
        """Return meshes on a finer triangulation."""
        return replace(self, adapted=self.mesher.refined(marks), geometry_source=None)

    def with_steps_below(self, widest: float) -> "MeshFamily":
        """Return these meshes with every step [m] of the triangulation limited to `widest`."""
        return replace(self, adapted=self.mesher.with_steps_below(widest), geometry_source=None)

    def on(self, mesh: Mesh) -> Meshed:
        return Meshed.of(self.device, mesh, self.class_width)

    def meshed(self, level: int) -> Meshed:
        return self.on(self.mesher.mesh(level))

    def discretise(self, level: int, temperature_field: Profile | None = None) -> tuple[Mesh, Network]:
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
