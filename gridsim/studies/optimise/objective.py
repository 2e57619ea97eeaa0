"""The optimiser's objective, which is the maximum power or its weighted mean over several lights."""

from dataclasses import dataclass

from gridsim.base.limits import Options
from gridsim.base.threads import one_blas_thread
from gridsim.circuit.solver.curve import maximum_power_near
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError, format_key
from gridsim.mesh.mesher import FINE
from gridsim.simulation.api import solve_design
from gridsim.simulation.device import Device, build_device
from gridsim.simulation.mesh_family import MeshFamily, mesh_family
from gridsim.simulation.refinement import mount_temperature, refine, with_resolved_features
from gridsim.simulation.result import Result

# This is the relative accuracy of the potentials and the voltage. The error of the maximum power is its square.
_SEARCH_ACCURACY = 1e-3
_FINAL_TOLERANCE = 5e-4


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
        """Estimate the objective [W] from the maximum power on the first fine mesh.

        `family` belongs to `design` itself. With `is_fine`, the mesh is refined until close rivals can be told apart.
        """
        return sum(
            weight * self._power(family if illuminated is design else self.family(illuminated), is_fine)
            for weight, illuminated in self.under_each_light(design)
        )

    def _power(self, family: MeshFamily, is_fine: bool) -> float:
        if is_fine:
            return refine(family, min(self.tolerance, _FINAL_TOLERANCE), lambda message: None).key_points.p_mp
        family.require_first_meshes()
        family = with_resolved_features(family)
        temperature_field = mount_temperature(family)
        with one_blas_thread():
            point = NetworkSolver(family.meshed(FINE).network(temperature_field), _SEARCH_ACCURACY).maximum_power()
        return maximum_power_near(point)[1]

    def solve(self, label: str, design: Design) -> Solution:
        weights, designs = zip(*self.under_each_light(design), strict=True)
        results = [
            solve_design(illuminated, self.tolerance, self.max_unknowns, self.max_shapes, lambda message: None)
            for illuminated in designs
        ]
        return Solution(
            label, design, results, sum(weight * result.p_mp for weight, result in zip(weights, results, strict=True))
        )
