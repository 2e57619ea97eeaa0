"""The error of the terminal current that maps and sharp light cause within the elements of a mesh.

Meshes that all miss a feature agree with each other, so extrapolation cannot detect this error. It is estimated from
the samples instead, and weighted by the adjoint, which is the fraction of a local current that reaches the terminal.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, reciprocal, renumber, sum_by_index
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.network import Network
from gridsim.mesh.mesh import Face
from gridsim.simulation.analysis.site_flows import share_by_site
from gridsim.simulation.analysis.spreading import spreading_energies
from gridsim.simulation.assembly.averaging import Averager
from gridsim.simulation.assembly.compiler import front_metal_resistance
from gridsim.simulation.assembly.names import BASE, EMITTER, METAL, REAR, sheet_above
from gridsim.simulation.assembly.sampling import SharpSampling
from gridsim.simulation.meshed import Meshed

# Above this contrast, the error where two good conductors touch only at a node converges at less than first order.
_PINCH_CONTRAST = 6.0


@dataclass(frozen=True)
class UnresolvedCurrent:
    """The error of the terminal current [A] that each element causes."""

    of_averaging: Floats
    """This signed error arises because samples that share a branch do not follow its averaged law exactly."""
    of_positions: Floats
    """This signed error arises because each current is moved to a node, where the voltage and the adjoint differ."""
    of_sources: Floats
    """This bound covers the spreading of current that is generated or lost non-uniformly within an element."""
    of_resistances: Floats
    """This bound covers the use of one mean resistance in place of many different ones."""

    @property
    def signed(self) -> Floats:
        """The signed error. For a smooth field it converges at second order, and extrapolation removes it."""
        return self.of_averaging + self.of_positions

    @property
    def bound(self) -> Floats:
        return self.of_sources + self.of_resistances


class UnresolvedEstimator:
    """Estimates the unresolved current of one network at any of its operating points."""

    def __init__(self, meshed: Meshed, network: Network, temperature_field: Profile | None) -> None:
        assert isinstance(meshed.sampling, SharpSampling)
        self._device, self._mesh, self._network = meshed.device, meshed.mesh, network
        self._sampling, self._samples = meshed.sampling, meshed.sampling.samples
        self._materials = replace(meshed.device.materials, temperature_field=temperature_field)
        self._local = self._materials.over(self._sampling.sample)
        self._average = self._sampling.by_element

    def at(self, adjoint: Adjoint, with_bounds: bool) -> UnresolvedCurrent:
        """Estimate the errors at an operating point. Without `with_bounds`, the two bounds are left at zero."""
        of_resistances = sum(self._of_resistances(adjoint) if with_bounds else (), np.zeros(self._average.count))
        return UnresolvedCurrent(*self._of_junctions(adjoint, with_bounds), of_resistances)

    def _at_corners(self, values: Floats, sheet: str | None) -> Floats:
        """Return a sheet's nodal values with the shape (corners, elements). A `sheet` of None means ground."""
        nodes = self._network.nodes
        if sheet is None:
            return np.full(self._mesh.corners.shape, values[nodes.ground])
        return np.nan_to_num(values[nodes.of(sheet)])[self._mesh.corners]

    @cached_property
    def _sheets(self) -> list[str | None]:
        """The sheet above each junction, followed by the sheet below the last one (None for ground)."""
        at_rear = next((sheet for sheet in (BASE, REAR) if sheet in self._network.nodes.sheets), None)
        return [*map(sheet_above, range(self._materials.subcell_count)), at_rear]

    def _of_junctions(self, adjoint: Adjoint, with_bound: bool) -> tuple[Floats, Floats, Floats]:
        samples, average = self._samples, self._average
        element, (of_averaging, of_positions, sampled) = samples.element, np.zeros((3, average.count))
        # These are the deviations from each element's mean of the current density into each sheet, and of the adjoint's
        # source.
        sources = np.zeros((2, len(self._sheets), element.size))
        for subcell, (top, bottom) in enumerate(zip(self._sheets, self._sheets[1:], strict=False)):
            voltage, collection = (
                self._at_corners(values, top) - self._at_corners(values, bottom)
                for values in (adjoint.potentials, adjoint.response)
            )
            density, conductance, averaged = self._junction_response(subcell, voltage.mean(axis=0))
            collected = collection.mean(axis=0)
            of_averaging += (average.mean(density) * average.areas - averaged) * collected
            density, conductance = self._deviation(density), self._deviation(conductance)
            conductance *= collected[element]
            moved = density * self._change_from_node(collection) - conductance * self._change_from_node(voltage)
            of_positions += average.mean(moved) * average.areas
            sampled += sum_by_index(element, (density * samples.area) ** 2, average.count) * collected**2
            sources[:, subcell] += density, conductance
            sources[:, subcell + 1] -= density, conductance
        if not with_bound:
            return of_averaging, of_positions, np.zeros(average.count)
        bound = self._spreading(sources, abs(adjoint.voltage))
        if not samples.is_exact and sampled.any():
            # Sampling a map at points gives random errors, so they add in quadrature.
            bound += sampled / np.sqrt(sampled.sum())
        return of_averaging, of_positions, bound

    def _deviation(self, values: Floats) -> Floats:
        """Return each sample's deviation from the mean of its element, with round-off set to zero."""
        deviation = values - np.asarray(self._average.mean(values))[self._samples.element]
        return np.where(np.abs(deviation) > 1e-10 * np.abs(values), deviation, 0)

    def _junction_response(self, subcell: int, voltage: Floats) -> tuple[Floats, Floats, Floats]:
        """Evaluate a subcell's junction at the mean voltage of each element.

        Return the current density and the conductance of each sample, and the current that each element draws when its
        laws are averaged as in the network.
        """
        sampling, samples, mesh = self._sampling, self._samples, self._mesh
        density, conductance = np.empty((2, samples.area.size))
        averaged = np.zeros(voltage.size)
        is_covered = (mesh.front.conductor >= 0)[samples.element] & (subcell == 0)
        for under_metal in (False, True):
            if not (part := np.flatnonzero(is_covered == under_metal)).size:
                continue
            materials, element = self._materials.over(partial(samples.means, part=part)), samples.element[part]
            law = materials.law(subcell, sampling.light[0, part], under_metal)
            light = (
                sampling.light[subcell + 1, part] * ~mesh.front.shaded[element] * materials.photocurrent_factor(subcell)
            )
            response = law.respond(voltage[element], light)
            density[part], conductance[part] = -response.current, response.conductance
            classes = int(sampling.classes.max()) + 1
            keys, group = renumber(element * classes + sampling.classes[part])
            alike = Averager(group, samples.area[part], keys.size)
            merged = alike.law(law, sampling.mean_photocurrent(subcell))
            current = merged.respond(voltage[keys // classes], alike.mean(light)).current * alike.areas
            averaged -= sum_by_index(keys // classes, current, voltage.size)
        return density, conductance, averaged

    @cached_property
    def _offsets(self) -> Floats:
        """The vector [m] from each sample's node to its centre, with the shape (2, samples)."""
        samples, corners = self._samples, self._mesh.corners
        if samples.pieces.corner is None:
            anchors = self._mesh.points[corners].mean(axis=0)[samples.element]
        else:
            anchors = self._mesh.points[corners[samples.pieces.corner[samples.piece], samples.element]]
        return np.ascontiguousarray((samples.centres - anchors).T)

    @cached_property
    def _gradient_weights(self) -> Floats:
        """The weights (2, corners, elements) that give an element's mean gradient from its corner values."""
        x, y = self._mesh.points[self._mesh.corners].transpose(2, 0, 1)
        across_x, across_y = (np.roll(c, -1, axis=0) - np.roll(c, 1, axis=0) for c in (x, y))
        return np.asarray(np.array([across_y, -across_x]) / ((x - x[0]) * across_y).sum(axis=0))

    def _change_from_node(self, corner_values: Floats) -> Floats:
        gradient = (self._gradient_weights * corner_values).sum(axis=1)
        element = self._samples.element
        return np.asarray(gradient[0][element] * self._offsets[0] + gradient[1][element] * self._offsets[1])

    def _spreading(self, sources: Floats, voltage: float) -> Floats:
        """Return the current [A] that is lost because non-uniform sources raise and lower the local voltage."""
        average, bound = self._average, np.zeros(self._average.count)
        for index, (near, far, contact) in enumerate(self._spreading_resistances()):
            if not np.any(near) and not np.any(contact):
                continue
            if not (pair := sources[:, index]).any():
                continue
            within_gap, beyond = spreading_energies(self._samples, pair, self._reach if index == 0 else np.inf)
            variances = np.array([average.mean(field**2) * average.areas for field in pair])
            of_current, of_adjoint = near * within_gap + far * beyond + contact * variances
            # Linear theory gives only the product. The second term covers a spot whose voltage turns its diodes on.
            estimate = np.sqrt(of_current * of_adjoint) + of_current / max(voltage, self._device.ideal_cell.v_oc, 1e-3)
            bound += np.minimum(estimate, average.mean(np.abs(pair[0])) * average.areas)
        return bound

    def _spreading_resistances(self) -> Iterator[tuple[Value, Value, Value]]:
        """Yield each sheet's resistance within one gap between lines, over many gaps, and to its metal."""
        local, average, is_covered = self._local, self._average, self._mesh.front.conductor >= 0
        emitter = average.sheet(local.sheet_resistance(0))
        metal = average.sheet(front_metal_resistance(self._device.layout, local, self._sampling))
        grid = 2 * np.median(np.asarray(metal)[is_covered]) / self._device.coverage if is_covered.any() else np.inf
        contact = np.where(is_covered, average.parallel(local.contact_resistivity), 0.0)
        yield np.where(is_covered, np.minimum(metal, emitter), emitter), np.minimum(grid, emitter), contact
        for subcell in range(1, local.subcell_count):
            yield average.sheet(local.sheet_resistance(subcell)), 0.0, 0.0
        if self._sheets[-1] == BASE:
            yield average.sheet(local.base_sheet_resistance), 0.0, 0.0
        elif self._sheets[-1] == REAR:
            yield average.sheet(local.rear_sheet_resistance), 0.0, 0.0

    @cached_property
    def _reach(self) -> float:
        """Half the typical gap between lines [m], which limits how far a current spreads through the emitter."""
        mesh, face = self._mesh, self._mesh.front
        borders_metal = np.zeros(mesh.edges.shape[1], dtype=bool)
        borders_metal[mesh.sides[:, face.covered]] = True
        rim = (borders_metal[mesh.sides[:, face.open]] * mesh.side_lengths(face.open) * mesh.copies[face.open]).sum()
        return float(mesh.corner_areas[:, face.open].sum() / rim) if rim else np.inf

    def _of_resistances(self, adjoint: Adjoint) -> Iterator[Floats]:
        if not self._materials.patches.items:
            return
        local, mesh = self._local, self._mesh
        everywhere, emitter = np.ones(mesh.copies.size, dtype=bool), local.sheet_resistance(0)
        metal = front_metal_resistance(self._device.layout, local, self._sampling)
        yield self._of_sheet(adjoint, EMITTER, emitter, mesh.front.conductor < 0)
        yield self._of_sheet(adjoint, METAL, metal, mesh.front.conductor >= 0)
        yield self._of_contact(adjoint, "contact", mesh.front, [local.contact_resistivity], emitter)
        for subcell in range(1, local.subcell_count):
            yield self._of_sheet(adjoint, sheet_above(subcell), local.sheet_resistance(subcell), everywhere)
        if (rear := self._device.design.rear) is None:
            return
        resistivities, base = [local.solder_resistance], 0.0
        if rear.pattern and mesh.rear:
            resistivities, base = [*resistivities, local.rear_contact_resistivity], local.base_sheet_resistance  # type: ignore[assignment]
            yield self._of_sheet(adjoint, BASE, base, mesh.rear.conductor < 0)
        is_metal = mesh.rear.conductor >= 0 if mesh.rear and not rear.covers_cell else everywhere
        yield self._of_sheet(adjoint, REAR, local.rear_sheet_resistance, is_metal)
        yield self._of_contact(adjoint, "rear", None, resistivities, base)

    def _of_sheet(self, adjoint: Adjoint, sheet: str, resistance: Value, is_present: np.ndarray) -> Floats:
        average, mesh = self._average, self._mesh
        if not np.ndim(resistance):
            return np.zeros(average.count)
        used = np.asarray(average.sheet(resistance))
        drops, swings = (
            np.roll(corners, -1, axis=0) - corners
            for corners in (self._at_corners(values, sheet) for values in (adjoint.potentials, adjoint.response))
        )
        conductance = np.where(is_present & (used > 0), reciprocal(used), 0)
        cost = conductance * np.abs((mesh.side_weights * drops * swings).sum(axis=0))
        # The bound assumes a continuous current, but a resistive element diverts current to its neighbours.
        areas = mesh.corner_areas * (conductance > 0)
        density_squared = cost * conductance / average.areas
        at_nodes = mesh.sum_to_nodes(areas * density_squared) / np.maximum(mesh.sum_to_nodes(areas), 1e-300)
        shared = at_nodes[mesh.corners].mean(axis=0) * used * areas.sum(axis=0)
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
        sides, both = mesh.sides[:, elements], np.broadcast_to(logarithm, (len(mesh.sides), elements.size))
        highest, lowest = np.full((2, mesh.edges.shape[1]), [[-np.inf], [np.inf]])
        np.maximum.at(highest, sides, both)
        np.minimum.at(lowest, sides, both)
        strong = np.flatnonzero(highest - lowest > np.log(_PINCH_CONTRAST))
        ends, jumps = mesh.edges[:, strong], np.tile((highest - lowest)[strong], (2, 1))
        counts = np.bincount(ends.ravel(), minlength=mesh.node_count)
        contrast = np.exp(sum_by_index(ends, jumps, mesh.node_count) / np.maximum(counts, 1))
        excess = np.where(counts >= 4, np.sqrt(contrast) - np.sqrt(_PINCH_CONTRAST), 0)
        return np.asarray(excess[mesh.corners].max(axis=0))

    def _of_contact(
        self, adjoint: Adjoint, cause: str, face: Face | None, resistivities: list[Value], sheet: Value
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
            if group.loss == cause:
                by_site += share_by_site(
                    self._network, group, np.abs(group.conductance * adjoint.by_conductance(group))
                )
        areas = mesh.corner_areas * (face.conductor >= 0) if face else mesh.corner_areas
        density = by_site / np.maximum(mesh.sum_to_nodes(areas), 1e-300)
        return np.asarray((density[mesh.corners] * areas).sum(axis=0) * spread)
