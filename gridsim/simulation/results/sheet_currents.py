"""The potential and the lateral current in the sheets of a solved mesh, from its quadratic elements."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Mask, cross, sum_by_index
from gridsim.mesh.facets import Facets
from gridsim.mesh.triangulation import NEXT, PREVIOUS
from gridsim.simulation.assembly.sheets import SheetPart


@dataclass(frozen=True)
class SheetCurrent:
    """The current in some parts of one sheet. Each array has a value for each facet."""

    current: Floats
    """K = -grad(V) / Rsh [A/m], indexed [component, facet]."""
    heat: Floats
    """The Joule heat [W/m2]."""
    is_present: Mask

    @classmethod
    def of(cls, facets: Facets, parts: Iterable[SheetPart], potentials: Floats) -> "SheetCurrent":
        """An ideal conductor among the parts is left out, because it has no gradient."""
        mesh = facets.mesh
        conductance = np.full(mesh.count, np.inf)
        for part in parts:
            squares = mesh.side_weights[:, part.elements].sum(axis=0)
            conductance[part.elements] = part.conductances.sum(axis=0) / squares
        conductance = conductance[mesh.elements.parts()[0]]
        is_kept = np.isfinite(conductance)
        conductance = conductance[is_kept]
        corners = facets.projection.corners[:, is_kept]
        points = facets.projection.points[corners]
        twice_area = cross(points[1] - points[0], points[2] - points[0])

        # The potential is the sum of v_i L_i + 4 b_i L_i L_next over the corners, where L is the barycentric weight.
        facing = points[PREVIOUS] - points[NEXT]
        slopes = np.array([-facing[..., 1], facing[..., 0]]) / twice_area
        bulges = mesh.bulges(potentials)[:, is_kept]
        values = potentials[facets.nodes[corners]]
        gradients = ((values - values[0]) * slopes).sum(axis=1, keepdims=True)
        gradients = gradients + 4 * (bulges * slopes[:, NEXT] + bulges[PREVIOUS] * slopes[:, PREVIOUS])

        weights = np.broadcast_to(np.abs(twice_area), corners.shape)
        area = sum_by_index(corners, weights, facets.nodes.size)

        def mean(at_corners: Floats) -> Floats:
            return np.asarray(sum_by_index(corners, weights * at_corners, area.size) / area.clip(1e-300))

        current = np.array([mean(-conductance * along) for along in gradients])
        return cls(current, mean(conductance * (gradients**2).sum(axis=0)), area > 0)
