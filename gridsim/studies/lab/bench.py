"""Solve a design as under a flash tester, at one temperature, and solve it again on the same meshes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gridsim.base.limits import LARGEST_TOLERANCE, Options
from gridsim.base.progress import Progress
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design, source_of
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.simulation.networks import (
    Device,
    Discretised,
    Family,
    Meshed,
    MeshFamily,
    Refinement,
    build_device,
    family_for,
    refine,
)

_CHEAP_UNKNOWNS = 20_000


@dataclass(frozen=True)
class Bench:
    """The solver's options for a measurement or a fit, in which the cell does not heat itself."""

    options: Options
    progress: Progress

    @property
    def tolerance(self) -> float:
        return self.options.tolerance

    def device(self, design: Design, geometry_source: Device | None = None) -> Device:
        """Build the device at its heat sink's temperature. A mount keeps its voids."""
        tolerance, *limits, method = self.options
        device = build_device(design, *limits, geometry_source=geometry_source, method=method, tolerance=tolerance)
        return replace(device, heat_sink=None)

    def family(self, design: Design) -> Family:
        return family_for(self.device(design), self.options)

    def refine(self, design: Design) -> Refinement:
        """Refine the mesh until the curve's error is within 10 times the tolerance, in the light or in the dark."""
        family = self.family(design)
        tolerance = self.tolerance if family.device.delivers_power else min(10 * self.tolerance, LARGEST_TOLERANCE)
        refinement = refine(family, tolerance, self.progress)
        refinement.require_below_peak("this measurement, or a fit,")
        return refinement

    def forward_voltage(self, design: Design, current: float) -> float:
        """Estimate, on a coarse mesh, the voltage [V] at which a dark design draws `current` [A]."""
        family = self.family(design)
        with source_of(design).locating():
            network = family.meshed(FINE if family.unknowns < _CHEAP_UNKNOWNS else COARSE).network()
        return NetworkSolver(network, 1e-5).at_current(-current).voltage


@dataclass(frozen=True)
class FixedMeshes:
    """The coarse and the fine mesh of a refinement. Results on them are smooth in the material values and the light."""

    bench: Bench
    family: Family
    meshes: dict[int, Mesh]
    """There are none on two scales, whose one network serves as both."""

    @classmethod
    def of(cls, bench: Bench, refinement: Refinement) -> "FixedMeshes":
        family = refinement.family
        levels = (COARSE, FINE)
        return cls(
            bench, family, {each: family.mesher.mesh(each) for each in levels} if isinstance(family, MeshFamily) else {}
        )

    def meshed(self, changes: Mapping[str, Any], level: int) -> Discretised:
        """Apply `changes` to the design, and return its device on one of the meshes."""
        family = self.family
        device = self.bench.device(family.device.design.replace(changes), geometry_source=family.device)
        if isinstance(family, MeshFamily):
            return Meshed.of(device, self.meshes[level], family.class_width)
        return replace(family.tiled, device=device)


def at_temperature(design: Design, kelvin: float) -> dict[str, Any]:
    """Return the change to a design that holds its cell at `kelvin`."""
    return {"mount.sink_temperature" if design.mount else "cell.temperature": f"{kelvin!r} K"}
