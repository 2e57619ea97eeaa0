"""The error of the terminal current that maps cause within the elements of a mesh.

Meshes that all miss a feature agree with each other, so comparing them cannot detect this error. It is estimated from
the samples instead, and weighted by the adjoint, which is the fraction of a local current that reaches the terminal.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Value, cross, gradient_with_moments, second_moments, sum_by_index
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.network import Network
from gridsim.mesh.elements import STRIP
from gridsim.simulation.assembly.junctions import surfaces_of
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.assembly.parcels import ChosenParcels
from gridsim.simulation.assembly.sampling import SharpSampling
from gridsim.simulation.estimate.mixed_resistances import MixedResistances
from gridsim.simulation.estimate.spreading import spreading_energies

# A current that is even across a gap loses as much as if it all travelled the gap over the square root of 12.
_GAP_IN_REACHES = 3.0
# A linear function leaves a quarter of the variance of a step. No map is taken to be represented better than that.
_LEAST_MISSED = 0.25


@dataclass(frozen=True)
class UnresolvedCurrent:
    """The error of the terminal current [A] that each element causes."""

    of_averaging: Floats
    """This signed error arises because samples that share a branch do not follow its averaged law exactly."""
    of_positions: Floats
    """This signed error arises because each current is moved to the nodes, where the voltage and the adjoint differ."""
    of_sources: Floats
    """This bound covers the spreading of current that is generated or lost non-uniformly within an element."""
    of_resistances: Floats
    """This bound covers the use of one mean resistance in place of many different ones."""

    @property
    def signed(self) -> Floats:
        return self.of_averaging + self.of_positions

    @property
    def bound(self) -> Floats:
        return self.of_sources + self.of_resistances

    @property
    def total(self) -> float:
        """The error of the whole cell. The signed part is known only to first order, so it counts twice."""
        return 2 * abs(float(self.signed.sum())) + float(self.bound.sum())


class _JunctionResponse(NamedTuple):
    density: Floats
    """The current density [A/m2] that each sample generates."""
    light: Floats
    """The photocurrent [A/m2] of each sample from each face."""
    conductance: Floats
    averaged: Floats
    """The current [A] that each element generates when its laws are averaged as in the network."""
    tilted: Floats
    """The first moments of each element's current and conductance that the tilts of the dark currents keep."""


class UnresolvedEstimator:
    """Estimates the unresolved current of one network at any of its operating points."""

    def __init__(self, meshed: Meshed, network: Network, temperature_field: Profile | None) -> None:
        assert isinstance(meshed.sampling, SharpSampling)
        self._device, self._mesh, self._network = meshed.device, meshed.mesh, network
        self._sampling, self._samples = meshed.sampling, meshed.sampling.samples
        self._local = meshed.local_stack(temperature_field)
        self._materials = self._local.materials
        self._average = self._sampling.by_element
        self._resistances = MixedResistances(self._local, self._sampling, network)
        self._sides = [(junction.upper.sheet, junction.lower.sheet) for junction in self._local.stack.junctions]
        self._sheets = list(dict.fromkeys(sheet for sides in self._sides for sheet in sides))

    def at(self, adjoint: Adjoint) -> UnresolvedCurrent:
        """Estimate the errors at an operating point."""
        of_resistances = sum(self._resistances.bounds(adjoint), np.zeros(self._average.count))
        return UnresolvedCurrent(*self._of_junctions(adjoint), of_resistances)

    def _at_nodes(self, values: Floats, sheet: str) -> Floats:
        """Return a sheet's nodal values with the shape (6, elements)."""
        own = np.nan_to_num(values[self._network.nodes.of(sheet)])
        return np.broadcast_to(own, self._mesh.node_count)[self._mesh.nodes]

    def _of_junctions(self, adjoint: Adjoint) -> tuple[Floats, Floats, Floats]:
        samples, average = self._samples, self._average
        element, (of_averaging, of_positions, sampled) = samples.element, np.zeros((3, average.count))
        # These are the deviations from each element's mean of the current density into each sheet, and of the adjoint's
        # source. The first moments of both that the network loses follow.
        sources = np.zeros((2, len(self._sheets), element.size))
        lost_moments = np.zeros((2, len(self._sheets), 2, average.count))
        for subcell, (top, bottom) in enumerate(self._sides):
            voltage, collection = (
                self._at_nodes(values, top) - self._at_nodes(values, bottom)
                for values in (adjoint.potentials, adjoint.response)
            )
            junction, collected = self._junction_response(subcell, self._mean(voltage)), self._mean(collection)
            of_averaging += (average.mean(junction.density) * average.areas - junction.averaged) * collected
            of_area, channels = (
                self._offsets[0],
                zip(junction.light, self._device.light.channels_of(subcell), strict=True),
            )
            of_light = sum(own * (self._offsets[1 + row] - of_area) for own, row in channels)
            lost = self._integrate(np.array([junction.density * of_area + of_light, junction.conductance * of_area]))
            lost -= junction.tilted
            lost[1] *= collected
            of_positions += (self._gradient(collection) * lost[0] - self._gradient(voltage) * lost[1]).sum(axis=0)
            density = self._deviation(junction.density)
            conductance = self._deviation(junction.conductance) * collected[element]
            sampled += sum_by_index(element, (density * samples.area) ** 2, average.count) * collected**2
            for sheet, sign in ((self._sheets.index(top), 1), (self._sheets.index(bottom), -1)):
                sources[:, sheet] += sign * density, sign * conductance
                lost_moments[:, sheet] += sign * lost
        bound = self._spreading(sources, lost_moments, abs(adjoint.voltage))
        if not samples.is_exact and sampled.any():
            # Sampling a map at points gives random errors, so they add in quadrature.
            bound += sampled / np.sqrt(sampled.sum())
        return of_averaging, of_positions, bound

    def _integrate(self, values: Floats) -> Floats:
        """Integrate over each element, where the last axis of `values` runs over the samples."""
        rows = (values * self._samples.area).reshape(-1, values.shape[-1])
        integrals = [sum_by_index(self._samples.element, row, self._average.count) for row in rows]
        return np.reshape(integrals, (*values.shape[:-1], -1))

    def _deviation(self, values: Floats) -> Floats:
        """Return each sample's deviation from the mean of its element, with round-off set to zero."""
        deviation = values - np.asarray(self._average.mean(values))[self._samples.element]
        return np.where(np.abs(deviation) > 1e-10 * np.abs(values), deviation, 0)

    def _junction_response(self, subcell: int, voltage: Floats) -> _JunctionResponse:
        """Evaluate a subcell's junction at the mean voltage of each element."""
        sampling, samples, mesh = self._sampling, self._samples, self._mesh
        channels = self._device.light.channels_of(subcell)
        density, conductance = np.zeros((2, samples.area.size))
        photocurrent = np.zeros((len(channels), samples.area.size))
        averaged, tilted = np.zeros(voltage.size), np.zeros((2, 2, voltage.size))
        for surface, elements in surfaces_of(self._local, subcell):
            chosen = ChosenParcels.of(sampling.parcels, elements)
            part, alike, owners = chosen.samples, chosen.average, sampling.parcels.element[chosen.numbers]
            materials, element = self._materials.over(partial(samples.means, part=part)), samples.element[part]
            law = materials.law(subcell, sampling.light[0, part], surface)
            for face, row in enumerate(channels):
                factor = materials.photocurrent_factor(subcell, bool(face), sampling.light[0, part])
                photocurrent[face, part] = sampling.light[row, part] * ~mesh.shaded(bool(face))[element] * factor
            light = photocurrent[:, part].sum(axis=0)
            response = law.respond(voltage[element], light)
            density[part], conductance[part] = -response.current, response.conductance

            matching = law.matching_voltage(float(sampling.mean_photocurrents[subcell]))
            merged = law.averaged(alike, matching)
            response = merged.respond(voltage[owners], alike.mean(light))
            averaged -= sum_by_index(owners, response.current * alike.areas, voltage.size)
            inner = voltage[owners] - merged.series_resistance * response.current
            # The series resistance damps any change of a path's current by this factor.
            damping = 1 - merged.series_resistance * response.conductance
            for path, tilt in zip(merged.paths, chosen.tilts(law, matching), strict=True):
                if tilt:
                    current, slope, _ = path.respond(inner)
                    moments = np.array([-current, slope * damping])[:, None] * (damping * alike.areas * tilt.shifts)
                    tilted += [[sum_by_index(owners, axis, voltage.size) for axis in each] for each in moments]
        return _JunctionResponse(density, photocurrent, conductance, averaged, tilted)

    @cached_property
    def _offsets(self) -> Floats:
        """The vectors [m] to each sample from where the network puts its parcel's area, and then its light."""
        parcels = self._sampling.parcels
        offsets = self._samples.centres.T - parcels.centres[..., parcels.average.group]
        # The nodes take smooth light at its own place.
        return np.asarray(offsets if self._sampling.smooth_light is None else offsets[[0] * len(offsets)])

    @cached_property
    def _from_centres(self) -> Floats:
        return np.ascontiguousarray((self._samples.centres - self._mesh.centres[self._samples.element]).T)

    @cached_property
    def _inertia(self) -> Floats:
        mesh = self._mesh
        return second_moments(mesh.points[mesh.nodes].transpose(2, 0, 1) - mesh.centres.T[:, None], mesh.areas)

    def _linear_variance(self, moments: Floats) -> Floats:
        """Return each element's integral of the square of the linear function that has these first moments."""
        return np.asarray((gradient_with_moments(self._inertia, moments) * moments).sum(axis=0))

    def _mean(self, node_values: Floats) -> Floats:
        return np.asarray((node_values * self._mesh.areas).sum(axis=0) / self._mesh.element_areas)

    def _gradient(self, node_values: Floats) -> Floats:
        """Return each element's mean gradient, with the shape (2, elements), from the values at its corners."""
        mesh = self._mesh
        a, b, c, d = mesh.points[mesh.elements.corners]
        last = np.where(mesh.elements.shapes == STRIP, node_values[3], node_values[2])
        slopes = (node_values[2] - node_values[0]) * (d - b).T - (last - node_values[1]) * (c - a).T
        return np.asarray(np.array([slopes[1], -slopes[0]]) / cross(c - a, d - b))

    def _spreading(self, sources: Floats, lost_moments: Floats, voltage: float) -> Floats:
        """Return the current [A] that is lost because non-uniform sources raise and lower the local voltage."""
        average, bound = self._average, np.zeros(self._average.count)
        for index, sheet in enumerate(self._sheets):
            near, far, contact, reach = self._spreading_resistances(sheet)
            if not np.any(near) and not np.any(contact):
                continue
            if not (pair := sources[:, index]).any():
                continue
            within_gap, beyond = spreading_energies(self._samples, pair, reach)
            variances = np.array([average.mean(field**2) * average.areas for field in pair])
            # The network has the part of the sources that is linear in the position, apart from the lost moments.
            moments = zip(self._integrate(pair[:, None] * self._from_centres), lost_moments[:, index], strict=True)
            kept = np.array([self._linear_variance(whole) - self._linear_variance(lost) for whole, lost in moments])
            missed = np.clip(1 - kept / np.maximum(variances, 1e-300), _LEAST_MISSED, 1)
            of_current, of_adjoint = (near * within_gap + far * beyond + contact * variances) * missed
            # Linear theory gives only the product. The second term covers a spot whose voltage turns its diodes on.
            estimate = np.sqrt(of_current * of_adjoint) + of_current / max(voltage, self._device.ideal_cell.v_oc, 1e-3)
            bound += np.minimum(estimate, average.mean(np.abs(pair[0])) * average.areas)
        return bound

    def _spreading_resistances(self, name: str) -> tuple[Value, Value, Value, float]:
        """Return a sheet's resistance within one gap between lines, over many gaps and to its metal, and how far [m]
        a current travels within that gap.
        """
        local, mesh = self._local, self._mesh
        if name not in local.stack.by_name:
            return 0.0, 0.0, 0.0, np.inf
        sheet = local.mean_resistance(name)
        grid = local.stack.grid_on(name)
        if grid is None or not (is_covered := grid.contact.extent(mesh)).any():
            return sheet, 0.0, 0.0, np.inf
        metal = np.broadcast_to(local.mean_resistance(grid.metal), mesh.count)
        coverage = mesh.element_areas[local.stack.by_name[grid.metal].extent(mesh)].sum() / self._device.area
        near = np.where(is_covered, np.minimum(metal, sheet), sheet)
        far = np.minimum(2 * np.median(metal[is_covered]) / coverage, sheet)
        contact = np.where(is_covered, local.mean_resistivity(grid.contact), 0.0)
        return near, far, contact, self._device.partition.gaps[grid.face] / _GAP_IN_REACHES
