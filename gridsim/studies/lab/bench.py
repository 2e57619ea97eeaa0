"""A design on a test bench: held at one temperature, as under a flash, and solved again on meshes that suit it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.limits import LARGEST_TOLERANCE
from gridsim.circuit.network import Network
from gridsim.circuit.solver.point import Point
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design, source_of
from gridsim.errors import SolveError
from gridsim.mesh.mesh import Mesh
from gridsim.simulation.diagnostics import warnings_on
from gridsim.simulation.mesh_family import MeshFamily, mesh_family
from gridsim.simulation.meshed import Meshed
from gridsim.simulation.refinement import Progress, Refinement, refine

_NEWTON_STEPS = 80


@dataclass(frozen=True)
class Bench:
    tolerance: float
    max_unknowns: int
    max_shapes: int
    progress: Progress

    def family(self, design: Design, geometry_source: MeshFamily | None = None) -> MeshFamily:
        """A mount keeps its voids, and the cell is at its sink's temperature."""
        family = mesh_family(design, self.max_unknowns, self.max_shapes, geometry_source=geometry_source)
        return replace(family, device=replace(family.device, heat_sink=None))

    def refine(self, design: Design) -> Refinement:
        """A dark curve is held to what a light one is: ten times the tolerance."""
        family = self.family(design)
        tolerance = self.tolerance if family.device.delivers_power else min(10 * self.tolerance, LARGEST_TOLERANCE)
        return refine(family, tolerance, self.max_unknowns, self.progress)

    def warnings(self, refinement: Refinement) -> list[str]:
        failure = refinement.failure(self.max_unknowns)
        return [*warnings_on(refinement.family.device), *([failure] if failure else [])]

    def forward_voltage(self, design: Design, current: float) -> float:
        """About where a dark design draws `current`."""
        family = self.family(design)
        with source_of(design).locating():
            network = family.meshed(family.mesher.first_levels[1]).network()
        return point_at(NetworkSolver(network, 1e-5), -current).voltage


@dataclass(frozen=True)
class Meshes:
    """The last three of a refinement. Results on them are smooth in the material values and the light."""

    bench: Bench
    family: MeshFamily
    levels: tuple[int, ...]
    meshes: tuple[Mesh, ...]

    @classmethod
    def of(cls, bench: Bench, refinement: Refinement) -> "Meshes":
        levels = tuple(result.level for result in refinement.results[-3:])
        return cls(bench, refinement.family, levels, tuple(map(refinement.family.mesher.mesh, levels)))

    def each(self, changes: Mapping[str, Any], measure: Callable[[Network], Floats], part: slice) -> list[Floats]:
        """What `measure` gives on each of some of the meshes."""
        family = self.bench.family(self.family.device.design.replace(changes), geometry_source=self.family)
        return [
            measure(Meshed.of(family.device, mesh, self.family.class_width).network()) for mesh in self.meshes[part]
        ]


def at_temperature(design: Design, kelvin: float) -> dict[str, Any]:
    return {"mount.sink_temperature" if design.mount else "cell.temperature": f"{kelvin!r} K"}


def point_at(solver: NetworkSolver, current: float) -> Point:
    """Where the cell gives `current`, which is zero or less. By Newton's method on the junction's logarithm."""
    lumped = solver.equations.lumped
    generated = min(lumped.photocurrents)
    voltage = float(lumped.voltage_at(np.array([current]))[0][0])
    for _ in range(_NEWTON_STEPS):
        point = solver.solve(voltage, thorough=True)
        step = (current - point.current) / min(point.slope, -1e-300)
        if abs(step) <= 10 * solver.accuracy.relative * solver.accuracy.voltage_scale:
            return point._replace(voltage=voltage + step, current=current)
        # From below, a plain step would overshoot far up the exponential.
        ratio = (generated - current) / max(generated - point.current, 1e-300)
        voltage += step * (np.log(ratio) / (ratio - 1) if ratio > 1.01 else 1)
    raise SolveError(f"the voltage at {current:.3g} A was not found")
