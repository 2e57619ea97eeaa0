"""The solder between the rear metal and ground, and the rims of its voids.

The mesh does not follow the rims. A resistor that crosses a rim is shortened to end there, which preserves second-order
convergence (Gibou, Fedkiw, Cheng and Kang 2002). It is then lengthened by the distance over which the current enters
the solder. Where the mesh resolves that distance, the soldered area of each control volume is more accurate and is used
instead.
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
    """Return the rear metal's resistors, corrected at the rims of voids, and the solder's contact to ground.

    A soldered area A has the conductance A / r to ground. A resistor of conductance G that crosses a rim becomes

        G' = G / (f + e / cos(theta)^(g / (1 + g)))
        e  = 1 / sqrt(g) - 2 / (g + sqrt(g (g + 4)))

    Here f is the fraction of its length that lies over the void (Gibou et al. 2002), theta is its angle to the rim's
    normal, and g is the conductance to ground of its soldered node divided by G. The entry length e is the transfer
    length less the part that the mesh's own resistor ladder represents, in units of the resistor's length. The divisor
    is blended towards 1 where the mesh resolves the transfer length.

    Args:
        mesh: The mesh.
        links: The rear metal's resistors without voids, with conductances in S.
        resistance: The solder's specific resistance r [ohm m2], as one number or one for each element.
        voids: The voids in the solder, if there are any.
    """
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
        # An island of solder that lies between the nodes, with no soldered node nearby, must not be lost.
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
    """The rims of the voids on a mesh. Each array has a value for each node."""

    mesh: Mesh
    voids: Voids
    is_void: Mask
    is_soldered: Mask
    to_ground: Floats
    """The conductance [S] to ground that each node would have without voids."""
    is_resolved: Floats

    def cut_at_rims(self, links: Conduction) -> Conduction:
        start, end = links.edges
        crosses = (self.is_void[start] & self.is_soldered[end]) | (self.is_void[end] & self.is_soldered[start])
        crosses &= np.isfinite(links.conductance) & (links.conductance > 0)
        inner, outer = (np.where(self.is_void[start], a, b)[crosses] for a, b in ((start, end), (end, start)))
        rim, cosine = self._crossings(*self.mesh.points[[inner, outer]])
        # `entry` is the transfer length less what the mesh's resistor ladder represents, in lengths of the link.
        leak = np.clip(self.to_ground[outer] / links.conductance[crosses], 1e-12, 1e12)
        entry = leak**-0.5 - 2 / (leak + np.sqrt(leak * (leak + 4)))
        length = rim + entry / cosine ** (leak / (1 + leak))
        length += self.is_resolved[outer] * (1 - length)
        conductance = links.conductance.copy()
        conductance[crosses] /= np.maximum(length, _SHORTEST_LINK)
        return replace(links, conductance=conductance)

    def _crossings(self, inner: Floats, outer: Floats) -> tuple[Floats, Floats]:
        """Return the fraction of each link that lies over the void, and the cosine of its angle to the rim's normal."""
        union, step, rim = self.voids.union, outer - inner, np.full(len(inner), 0.5)
        for halving in range(2, _BISECTIONS + 2):
            rim += np.where(shapely.intersects_xy(union, *(inner + rim[:, None] * step).T), 1, -1) * 0.5**halving
        turns = np.exp(2j * np.pi * (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS)
        around = (inner @ (1, 1j))[:, None] + (step @ (1, 1j))[:, None] * (rim[:, None] + 0.01 * turns)
        outward = ~shapely.intersects_xy(union, around.real, around.imag) @ turns
        return rim, np.maximum(outward.real / np.maximum(np.abs(outward), 1e-9), 0.1)
