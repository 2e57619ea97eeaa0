"""Solve a design as under a flash tester, at one temperature, and solve it again on the same meshes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gridsim.base.limits import LARGEST_TOLERANCE
from gridsim.base.progress import Progress
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design, source_of
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.simulation.networks import Device, Meshed, MeshFamily, Refinement, build_device, refine

_CHEAP_UNKNOWNS = 20_000


@dataclass(frozen=True)
class Bench:
    """The solver's options for a measurement or a fit, in which the cell does not heat itself."""

    tolerance: float
    max_unknowns: int
    max_shapes: int
    progress: Progress

    def device(self, design: Design, geometry_source: Device | None = None) -> Device:
        """Build the device at its heat sink's temperature. A mount keeps its voids."""
        device = build_device(design, self.max_unknowns, self.max_shapes, geometry_source=geometry_source)
        return replace(device, heat_sink=None)

    def family(self, design: Design) -> MeshFamily:
        return MeshFamily(self.device(design), self.max_unknowns, self.max_shapes)

    def refine(self, design: Design) -> Refinement:
        """Refine the mesh until the curve's error is within 10 times the tolerance, in the light or in the dark."""
        family = self.family(design)
        tolerance = self.tolerance if family.device.delivers_power else min(10 * self.tolerance, LARGEST_TOLERANCE)
        return refine(family, tolerance, self.progress)

    def forward_voltage(self, design: Design, current: float) -> float:
        """Estimate, on a coarse mesh, the voltage [V] at which a dark design draws `current` [A]."""
        family = self.family(design)
        with source_of(design).locating():
            network = family.meshed(FINE if family.mesher.unknowns(FINE) < _CHEAP_UNKNOWNS else COARSE).network()
        return NetworkSolver(network, 1e-5).at_current(-current).voltage


@dataclass(frozen=True)
class FixedMeshes:
    """The coarse and the fine mesh of a refinement. Results on them are smooth in the material values and the light."""

    bench: Bench
    family: MeshFamily
    meshes: dict[int, Mesh]

    @classmethod
    def of(cls, bench: Bench, refinement: Refinement) -> "FixedMeshes":
        return cls(bench, refinement.family, {level: refinement.family.mesher.mesh(level) for level in (COARSE, FINE)})

    def meshed(self, changes: Mapping[str, Any], level: int) -> Meshed:
        """Apply `changes` to the design, and return its device on one of the meshes."""
        original = self.family.device
        device = self.bench.device(original.design.replace(changes), geometry_source=original)
        return Meshed.of(device, self.meshes[level], self.family.class_width)


def at_temperature(design: Design, kelvin: float) -> dict[str, Any]:
    """Return the change to a design that holds its cell at `kelvin`."""
    return {"mount.sink_temperature" if design.mount else "cell.temperature": f"{kelvin!r} K"}
