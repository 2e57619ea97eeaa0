"""The error of the terminal current where one mean resistance stands for the many that a map puts in an element."""

from collections.abc import Iterator

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, reciprocal, sum_by_index
from gridsim.cell.materials import Materials
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.network import Network
from gridsim.mesh.mesh import Face
from gridsim.mesh.regions import P1, P3
from gridsim.simulation.assembly.faces import front_resistances, rear_resistances
from gridsim.simulation.assembly.sampling import SharpSampling
from gridsim.simulation.assembly.site_flows import share_by_site
from gridsim.simulation.device.device import Device
from gridsim.simulation.device.names import BASE, EMITTER, METAL, REAR, sheet_above

# Above this contrast, the error where two good conductors touch only at a node converges at less than first order.
_PINCH_CONTRAST = 6.0


class MixedResistances:
    """Bounds that error for one network. `local` holds the materials on the samples."""

    def __init__(self, device: Device, sampling: SharpSampling, network: Network, local: Materials) -> None:
        self._device, self._sampling, self._network, self._local = device, sampling, network, local
        self._mesh, self._average = sampling.mesh, sampling.by_element

    def bounds(self, adjoint: Adjoint) -> Iterator[Floats]:
        """Yield the bound [A] in each element, for each sheet and each contact."""
        if not self._device.materials.patches.items:
            return
        local, mesh = self._local, self._mesh
        front = front_resistances(self._device.layout, local, self._sampling)
        yield self._of_sheet(adjoint, EMITTER, front.sheet, ~mesh.front.is_contact & (mesh.scribes != P1))
        yield self._of_sheet(adjoint, METAL, front.metal, mesh.front.conductor >= 0)
        yield self._of_contact(adjoint, ("contact",), mesh.front, [front.contact], front.sheet)
        for subcell in range(1, local.subcell_count):
            yield self._of_sheet(adjoint, sheet_above(subcell), local.sheet_resistance(subcell), mesh.has_junction)
        if self._device.layout.scribes:
            yield self._of_contact(adjoint, ("p2",), None, [local.of_scribe("contact_resistivity")], front.sheet)
        if (rear := self._device.design.rear) is None:
            return
        back, resistivities = rear_resistances(self._device.layout, local, self._sampling), [local.solder_resistance]
        if rear.pattern and mesh.rear:
            resistivities.append(back.contact)
            yield self._of_sheet(adjoint, BASE, back.sheet, ~mesh.rear.is_contact)
        is_metal = mesh.rear.conductor >= 0 if mesh.rear and not rear.covers_cell else mesh.scribes != P3
        yield self._of_sheet(adjoint, REAR, back.metal, is_metal)
        yield self._of_contact(adjoint, ("rear_contact", "rear_solder"), None, resistivities, back.sheet)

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

    def _of_contact(
        self, adjoint: Adjoint, causes: tuple[str, ...], face: Face | None, resistivities: list[Value], sheet: Value
    ) -> Floats:
        """Return the error bound of a contact with the specific `resistivities`, into which current crowds from a sheet
        of the resistance `sheet`.
        """
        average, mesh = self._average, self._mesh
        spread = sum(average.spread(each, average.parallel(each)) for each in resistivities)
        spread += average.spread(sheet, average.sheet(sheet))
        if not np.any(spread):
            return np.zeros(average.count)
        by_site = np.zeros(mesh.node_count)
        for group in self._network.resistors:
            if group.loss in causes:
                by_site += share_by_site(
                    self._network, group, np.abs(group.conductance * adjoint.by_conductance(group))
                )
        areas = mesh.fine.areas * face.is_contact if face else mesh.fine.areas
        density = by_site / np.maximum(mesh.sum_to_nodes(areas), 1e-300)
        return np.asarray((density[mesh.nodes] * areas).sum(axis=0) * spread)
