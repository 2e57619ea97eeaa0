"""Whether a design would be refused, as far as that shows without solving it."""

from gridsim.base.limits import Options
from gridsim.design.design import Design
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.receiver.placement import place_cells


def require_buildable(design: Design, options: Options) -> None:
    """Raise the `DesignError` of a layout, a light or a file that the solve would refuse."""
    cells = [cell.design for cell in place_cells(design, options.max_shapes).cells] if design.receiver else [design]
    for cell in {repr({**cell.to_dict(), "light": None}): cell for cell in cells}.values():
        mesh_family(cell, options.max_unknowns, options.max_shapes)
