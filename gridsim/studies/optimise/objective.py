"""The optimiser's objective, which is the maximum power or its weighted mean over several lights."""

from dataclasses import dataclass

from gridsim.base.extrapolation import extrapolate
from gridsim.base.limits import Options
from gridsim.base.threads import one_blas_thread
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError, format_key
from gridsim.simulation.api import solve_design
from gridsim.simulation.device import Device, build_device
from gridsim.simulation.mesh_family import MeshFamily, mesh_family
from gridsim.simulation.refinement import mount_temperature, with_resolved_features
from gridsim.simulation.result import Result

# This is the relative accuracy of the potentials and the voltage. The error of the maximum power is its square.
_SEARCH_ACCURACY = 1e-3


@dataclass(frozen=True)
class Solution:
    """A design that has been solved to the full tolerance, with one result for each light and their mean power [W]."""

    label: str
    design: Design
    results: list[Result]
    power: float

    @property
    def converged(self) -> bool:
        return all(result.converged for result in self.results)


class Objective(Options):
    """The solver's options, with the methods that evaluate a design under them."""

    __slots__ = ()

    def under_each_light(self, design: Design) -> list[tuple[float, Design]]:
        """Return the weight and the design for each light. The weights add up to one."""
        lights, cases = design.optimize.lights, []
        for index, light in enumerate(lights):
            try:
                cases.append((light.weight / sum(each.weight for each in lights), design.replace(light.set)))
            except DesignError as error:
                reason = f"{format_key(error.key)}: {error.reason}"
                raise source_of(design).locate(DesignError(reason, ("optimize", "lights", index, "set"))) from None
        return cases or [(1.0, design)]

    def device(self, design: Design) -> Device:
        return build_device(design, self.max_unknowns, self.max_shapes)

    def family(self, design: Design) -> MeshFamily:
        return mesh_family(design, self.max_unknowns, self.max_shapes)

    def estimate(self, design: Design, family: MeshFamily, is_fine: bool = False) -> float:
        """Estimate the objective [W] by Richardson extrapolation of the maximum power on two meshes.

        `family` belongs to `design` itself. With `is_fine`, both meshes are one level finer.
        """
        return sum(
            weight * self._power(family if illuminated is design else self.family(illuminated), is_fine)
            for weight, illuminated in self.under_each_light(design)
        )

    def _power(self, family: MeshFamily, is_fine: bool) -> float:
        family.require_first_meshes()
        family = with_resolved_features(family)
        levels = family.mesher.first_levels[is_fine : is_fine + 2]
        temperature_field = mount_temperature(family, self.max_unknowns)
        voltage, powers = None, []
        with one_blas_thread():
            for level in levels:
                network = family.meshed(level).network(temperature_field)
                point = NetworkSolver(network, _SEARCH_ACCURACY).maximum_power(voltage)
                voltage = point.voltage
                powers.append(point.voltage * point.current)
        return extrapolate(levels, powers)

    def solve(self, label: str, design: Design) -> Solution:
        weights, designs = zip(*self.under_each_light(design), strict=True)
        results = [
            solve_design(illuminated, self.tolerance, self.max_unknowns, self.max_shapes, lambda message: None)
            for illuminated in designs
        ]
        return Solution(
            label, design, results, sum(weight * result.p_mp for weight, result in zip(weights, results, strict=True))
        )
