"""A grid as a graph of centre lines, on a mesh of the bare cell."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from gridsim.base.arrays import Floats, Indices, Mask, sum_by_index
from gridsim.base.linework import Linework
from gridsim.base.polygons import polygons_of, segments_of
from gridsim.cell.geometry.layout import Layout
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.symmetry import Symmetry
from gridsim.mesh.triangle_partition import Regions, TrianglePartition
from gridsim.mesh.triangles import TriangleMesher
from gridsim.mesh.triangulation import triangulate
from gridsim.studies.optimise.starts import Lines


@dataclass(frozen=True)
class Skeleton:
    """Arrays have a value for each segment."""

    mesh: Mesh
    sites: Indices
    """(3, segments): the mesh's nodes at the start, the middle and the end."""
    widths: Floats
    """At the start of the search."""
    kept_widths: Floats
    """Of the frame or the busbar that lies there, which stays; zero for a free line."""
    room: Floats
    """The width at which it would touch its neighbours."""
    is_on_outline: Mask
    twins: Indices
    """One number for a segment and its mirror images."""
    pads: Indices
    """The mesh's nodes that are held."""

    @property
    def ends(self) -> Floats:
        return self.mesh.points[self.sites[::2].T]

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(np.hypot(*np.diff(self.ends, axis=1)[:, 0].T))

    def mean_of_twins(self, values: Floats) -> Floats:
        return np.asarray((np.bincount(self.twins, values) / np.bincount(self.twins))[self.twins])


def make_skeleton(layout: Layout, free: Lines, bars: Lines, frame: float, step: float, symmetry: Symmetry) -> Skeleton:
    cell, tolerance = layout.cell, min(float(free.widths.min(initial=step)) / 20, step / 100)
    outline = segments_of(shapely.get_rings(polygons_of(cell)))
    sources = np.asarray(shapely.linestrings(np.vstack([bars.ends, free.ends, outline])), dtype=object)
    noded = shapely.union_all(
        [*shapely.intersection(sources[: -len(outline)], cell), *sources[-len(outline) :]], grid_size=tolerance / 64
    )
    linework = Linework.of_lines(noded, tolerance).snapped(tolerance)
    linework = Linework.of_lines(shapely.segmentize(linework.lines(), step), tolerance / 100)
    regions = Regions(cell, [[] for _ in range(6)], is_backed=False)
    cut = triangulate(linework, regions.classify, tolerance)
    bare = replace(layout, rear=None, wires=())
    mesh = TriangleMesher(TrianglePartition(bare, regions, cut, Symmetry(), tolerance, ()), cut, step, True, 1).mesh(2)

    ends, on_side = cut.points[cut.linework.segments], cut.segment >= 0
    middles, lengths = ends.mean(axis=1), np.hypot(*np.diff(ends, axis=1)[:, 0].T)
    room = (
        sum_by_index(cut.segment[on_side], np.broadcast_to(cut.areas[:, None], on_side.shape)[on_side], len(ends))
        / lengths
    )
    # Of the lines that a segment lies on, a busbar counts first, and the outline last.
    source = np.full(len(ends), sources.size - 1)
    np.minimum.at(source, *shapely.STRtree(sources).query(shapely.points(middles), "dwithin", distance=3 * tolerance))
    is_on_outline = source >= sources.size - len(outline)
    widths = np.r_[bars.widths, free.widths, np.full(len(outline), frame)][source]
    kept_widths = np.where(is_on_outline | (source < len(bars.widths)), widths, 0)
    is_metal = (widths > 0) & (room > 0)
    sites = np.asarray(KDTree(mesh.points).query(np.array([ends[:, 0], middles, ends[:, 1]])[:, is_metal])[1])
    skeleton = Skeleton(
        mesh,
        sites,
        widths[is_metal],
        kept_widths[is_metal],
        room[is_metal],
        is_on_outline[is_metal],
        _twins(middles[is_metal], layout, symmetry, 10 * tolerance),
        _pads(mesh, sites, layout),
    )
    return replace(skeleton, room=skeleton.mean_of_twins(skeleton.room))


def _twins(middles: Floats, layout: Layout, symmetry: Symmetry, tolerance: float) -> Indices:
    offsets = middles - np.reshape(layout.bounds, (2, 2)).mean(axis=0)
    folded = np.where(symmetry.mirrored, np.abs(offsets), offsets)
    folded = np.sort(folded, axis=1) if symmetry.diagonal else folded
    first = [min(near) for near in KDTree(folded).query_ball_point(folded, tolerance)]
    return np.unique(first, return_inverse=True)[1]


def _pads(mesh: Mesh, sites: Indices, layout: Layout) -> Indices:
    """The graph's nodes under each pad or, if there are none, the nearest."""
    on_graph, pads = np.unique(sites), polygons_of(layout.pad_metal)
    tree = shapely.STRtree(np.asarray(shapely.points(mesh.points[on_graph])))
    under = tree.query(pads, "dwithin", distance=1e-6 * layout.cell.length)[1]
    return np.asarray(on_graph[np.union1d(under, tree.query_nearest(pads)[1])])
