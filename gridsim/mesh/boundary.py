"""The outline of the cell as a tagged boundary of its mesh. A mirror line of the mesh is no part of it."""

from collections.abc import Collection
from typing import Literal, get_args

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Indices
from gridsim.mesh.mesh import Mesh

Side = Literal["right", "top", "left", "bottom"]
SIDES: tuple[Side, ...] = get_args(Side)


def outline_lengths(mesh: Mesh, outline: shapely.Polygon, sides: Collection[Side] = SIDES) -> tuple[Indices, Floats]:
    """Return the nodes on the chosen sides of the outline, and the length in metres that belongs to each.

    A stretch of the outline belongs to the side that its outward normal is nearest to. The lengths include the mirror
    images that lie on the chosen sides, so a mesh may use a mirror line only if those sides share it.
    """
    edges = np.flatnonzero(mesh.elements.beside_edges[1] < 0)
    start, end = mesh.points[mesh.elements.edge_nodes[:2, edges]]
    normals = (end - start) @ np.array([[0, -1], [1, 0]]) / np.hypot(*(end - start).T)[:, None]
    # The cell continues beyond a mirror line, but not beyond the outline.
    is_outline = ~shapely.contains_xy(outline, *((start + end) / 2 + 1e-5 * outline.length * normals).T)

    images = normals @ np.array(mesh.partition.symmetry.matrices)
    tags = np.rint(np.arctan2(images[..., 1], images[..., 0]) / (np.pi / 2)).astype(np.intp) % 4
    share = np.isin(tags, [SIDES.index(name) for name in sides]).mean(axis=0)
    by_node = mesh.extrapolate(*mesh.lengths_along(edges, is_outline * share))
    return np.flatnonzero(by_node > 0), by_node[by_node > 0]
