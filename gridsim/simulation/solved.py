"""The state that a result keeps in order to compute maps and sensitivities later. Internal."""

from dataclasses import dataclass, replace

from gridsim.base.threads import one_blas_thread
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.solver.trace import Trace
from gridsim.design.design import Design, source_of
from gridsim.simulation.analysis.maps import Maps, make_maps
from gridsim.simulation.analysis.sensitivities import Sensitivities, sensitivities
from gridsim.simulation.coupling.steady_curve import steady_at
from gridsim.simulation.mesh_family import MeshFamily
from gridsim.simulation.meshed import Meshed

_MAP_ACCURACY = 1e-5
_LEAST_MAP_UNKNOWNS = 20_000
# A plot of voids or of a map has this many intervals across the cell.
_FINE_INTERVALS = 260
_MOST_FINE_UNKNOWNS = 700_000


@dataclass(frozen=True)
class Solved:
    family: MeshFamily
    levels: tuple[int, int]
    """The last two mesh levels."""
    temperature_field: Profile | None
    """The temperature at the operating point, if the cell has a mount."""
    tolerance: float

    @property
    def design(self) -> Design:
        return self.family.device.design

    def maps(self, voltage: float, is_operating_point: bool = False) -> Maps:
        temperature_field, mount = self.temperature_field, self.design.mount
        with one_blas_thread(), source_of(self.design).locating():
            if mount and mount.heat is None and mount.sweep == "steady" and not is_operating_point:
                meshed = self.family.meshed(self.levels[1])
                temperature_field = steady_at(
                    meshed, voltage, self.tolerance, 10 * _MAP_ACCURACY, self.family.max_unknowns
                ).surface.profile
            meshed = meshed_for_maps(self.family, self.levels[1])
            trace = Trace(meshed.network(temperature_field), _MAP_ACCURACY)
            return make_maps(meshed, trace.network, trace.potentials(voltage), temperature_field)

    def sensitivities(self, v_mp: float) -> Sensitivities:
        with one_blas_thread(), source_of(self.design).locating():
            return sensitivities(self.family, self.levels, self.temperature_field, v_mp)


def meshed_for_maps(family: MeshFamily, level: int) -> Meshed:
    """Return a mesh for plots.

    A mesh that is adequate for the power may be too coarse to plot, and a finer one costs little.
    """
    device = family.device
    if device.voids.all or device.materials.patches.items:
        size = device.layout.size.max()
        for intervals in (_FINE_INTERVALS, _FINE_INTERVALS / 2):
            finer = replace(family, widest=level * size / intervals)
            if finer.mesher.unknowns(level) <= min(_MOST_FINE_UNKNOWNS, family.max_unknowns):
                return finer.meshed(level)
    while level < 100 and family.mesher.unknowns(level + 1) <= _LEAST_MAP_UNKNOWNS:
        level += 1
    return family.meshed(level)
