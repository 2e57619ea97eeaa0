"""The choice between the tensor mesher and the triangle mesher."""

from dataclasses import dataclass

import numpy as np
import shapely

from gridsim.base.polygons import Polygons, joined, runs_along_axes
from gridsim.cell.fields.profile import Profile
from gridsim.cell.geometry.layout import Layout
from gridsim.errors import DesignError
from gridsim.mesh.block_partition import BlockPartition, grid_lines, partition_into_blocks
from gridsim.mesh.grading import estimated_points, grade, step_of
from gridsim.mesh.partition_graph import too_many_unknowns
from gridsim.mesh.spacing import Needs
from gridsim.mesh.symmetry import Symmetry, find_symmetry
from gridsim.mesh.tensor import TensorMesher, plan_mesh
from gridsim.mesh.triangle_partition import TrianglePartition, cut_into_triangles
from gridsim.mesh.triangles import TriangleMesher

Partition = BlockPartition | TrianglePartition
Mesher = TensorMesher | TriangleMesher

# The lines through each corner cross the whole tensor mesh. Up to this many blocks, their cost is negligible.
_FEW_BLOCKS = 30_000
_BLOCKS_FOR_A_CORNER = 12


@dataclass(frozen=True)
class Plan:
    """The inputs that a mesher needs in addition to the layout."""

    fields: Profile
    """All the fields that must share a mirror line before the mesh may use it."""
    spots: Profile
    needs: Needs
    full_sheets: int
    use_symmetry: bool
    max_unknowns: int


def partition_layout(
    layout: Layout, wanted: str, fields: Profile | None, max_unknowns: int, features: Polygons, light_shapes: Polygons
) -> Partition:
    """Partition a layout into blocks or triangles. `wanted` is auto, tensor or triangles.

    Slanted `features` require triangles. Triangles also follow the edges of the `light_shapes`, whereas a tensor mesh
    integrates over those shapes exactly.
    """
    faces = [layout, layout.rear] if layout.rear else [layout]
    metal = joined(*(shapes for face in faces for c in face.conductors for shapes in (c.shapes, c.shadow)))
    fits = runs_along_axes(joined(layout.outline, metal, *(face.pads for face in faces))).all()
    if wanted == "tensor" and not fits:
        raise DesignError("a tensor mesh needs every edge to run along x or y", ("mesh",))
    fits &= runs_along_axes(features).all()
    if wanted == "tensor" or (wanted == "auto" and fits and not _is_wasteful(layout, features)):
        partition = partition_into_blocks(layout, max_unknowns)
        if not partition.has_point_contacts:
            return partition
        if wanted == "tensor":
            raise DesignError("a tensor mesh cannot separate two pieces that touch only at a point", ("mesh",))
    return cut_into_triangles(layout, fields, max_unknowns, joined(light_shapes, features))


def _is_wasteful(layout: Layout, features: Polygons) -> bool:
    """Return whether most nodes of a tensor mesh would be redundant, as for a staircase-shaped edge."""
    x, y, _ = grid_lines(layout)
    if x.size * y.size <= _FEW_BLOCKS:
        return False
    shapes = joined(*(conductor.shapes for conductor in layout.conductors))
    corners = int(shapely.get_num_coordinates(joined(shapes, features)).sum())
    # Long lines need equally many points in either kind of mesh.
    along = float(shapely.length(shapes).sum()) ** 2 / (8 * layout.cell.area)
    return x.size * y.size > _BLOCKS_FOR_A_CORNER * (corners + along)


def symmetry_of(partition: Partition, fields: Profile) -> Symmetry:
    return find_symmetry(partition, fields) if isinstance(partition, BlockPartition) else partition.symmetry


def same_meshes(first: Mesher, second: Mesher) -> bool:
    """Return whether two meshers of the same layout give identical meshes."""
    if isinstance(first, TensorMesher) and isinstance(second, TensorMesher):
        pairs = zip(first.spacings, second.spacings, strict=True)
        is_alike = (first.symmetry, first.resolves_corners) == (second.symmetry, second.resolves_corners)
        return is_alike and all(np.array_equal(one.cumulative, other.cumulative) for one, other in pairs)
    return first is second


def plan_mesher(partition: Partition, plan: Plan, geometry_source: Mesher | None = None) -> Mesher:
    """Return the mesher for a partition. `geometry_source` has the same layout and fields, and is reused if it fits."""
    if isinstance(partition, BlockPartition):
        return plan_mesh(partition, plan.fields, plan.spots, plan.needs, plan.full_sheets, plan.use_symmetry)
    step = step_of(partition, plan.needs)
    wanted = step, plan.needs.resolves_corners, plan.full_sheets
    if (
        isinstance(geometry_source, TriangleMesher)
        and (geometry_source.step, geometry_source.resolves_corners, geometry_source.full_sheets) == wanted
    ):
        return geometry_source
    least = estimated_points(partition, plan.needs) * plan.full_sheets
    if least > plan.max_unknowns / 4:
        raise too_many_unknowns(least * TriangleMesher.first_levels[-1] ** 2, plan.max_unknowns)
    return TriangleMesher(
        partition, grade(partition, plan.spots, plan.needs), step, plan.needs.resolves_corners, plan.full_sheets
    )
