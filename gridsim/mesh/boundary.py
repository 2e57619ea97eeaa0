"""The outline of the cell as a tagged boundary of its mesh. A mirror line of the mesh is no part of it."""

from collections.abc import Collection
from typing import Literal, get_args

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Indices, sum_by_index
from gridsim.mesh.mesh import Mesh

Side = Literal["right", "top", "left", "bottom"]
SIDES: tuple[Side, ...] = get_args(Side)


def outline_lengths(mesh: Mesh, outline: shapely.Polygon, sides: Collection[Side] = SIDES) -> tuple[Indices, Floats]:
    """Return the nodes on the chosen sides of the outline, and the length in metres that belongs to each.

    A stretch of the outline belongs to the side that its outward normal is nearest to. The lengths include the mirror
    images that lie on the chosen sides, so a mesh may use a mirror line only if those sides share it.
    """
    element = np.broadcast_to(mesh.elements, mesh.sides.shape)
    first, last = np.full((2, mesh.edges.shape[1]), [[mesh.elements.size], [-1]])
    np.minimum.at(first, mesh.sides, element)
    np.maximum.at(last, mesh.sides, element)
    side, element = np.nonzero((first == last)[mesh.sides])
    ends = np.array([mesh.corners[side, element], np.roll(mesh.corners, -1, axis=0)[side, element]])
    start, end = mesh.points[ends]
    lengths, middles = np.hypot(*(end - start).T), (start + end) / 2
    normals = (end - start) @ np.array([[0, -1], [1, 0]]) / lengths[:, None]
    # The cell continues beyond a mirror line, but not beyond the outline.
    step = 1e-5 * outline.length * normals
    is_inside = [shapely.contains_xy(outline, *(middles + sign * step).T) for sign in (1, -1)]
    normals *= np.where(is_inside[0], -1, 1)[:, None]

    symmetry, images = mesh.projection.symmetry, normals[None]
    for axis in np.flatnonzero(symmetry.mirrored):
        images = np.concatenate([images, images * np.where(np.arange(2) == axis, -1, 1)])
    images = np.concatenate([images, images[..., ::-1]]) if symmetry.diagonal else images
    tags = np.rint(np.arctan2(images[..., 1], images[..., 0]) / (np.pi / 2)).astype(np.intp) % 4
    share = np.isin(tags, [SIDES.index(name) for name in sides]).mean(axis=0)
    halves = (is_inside[0] != is_inside[1]) * share * lengths * mesh.copies[element] / 2
    by_node = sum_by_index(ends, np.array([halves, halves]), mesh.node_count)
    return np.flatnonzero(by_node), by_node[by_node > 0]
