"""The mesh of the vertex-centred finite-volume method."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gridsim.base.arrays import Floats, Indices, Mask, sum_by_index
from gridsim.cell.fields.profile import Profile
from gridsim.cell.fields.raster import Raster
from gridsim.mesh.symmetry import Symmetry


class MeshProjection(Protocol):
    """The projection of fields onto a mesh, and of nodal values onto maps of the whole cell."""

    @property
    def symmetry(self) -> Symmetry: ...

    def means(self, profile: Profile, areas: Floats) -> Floats: ...

    def spread(self, amounts: Floats, node_areas: Floats) -> Raster: ...

    def whole_lines(self, axis: int) -> Floats: ...

    def whole_map(self, node_values: Floats, node_areas: Floats) -> Floats: ...

    def whole_areas(self, node_areas: Floats) -> Floats: ...


@dataclass(frozen=True)
class Face:
    """The metal on the front or the rear of a mesh's elements."""

    conductor: NDArray[np.int8]
    """The index of the conductor that covers each element; negative where there is none."""
    pad: Mask
    shaded: Mask
    """Whether the metal shades each element from the light on this face."""
    metal_weights: Floats
    """The metal's conductance along each side of the covered elements, for a sheet of 1 ohm/sq."""
    unresolved_weights: Floats
    """The error of `metal_weights` that the next finer mesh would not reveal."""

    @cached_property
    def covered(self) -> Indices:
        return np.flatnonzero(self.conductor >= 0)

    @cached_property
    def open(self) -> Indices:
        return np.flatnonzero(self.conductor < 0)


@dataclass(frozen=True)
class Mesh:
    """Nodes, and the elements between them, each wholly open or wholly under one conductor.

    Where the cell is symmetric, only a part is meshed. Each element then stands for its mirror images too,
    and its areas and weights include theirs, so that the network carries the currents of the whole cell.

    Arrays of shape (corners, elements) hold a value for each corner, or for the side from that corner to
    the next.
    """

    points: Floats
    """The positions of the nodes [m], with the shape (nodes, 2)."""
    edges: Indices
    """The nodes at the ends of each edge, with the shape (2, edges). Some edges may belong to no element."""
    corners: Indices
    sides: Indices
    """The edge along each side."""
    corner_areas: Floats
    """The area [m2] of the element that belongs to each corner's control volume."""
    side_weights: Floats
    """The conductance along each side for a sheet of 1 ohm/sq."""
    copies: Floats
    front: Face
    rear: Face | None
    """The rear face, or None if the rear has neither a pattern nor pads."""
    projection: MeshProjection

    @property
    def node_count(self) -> int:
        return len(self.points)

    @property
    def elements(self) -> Indices:
        return np.arange(self.copies.size)

    def integrate(self, profile: Profile) -> Floats:
        """Return the integral over each corner's part of each element, including its mirror images."""
        return self.projection.means(profile, self.corner_areas) * self.corner_areas

    @cached_property
    def node_areas(self) -> Floats:
        return self.sum_to_nodes(self.corner_areas)

    def mean_by_node(self, profile: Profile) -> Floats:
        return self.sum_to_nodes(self.integrate(profile)) / self.node_areas

    def touches_outer_corner(self, face: Face) -> Mask:
        """Return whether each side of the open elements ends at a convex corner of the metal."""
        angles = np.broadcast_to(self.copies, self.corners.shape)
        if len(self.corners) == 3:
            angles = np.arctan2(self.copies, 2 * np.roll(self.side_weights, -1, axis=0))
        share = self.sum_to_nodes(angles[:, face.covered], face.covered) / self.sum_to_nodes(angles)
        is_corner = (share > 0) & (share < 0.375)
        at_start: Mask = is_corner[self.corners[:, face.open]]
        return at_start | np.roll(at_start, -1, axis=0)

    def side_lengths(self, elements: Indices) -> Floats:
        corners = self.points[self.corners[:, elements]]
        step = np.roll(corners, -1, axis=0) - corners
        return np.asarray(np.sqrt(step[..., 0] ** 2 + step[..., 1] ** 2))

    def sum_to_nodes(self, corner_values: Floats, elements: Indices | slice = slice(None)) -> Floats:
        return sum_by_index(self.corners[:, elements], corner_values, self.node_count)

    def sum_to_edges(self, side_values: Floats, elements: Indices | slice = slice(None)) -> Floats:
        return sum_by_index(self.sides[:, elements], side_values, self.edges.shape[1])
