"""Where on the coarse mesh the errors of a check arise, in the terms in which `marking` can reduce them."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.mesh.elements import FAN, FULL, STRIP
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.mesher import Nesting
from gridsim.simulation.adapt.networks import Fine
from gridsim.simulation.estimate.check import Check, Residuals
from gridsim.simulation.estimate.solution import Solution

# An element turns singular as the share of its error at one corner rises between these values.
_CONCENTRATION = {FULL: (0.35, 0.65), FAN: (0.5, 0.8)}
_DIODE_VOLTAGE = 0.03  # V; a typical n k T / q


@dataclass(frozen=True)
class Indicators:
    """The errors on a coarse mesh, in units of the error that is allowed."""

    smooth: Floats
    """The error that halving each element's long edges would reduce."""
    singular: Floats
    """The error at each of an element's four corners, which grading towards that corner would reduce."""
    of_joints: Floats
    """The error of each finger joint, on the edge across it."""
    surplus: Floats
    """How far the solution departs from a parabola along each edge, in arbitrary units."""

    @property
    def total(self) -> float:
        return float(self.smooth.sum() + self.singular.sum() + self.of_joints.sum())

    def __add__(self, other: "Indicators") -> "Indicators":
        """Combine the errors of two results, each of which has its own allowance."""
        return Indicators(*(np.maximum(own, getattr(other, name)) for name, own in vars(self).items()))


def indicators_of(coarse: Mesh, fine: Fine, check: Check, tolerance: float) -> Indicators:
    """`tolerance` is the relative error that the check is allowed."""
    assert check.fine is not None
    assert isinstance(check.residuals, Residuals)
    allowed = tolerance * check.scale
    errors, nesting = check.residuals.of_mesh, fine.nesting
    solution = Solution(fine.meshed.mesh, fine.network, check.fine)

    def on_coarse(values: Floats) -> Floats:
        return sum_by_index(nesting.parents, values, coarse.count)

    in_sheets = np.sum(list(errors.in_sheets.values()), axis=0)
    singular = on_coarse(in_sheets) * _singular_shares(
        coarse, _corner_shares(coarse, solution.mesh, nesting, in_sheets)
    )
    smooth = (on_coarse(in_sheets) - singular.sum(axis=0)).clip(0) + errors.of_elements
    if maps := check.residuals.of_maps:
        of_positions = np.abs(maps.of_positions)
        of_positions *= 2 * abs(maps.of_positions.sum()) / (of_positions.sum() or 1)
        smooth += on_coarse(maps.bound + of_positions)

    surplus = np.zeros(errors.of_joints.size)
    for sheet, own in errors.in_sheets.items():
        departures = _departures(nesting, solution.on(sheet)[0])
        surplus += _scaled(coarse, np.abs(departures).sum(axis=0), on_coarse(own))
    # The junctions need smaller elements along the edges on which a diode's current bends.
    for junction in fine.meshed.device.stack.junctions:
        voltage = solution.on(junction.upper.sheet)[0] - solution.on(junction.lower.sheet)[0]
        current = np.exp((voltage - voltage.max()) / _DIODE_VOLTAGE)
        # Opposite departures on the two halves of an edge cancel in the quadrature.
        surplus += _scaled(coarse, np.abs(_departures(nesting, current).sum(axis=0)), errors.of_elements)
    return Indicators(*(each / allowed for each in (smooth, singular, errors.of_joints, surplus)))


def _singular_shares(coarse: Mesh, at_corners: Floats) -> Floats:
    """Return the share of each element's error that a singularity at each of its corners causes."""
    concentration, singularity = at_corners.max(axis=0), np.zeros(coarse.count)
    for shape, (low, high) in _CONCENTRATION.items():
        part = coarse.elements.of_shape(shape)
        singularity[part] = np.clip((concentration[part] - low) / (high - low), 0, 1)
    singularity[coarse.is_slender & (coarse.elements.shapes == FULL)] = 0
    is_worst = at_corners >= concentration * (1 - 1e-9)
    return np.asarray(is_worst * singularity / is_worst.sum(axis=0))


def _corner_shares(coarse: Mesh, fine: Mesh, nesting: Nesting, products: Floats) -> Floats:
    """Return the share of each coarse element's error that lies in the fine elements at each of its corners."""
    corners, own = nesting.fine_nodes[coarse.elements.corners[:, nesting.parents]], fine.elements.corners
    touches = (corners == own[0]) | (corners == own[1]) | (corners == own[2]) | (corners == own[3])
    amounts = np.array([sum_by_index(nesting.parents, products * row, coarse.count) for row in touches])
    amounts[3, coarse.elements.shapes != STRIP] = 0
    return np.asarray(amounts / np.maximum(sum_by_index(nesting.parents, products, coarse.count), 1e-300))


def _departures(nesting: Nesting, values: Floats) -> Floats:
    """Return how far nodal values depart from a parabola on the two halves of each edge."""
    departures = values - nesting.prolongation @ values[nesting.fine_nodes]
    return np.append(departures, 0)[nesting.quarter_nodes]


def _scaled(coarse: Mesh, on_edges: Floats, errors: Floats) -> Floats:
    """Scale values on the edges so that each element's largest is its error."""
    own = on_edges[coarse.elements.edges[:3]]
    own = own / np.maximum(own.max(axis=0), 1e-300) * errors
    return sum_by_index(coarse.elements.edges[:3], own, on_edges.size)
