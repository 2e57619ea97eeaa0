"""A device on one mesh, from which its circuit follows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.cell.fields.illumination import Illumination
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.network import Network, connect
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.samples import Samples, rasters_in, sample_mesh
from gridsim.simulation.assembly.averaging import junction_classes
from gridsim.simulation.assembly.compiler import Assembly, assemble
from gridsim.simulation.assembly.local_stack import LocalStack
from gridsim.simulation.assembly.sampling import Sampling, SharpSampling, SmoothSampling
from gridsim.simulation.device.device import Device
from gridsim.simulation.device.stack import Stack

CLASS_WIDTH = 1.4
"""Samples share a branch only while their dark currents are within about this many e-folds of each other."""


@dataclass(frozen=True)
class Meshed:
    device: Device
    sampling: Sampling

    @classmethod
    def of(
        cls, device: Device, mesh: Mesh, class_width: float = CLASS_WIDTH, samples: Samples | None = None
    ) -> "Meshed":
        light, one_sun = device.light, device.design.light.one_sun
        weights = light.weights.copy()
        weights[[0, -1] if light.has_rear else 0] /= one_sun

        def channels(amounts: Iterable[Floats], areas: Value = 1.0) -> Floats:
            # The quadrature is not exact, and the network needs the same total as the ideal cell.
            pairs = zip(amounts, device.part_totals, strict=True)
            return np.tensordot(weights, [each * (total / (np.sum(each * areas) or 1)) for each, total in pairs], 1)

        at_nodes = None if rasters_in(light.parts) else channels(map(mesh.integrate, light.parts))
        if at_nodes is not None and not device.rasters:
            return cls(device, SmoothSampling(mesh, at_nodes))
        samples = samples or sample_mesh(mesh, device.rasters)
        on_samples = channels(map(samples.means, light.parts), samples.area)
        classes = junction_classes(samples, device.materials, on_samples if at_nodes is None else None, class_width)
        means = light.photocurrents(on_samples @ samples.area) / samples.area.sum()
        smooth = None if at_nodes is None else at_nodes / np.maximum(mesh.areas, 1e-300)
        return cls(device, SharpSampling(mesh, samples, on_samples, smooth, classes, class_width, means))

    @property
    def mesh(self) -> Mesh:
        return self.sampling.mesh

    @cached_property
    def linear(self) -> "Meshed":
        """The device on `Mesh.linear`. Its network has the same nodes, and shows where the currents flow."""
        if isinstance(self.sampling, SharpSampling):
            return Meshed.of(self.device, self.mesh.linear, self.sampling.class_width, self.sampling.samples)
        return Meshed.of(self.device, self.mesh.linear)

    def under(self, light: Illumination) -> "Meshed":
        """Return the device on the same mesh under another light, whose sharp edges the mesh must follow."""
        width = self.sampling.class_width if isinstance(self.sampling, SharpSampling) else CLASS_WIDTH
        return Meshed.of(replace(self.device, light=light), self.mesh, width)

    @property
    def light(self) -> Floats:
        """The light's channels, integrated for each node of each element and its images. Irradiances are in suns."""
        return self.sampling.node_light

    def limiting_photocurrent(self, is_rear: bool = False) -> Floats:
        """Return at each node the photocurrent [A/m2] that a shadow on one face takes from the weakest subcell."""
        light, mesh = self.device.light, self.mesh
        if is_rear and not light.has_rear:
            return np.zeros(mesh.node_count)
        channels = np.array([mesh.sum_to_nodes(channel) for channel in self.light]) / mesh.node_areas
        local = self.device.materials.over(lambda profile: profile.at(mesh.points))
        for subcell in range(light.subcell_count):
            for face, channel in enumerate(light.channels_of(subcell)):
                channels[channel] *= local.photocurrent_factor(subcell, bool(face), channels[0])
        limiting = light.photocurrents(channels).argmin(axis=0)
        return np.asarray(channels[1 + limiting + is_rear * light.subcell_count, np.arange(mesh.node_count)])

    def local_stack(self, temperature_field: Profile | None = None) -> LocalStack:
        """`temperature_field` is the temperature [K] that a mount gives the cell."""
        materials = replace(self.device.materials, temperature_field=temperature_field)
        return LocalStack(self.device.stack, self.sampling, materials.over(self.sampling.sample))

    def assembly(self, temperature_field: Profile | None = None) -> Assembly:
        return assemble(self.device, self.local_stack(temperature_field))

    def network(self, temperature_field: Profile | None = None) -> Network:
        return connect(self.assembly(temperature_field).circuit)

    def network_of(self, stack: Stack, temperature_field: Profile | None) -> Network:
        """Return the network of a stack that differs from the device's own in its resistances."""
        return connect(assemble(self.device, replace(self.local_stack(temperature_field), stack=stack)).circuit)

    def site_points(self, sheet: str) -> Floats:
        return self.mesh.points

    def site_areas(self, sheet: str) -> Floats:
        return self.mesh.node_areas

    @property
    def copies(self) -> int:
        return self.mesh.copies
