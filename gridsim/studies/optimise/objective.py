"""What is maximised: the power, or its weighted mean over several lights."""

from dataclasses import dataclass

from gridsim.base.extrapolation import extrapolate
from gridsim.base.threads import one_blas_thread
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError, format_key
from gridsim.simulation.api import solve_design
from gridsim.simulation.mesh_family import MeshFamily, mesh_family
from gridsim.simulation.refinement import mount_temperature, with_features
from gridsim.simulation.result import Result

_QUICK_ACCURACY = 1e-3  # of the potentials and the voltage; the power's error is its square


@dataclass(frozen=True)
class Solution:
    """A design, solved afresh and to the tolerance."""

    label: str
    design: Design
    results: list[Result]
    """One for each light."""
    power: float

    @property
    def converged(self) -> bool:
        return all(result.converged for result in self.results)


@dataclass(frozen=True)
class Objective:
    tolerance: float
    max_unknowns: int
    max_shapes: int

    def lit(self, design: Design) -> list[tuple[float, Design]]:
        """Under each light, with weights that add up to one."""
        lights, cases = design.optimize.lights, []
        for index, light in enumerate(lights):
            try:
                cases.append((light.weight / sum(each.weight for each in lights), design.replace(light.set)))
            except DesignError as error:
                reason = f"{format_key(error.key)}: {error.reason}"
                raise source_of(design).locate(DesignError(reason, ("optimize", "lights", index, "set"))) from None
        return cases or [(1.0, design)]

    def family(self, design: Design) -> MeshFamily:
        return mesh_family(design, self.max_unknowns, self.max_shapes)

    def estimate(self, design: Design, family: MeshFamily, is_fine: bool = False) -> float:
        """From two meshes, at the maximum power point alone. `family` is that of the design as it stands."""
        return sum(
            weight * self._power(family if lit is design else self.family(lit), is_fine)
            for weight, lit in self.lit(design)
        )

    def _power(self, family: MeshFamily, is_fine: bool) -> float:
        family.require_first_meshes()
        family = with_features(family)
        levels, temperature_field = (
            family.mesher.first_levels[is_fine : is_fine + 2],
            mount_temperature(family, self.max_unknowns),
        )
        voltage, powers = None, []
        with one_blas_thread():
            for level in levels:
                point = NetworkSolver(family.discretise(level, temperature_field)[1], _QUICK_ACCURACY).maximum_power(
                    voltage
                )
                voltage = point.voltage
                powers.append(point.voltage * point.current)
        return extrapolate(levels, powers)

    def solve(self, label: str, design: Design) -> Solution:
        weights, designs = zip(*self.lit(design), strict=True)
        results = [
            solve_design(lit, self.tolerance, self.max_unknowns, self.max_shapes, lambda message: None)
            for lit in designs
        ]
        return Solution(
            label, design, results, sum(weight * result.p_mp for weight, result in zip(weights, results, strict=True))
        )
