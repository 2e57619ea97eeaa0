"""Which mesher a layout gets."""

from dataclasses import dataclass

import shapely

from gridsim.errors import DesignError
from gridsim.fields.profile import Profile
from gridsim.geometry.layout import Layout, joined, runs_along_axes
from gridsim.mesh.blocks import Blocks, cut_into_blocks, grid_lines
from gridsim.mesh.grading import estimated_points, grade
from gridsim.mesh.patchwork import Patchwork, cut_into_triangles
from gridsim.mesh.spacing import Needs
from gridsim.mesh.tensor import TensorMesher, plan_mesh
from gridsim.mesh.tiles import too_many_unknowns
from gridsim.mesh.triangles import TriangleMesher

Cut = Blocks | Patchwork
Mesher = TensorMesher | TriangleMesher

# Each corner's lines run across the whole of a tensor mesh. Up to this many blocks, that costs little anyway.
_FEW_BLOCKS = 30_000
_BLOCKS_FOR_A_CORNER = 12


@dataclass(frozen=True)
class Plan:
    """What a mesher must know beyond the layout."""

    fields: Profile
    """All that must share a mirror line for it to be used."""
    spots: Profile
    needs: Needs
    full_sheets: int
    use_symmetry: bool
    max_unknowns: int


def cut_layout(layout: Layout, wanted: str, fields: Profile | None, max_unknowns: int) -> Cut:
    """`wanted` is auto, tensor or triangles."""
    faces = [layout, layout.rear] if layout.rear else [layout]
    metal = joined(*(shapes for face in faces for c in face.conductors for shapes in (c.shapes, c.shadow)))
    fits = runs_along_axes(joined(layout.outline, metal, *(face.pads for face in faces))).all()
    if wanted == "tensor" and not fits:
        raise DesignError("a tensor mesh needs every edge to run along x or y", ("mesh",))
    if wanted == "tensor" or (wanted == "auto" and fits and not _is_wasteful(layout)):
        blocks = cut_into_blocks(layout, max_unknowns)
        if not blocks.has_point_contacts:
            return blocks
        if wanted == "tensor":
            raise DesignError("a tensor mesh cannot part two pieces that touch only at a point", ("mesh",))
    return cut_into_triangles(layout, fields, max_unknowns)


def _is_wasteful(layout: Layout) -> bool:
    """Whether most of the blocks' corners are no corner of anything, as under a staircase of pixels."""
    x, y, _ = grid_lines(layout)
    if x.size * y.size <= _FEW_BLOCKS:
        return False
    shapes = joined(*(conductor.shapes for conductor in layout.conductors))
    corners = int(shapely.get_num_coordinates(shapes).sum())
    # Long lines need as many points in either mesh.
    along = float(shapely.length(shapes).sum()) ** 2 / (8 * layout.cell.area)
    return x.size * y.size > _BLOCKS_FOR_A_CORNER * (corners + along)


def plan_mesher(cut: Cut, plan: Plan) -> Mesher:
    if isinstance(cut, Blocks):
        return plan_mesh(cut, plan.fields, plan.spots, plan.needs, plan.full_sheets, plan.use_symmetry)
    least = estimated_points(cut, plan.needs) * plan.full_sheets
    if least > plan.max_unknowns / 4:
        raise too_many_unknowns(least * TriangleMesher.first_levels[-1] ** 2, plan.max_unknowns)
    return TriangleMesher(cut, grade(cut, plan.spots, plan.needs), plan.needs.grade_all, plan.full_sheets)
