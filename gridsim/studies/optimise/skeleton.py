"""A grid as a graph of centre lines, on a mesh of the cell without its metal."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.base.linework import Linework
from gridsim.base.polygons import joined, polygons_of, segments_of
from gridsim.cell.geometry.layout import Layout
from gridsim.mesh.elements import elements_of
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.partition import Partition
from gridsim.mesh.regions import Regions
from gridsim.mesh.symmetry import Symmetry
from gridsim.mesh.triangulation import triangulate
from gridsim.studies.optimise.starts import Lines


@dataclass(frozen=True)
class Skeleton:
    """The segments of a grid. Every array but `pads` has one value for each segment.

    Attributes:
        mesh: The mesh, whose edges follow the segments.
        sites: The mesh's nodes at the start, the middle and the end of each segment, with the shape (3, segments).
        widths: The width [m] at the start of the search.
        kept_widths: The width [m] of the frame or busbar that lies there and must stay, or zero for a free line.
        touching_width: The width [m] at which the segment would touch its neighbours.
        is_on_outline: Whether the segment lies on the cell's outline.
        orbits: A label that the segment shares with its mirror images.
        pads: The mesh's nodes that are held at the terminal's potential.
    """

    mesh: Mesh
    sites: Indices
    widths: Floats
    kept_widths: Floats
    touching_width: Floats
    is_on_outline: Mask
    orbits: Indices
    pads: Indices

    @property
    def ends(self) -> Floats:
        return self.mesh.points[self.sites[::2].T]

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(np.hypot(*np.diff(self.ends, axis=1)[:, 0].T))

    def symmetrised(self, values: Floats) -> Floats:
        """Return the mean of `values` over each segment and its mirror images."""
        return np.asarray((np.bincount(self.orbits, values) / np.bincount(self.orbits))[self.orbits])


def make_skeleton(layout: Layout, free: Lines, bars: Lines, frame: float, step: float, symmetry: Symmetry) -> Skeleton:
    """Split the free lines, the busbars and the outline into segments of at most `step` [m], and mesh the cell."""
    cell, tolerance = layout.cell, min(float(free.widths.min(initial=step)) / 20, step / 100)
    outline = segments_of(shapely.get_rings(polygons_of(cell)))
    sources = np.asarray(shapely.linestrings(np.vstack([bars.ends, free.ends, outline])), dtype=object)
    noded = shapely.union_all(
        [*shapely.intersection(sources[: -len(outline)], cell), *sources[-len(outline) :]], grid_size=tolerance / 64
    )
    linework = Linework.of_lines(noded, tolerance).noded(tolerance)
    linework = Linework.of_lines(shapely.segmentize(linework.lines(), step), tolerance / 100)
    regions = Regions(cell, {}, joined())
    triangulation = triangulate(linework, regions.classify, tolerance)
    partition = Partition(
        replace(layout, rear=None, wires=(), edges=(), selective=joined()),
        regions,
        triangulation,
        Symmetry(),
        tolerance,
    )
    mesh = Mesh(partition, elements_of(triangulation, np.zeros_like(triangulation.is_fixed))).linear

    is_segment = triangulation.is_fixed & triangulation.is_first
    ends, lengths = triangulation.points[triangulation.ends(is_segment).T], triangulation.lengths[is_segment]
    beside = triangulation.areas[:, None] + np.append(triangulation.areas, 0)[triangulation.neighbours]
    middles, touching_width = ends.mean(axis=1), beside[is_segment] / lengths
    # If a segment lies on several lines, a busbar takes precedence and the outline comes last.
    source = np.full(len(ends), sources.size - 1)
    np.minimum.at(source, *shapely.STRtree(sources).query(shapely.points(middles), "dwithin", distance=3 * tolerance))
    is_on_outline = source >= sources.size - len(outline)
    widths = np.r_[bars.widths, free.widths, np.full(len(outline), frame)][source]
    kept_widths = np.where(is_on_outline | (source < len(bars.widths)), widths, 0)
    is_metal = (widths > 0) & (touching_width > 0)
    sites = np.asarray(KDTree(mesh.points).query(np.array([ends[:, 0], middles, ends[:, 1]])[:, is_metal])[1])
    skeleton = Skeleton(
        mesh,
        sites,
        widths[is_metal],
        kept_widths[is_metal],
        touching_width[is_metal],
        is_on_outline[is_metal],
        _orbits(middles[is_metal], layout, symmetry, 10 * tolerance),
        _pads(mesh, sites, layout),
    )
    return replace(skeleton, touching_width=skeleton.symmetrised(skeleton.touching_width))


def _orbits(middles: Floats, layout: Layout, symmetry: Symmetry, tolerance: float) -> Indices:
    folded = symmetry.fold(middles - layout.centre)
    first = [np.min(near) for near in KDTree(folded).query_ball_point(folded, tolerance)]
    return np.unique(first, return_inverse=True)[1]


def _pads(mesh: Mesh, sites: Indices, layout: Layout) -> Indices:
    """Return the graph's nodes under the pads, and the node nearest to each pad."""
    on_graph, pads = np.unique(sites), polygons_of(layout.pad_metal)
    tree = shapely.STRtree(np.asarray(shapely.points(mesh.points[on_graph])))
    under = tree.query(pads, "dwithin", distance=1e-6 * layout.cell.length)[1]
    return np.asarray(on_graph[np.union1d(under, tree.query_nearest(pads)[1])])
