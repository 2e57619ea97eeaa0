"""The state that a result keeps in order to compute maps and sensitivities later. Internal."""

from dataclasses import dataclass

from gridsim.base.arrays import Floats
from gridsim.base.limits import Options
from gridsim.base.threads import one_blas_thread, side_by_side
from gridsim.cell.fields.profile import Profile
from gridsim.cell.geometry.layout import Layout
from gridsim.circuit.network import Network
from gridsim.circuit.solver.trace import Trace
from gridsim.design.design import Design, source_of
from gridsim.mesh.facets import Facets
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.results.maps import Maps, make_maps
from gridsim.simulation.results.sensitivities import Sensitivities, sensitivities
from gridsim.simulation.thermal.response import Surface
from gridsim.simulation.thermal.steady_curve import steady_at

_MAP_ACCURACY = 1e-5
_CHEAP_UNKNOWNS = 25_000
# A plot of voids, a shadow or a map has this many steps of the triangulation across the cell.
_FINE_STEPS = 50
_MOST_FINE_UNKNOWNS = 300_000


@dataclass(frozen=True)
class Solved:
    family: MeshFamily
    temperature_field: Profile | None
    """The temperature at the operating point, if the cell has a mount."""

    @property
    def design(self) -> Design:
        return self.family.device.design

    @property
    def layout(self) -> Layout:
        return self.family.device.layout

    @property
    def families(self) -> list[MeshFamily]:
        return [self.family]

    @property
    def options(self) -> Options:
        return Options(self.family.tolerance, self.family.max_unknowns, self.family.max_shapes)

    @property
    def heats_with_voltage(self) -> bool:
        mount = self.design.mount
        return bool(mount and mount.heat is None and mount.sweep == "steady")

    def surface_at(self, voltage: float) -> Surface:
        family = self.family
        with one_blas_thread(), source_of(self.design).locating():
            accuracy = 10 * _MAP_ACCURACY
            return steady_at(family.meshed(COARSE), voltage, family.tolerance, accuracy, family.max_unknowns).surface

    def maps(self, voltage: float, is_operating_point: bool = False, is_small: bool = False) -> Maps:
        """`is_small` says that the maps will be shown small, so that they need no finer mesh than the solve."""
        is_heated = self.heats_with_voltage and not is_operating_point
        temperature_field = self.surface_at(voltage).profile if is_heated else self.temperature_field
        with one_blas_thread(), source_of(self.design).locating():
            meshed = self.family.meshed(FINE) if is_small else meshed_for_maps(self.family)
            facets = Facets.of(meshed.linear.mesh)
            solved = side_by_side(lambda: _solve(meshed, temperature_field, voltage), facets.projection.prepare)
            return make_maps(meshed, *solved, temperature_field, facets)

    def sensitivities(self, v_mp: float) -> Sensitivities:
        with one_blas_thread(), source_of(self.design).locating():
            return sensitivities(self.family, self.temperature_field, v_mp)


def _solve(meshed: Meshed, temperature_field: Profile | None, voltage: float) -> tuple[Network, Floats]:
    trace = Trace(meshed.network(temperature_field), _MAP_ACCURACY)
    return trace.network, trace.potentials(voltage)


def meshed_for_maps(family: MeshFamily) -> Meshed:
    """Return a mesh for plots.

    A mesh that is adequate for the power may be too coarse to plot, and a finer one costs little.
    """
    device, most = family.device, min(_MOST_FINE_UNKNOWNS, family.max_unknowns)
    if device.voids.all or device.materials.patches.items or device.design.light.shadow:
        finer = (family.with_steps_below(device.layout.size.max() / steps) for steps in (_FINE_STEPS, _FINE_STEPS / 2))
        family = next((each for each in finer if each.mesher.unknowns(FINE) <= most), family)
    level = FINE
    while family.mesher.unknowns(level + 1) <= min(_CHEAP_UNKNOWNS, most):
        level += 1
    return family.meshed(level)
