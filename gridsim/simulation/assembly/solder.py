"""The solder between the rear metal and ground, and the rims of its voids.

The mesh does not follow the rims. A link that crosses one is shortened to where it does, which keeps second
order (Gibou et al. 2002), and lengthened by the distance over which the current then enters the solder.
Where the mesh resolves that distance, each box's own soldered area does better, and takes over.
"""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Mask, Value, pick
from gridsim.cell.fields.region import Inside
from gridsim.cell.voids.voids import Voids
from gridsim.circuit.description import Conduction, Link
from gridsim.mesh.mesh import Mesh
from gridsim.simulation.assembly.names import GROUND, REAR
from gridsim.simulation.assembly.sheets import conductance_of, contact

_BISECTIONS = 14
_DIRECTIONS = 24
_SHORTEST_LINK = 1e-3


def solder_layer(
    mesh: Mesh, links: tuple[Conduction, ...], resistance: Value, voids: Voids | None
) -> tuple[tuple[Conduction, ...], Link]:
    """Return the rear metal's `links` as the voids leave them, and the solder's contact to ground."""
    elements = np.flatnonzero(mesh.rear.pad) if mesh.rear else mesh.elements
    area = mesh.sum_to_nodes(mesh.corner_areas[:, elements], elements)
    conductance = mesh.sum_to_nodes(
        conductance_of(mesh.corner_areas[:, elements], pick(resistance, elements)), elements
    )
    if voids is not None and voids.shapes.size:
        is_void = shapely.intersects_xy(voids.union, *mesh.points.T) & (area > 0)
        is_soldered = ~is_void & (area > 0)
        soldered_area = area - mesh.sum_to_nodes(mesh.integrate(Inside(voids.union))[:, elements], elements)
        soldered_area[soldered_area < 1e-6 * area] = 0
        # Solder that lies between the nodes, with none of its own nearby, must not be lost.
        is_island = is_void.copy()
        is_island[mesh.edges[:, is_soldered[mesh.edges].any(axis=0)]] = False
        share = np.divide(soldered_area, area, out=np.zeros_like(area), where=is_island)
        share[is_soldered] = soldered_area[~is_island].sum() / (area[is_soldered].sum() or 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            is_resolved = np.nan_to_num(1 / (1 + conductance / _weakest_links(mesh, links)) ** 3)
        share += is_resolved * (soldered_area / np.maximum(area, 1e-300) - share)
        rims = _VoidRims(mesh, voids, is_void, is_soldered, conductance, is_resolved)
        links = tuple(map(rims.cut_at_rims, links))
        conductance = np.multiply(conductance, share, out=np.zeros_like(area), where=share > 0)
    return links, contact(REAR, GROUND, conductance, "rear")


def _weakest_links(mesh: Mesh, links: tuple[Conduction, ...]) -> Floats:
    weakest = np.full(mesh.node_count, np.inf)
    for group in links:
        for sites in group.edges:
            np.minimum.at(weakest, sites, np.abs(group.conductance))
    return weakest


@dataclass(frozen=True)
class _VoidRims:
    """Arrays over the mesh's nodes."""

    mesh: Mesh
    voids: Voids
    is_void: Mask
    is_soldered: Mask
    to_ground: Floats
    """Were there no void."""
    is_resolved: Floats

    def cut_at_rims(self, links: Conduction) -> Conduction:
        start, end = links.edges
        crosses = (self.is_void[start] & self.is_soldered[end]) | (self.is_void[end] & self.is_soldered[start])
        crosses &= np.isfinite(links.conductance) & (links.conductance > 0)
        inner, outer = (np.where(self.is_void[start], a, b)[crosses] for a, b in ((start, end), (end, start)))
        rim, cosine = self._crossings(*self.mesh.points[[inner, outer]])
        # In lengths of the link: the transfer length, less what the mesh's own ladder of resistors already gives.
        leak = np.clip(self.to_ground[outer] / links.conductance[crosses], 1e-12, 1e12)
        entry = leak**-0.5 - 2 / (leak + np.sqrt(leak * (leak + 4)))
        length = rim + entry / cosine ** (leak / (1 + leak))
        length += self.is_resolved[outer] * (1 - length)
        conductance = links.conductance.copy()
        conductance[crosses] /= np.maximum(length, _SHORTEST_LINK)
        return replace(links, conductance=conductance)

    def _crossings(self, inner: Floats, outer: Floats) -> tuple[Floats, Floats]:
        """The part of each link that lies over the void, and the cosine of its angle to the rim's normal."""
        union, step, rim = self.voids.union, outer - inner, np.full(len(inner), 0.5)
        for halving in range(2, _BISECTIONS + 2):
            rim += np.where(shapely.intersects_xy(union, *(inner + rim[:, None] * step).T), 1, -1) * 0.5**halving
        turns = np.exp(2j * np.pi * (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS)
        around = (inner @ (1, 1j))[:, None] + (step @ (1, 1j))[:, None] * (rim[:, None] + 0.01 * turns)
        outward = ~shapely.intersects_xy(union, around.real, around.imag) @ turns
        return rim, np.maximum(outward.real / np.maximum(np.abs(outward), 1e-9), 0.1)
