"""The mesh on which a cell's circuit is assembled."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats, Indices, Mask, close_pairs, cross, dot, renumber, sum_by_index
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.cell.fields.raster import Drawn
from gridsim.cell.fields.region import Inside
from gridsim.mesh.elements import FAN, FULL, Elements, shape_functions
from gridsim.mesh.finger_joints import FingerJoints, SlantedRungs, find_finger_joints, find_slanted_rungs
from gridsim.mesh.map_lines import map_lines
from gridsim.mesh.partition import Partition
from gridsim.mesh.projection import Projection
from gridsim.mesh.regions import ACTIVE, GAP, face_of, is_in_zone, is_selective, scribe_of, shadow_of, without_zones
from gridsim.mesh.triangulation import NEXT
from gridsim.mesh.weights import EXTRAPOLATION, Weights, quadratic_fans, weigh

# Each row is a point and a weight of Gauss's rule. With n points along each direction of a quadrilateral, it is exact
# to the degree 2n - 2 on a triangle. A mesh with few elements needs the higher order, and can afford it.
_GAUSS_RULES = {n: (np.transpose(np.polynomial.legendre.leggauss(n)) + np.array([1, 0])) / 2 for n in (4, 6)}
_FEW_ELEMENTS = 4000
# An element is slender if the square of its longest side is more than this times its area.
_SLENDER = 8.0
# A pad is small beside an element that is this many times as long as the root of its area.
_BESIDE_SMALL_PAD = 10.0
# The temporaries of this many links stay in the processor's cache.
_LINKS_AT_ONCE = 32_768


@dataclass(frozen=True)
class Face:
    """The metal on the front or the rear of a mesh's elements."""

    conductor: NDArray[np.int8]
    """The index of the conductor that covers each element; negative where there is none."""
    pad: Mask
    shaded: Mask
    """Whether the metal shades each element from the light on this face."""
    joints: FingerJoints
    slanted_rungs: SlantedRungs
    is_contact: Mask
    """Whether metal contacts the cell in each element."""
    is_busbar: Mask

    @cached_property
    def covered(self) -> Indices:
        return np.flatnonzero(self.conductor >= 0)

    @cached_property
    def open(self) -> Indices:
        return np.flatnonzero(self.conductor < 0)


@dataclass(frozen=True)
class Mesh:
    """Elements that are each wholly open or wholly under one conductor, with their conductances and areas.

    Where the cell is symmetric, only a part is meshed. Each element then stands for its mirror images too,
    and its areas and weights include theirs, so that the network carries the currents of the whole cell.

    Arrays of shape (6, elements) hold a value for each node of an element, and those of shape (12, elements) one for
    each side, as `Elements` numbers them.
    """

    partition: Partition
    elements: Elements
    extrapolation: float = EXTRAPOLATION
    has_rough_maps: bool = False

    @cached_property
    def _schemes(self) -> tuple[Weights, Weights, Mask]:
        fine, coarse, is_obtuse = weigh(self.elements)
        for values in (fine.sides, fine.areas, coarse.sides, coarse.areas):
            values *= self.copies
        return fine, coarse, is_obtuse

    @property
    def fine(self) -> Weights:
        return self._schemes[0]

    @property
    def coarse(self) -> Weights:
        return self._schemes[1]

    @property
    def is_obtuse(self) -> Mask:
        return self._schemes[2]

    def forget_assembly(self) -> None:
        """Free the cached arrays that are largest. They are computed again if they are needed."""
        for name in ("_schemes", "node_areas", "centres", "link_lengths"):
            vars(self).pop(name, None)

    @cached_property
    def linear(self) -> "Mesh":
        """The same nodes without extrapolation. It is less accurate, but gives every node a control volume."""
        return replace(self, extrapolation=0.0)

    @property
    def points(self) -> Floats:
        return self.elements.points

    @property
    def nodes(self) -> Indices:
        return self.elements.nodes

    @property
    def node_count(self) -> int:
        return len(self.points)

    @property
    def count(self) -> int:
        return self.elements.count

    @property
    def copies(self) -> int:
        return self.partition.symmetry.copies

    @cached_property
    def front(self) -> Face:
        return self._face(is_rear=False)

    @cached_property
    def rear(self) -> Face | None:
        """The rear face, or None if the rear has neither a pattern nor pads."""
        return self._face(is_rear=True) if self.partition.layout.rear else None

    @property
    def at_tips(self) -> Mask:
        """Which elements touch a corner at which metal juts out into the open sheet."""
        tips = close_pairs(self.partition.tips, self.points, self.partition.tolerance)[1]
        return np.asarray(np.isin(self.elements.corners, tips).any(axis=0))

    @property
    def at_small_pads(self) -> Mask:
        """Which elements touch a pad that is so much smaller than they are that it acts as a point."""
        found = np.zeros(self.count, dtype=bool)
        for face, layout in zip(self.faces, self.partition.layout.faces, strict=False):
            size = np.sqrt(shapely.area(layout.pads).min(initial=np.inf))
            is_beside = np.isin(self.elements.corners, self.elements.corners[:, face.pad]).any(axis=0)
            found |= is_beside & ~face.pad & (self.longest_sides() > _BESIDE_SMALL_PAD * size)
        return found

    @property
    def faces(self) -> list[Face]:
        return [self.front, self.rear] if self.rear else [self.front]

    def _face(self, is_rear: bool) -> Face:
        conductor, pad = face_of(self.elements.kinds, is_rear)
        has_joints = not (is_rear and self.partition.regions.is_backed)
        joints = find_finger_joints(self.elements, (conductor >= 0) & has_joints)
        rungs = find_slanted_rungs(self.elements, conductor >= 0, joints)
        conductors = self.partition.layout.faces[is_rear].conductors
        is_contact = np.array([*(each.makes_contact for each in conductors), False])[conductor]
        is_busbar = np.array([*(each.role == "busbars" for each in conductors), False])[conductor]
        return Face(conductor, pad, shadow_of(self.elements.kinds, is_rear), joints, rungs, is_contact, is_busbar)

    def shaded(self, is_rear: bool) -> Mask:
        """Return which elements the metal of one face shades from the light on that face."""
        return shadow_of(self.elements.kinds, is_rear)

    @property
    def is_selective(self) -> Mask:
        """Whether each element lies in a stripe of a selective emitter."""
        return is_selective(self.elements.kinds)

    @cached_property
    def scribes(self) -> Indices:
        """The part of a module's stripe in which each element lies, such as `ACTIVE` or `P1`."""
        return scribe_of(self.elements.kinds)

    @property
    def has_junction(self) -> Mask:
        return np.asarray((self.scribes == ACTIVE) | (self.scribes == GAP))

    @cached_property
    def projection(self) -> Projection:
        owners, slots = self.elements.parts()
        lines = map_lines(self.partition, self.node_count, self.has_rough_maps)
        return Projection(self.points, self.nodes[slots.T, owners], self.partition, lines)

    def map_within(self, elements: Indices, node_values: Floats) -> Floats:
        """Return the map of values that exist only in some elements, such as those under metal."""
        projection = self.projection.within(np.isin(self.elements.parts()[0], elements))
        return projection.whole_map(node_values, self.sum_to_nodes(self.areas[:, elements], elements))

    def bulges(self, potentials: Floats) -> Floats:
        """Return how far a potential midway along each side of the `parts` lies above the mean of its ends."""
        (owners, slots), table = self.elements.parts(), shape_functions()
        shapes, own = self.elements.shapes[owners], potentials[self.nodes[:, owners]]
        weights = (table[shapes, slots[:, side], slots[:, NEXT[side]]] for side in range(3))
        middles = np.array([np.einsum("ij,ji->i", each, own) for each in weights])
        ends = potentials[self.nodes[slots.T, owners]]
        return np.asarray(middles - (ends + ends[NEXT]) / 2)

    def extrapolate(self, fine: Floats, coarse: Floats) -> Floats:
        return (1 + self.extrapolation) * fine - self.extrapolation * coarse

    @cached_property
    def side_weights(self) -> Floats:
        """The conductance along each side for a sheet of 1 ohm/sq."""
        weights = self.extrapolate(self.fine.sides, self.coarse.sides)
        if self.extrapolation:
            fans = np.flatnonzero(self.is_obtuse & (self.elements.shapes == FAN))
            weights[:, fans] = quadratic_fans(self.coarse.sides[:, fans])
        return weights

    def metal_weights(self, face: Face) -> Floats:
        """Return `side_weights` for the covered elements' metal, whose finger joints have their own depth."""
        weights, joints, rungs = self.side_weights[:, face.covered], face.joints, face.slanted_rungs
        place = rungs.sides, np.searchsorted(face.covered, rungs.strips)
        weights[place] = np.minimum(weights[place], self.copies * rungs.largest_weights)
        # Beside an obtuse angle, a smaller conductance could let the element generate power.
        is_safe = ~self.is_obtuse[joints.fingers]
        place = joints.sides[is_safe], np.searchsorted(face.covered, joints.fingers[is_safe])
        weights[place] = np.minimum(weights[place], self.copies * np.maximum(joints.missing_weights[is_safe], 0))
        return weights

    @cached_property
    def element_areas(self) -> Floats:
        return np.asarray(self.coarse.areas.sum(axis=0))

    @cached_property
    def areas(self) -> Floats:
        """The area [m2] of each element that belongs to each node. The corners of a full element have none."""
        areas = np.maximum(self.extrapolate(self.fine.areas, self.coarse.areas), 0)
        areas[areas < 1e-9 * self.element_areas] = 0
        if self.extrapolation:
            areas[:3, self.elements.of_shape(FULL)] = 0
        return np.asarray(areas * (self.element_areas / areas.sum(axis=0)))

    @cached_property
    def node_areas(self) -> Floats:
        return self.sum_to_nodes(self.areas)

    @cached_property
    def centres(self) -> Floats:
        """The centroid [m] of each element."""
        a, b, c, d = self.points[self.elements.corners]
        share = (cross(c - a, d - a) / cross(c - a, d - b))[:, None]
        return np.asarray((a + c + b + share * (d - b)) / 3)

    @cached_property
    def zones(self) -> Indices:
        """A number from 0 for each element that is equal for those that lie in the same zones."""
        return renumber(self.elements.kinds - without_zones(self.elements.kinds))[1]

    @cached_property
    def link_lengths(self) -> Floats:
        start, end = self.elements.links
        x, y = (np.take(values, end) - np.take(values, start) for values in np.ascontiguousarray(self.points.T))
        return np.asarray(np.sqrt(x * x + y * y))

    @property
    def is_slender(self) -> Mask:
        return np.asarray(self.longest_sides() ** 2 * self.copies > _SLENDER * self.element_areas)

    def longest_sides(self, elements: Indices | slice = slice(None)) -> Floats:
        """Return the length [m] of the longest side of each element, or of the chosen ones."""
        a, b, c, d = self.points[self.elements.corners[:, elements]]
        return np.asarray(np.sqrt(np.max([dot(step, step) for step in (b - a, c - b, a - d)], axis=0)))

    def values(self, profile: Profile) -> Floats:
        """Return a profile's value at each node of each element. A shape's edges must be edges of the mesh."""
        if isinstance(profile, Drawn):
            return np.asarray(np.prod([self.values(factor) for factor in profile.factors], axis=0))
        if isinstance(profile, Mixture):
            parts = zip(profile.weights, profile.parts, strict=True)
            return sum((weight * self.values(part) for weight, part in parts if weight), np.zeros(self.nodes.shape))
        if isinstance(profile, Inside):
            return np.broadcast_to(profile.at(self.centres), self.nodes.shape)
        return np.asarray(profile.at(self.points)[self.nodes])

    def means(self, profile: Profile) -> Floats:
        """Return a profile's mean over each element, by quadrature."""
        if type(profile) is Profile:
            return np.ones(self.count)
        if isinstance(profile, Inside):
            return profile.at(self.centres)
        if isinstance(profile, Drawn):
            # At most one factor is smooth, and the others are constant over an element.
            return np.asarray(np.prod([self.means(factor) for factor in profile.factors], axis=0))
        if isinstance(profile, Mixture):
            parts = zip(profile.weights, profile.parts, strict=True)
            return sum((weight * self.means(part) for weight, part in parts if weight), np.zeros(self.count))
        a, b, c, d = self.points[self.elements.corners]
        twist, total = a - b + c - d, np.zeros(self.count)
        rule = _GAUSS_RULES[6 if self.count <= _FEW_ELEMENTS else 4]
        for along, of_along in rule:
            start, step = a + along * (d - a), b - a + along * twist
            for across, of_across in rule:
                total += of_along * of_across * cross(step, d - a + across * twist) * profile.at(start + across * step)
        return np.asarray(total / (cross(c - a, d - b) / 2))

    def integrate(self, profile: Profile) -> Floats:
        """Return the part of a smooth profile's integral that each node of each element takes."""
        if type(profile) is Profile:
            return self.areas
        amounts = self.values(profile) * self.areas
        totals = amounts.sum(axis=0)
        exact = self.means(profile) * self.element_areas
        # Far out in a Gaussian's tail the nodes may see nothing at all.
        is_seen = totals > 1e-6 * exact
        return np.where(is_seen, amounts, self.areas) * (exact / np.where(is_seen, totals, self.element_areas))

    def mean_by_node(self, profile: Profile) -> Floats:
        """Return a profile's mean over the control volume of each node of a `linear` mesh."""
        return self.sum_to_nodes(self.values(profile) * self.areas) / self.node_areas

    def within(self, shapes: NDArray[np.object_]) -> tuple[Indices, Indices]:
        """Return each pair of a zone among `shapes` and an element that lies in it."""
        candidates = np.flatnonzero(is_in_zone(self.elements.kinds))
        tree = shapely.STRtree(np.asarray(shapely.points(self.centres[candidates])))
        shape, found = tree.query(shapes, "intersects")
        return shape, candidates[found]

    def fractions_in(self, region: BaseGeometry) -> Floats:
        """Return the fraction of each element that lies in a region, whose outline the mesh need not follow."""
        outlines = np.asarray(shapely.polygons(self.points[self.elements.corners.T]))
        parts, tree = shapely.get_parts(region), shapely.STRtree(outlines)
        part, crossed = tree.query(shapely.boundary(parts), "intersects")
        fractions = Inside(region).at(self.centres)
        fractions[crossed] = 0
        shares = shapely.area(shapely.intersection(parts[part], outlines[crossed])) / shapely.area(outlines[crossed])
        return np.asarray(np.round(fractions + sum_by_index(crossed, shares, self.count), 9).clip(0, 1))

    def rim_lengths(self, is_inside: Mask) -> tuple[Floats, Floats]:
        """Return each node's length [m] of the rim around some elements, on the fine and on the coarse scheme.

        The cell's outline is no rim.
        """
        left, right = self.elements.beside_edges
        edges = np.flatnonzero((is_inside[left] != is_inside[right]) & (np.minimum(left, right) >= 0))
        start, end, middle = self.elements.edge_nodes[:, edges]
        step, is_split = self.points[end] - self.points[start], middle >= 0
        halves = np.sqrt(dot(step, step)) * self.copies / 2
        coarse = sum_by_index(np.r_[start, end], np.r_[halves, halves], self.node_count)
        moved = np.outer([-0.5, -0.5, 1], halves[is_split])
        return coarse + sum_by_index(np.array([start, end, middle])[:, is_split], moved, self.node_count), coarse

    def link_products(self, pair: Floats) -> Floats:
        """Return the product of the differences of two nodal fields along each link."""
        products = np.empty(self.elements.links.shape[1])
        for first in range(0, products.size, _LINKS_AT_ONCE):
            part = slice(first, first + _LINKS_AT_ONCE)
            start, end = self.elements.links[:, part].astype(np.intp)
            products[part] = (pair[0].take(start) - pair[0].take(end)) * (pair[1].take(start) - pair[1].take(end))
        return products

    def sum_to_nodes(self, values: Floats, elements: Indices | slice = slice(None)) -> Floats:
        return sum_by_index(self.nodes[:, elements], values, self.node_count)

    def sum_to_links(self, side_values: Floats, elements: Indices | slice = slice(None)) -> Floats:
        return sum_by_index(self.elements.sides[:, elements], side_values, self.elements.links.shape[1])
