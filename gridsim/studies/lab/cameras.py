"""The images of a cell, from a mesh or from the tiles of the two scales. docs/reference/lab.md defines their arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.constants import thermal_voltage
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.network import Network
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.networks import Family, Meshed, Pixels, TileFamily, meshed_for_maps
from gridsim.studies.lab import images

Arrays = dict[str, Floats]


@dataclass(frozen=True)
class MeshCamera:
    meshed: Meshed

    @cached_property
    def network(self) -> Network:
        return self.meshed.network()

    def luminescence(self, potentials: Floats) -> Arrays:
        return images.luminescence(self.meshed.linear, potentials)

    def beam_induced_current(self, solver: NetworkSolver, voltage: float) -> Arrays:
        return images.beam_induced_current(self.meshed.linear, solver, voltage)

    def series_resistance(self, potentials: Floats, voltage: float) -> tuple[Arrays, float]:
        return images.series_resistance_image(self.meshed.linear, potentials, voltage)


@dataclass(frozen=True)
class TileCamera:
    """Each image is that of the function of the same name in `images`."""

    pixels: Pixels

    @property
    def network(self) -> Network:
        return self.pixels.network

    @property
    def _lit(self) -> Floats:
        return self.pixels.sampling.sides[0].lit

    def _by_subcell(self) -> Floats:
        return np.zeros((self.network.topology.series_count, self._lit.size))

    def _arrays(self, values: Floats, weights: Floats) -> Arrays:
        """`values` and `weights` are those on the samples."""
        pixels = self.pixels
        weights = weights + 1e-9
        image = np.array([pixels.density(pixels.total(each * weights), pixels.total(weights)) for each in values])
        area = np.nan_to_num(pixels.map(pixels.areas))
        return {**pixels.axes, "area": area, "open": pixels.density(pixels.total(self._lit)), "image": image}

    def luminescence(self, potentials: Floats) -> Arrays:
        exponents = self._by_subcell()
        for state in self.pixels.junctions(potentials):
            thermal = thermal_voltage(state.junction.materials.temperature)
            exponents[state.junction.bundle.subcell, state.samples] = state.inner_voltage / thermal
        largest = exponents.max(axis=1, keepdims=True)
        emission = np.exp(exponents - largest) - np.exp(-largest)
        brightest = emission[:, self._lit > 0].max(axis=1, initial=1e-300)
        return self._arrays(emission / brightest[:, None], np.ones_like(self._lit))

    def beam_induced_current(self, solver: NetworkSolver, voltage: float) -> Arrays:
        adjoint, network = Adjoint.exactly_at(solver, voltage), self.network
        collections, collected = self.pixels.across_junctions(adjoint.response), self._by_subcell()
        states = self.pixels.junctions(adjoint.potentials)
        for state, group, share in zip(states, network.junctions, adjoint.collected_light(network), strict=True):
            junction, branches = state.junction, state.junction.bundle.groups.group
            within_tile = collections[group.position][state.samples] - adjoint.collection(group)[branches]
            own = share[branches] + (1 - state.series_resistance * state.conductance) * within_tile
            collected[group.position, state.samples] = own * junction.response_to_beam
        return self._arrays(collected * (self._lit > 0), self._lit)

    def series_resistance(self, potentials: Floats, voltage: float) -> tuple[Arrays, float]:
        drop, density = np.full(self._lit.size, -voltage), np.zeros(self._lit.size)
        for state in self.pixels.junctions(potentials):
            drop[state.samples] += state.inner_voltage
            density[state.samples] += state.current * (state.junction.bundle.subcell == 0)
        is_open = self._lit == 1
        weights = self.pixels.sampling.spots.areas * is_open * density
        arrays = self._arrays(np.array([drop, density]), 1.0 * is_open)
        drops, densities = arrays["image"]
        is_seen = (arrays["open"] > 0) & (np.abs(densities) > images.LEAST_CURRENT * np.abs(density[is_open]).max())
        image = np.divide(drops, densities, out=np.full_like(drops, np.nan), where=is_seen)
        return arrays | {"image": image[None]}, float(weights @ drop / (weights @ density))


Camera = MeshCamera | TileCamera


def camera_for(family: Family) -> Camera:
    return (
        TileCamera(Pixels.of(family.whole())) if isinstance(family, TileFamily) else MeshCamera(meshed_for_maps(family))
    )
