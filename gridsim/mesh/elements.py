"""The quadratic elements on a triangulation: their nodes, and the links between those that become resistors.

An element has a node at each corner and in the middle of each edge, except a thin one. A thin edge runs across a line
of metal, over which the potential hardly bends. There are four shapes of element, whose nodes are kept in six slots:

        full            fan           plain           strip
          2              2              2           3 ----- 2
        5   4          5   4                        5       4
      0   3   1      0 ----- 1      0 ----- 1       0 ----- 1

A strip is a pair of triangles, such as a length of a finger. A slot that a shape lacks repeats a node that it has.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, cross, dot
from gridsim.mesh.triangulation import NEXT, Triangulation, twins_of

FULL, FAN, PLAIN, STRIP = range(4)

# Edge k has the sides 3k and 3k + 1 along its halves, and 3k + 2 along its whole length. The last three lie inside,
# except that side 10 of a strip is its fourth edge.
_TRIANGLE_SIDES = [(0, 3), (3, 1), (0, 1), (1, 4), (4, 2), (1, 2), (2, 5), (5, 0), (2, 0), (4, 5)]
_STRIP_SIDES = [(0, 0), (0, 0), (0, 1), (1, 4), (4, 2), (1, 2), (3, 5), (5, 0), (3, 0), (4, 5), (2, 3), (0, 0)]
SIDE_ENDS = np.array([[*_TRIANGLE_SIDES, (3, 4), (5, 3)], *[[*_TRIANGLE_SIDES, (0, 4), (5, 1)]] * 2, _STRIP_SIDES])
"""The slots at the ends of each side, indexed [shape, side, end]."""
SIDE_BETWEEN = np.full((4, 6, 6), 11)
"""The side between two slots, indexed [shape, slot, slot]."""
for _ends in (SIDE_ENDS, SIDE_ENDS[..., ::-1]):
    SIDE_BETWEEN[np.arange(4)[:, None], _ends[..., 0], _ends[..., 1]] = np.arange(12)
WHOLE_SIDES = np.array([2, 5, 8, 10])
STRIP_RUNGS = np.array([[0, 1], [5, 4], [3, 2]])
"""The slots on the left and on the right of a strip, at its near end, its middle and its far end."""

# These are the slots at the corners of the triangles into which each shape is divided. A fan's are mirrored if that
# gives it the shorter diagonal.
_PARTS = {
    FULL: [(0, 3, 5), (3, 1, 4), (5, 4, 2), (4, 5, 3)],
    FAN: [(0, 1, 4), (4, 5, 0), (5, 4, 2)],
    PLAIN: [(0, 1, 2)],
    STRIP: [(0, 1, 4), (4, 5, 0), (5, 4, 2), (2, 3, 5)],
}
_MIRRORED_FAN = [(0, 1, 5), (4, 5, 1), (5, 4, 2)]
# Two triangles are a strip if their thin edges are this nearly perpendicular to it, or if it is a slender line.
_SQUARE = 1e-3
_SLENDER = 2.0
# The sides and the links are the largest arrays of a mesh, and half the usual width is enough for them.
_NARROW: type = np.int32


@dataclass(frozen=True)
class Elements:
    """Arrays have a column for each element. The elements are sorted by shape."""

    points: Floats
    """The positions of the nodes [m], with the shape (nodes, 2)."""
    shapes: Indices
    kinds: Indices
    nodes: Indices
    """The node in each of the six slots."""
    edges: Indices
    """The number of each of the three edges, followed by that of a strip's fourth or else the first again."""
    edge_nodes: Indices
    """The nodes at the start, the end and the middle of each edge. The middle of a thin edge is -1."""
    half_edges: Indices
    """The side of the triangulation along each of `edges`."""

    @property
    def count(self) -> int:
        return self.shapes.size

    def of_shape(self, shape: int) -> slice:
        return slice(*np.searchsorted(self.shapes, [shape, shape + 1]).tolist())

    @cached_property
    def corners(self) -> Indices:
        """The nodes around each element, with the shape (4, elements). A triangle repeats its last corner."""
        return np.vstack([self.nodes[:3], np.where(self.shapes == STRIP, self.nodes[3], self.nodes[2])])

    def axes(self, elements: Indices | slice) -> Floats:
        """Return the vector [m] along each of these strips or fans, from the middle of its near end to its far end."""
        a, b, c, d = self.points[self.corners[:, elements]]
        return np.asarray((c + d - a - b) / 2)

    def means_on_rungs(self, values: Floats, strips: Indices) -> Floats:
        """Return the mean of each row of nodal values across these strips, at the near end, middle and far end."""
        return np.asarray(values[:, self.nodes[:, strips][STRIP_RUNGS]].mean(axis=2).swapaxes(0, 1))

    @cached_property
    def beside_edges(self) -> Indices:
        """The elements on the left and on the right of each edge, or -1 beyond the outline."""
        beside = np.full((2, self.edge_nodes.shape[1]), -1)
        beside[self._runs_backwards.astype(np.intp), self.edges] = np.arange(self.count)
        return beside

    @cached_property
    def _runs_backwards(self) -> Mask:
        is_strip = self.shapes == STRIP
        starts = [self.nodes[0], self.nodes[1], self.corners[3], np.where(is_strip, self.nodes[2], self.nodes[0])]
        return np.asarray(self.edge_nodes[0][self.edges] != starts)

    @cached_property
    def sides(self) -> Indices:
        """The link along each of the twelve sides. Neighbours share the links along their common edge."""
        sides: Indices = np.empty((12, self.count), dtype=_NARROW)
        first, backwards = 3 * self.edges[:3], self._runs_backwards[:3]
        sides[0:9:3], sides[1:9:3], sides[2:9:3] = first + backwards, first + ~backwards, first + 2
        sides[9:] = 3 * (self.edge_nodes.shape[1] + np.arange(self.count)) + np.arange(3)[:, None]
        strips = self.of_shape(STRIP)
        sides[10, strips] = 3 * self.edges[3, strips] + 2
        return sides

    @cached_property
    def links(self) -> Indices:
        """The nodes at the ends of each link, with the shape (2, links). Many links carry no conductance."""
        start, end, middle = self.edge_nodes
        middle = np.where(middle < 0, start, middle)
        along_edges = np.array([[start, middle, start], [middle, end, end]]).transpose(0, 2, 1).reshape(2, -1)
        inside = np.empty((2, self.count, 3), dtype=np.intp)
        for shape in (FULL, FAN, PLAIN, STRIP):
            part = self.of_shape(shape)
            inside[:, part] = self.nodes[:, part][SIDE_ENDS[shape, 9:].T].transpose(0, 2, 1)
        return np.hstack([along_edges, inside.reshape(2, -1)], dtype=_NARROW)

    def parts(self, shape: int | None = None) -> tuple[Indices, Indices]:
        """Divide the elements, or those of one shape, into triangles between their nodes.

        Return each triangle's element, and its three slots.
        """
        if shape is None:
            owners, slots = zip(*map(self.parts, _PARTS), strict=True)
            return np.concatenate(owners), np.vstack(slots)
        members = np.arange(self.count)[self.of_shape(shape)]
        own = np.broadcast_to(_PARTS[shape], (members.size, len(_PARTS[shape]), 3))
        if shape == FAN:
            a, b, right, left = self.points[self.nodes[:, members][[0, 1, 4, 5]]]
            own = np.where((dot(left - b, left - b) < dot(right - a, right - a))[:, None, None], _MIRRORED_FAN, own)
        return np.repeat(members, own.shape[1]), own.reshape(-1, 3)


@dataclass(frozen=True)
class Subdivision:
    """The triangles between the nodes of some elements, on which the next finer elements are built."""

    triangulation: Triangulation
    is_thin: Mask
    parents: Indices
    slots: Indices
    """The slot in its parent of each corner of each triangle."""

    @classmethod
    def of(cls, elements: Elements) -> "Subdivision":
        parents, slots = elements.parts()
        corners, shapes = elements.nodes[slots, parents[:, None]], elements.shapes[parents, None]
        # Slots at the same distance along a fan or a strip are joined by a thin edge.
        along = np.array([0, 0, 2, 2, 1, 1])[slots]
        is_thin = (shapes == PLAIN) | ((shapes != FULL) & (along == along[:, NEXT]))
        twins = twins_of(corners)
        triangulation = Triangulation(elements.points, corners, twins, twins < 0, elements.kinds[parents])
        return cls(triangulation, is_thin, parents, slots)


def shape_functions() -> Floats:
    """Return each slot's weight midway between any two slots, indexed [shape, first, second, slot]."""
    table = np.zeros((4, 6, 6, 6))
    places = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0, 0.5]])
    linear = (places[:, None] + places) / 2
    for shape, bubbles in ((FULL, [1, 1, 1]), (FAN, [0, 1, 1]), (PLAIN, [0, 0, 0])):
        middles = 4 * linear * linear[..., NEXT] * bubbles
        table[shape] = np.concatenate([linear - (middles + np.roll(middles, 1, axis=-1)) / 2, middles], axis=-1)
    places = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [1, 0.5], [0, 0.5]])
    across, along = np.moveaxis((places[:, None] + places) / 2, -1, 0)
    near, middle, far = (1 - along) * (1 - 2 * along), 4 * along * (1 - along), along * (2 * along - 1)
    left = 1 - across
    table[STRIP] = np.stack([left * near, across * near, across * far, left * far, across * middle, left * middle], -1)
    return table


def elements_of(triangulation: Triangulation, is_thin: Mask) -> Elements:
    """Return the elements of a triangulation, each of whose triangles has none, one or three thin sides."""
    count, thin_sides = len(triangulation.corners), is_thin.sum(axis=1)
    turn = np.where(thin_sides == 1, is_thin.argmax(axis=1), 0)
    turned = 3 * np.arange(count)[:, None] + (turn[:, None] + np.arange(3)) % 3
    shapes = np.array([FULL, FAN, -1, PLAIN])[thin_sides]
    half_edges = turned[:, [0, 1, 2, 0]]
    first, strip_edges, second = _strips(triangulation, turned, np.flatnonzero(shapes == FAN))
    shapes[first], shapes[second], half_edges[first] = STRIP, -1, strip_edges
    order = np.argsort(shapes << 32 | _z_order(triangulation.centres))[second.size :]
    shapes, half_edges = shapes[order], np.ascontiguousarray(half_edges[order].T)

    starts, twins = triangulation.corners.ravel(), triangulation.twins.ravel()
    leading = np.maximum(half_edges, twins[half_edges])
    is_used = np.zeros(twins.size, dtype=bool)
    is_used[leading] = True
    edges, used = (np.cumsum(is_used) - 1)[leading], np.flatnonzero(is_used)
    ends = np.array([starts[used], triangulation.corners[:, NEXT].ravel()[used]])
    middles = np.where(is_thin.ravel()[used], -1, len(triangulation.points) + np.arange(used.size))
    points = np.vstack([triangulation.points, (triangulation.points[ends[0]] + triangulation.points[ends[1]]) / 2])

    is_strip, corner, middle = shapes == STRIP, starts[half_edges], middles[edges[:3]]
    nodes = np.array([corner[0], corner[1], np.where(is_strip, corner[3], corner[2]), *middle])
    nodes[3] = np.where(is_strip, corner[2], nodes[3])
    nodes = np.where(nodes < 0, nodes[0], nodes)
    # Nodes are numbered along a space-filling curve, so that neighbours are close in memory.
    is_node = np.zeros(len(points), dtype=bool)
    is_node[nodes] = True
    kept = np.flatnonzero(is_node)
    kept = kept[np.argsort(_z_order(points[kept]))]
    number = np.full(len(points) + 1, -1)
    number[kept] = np.arange(kept.size)
    edge_nodes = number[np.vstack([ends, middles])]
    return Elements(points[kept], shapes, triangulation.kinds[order], number[nodes], edges, edge_nodes, half_edges)


def _strips(triangulation: Triangulation, turned: Indices, fans: Indices) -> tuple[Indices, Indices, Indices]:
    """Pair fans into strips. Return the first triangle of each, the half-edges around the strip, and the second one.

    `turned` lists each triangle's half-edges from its thin side on.
    """
    twins, kinds, lengths = triangulation.twins.ravel(), triangulation.kinds, triangulation.lengths.ravel()
    place = np.zeros(twins.size + 1, dtype=np.intp)
    place[turned[fans]] = np.arange(3)
    long_sides = turned[fans, 1:]
    fits = (place[twins[long_sides]] == (1, 2)) & (kinds[twins[long_sides] // 3] == kinds[fans, None])
    diagonals = long_sides[np.arange(fans.size), (lengths[long_sides] * fits).argmax(axis=1)][fits.any(axis=1)]
    is_diagonal = np.zeros(twins.size, dtype=bool)
    is_diagonal[diagonals] = True
    diagonals = diagonals[is_diagonal[twins[diagonals]] & (diagonals < twins[diagonals])]
    first, second = diagonals // 3, twins[diagonals] // 3
    own, other, is_right = turned[first].T, turned[second].T, place[diagonals] == 1
    around = np.array([own[0], np.where(is_right, other[2], own[1]), np.where(is_right, own[2], other[1]), other[0]])

    near, right, left, far = triangulation.steps.reshape(-1, 2)[around]
    axis = (right - left) / 2
    length, widths = np.sqrt(dot(axis, axis)), lengths[around[[0, 3]]]
    is_square = (np.abs([dot(near, axis), dot(far, axis)]) < _SQUARE * length * widths).all(axis=0)
    is_line = triangulation.separates(kinds).ravel()[around[1:3]].all(axis=0) & (length > _SLENDER * widths.max(axis=0))
    is_convex = (np.array([cross(near, right), cross(right, far), cross(far, left), cross(left, near)]) > 0).all(axis=0)
    is_strip = (is_square | is_line) & is_convex
    return first[is_strip], around[:, is_strip].T, second[is_strip]


def _z_order(points: Floats) -> Indices:
    """Return each point's place, as a 32-bit number, along a Z-order curve."""
    low = points.min(axis=0)
    bits = ((points - low) * (65535 / (points - low).max(initial=1e-300))).astype(np.intp)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        bits = (bits | bits << shift) & mask
    return np.asarray(bits[:, 0] | bits[:, 1] << 1)
