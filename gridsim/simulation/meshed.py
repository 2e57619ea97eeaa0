"""A device on one mesh, from which its circuit follows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.network import Network, connect
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.samples import Samples, rasters_in, sample_mesh
from gridsim.simulation.assembly.averaging import junction_classes
from gridsim.simulation.assembly.compiler import Assembly, assemble
from gridsim.simulation.assembly.sampling import Sampling, SharpSampling, SmoothSampling
from gridsim.simulation.device import Device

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
        weights = light.weights / np.r_[one_sun, np.ones(len(light.weights) - 1)][:, None]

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
        smooth = None if at_nodes is None else at_nodes / np.maximum(mesh.areas, 1e-300)
        return cls(device, SharpSampling(mesh, samples, on_samples, smooth, classes, class_width))

    @property
    def mesh(self) -> Mesh:
        return self.sampling.mesh

    @cached_property
    def linear(self) -> "Meshed":
        """The device on `Mesh.linear`. Its network has the same nodes, and shows where the currents flow."""
        if isinstance(self.sampling, SharpSampling):
            return Meshed.of(self.device, self.mesh.linear, self.sampling.class_width, self.sampling.samples)
        return Meshed.of(self.device, self.mesh.linear)

    @property
    def light(self) -> Floats:
        """The suns, and each subcell's photocurrent, integrated for each node of each element and its images."""
        return self.sampling.node_light

    def assembly(self, temperature_field: Profile | None = None) -> Assembly:
        """Assemble the circuit. `temperature_field` is the temperature [K] that a mount gives the cell."""
        device = self.device
        materials = replace(device.materials, temperature_field=temperature_field)
        return assemble(self.sampling, device.layout, materials, device.voids.solder, device.follows_voids)

    def network(self, temperature_field: Profile | None = None) -> Network:
        return connect(self.assembly(temperature_field).circuit)
