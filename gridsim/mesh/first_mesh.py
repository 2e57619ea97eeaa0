"""The first triangulation of a layout, with the refinements that can be foreseen without solving it.

Every round of adaptive refinement costs a solve, so this one aims to meet the tolerance for an ordinary cell.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Indices, dot, ranges
from gridsim.base.linework import Linework
from gridsim.cell.fields.profile import Profile, Spot
from gridsim.mesh.grading import ADDED, CORNER, Graded, Marks
from gridsim.mesh.partition import Partition
from gridsim.mesh.regions import face_of
from gridsim.mesh.triangulation import Triangulation, triangulate

_STEPS_ACROSS_CELL = 4
_STEPS_IN_SPOT = 4.5
_SLIVER = 0.12  # as a fraction of the gap between lines
# Where a bar closes a gap, the sheet's potential settles within this many times the gap's width.
_END_LAYER = 1.3
_GAPS_IN_LONG_LINE = 4.5
_FEW_LONG_LINES = 400
# Each pair is a number of singular corners of pads, and how often the mesh size is halved at up to that many.
_HALVINGS_AT_PADS = ((24, 4), (150, 2))
_NEAR_PAD = 2.0
# A corner of the metal is a tip if the open sheet surrounds it by this angle, and reaches this many gaps away from it.
_OPEN_AT_TIP, _GAPS_BEYOND_TIP = np.radians(250), 3.0

Spots = tuple[tuple[Spot, ...], tuple[Spot, ...]]


@dataclass(frozen=True)
class Needs:
    """The requirements that the physics places on a mesh, in addition to those of the layout."""

    collection_length: float
    """The distance [m] from the metal within which the emitter still delivers current."""
    widest: float
    """The longest step [m] of the triangulation."""
    end_layers: tuple[bool, bool]
    """Whether the sheet's loss is large enough, on the front and on the rear, for the ends of its gaps to matter."""
    spots: tuple[Spots, ...]
    """The spots along x and along y of each part of the light."""


NO_NEEDS = Needs(math.inf, math.inf, (False, False), ())
"""These give the smallest mesh that the layout allows."""


def spots_of(profiles: Sequence[Profile], fineness: float) -> tuple[Spots, ...]:
    """Return the spots of the profiles, each with `fineness` times its own number of intervals."""

    def along(profile: Profile, axis: int) -> tuple[Spot, ...]:
        return tuple(replace(spot, intervals=fineness * spot.intervals) for spot in profile.spots(axis))

    return tuple(spots for profile in profiles if any(spots := (along(profile, 0), along(profile, 1))))


def step_of(partition: Partition, needs: Needs) -> float:
    return min(float(partition.layout.size.max()) / _STEPS_ACROSS_CELL, needs.widest)


def first_mesh(partition: Partition, needs: Needs) -> Graded:
    step, tolerance = step_of(partition, needs), partition.tolerance
    bare = partition.triangulation.needed_linework().straightened(tolerance)
    lengths = np.hypot(*np.diff(bare.points[bare.segments], axis=1)[:, 0].T)
    # A few end layers cost little, and make even a small loss accurate.
    gaps = zip(partition.gaps, needs.end_layers, strict=True)
    is_cheap = (
        needs is not NO_NEEDS
        and np.count_nonzero(lengths > _GAPS_IN_LONG_LINE * min(partition.gaps)) <= _FEW_LONG_LINES
    )
    gap = min((gap for gap, matters in gaps if matters or is_cheap), default=math.inf)
    linework = _with_steps(bare, step, min(gap, needs.collection_length), partition)
    triangulation = triangulate(linework, partition.regions.classify, tolerance)
    origins = np.where(np.arange(len(triangulation.points)) < len(bare.points), CORNER, ADDED)
    sliver_width = _SLIVER * min(*partition.gaps, needs.collection_length, step)
    sizes = np.minimum(_sizes_at_pads(triangulation, step), _sizes_at_details(triangulation, partition))
    if needs.end_layers[0]:
        sizes = np.minimum(sizes, _sizes_at_tips(triangulation, partition.gaps[0]))
    marks = Marks(corner_sizes=sizes, size_at=partial(_size_at, step, needs))
    return Graded(triangulation, origins, sliver_width, tolerance).refined(marks)


def _with_steps(linework: Linework, step: float, gap: float, partition: Partition) -> Linework:
    """Split each long segment near its inner ends, and at whole steps along its direction.

    The steps are counted from the origin, so that the points on parallel segments face each other.
    """
    start, end = ends = linework.points[linework.segments.T]
    lengths = np.sqrt(dot(end - start, end - start))
    direction, layers = (end - start) / lengths[:, None], np.zeros((2, lengths.size))
    if (long := np.flatnonzero(np.minimum(lengths, 2 * step) > _GAPS_IN_LONG_LINE * gap)).size:
        inside = partition.regions.cell.buffer(-4 * partition.tolerance)
        is_inner = np.asarray(shapely.contains_xy(inside, *ends[:, long].T)).T
        if partition.layout.edges:
            # The current of a recombining edge disturbs the end of a gap as a bar does.
            edges = shapely.multilinestrings(np.concatenate([each.segments for each in partition.layout.edges]))
            is_inner = is_inner | shapely.dwithin(edges, shapely.points(ends[:, long]), 4 * partition.tolerance)
        layers[:, long] = _END_LAYER * gap * is_inner
    first = dot(start, direction) / step
    low, high = np.ceil(first + layers[0] / step + 0.3), np.floor(first + (lengths - layers[1]) / step - 0.3)
    segment, number = ranges(np.where(lengths > 1.2 * step, np.maximum(high - low + 1, 0), 0).astype(np.intp))
    near_start, near_end = map(np.flatnonzero, layers)
    along = np.r_[(number + (low - first)[segment]) * step, layers[0, near_start], (lengths - layers[1])[near_end]]
    segment = np.r_[segment, near_start, near_end]
    return linework.split(segment, start[segment] + direction[segment] * along[:, None])


def _size_at(step: float, needs: Needs, points: Floats) -> Floats:
    """Return the longest step [m] at each point. It grows with the distance from a spot of light."""

    def along(axis: int, spots: tuple[Spot, ...]) -> Floats:
        centres, sizes, intervals = np.array([(spot.centre, spot.size, spot.intervals) for spot in spots]).T
        beyond = np.maximum(np.abs(points[:, axis, None] - centres) - sizes / 2, 0)
        return np.asarray((_STEPS_IN_SPOT * sizes / intervals + beyond).min(axis=1))

    sizes = np.full(len(points), step)
    for pair in needs.spots:
        sizes = np.minimum(sizes, np.max([along(axis, spots) for axis, spots in enumerate(pair) if spots], axis=0))
    return sizes


def _sizes_at_pads(triangulation: Triangulation, step: float) -> Floats:
    """Return the size [m] of the triangles at each vertex, which is finite at the singular corners of pads.

    A wedge of metal is singular above 90 degrees between a pad and an edge, and above 180 degrees around a pad.
    """
    sizes, local = np.full((2, len(triangulation.points)), np.inf)
    for ends in triangulation.ends(triangulation.is_fixed):
        np.minimum.at(local, ends, triangulation.lengths[triangulation.is_fixed])
    for is_rear in (False, True):
        conductor, pad = face_of(triangulation.kinds, is_rear)
        if not pad.any():
            continue
        is_metal = (conductor >= 0) | (not (conductor >= 0).any())
        of_pad, of_metal = (np.degrees(triangulation.angles_of(part)) for part in (pad, is_metal & ~pad))
        is_corner = (of_pad > 0) & (of_metal > np.where(of_pad + of_metal > 359, 215, 110))
        count = np.count_nonzero(is_corner)
        if (halvings := next((halvings for most, halvings in _HALVINGS_AT_PADS if count <= most), None)) is not None:
            sizes[is_corner] = np.clip(local[is_corner], step / 200, step) / 2**halvings
        if count <= _HALVINGS_AT_PADS[0][0]:
            # The current spreads around the pad, so the lines that leave it must not begin with a slender element.
            is_spoke = np.broadcast_to((is_metal & ~pad)[:, None], triangulation.corners.shape)
            (start, end), lengths = triangulation.ends(is_spoke), triangulation.lengths[is_spoke]
            for near, far in ((start, end), (end, start)):
                is_near = is_corner[near] & (lengths < _NEAR_PAD * local[near])
                np.minimum.at(sizes, far[is_near], np.maximum(lengths, local[near])[is_near] * _NEAR_PAD)
    return np.asarray(sizes)


def _sizes_at_tips(triangulation: Triangulation, gap: float) -> Floats:
    """Return the size [m] of the triangles at each vertex, which is finite where a line ends in a long open area.

    The tip collects current from about one gap around it. A slender element would extend that reach over its length.
    """
    is_open = face_of(triangulation.kinds, is_rear=False)[0] < 0
    is_tip = (triangulation.angles_of(is_open) > _OPEN_AT_TIP) & (triangulation.angles_of(~is_open) > 0)
    is_long = is_open[:, None] & ~triangulation.is_fixed & (triangulation.lengths > _GAPS_BEYOND_TIP * gap)
    has_long_edge = np.bincount(triangulation.ends(is_long).ravel(), minlength=is_tip.size) > 0
    return np.where(is_tip & has_long_edge, _END_LAYER * gap, np.inf)


def _sizes_at_details(triangulation: Triangulation, partition: Partition) -> Floats:
    sizes, bounds = np.full(len(triangulation.points), np.inf), partition.layout.detail_bounds
    if bounds.size:
        boxes = shapely.box(*(bounds[:, 0] - partition.tolerance).T, *(bounds[:, 1] + partition.tolerance).T)
        found: Indices = shapely.STRtree(np.asarray(shapely.points(triangulation.points))).query(boxes)
        np.minimum.at(sizes, found[1], 1.5 * np.ptp(bounds, axis=1).min(axis=1)[found[0]])
    return sizes
