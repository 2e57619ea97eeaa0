"""The coarsest triangle mesh, to which points are added until no triangle is too large or too flat.

Triangles may be long and thin, as a finger is. Only angles near 180 degrees are harmful, so a vertex that faces an edge
at such an angle gets a matching vertex directly opposite on that edge.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.base.linework import Linework
from gridsim.cell.fields.profile import Profile
from gridsim.mesh.spacing import Needs
from gridsim.mesh.triangle_partition import TrianglePartition, face_of
from gridsim.mesh.triangulation import Triangulation, side_keys, triangulate

_STEPS_IN_GAP = 2.6
_STEPS_ACROSS_CELL = 5
_MOST_STEPS_ACROSS_CELL = 150
_GROWTH = 1.6
# A diagonal is longer than the step, and must not be halved for that.
_SLACK = 1.6
_ROUNDS = 30
# These are the cotangents of 115, 150 and 172 degrees.
_FLAT_ON_EDGE, _FLAT, _VERY_FLAT = -0.466, -1.73, -7.0
_ROUNDING = 0.04  # as a fraction of the step
_NEEDLE = 0.08
_SHORTEST_SPLIT = 4  # in multiples of the tolerance
# Each pair is a number of corners of one kind, and how often the mesh size is halved at up to that many corners.
_HALVINGS = {
    "pads": ((24, 5), (150, 3), (3000, 1)),
    "tips": ((24, 4), (300, 2)),
    "joints": ((48, 2),),
}
_RESOLVED_HALVINGS = {"pads": 6, "tips": 2, "joints": 1}


@dataclass(frozen=True)
class Sizes:
    """The longest side that is allowed at each position."""

    step: float
    spots: Profile
    corners: Floats
    corner_sizes: Floats

    def at(self, points: Floats) -> Floats:
        sizes = np.full(len(points), self.step)
        densities = [
            sum(s.intervals / np.pi * s.size / (s.size**2 + (points[:, axis] - s.centre) ** 2) for s in spots)
            for axis in range(2)
            if (spots := self.spots.spots(axis))
        ]
        if densities:
            sizes = np.minimum(sizes, 1.5 / np.array(densities).min(axis=0))
        if len(self.corners):
            nearest = list(range(1, min(len(self.corners), 4) + 1))
            distances, index = KDTree(self.corners).query(points, nearest)
            sizes = np.minimum(sizes, (self.corner_sizes[index] + _GROWTH / _SLACK * distances).min(axis=1))
        return sizes


def step_of(partition: TrianglePartition, needs: Needs) -> float:
    """Return the mesh step [m] along the lines, which is a few times the typical gap between them."""
    triangulation = partition.triangulation
    size = math.sqrt(triangulation.areas.sum() * partition.symmetry.copies)
    steps = [size / _STEPS_ACROSS_CELL, max(needs.collection_length, size / _MOST_STEPS_ACROSS_CELL), 2 * needs.widest]
    for is_rear in (False, True):
        is_open = face_of(triangulation.kinds, is_rear)[0] < 0
        if rim := triangulation.lengths[triangulation.borders(is_open) & (triangulation.neighbours >= 0)].sum():
            steps.append(max(_STEPS_IN_GAP * 2 * triangulation.areas[is_open].sum() / rim, size / 2000))
    return float(min(steps))


def estimated_points(partition: TrianglePartition, needs: Needs) -> float:
    triangulation, step = partition.triangulation, step_of(partition, needs)
    on_edges = np.hypot(*np.diff(triangulation.points[triangulation.linework.segments], axis=1)[:, 0].T).sum() / step
    return float(len(triangulation.points) + max(on_edges, triangulation.areas.sum() / step**2))


def grade(partition: TrianglePartition, spots: Profile, needs: Needs) -> Triangulation:
    step, tolerance = step_of(partition, needs), partition.tolerance
    sizes = Sizes(step, spots, *_singular_corners(partition, step, needs.resolves_corners))
    linework = _on_lattice(partition.triangulation.linework, step)
    for turn in range(_ROUNDS):
        triangulation = triangulate(linework, partition.regions.classify, tolerance)
        # Matching vertices can propagate from line to line, so the last rounds mend only the worst triangles.
        segments, on_segments, free = _new_points(triangulation, sizes, tolerance, only_worst=turn > _ROUNDS - 6)
        if not segments.size and not len(free):
            break
        linework = triangulation.linework.split(segments, on_segments).with_points(free)
    return triangulation


def _on_lattice(linework: Linework, step: float) -> Linework:
    """Split each segment at whole steps along its direction, so that points on parallel segments face each other."""
    start, end = linework.points[linework.segments.T]
    lengths = np.hypot(*(end - start).T)
    direction = (end - start) / lengths[:, None]
    first = (start * direction).sum(axis=1) / step
    low, high = np.ceil(first + 0.3), np.floor(first + lengths / step - 0.3)
    counts = np.maximum(high - low + 1, 0).astype(np.intp)
    segment = np.repeat(np.arange(counts.size), counts)
    along = np.arange(segment.size) - (np.cumsum(counts) - counts)[segment] + (low - first)[segment]
    return linework.split(segment, start[segment] + direction[segment] * (along * step)[:, None])


def _new_points(
    triangulation: Triangulation, sizes: Sizes, tolerance: float, only_worst: bool
) -> tuple[Indices, Floats, Floats]:
    every, lengths = np.arange(len(triangulation.corners)), triangulation.lengths
    longest = lengths.argmax(axis=1)
    length, cotangent, is_fixed = (
        lengths[every, longest],
        triangulation.cotangents[every, longest],
        triangulation.segment[every, longest] >= 0,
    )
    is_needle = lengths.min(axis=1) < _NEEDLE * length
    is_flat = cotangent < np.where(
        is_fixed, _FLAT if only_worst else _FLAT_ON_EDGE, np.where(is_needle, _VERY_FLAT, _FLAT)
    )
    is_flat &= is_fixed | ((length > 50 * tolerance) & (not only_worst))
    is_large = (
        ~is_flat
        & (length > _SLACK * sizes.at(triangulation.points)[triangulation.corners].min(axis=1))
        & (not only_worst)
    )

    # A flat triangle is mended at the end of its longest-edge propagation path (Rivara 1997).
    onward = np.where(is_fixed, every, triangulation.neighbours[every, longest])
    onward = np.where(length[onward] > length * (1 + 1e-9), onward, every)
    for _ in range(8):
        onward = onward[onward]
    triangle = np.unique(np.r_[onward[is_flat], every[is_large]])
    # Halving an edge of a strip is preferred, because halving its diagonal would put a point beside both edges.
    side = (lengths[triangle] * np.where(triangulation.segment[triangle] >= 0, 1.4, 1)).argmax(axis=1)
    segment, facing = triangulation.segment[triangle, side], triangulation.cotangents[triangle, side]
    start, along = triangulation.points[triangulation.corners[triangle, side]], triangulation.steps[triangle, side]
    foot = (-triangulation.steps[triangle, side - 1] * along).sum(axis=1) / lengths[triangle, side] ** 2
    part = np.where((segment >= 0) & (facing < _FLAT_ON_EDGE / 2), foot, 0.5)
    has_room = np.minimum(part, 1 - part) * lengths[triangle, side] > _SHORTEST_SPLIT * tolerance
    order = np.flatnonzero(has_room)[np.argsort(facing[has_room], kind="stable")]
    chosen = order[
        np.unique(
            side_keys(triangulation.corners, len(triangulation.points))[triangle, side][order], return_index=True
        )[1]
    ]
    points, segment = (start + part[:, None] * along)[chosen], segment[chosen]
    return segment[segment >= 0], points[segment >= 0], points[segment < 0]


def _singular_corners(partition: TrianglePartition, step: float, resolves_all: bool) -> tuple[Floats, Floats]:
    """Return the points at which the current density is singular, and the size of the triangles there."""
    triangulation = partition.triangulation
    local = np.full(len(triangulation.points), np.inf)
    lengths = np.hypot(*np.diff(triangulation.points[triangulation.linework.segments], axis=1)[:, 0].T)
    np.minimum.at(local, triangulation.linework.segments, lengths[:, None])
    sizes = np.full(len(triangulation.points), np.inf)
    for is_rear in (False, True) if partition.layout.rear else (False,):
        for kind, is_corner in _corners(
            triangulation, *face_of(triangulation.kinds, is_rear), step * _ROUNDING
        ).items():
            count = np.count_nonzero(is_corner)
            halvings = next((halvings for most, halvings in _HALVINGS[kind] if count <= most), None)
            if resolves_all:
                halvings = max(halvings or 0, _RESOLVED_HALVINGS[kind])
            if halvings is not None:
                # At a tip the current crowds over the gap's width, however narrow the finger.
                scale = (
                    step / _STEPS_IN_GAP if kind == "tips" and not resolves_all else np.clip(local, step / 200, step)
                )
                sizes = np.where(is_corner, np.minimum(sizes, scale / 2**halvings), sizes)
    if partition.layout.details.size:
        bounds = partition.layout.detail_bounds
        centres, detail_sizes = bounds.mean(axis=1), np.ptp(bounds, axis=1).min(axis=1) / 2
        return np.vstack([triangulation.points[np.isfinite(sizes)], centres]), np.r_[
            sizes[np.isfinite(sizes)], detail_sizes
        ]
    return triangulation.points[np.isfinite(sizes)], sizes[np.isfinite(sizes)]


def _corners(triangulation: Triangulation, conductor: np.ndarray, pad: Mask, rounding: float) -> dict[str, Mask]:
    """Return the singular corners of each kind.

    A wedge is singular above 90 degrees between a Dirichlet and a Neumann edge, and above 180 degrees between edges of
    one type.
    """
    is_metal = (conductor >= 0) | (pad.any() and not (conductor >= 0).any())
    of_pad, of_metal, of_open = (
        np.degrees(triangulation.angles_of(part)) for part in (pad, is_metal & ~pad, ~is_metal)
    )
    is_inner = of_pad + of_metal + of_open > 359
    # The turning angles within a short distance are summed, so that a rounded tip is a corner and a staircase is not.
    turns = np.where(
        (of_open > 0) & (of_open < 359), of_open - np.where(is_inner | (of_pad + of_metal == 0), 180, 65), 0
    )
    turns[~is_inner & (of_pad + of_metal == 0)] = np.maximum(turns[~is_inner & (of_pad + of_metal == 0)], 0)
    outer = np.flatnonzero(turns > 1)
    near = KDTree(triangulation.points[outer]).sparse_distance_matrix(
        KDTree(triangulation.points), rounding, output_type="ndarray"
    )
    tips = outer[np.bincount(near["i"], turns[near["j"]], outer.size) > 45]
    tips = tips[np.unique(np.round(triangulation.points[tips] / (2 * rounding)), axis=0, return_index=True)[1]]
    return {
        "pads": (of_pad > 0) & (of_metal > np.where(of_pad + of_metal > 359, 215, 110)),
        "tips": np.isin(np.arange(len(triangulation.points)), tips),
        "joints": (of_pad == 0) & (of_metal > 215) & (of_metal < 359),
    }
