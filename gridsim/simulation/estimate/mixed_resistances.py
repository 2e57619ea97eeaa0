"""The error of the terminal current where one mean resistance stands for the many that a map puts in an element."""

from collections.abc import Iterator

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, reciprocal, sum_by_index
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.network import Network
from gridsim.simulation.assembly.local_stack import LocalStack
from gridsim.simulation.assembly.sampling import SharpSampling
from gridsim.simulation.assembly.site_flows import share_by_site
from gridsim.simulation.device.stack import Contact

# Above this contrast, the error where two good conductors touch only at a node converges at less than first order.
_PINCH_CONTRAST = 6.0


class MixedResistances:
    """Bounds that error for one network."""

    def __init__(self, local: LocalStack, sampling: SharpSampling, network: Network) -> None:
        self._local, self._network = local, network
        self._mesh, self._average = sampling.mesh, sampling.by_element

    def bounds(self, adjoint: Adjoint) -> Iterator[Floats]:
        """Yield the bound [A] in each element, for each sheet and each contact."""
        if not self._local.materials.patches.items:
            return
        stack = self._local.stack
        for sheet in stack.sheets:
            is_present = sheet.extent(self._mesh)
            if grid := stack.grid_on(sheet.name):
                is_present = is_present & ~grid.contact.extent(self._mesh)
            yield self._of_sheet(adjoint, sheet.name, self._local.resistances(sheet.name), is_present)
        for contact in stack.contacts:
            yield self._of_contact(adjoint, contact)

    def _of_sheet(self, adjoint: Adjoint, sheet: str, resistance: Value, is_present: np.ndarray) -> Floats:
        average, mesh = self._average, self._mesh
        if not np.ndim(resistance):
            return np.zeros(average.count)
        used = np.asarray(average.sheet(resistance))
        start, end = mesh.elements.links + self._network.nodes.of(sheet).start
        drops, swings = (np.nan_to_num(each[start] - each[end]) for each in (adjoint.potentials, adjoint.response))
        conductance = np.where(is_present & (used > 0), reciprocal(used), 0)
        cost = conductance * np.abs((mesh.side_weights * (drops * swings)[mesh.elements.sides]).sum(axis=0))
        # The bound assumes a continuous current, but a resistive element diverts current to its neighbours.
        areas = mesh.fine.areas * (conductance > 0)
        density_squared = cost * conductance / average.areas
        at_nodes = mesh.sum_to_nodes(areas * density_squared) / np.maximum(mesh.sum_to_nodes(areas), 1e-300)
        shared = at_nodes[mesh.nodes].mean(axis=0) * used * areas.sum(axis=0)
        of_mixing = np.maximum(cost, shared) * average.spread(resistance, used)
        return np.asarray(of_mixing + cost * self._corner_contact_excess(used, np.flatnonzero(conductance)))

    def _corner_contact_excess(self, resistance: Floats, elements: Indices) -> Floats:
        """Return the relative excess conductance of the elements around nodes where good conductors touch at a corner.

        Such a checkerboard conducts as the geometric mean of the good and the poor conductor (Keller 1964), whereas a
        node joins the good conductors fully.
        """
        mesh, logarithm = self._mesh, np.log(resistance[elements])
        if not elements.size or np.ptp(logarithm) < np.log(_PINCH_CONTRAST):
            return np.zeros(resistance.size)
        sides, both = mesh.elements.edges[:, elements], np.broadcast_to(logarithm, (4, elements.size))
        highest, lowest = np.full((2, mesh.elements.edge_nodes.shape[1]), [[-np.inf], [np.inf]])
        np.maximum.at(highest, sides, both)
        np.minimum.at(lowest, sides, both)
        strong = np.flatnonzero(highest - lowest > np.log(_PINCH_CONTRAST))
        ends, jumps = mesh.elements.edge_nodes[:2, strong], np.tile((highest - lowest)[strong], (2, 1))
        counts = np.bincount(ends.ravel(), minlength=mesh.node_count)
        contrast = np.exp(sum_by_index(ends, jumps, mesh.node_count) / np.maximum(counts, 1))
        excess = np.where(counts >= 4, np.sqrt(contrast) - np.sqrt(_PINCH_CONTRAST), 0)
        return np.asarray(excess[mesh.elements.corners].max(axis=0))

    def _of_contact(self, adjoint: Adjoint, contact: Contact) -> Floats:
        average, mesh = self._average, self._mesh
        resistivity = self._local.resistivities(contact)
        sheet = self._local.resistances(contact.sheet)
        spread = average.spread(resistivity, average.parallel(resistivity))
        spread += average.spread(sheet, average.sheet(sheet))
        if not np.any(spread):
            return np.zeros(average.count)
        by_site = np.zeros(mesh.node_count)
        for group in self._network.resistors:
            if group.loss == contact.loss:
                by_site += share_by_site(
                    self._network, group, np.abs(group.conductance * adjoint.by_conductance(group))
                )
        areas = mesh.fine.areas * contact.extent(mesh)
        density = by_site / np.maximum(mesh.sum_to_nodes(areas), 1e-300)
        return np.asarray((density[mesh.nodes] * areas).sum(axis=0) * spread)
