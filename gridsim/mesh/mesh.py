"""The mesh, as the box method needs it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gridsim.constants import Floats, Indices, Mask
from gridsim.mesh.grid import Grid


@dataclass(frozen=True)
class Mesh:
    """Nodes, and the elements between them, each wholly open or wholly under one conductor.

    Where the cell is symmetric, only a part is meshed. Each element then stands for its mirror images too,
    and its areas and weights include theirs, so that the network carries the currents of the whole cell.

    Arrays of shape (corners, elements) hold a value for each corner, or for the side from that corner to
    the next.
    """

    points: Floats
    """(nodes, 2), in metres."""
    edges: Indices
    """(2, edges): the nodes at the ends. Some edges may belong to no element."""
    corners: Indices
    sides: Indices
    """The edge along each side."""
    corner_areas: Floats
    """The part of the element that belongs to each corner's box, in m2."""
    side_weights: Floats
    """The conductance along each side for a sheet of 1 ohm/sq."""
    metal_weights: Floats
    """The same for the metal, of the covered elements alone."""
    doubtful_weights: Floats
    """How far `metal_weights` may be off in a way that the next finer mesh would not show."""
    copies: Floats
    conductor: NDArray[np.int8]
    """The index of the conductor that covers each element; negative where there is none."""
    shaded: Mask
    pad: Mask
    grid: Grid

    @property
    def node_count(self) -> int:
        return len(self.points)

    @cached_property
    def covered(self) -> Indices:
        return np.flatnonzero(self.conductor >= 0)

    def touches_outer_corner(self, elements: Indices) -> Mask:
        """For each side of the elements, whether it ends at a corner of the metal that points into the open."""
        angles = np.broadcast_to(self.copies, self.corners.shape)
        is_corner = 4 * self.sum_to_nodes(angles[:, self.covered], self.covered) == self.sum_to_nodes(angles)
        at_start: Mask = is_corner[self.corners[:, elements]]
        return at_start | np.roll(at_start, -1, axis=0)

    def side_lengths(self, elements: Indices) -> Floats:
        corners = self.points[self.corners[:, elements]]
        step = np.roll(corners, -1, axis=0) - corners
        return np.asarray(np.sqrt(step[..., 0] ** 2 + step[..., 1] ** 2))

    def sum_to_nodes(self, corner_values: Floats, elements: Indices | slice = slice(None)) -> Floats:
        return sum_by_index(self.corners[:, elements], corner_values, self.node_count)

    def sum_to_edges(self, side_values: Floats, elements: Indices | slice = slice(None)) -> Floats:
        return sum_by_index(self.sides[:, elements], side_values, self.edges.shape[1])


def sum_by_index(index: Indices, values: Floats, size: int) -> Floats:
    return np.bincount(index.ravel(), values.ravel(), size).astype(np.float64, copy=False)
