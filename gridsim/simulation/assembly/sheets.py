"""The conductances within the sheets of a mesh, and between them."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, Value, pick, reciprocal
from gridsim.circuit.description import Conduction, Conductor, Link, Place
from gridsim.mesh.mesh import Mesh
from gridsim.simulation.names import NODES


@dataclass(frozen=True)
class SheetPart:
    """The conductances [S] along the sides of some elements of one sheet, whose heat has one name."""

    sheet: str
    loss: str
    elements: Indices
    conductances: Floats
    is_resolved: Value = 1.0
    """Under metal, this falls to zero where the potential has a boundary layer that is thinner than the element."""

    def products(self, mesh: Mesh, on_links: Floats) -> Floats:
        """Return each element's sum of its finite conductances times a value on their links."""
        conductances = np.where(np.isinf(self.conductances), 0, self.conductances)
        return np.asarray(np.einsum("ij,ij->j", conductances, on_links[mesh.elements.sides[:, self.elements]]))

    def conduction(self, mesh: Mesh) -> Conduction:
        """Return a resistor for each link of the mesh."""
        conductance = mesh.sum_to_links(self.conductances, self.elements)
        links = np.flatnonzero(conductance)
        return Conduction(self.loss, mesh.elements.links[:, links], conductance[links])


def sheet_part(mesh: Mesh, sheet: str, loss: str, resistance: Value, is_present: Mask) -> SheetPart:
    """Return some elements of a sheet. Its `resistance` [ohm/sq] is one number, or one for each element of the mesh."""
    elements = np.flatnonzero(is_present)
    return SheetPart(sheet, loss, elements, conductance_of(mesh.side_weights[:, elements], pick(resistance, elements)))


def contact(upper: str, lower: str, conductance: Floats, loss: str) -> Link:
    """Return a resistor of the given conductance [S] from one sheet to another at each node of the mesh."""
    sites = np.flatnonzero(conductance)
    below = Place(lower) if lower in NODES else Place(lower, sites)
    return Link(Place(upper, sites), below, Conductor(conductance[sites]), loss)


def conductance_of(amounts: Floats, resistance: Value) -> Floats:
    """Return `amounts` / `resistance`, for areas or for numbers of squares. An ideal conductor gives infinity."""
    conductance = reciprocal(resistance)
    if np.isfinite(conductance).all():
        return amounts * conductance
    with np.errstate(invalid="ignore"):
        return np.where(amounts == 0, 0, np.where(np.isinf(conductance), np.inf, amounts * conductance))
