"""The positions of the mesh lines along one axis.

A density of lines is defined on the stretches between the layout's edges. Mesh level m has m times as many intervals in
each stretch as level 1. All levels use the same smooth mapping, so that the error falls as 1/m^2 and can be
extrapolated.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.cell.fields.profile import Spot
from gridsim.mesh.block_partition import BlockPartition, nearest_line, run_lengths
from gridsim.mesh.partition_graph import OPEN, OUTSIDE

# The density is sampled at these fractions of a stretch, which cluster towards both ends.
_SAMPLES = np.r_[0, 1 / (1 + np.exp(-np.sinh(np.linspace(-3.4, 3.4, 161)))), 1]
_INTERVALS_ACROSS_GAP = 2
_INTERVALS_ACROSS_CELL = 4
_INTERVALS_TO_FRONT = 3
_INTERVALS_ACROSS_DETAIL = 2
# A stretch, such as a finger, is thin if it needs less than this fraction of an interval.
_THIN = 0.3
# At mesh level 1, intervals grow at this rate with the distance from a feature.
_GROWTH = 2.0
# With up to this many lines through corners, the mesh is graded towards all of them.
_FEW_CORNER_LINES = 16
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class Needs:
    """The requirements that the physics places on a mesh, in addition to those of the layout."""

    collection_length: float
    """The distance [m] from the metal within which the emitter still delivers current."""
    widest: float = np.inf
    """The widest interval [m] at mesh level 1."""
    resolves_corners: bool = False


@dataclass(frozen=True)
class Spacing:
    edges: Floats
    cumulative: Floats
    """The integral of the density from the start of each stretch, with the shape (stretches, samples)."""

    @classmethod
    def of_density(cls, edges: Floats, density: Floats, even: Floats) -> "Spacing":
        """Return the spacing for a density of lines [1/m]. `even` is the widest interval [m] of each stretch."""
        density = (density**3 + (1 / even[:, None]) ** 3) ** (1 / 3)
        cumulative = np.cumsum(density * np.diff(edges)[:, None] * np.diff(_SAMPLES), axis=1)
        return cls(edges, np.pad(cumulative, ((0, 0), (1, 0))))

    def counts(self, level: float) -> Indices:
        need = self.cumulative[:, -1]
        # Between whole levels the stretches gain their next interval in turn, so a mesh can have any size.
        turn = 0.01 + 0.98 * (np.arange(need.size) * _GOLDEN_RATIO % 1)
        regular = np.floor(level * np.maximum(np.rint(need + 1e-6), 1) + turn)
        return np.where(need < _THIN, np.ceil(level * need - 1e-6), regular).clip(1).astype(np.intp)

    def lines(self, level: float) -> Floats:
        counts = self.counts(level)
        stretch = np.repeat(np.arange(counts.size), counts)
        within = (np.arange(stretch.size) - (np.cumsum(counts) - counts)[stretch]) / counts[stretch]
        # Stretch k is given the range from 2k to 2k + 1, so that one interpolation inverts all the maps.
        progress = self.cumulative / self.cumulative[:, -1:] + 2 * np.arange(counts.size)[:, None]
        fraction = np.interp(2 * stretch + within, progress.ravel(), np.tile(_SAMPLES, counts.size))
        return np.append(self.edges[stretch] + fraction * np.diff(self.edges)[stretch], self.edges[-1])

    def upper_half(self) -> "Spacing":
        middle = self.edges.size // 2
        return Spacing(self.edges[middle:], self.cumulative[middle:])


def plan_spacing(partition: BlockPartition, spots: tuple[Spot, ...], needs: Needs) -> Spacing:
    """Return the spacing along x."""
    edges = partition.lines[0]
    density = _density_for_face(partition, needs.collection_length, needs.resolves_corners) + spot_density(edges, spots)
    sizes = np.full(edges.size, np.inf)
    np.minimum.at(
        sizes, nearest_line(edges, partition.details[..., 0]), np.ptp(partition.details, axis=1).min(axis=1)[:, None]
    )
    density += graded_density(edges, sizes / _INTERVALS_ACROSS_DETAIL)
    even = np.minimum(_even_spacing(partition), needs.widest)
    if partition.rear:
        density = np.maximum(density, _density_for_face(partition.rear, np.inf, needs.resolves_corners))
        even = np.minimum(even, _even_spacing(partition.rear))
    return Spacing.of_density(edges, density, even)


def _density_for_face(partition: BlockPartition, collection_length: float, resolves_corners: bool) -> Floats:
    edges, layers = partition.lines[0], _boundary_layers(partition, collection_length)
    fronts = np.where(layers == collection_length, collection_length, np.inf)
    return (
        graded_density(edges, layers)
        + graded_density(edges, fronts, _front_density)
        + graded_density(edges, _corner_sizes(partition, resolves_corners), _corner_density)
    )


def spot_density(edges: Floats, spots: tuple[Spot, ...]) -> Floats:
    """Return the density of lines [1/m] that the spots need, at the samples of each stretch."""
    widths = np.diff(edges)[:, None]
    density = np.zeros((widths.size, _SAMPLES.size - 1))
    for spot in spots:
        # The density is averaged over each sample, so that a narrower spot is not missed.
        turned = np.arctan((edges[:-1, None] + widths * _SAMPLES - spot.centre) / spot.size)
        density += spot.intervals / np.pi * np.diff(turned, axis=1) / (widths * np.diff(_SAMPLES))
    return density


def graded_density(edges: Floats, sizes: Floats, rule: Callable[[Floats, Floats], Floats] | None = None) -> Floats:
    """Return the density of lines [1/m] that is graded towards each edge with a finite feature size."""
    middles, widths = (_SAMPLES[1:] + _SAMPLES[:-1]) / 2, np.diff(edges)[:, None]
    left, right = _nearest_features(edges, sizes, widths * middles, widths * (1 - middles))
    return (rule or _layer_density)(*left) + (rule or _layer_density)(*right)


def _layer_density(distance: Floats, depth: Floats) -> Floats:
    """Return a density whose intervals start at the boundary layer's depth and grow linearly with distance."""
    return 1 / (_GROWTH * distance + depth)


def _front_density(distance: Floats, reach: Floats) -> Floats:
    """Return a density that resolves the front at which collection ends.

    The front moves with the voltage, anywhere within `reach`.
    """
    return _INTERVALS_TO_FRONT / reach / (1 + (distance / reach) ** 6)


def _corner_density(distance: Floats, size: Floats) -> Floats:
    """Return a density that diverges at a singular corner, which restores second-order convergence."""
    return 1 / (_GROWTH * distance ** (2 / 3) * (distance + size) ** (1 / 3))


def _nearest_features(edges: Floats, size: Floats, from_start: Floats, from_end: Floats) -> list[tuple[Floats, Floats]]:
    """Return the distance to and the size of each sample's most demanding feature, on its left and on its right."""
    index = np.arange(edges.size)
    reach = size - _GROWTH * edges
    left = np.maximum.accumulate(np.where(reach <= np.minimum.accumulate(reach), index, 0))[:-1]
    reach = (size + _GROWTH * edges)[::-1]
    right = index[::-1][np.maximum.accumulate(np.where(reach <= np.minimum.accumulate(reach), index, 0))]
    right = right[::-1][1:]
    return [
        (from_start + (edges[:-1] - edges[left])[:, None], size[left, None]),
        (from_end + (edges[right] - edges[1:])[:, None], size[right, None]),
    ]


def _even_spacing(partition: BlockPartition) -> Floats:
    """Return each stretch's uniform interval, which divides its narrowest gap. In metal it follows the neighbours."""
    edges = partition.lines[0]
    is_open = partition.conductor == OPEN
    start, end = run_lengths(is_open, edges)
    # A gap that ends at the cell's edge is half of one between two fingers.
    gaps = (end - start) * np.where((start == edges[0]) | (end == edges[-1]), 2, 1)
    widest = (edges[-1] - edges[0]) / _INTERVALS_ACROSS_CELL
    own = np.minimum(np.where(is_open, gaps, np.inf).min(axis=1) / _INTERVALS_ACROSS_GAP, widest)
    beside = np.pad(own, 1, mode="reflect" if own.size > 1 else "edge")
    neighbours = np.maximum(np.maximum(beside[:-2], beside[2:]), np.diff(edges) / _INTERVALS_ACROSS_GAP)
    return np.asarray(np.minimum(own, neighbours))


def _boundary_layers(partition: BlockPartition, collection_length: float) -> Floats:
    """Return the depth [m] over which the emitter's potential settles at each edge, or infinity without metal.

    Where a busbar closes the gaps between fingers, that is about their width.
    """
    is_open, heights = partition.conductor == OPEN, np.diff(partition.lines[1])
    start, end = run_lengths(is_open.T, partition.lines[1])
    spans = np.where(is_open, (end - start).T, 0)
    facing = (is_open[:-1] & partition.covered[1:]) | (is_open[1:] & partition.covered[:-1])
    length = facing @ heights
    mean_span = (facing * (spans[:-1] + spans[1:])) @ heights / np.where(length > 0, length, 1)
    depth = np.where(length > 0, np.minimum(mean_span, collection_length), np.inf)
    # In a layer as deep as its gap the potential is a parabola, for which uniform spacing is best.
    even = _even_spacing(partition)
    depth[depth > np.maximum(even[:-1], even[1:])] = np.inf
    return np.pad(depth, 1, constant_values=np.inf)


def _corner_sizes(partition: BlockPartition, resolves_corners: bool) -> Floats:
    """Return the size [m] of the graded singular corners at each edge, or infinity where there are none."""
    metal, pad, inside = (_around(mask) for mask in (partition.covered, partition.pad, partition.conductor != OUTSIDE))
    of_pads = (pad == 1) | ((pad == 3) & (metal == 4))
    others = (metal == 1) | ((metal == 3) & (pad < 2)) | (inside == 3)
    are_few = max(others.any(axis=0).sum(), others.any(axis=1).sum()) <= _FEW_CORNER_LINES
    # The size of a corner is that of the blocks around it.
    pick = np.minimum if resolves_corners else np.maximum
    size = np.minimum.outer(*(pick(widths[:-1], widths[1:]) for widths in map(np.diff, partition.lines)))
    graded = of_pads | others if resolves_corners or are_few else of_pads
    return np.pad(np.where(graded, size, np.inf).min(axis=1, initial=np.inf), 1, constant_values=np.inf)


def _around(mask: Mask) -> Indices:
    """Return how many of the four blocks around each inner crossing are set."""
    return mask[:-1, :-1].astype(np.intp) + mask[1:, :-1] + mask[:-1, 1:] + mask[1:, 1:]
