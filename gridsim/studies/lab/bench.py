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
from gridsim.simulation.model import Meshed, Model, build_model
from gridsim.simulation.refinement import Progress, Refinement, refine

_NEWTON_STEPS = 80


@dataclass(frozen=True)
class Bench:
    tolerance: float
    max_unknowns: int
    max_shapes: int
    progress: Progress

    def model(self, design: Design, like: Model | None = None) -> Model:
        """A mount keeps its voids, and the cell is at its sink's temperature."""
        return replace(build_model(design, self.max_unknowns, self.max_shapes, like=like), stack=None)

    def refine(self, design: Design) -> Refinement:
        """A dark curve is held to what a light one is: ten times the tolerance."""
        model = self.model(design)
        tolerance = self.tolerance if model.delivers_power else min(10 * self.tolerance, LARGEST_TOLERANCE)
        return refine(model, tolerance, self.max_unknowns, self.progress)

    def warnings(self, refinement: Refinement) -> list[str]:
        failure = refinement.failure(self.max_unknowns)
        return [*refinement.model.warnings, *([failure] if failure else [])]

    def forward_voltage(self, design: Design, current: float) -> float:
        """About where a dark design draws `current`."""
        model = self.model(design)
        with source_of(design).locating():
            network = model.meshed(model.mesher.first_levels[1]).network()
        return point_at(NetworkSolver(network, 1e-5), -current).voltage


@dataclass(frozen=True)
class Meshes:
    """The last three of a refinement. Results on them are smooth in the material values and the light."""

    bench: Bench
    model: Model
    levels: tuple[int, ...]
    meshes: tuple[Mesh, ...]

    @classmethod
    def of(cls, bench: Bench, refinement: Refinement) -> "Meshes":
        levels = tuple(result.level for result in refinement.results[-3:])
        return cls(bench, refinement.model, levels, tuple(map(refinement.model.mesher.mesh, levels)))

    def each(self, changes: Mapping[str, Any], measure: Callable[[Network], Floats], part: slice) -> list[Floats]:
        """What `measure` gives on each of some of the meshes."""
        model = self.bench.model(self.model.design.replace(changes), like=self.model)
        return [measure(Meshed.of(model, mesh).network()) for mesh in self.meshes[part]]


def at_temperature(design: Design, kelvin: float) -> dict[str, Any]:
    return {"mount.sink_temperature" if design.mount else "cell.temperature": f"{kelvin!r} K"}


def temperature_of(design: Design) -> float:
    return float(design.mount.sink_temperature if design.mount else design.cell.temperature)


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
