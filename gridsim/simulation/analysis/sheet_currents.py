"""The lateral current in the sheets of a solved mesh, as a map of vectors."""

from collections.abc import Iterable

import numpy as np

from gridsim.base.arrays import Floats, cross, sum_by_index
from gridsim.mesh.mesh import Mesh
from gridsim.simulation.assembly.sheets import SheetPart


def sheet_current_map(mesh: Mesh, parts: Iterable[SheetPart], potentials: Floats) -> Floats | None:
    """Return the sheet current K = -grad(V) / Rsh [A/m] in some parts of one sheet, indexed [component, y, x].

    Args:
        mesh: A `linear` mesh.
        parts: The parts of the sheet. An ideal conductor among them is left out, because it has no gradient.
        potentials: The sheet's potential [V] at each node of the mesh.

    Returns:
        The mean over those parts around each crossing of the map's lines, or None if nothing is left of them.
    """
    conductance = np.full(mesh.count, np.inf)
    for part in parts:
        conductance[part.elements] = part.conductances.sum(axis=0) / mesh.side_weights[:, part.elements].sum(axis=0)
    element, corners = mesh.elements.parts()[0], mesh.projection.corners
    is_kept = np.isfinite(conductance[element])
    if not is_kept.any():
        return None
    element, corners = element[is_kept], corners[:, is_kept]
    first, second = mesh.points[corners[1:]] - mesh.points[corners[0]]
    rises, twice_area = potentials[corners[1:]] - potentials[corners[0]], cross(first, second)
    turned = rises[0] * second.T - rises[1] * first.T
    # This is the integral of K over each triangle, of which each corner takes a third.
    integral = np.array([-turned[1], turned[0]]) * (conductance[element] * np.sign(twice_area) / 2)
    along_x, along_y, area = (
        sum_by_index(corners, np.broadcast_to(each / 3, corners.shape), mesh.node_count)
        for each in (*integral, np.abs(twice_area) / 2)
    )
    return mesh.projection.whole_vector_map(along_x, along_y, area)
