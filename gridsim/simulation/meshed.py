"""A device on one mesh, from which its circuit follows."""

from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.description import Circuit
from gridsim.circuit.network import Network, connect
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.samples import sample_mesh
from gridsim.simulation.assembly.averaging import junction_classes
from gridsim.simulation.assembly.compiler import compile_circuit
from gridsim.simulation.assembly.sampling import Sampling, SharpSampling, SmoothSampling
from gridsim.simulation.device import Device

CLASS_WIDTH = 1.4
"""Samples share a branch only while their dark currents are within about this many e-folds of each other."""


@dataclass(frozen=True)
class Meshed:
    device: Device
    sampling: Sampling

    @classmethod
    def of(cls, device: Device, mesh: Mesh, class_width: float = CLASS_WIDTH) -> "Meshed":
        light, one_sun = device.light, device.design.light.one_sun
        weights = light.weights / np.r_[one_sun, np.ones(len(light.weights) - 1)][:, None]
        if not device.sharp_fields:
            channels = np.zeros((len(weights), *mesh.corners.shape))
            for of_part, part in zip(weights.T, light.parts, strict=True):
                channels += of_part[:, None, None] * mesh.integrate(part)
            return cls(device, SmoothSampling(mesh, channels))
        samples = sample_mesh(mesh, device.sharp_fields)
        channels = np.zeros((len(weights), samples.area.size))
        for of_part, part, total in zip(weights.T, light.parts, device.part_totals, strict=True):
            values = samples.means(part)
            # Smooth light is sampled only roughly on triangles, and the network needs the total of the ideal cell.
            channels += of_part[:, None] * (values * (total / (values @ samples.area or 1)))
        classes = junction_classes(samples, device.materials, channels, class_width)
        return cls(device, SharpSampling(samples, channels, classes, class_width))

    @property
    def mesh(self) -> Mesh:
        return self.sampling.mesh

    @property
    def light(self) -> Floats:
        """The suns, and each subcell's photocurrent, integrated over each corner of each element and its images."""
        return self.sampling.corner_light

    def circuit(self, temperature_field: Profile | None = None) -> Circuit:
        """Return the circuit. `temperature_field` is the temperature [K] that a mount gives the cell."""
        materials = replace(self.device.materials, temperature_field=temperature_field)
        return compile_circuit(self.sampling, self.device.layout, materials, self.device.voids.solder)

    def network(self, temperature_field: Profile | None = None) -> Network:
        return connect(self.circuit(temperature_field))
