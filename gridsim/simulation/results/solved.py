"""The state that a result keeps in order to compute maps and sensitivities later."""

from dataclasses import dataclass, field

from gridsim.base.threads import one_blas_thread
from gridsim.cell.fields.profile import Profile
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.voids.voids import Voids
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.simulation.adapt.family import Family
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.adapt.overload import state_at
from gridsim.simulation.adapt.tile_family import TileFamily
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.results.carrier_figures import WaferSection, has_wafer_section, wafer_section
from gridsim.simulation.results.maps import Maps, make_maps
from gridsim.simulation.results.pixels import Pixels
from gridsim.simulation.results.sensitivities import Sensitivities, sensitivities
from gridsim.simulation.results.source import Source
from gridsim.simulation.results.tile_maps import tile_maps
from gridsim.simulation.thermal.coupling import steady_at
from gridsim.simulation.thermal.response import Surface

_MAP_ACCURACY = 1e-5
_CHEAP_UNKNOWNS = 25_000
# A plot of voids, a shadow or a map has this many steps of the triangulation across the cell.
_FINE_STEPS = 50
_MOST_FINE_UNKNOWNS = 300_000


@dataclass(frozen=True)
class Solved(Source):
    family: Family
    temperature_field: Profile | None
    """The temperature at the operating point, if the cell has a mount."""
    stated: Design | None = field(default=None, kw_only=True)
    """The user's design, if the family's has gained a key."""

    @property
    def design(self) -> Design:
        return self.stated or self.family.device.design

    @property
    def layout(self) -> Layout:
        return self.family.device.layout

    @property
    def families(self) -> list[Family]:
        return [self.family]

    @property
    def voids(self) -> Voids | None:
        return self.family.device.voids.shown

    @property
    def heats_with_voltage(self) -> bool:
        mount = self.design.mount
        return bool(mount and mount.heat is None and mount.sweep == "steady")

    def surface_at(self, voltage: float) -> Surface:
        family = self.family
        assert isinstance(family, MeshFamily)
        with one_blas_thread(), source_of(self.design).locating():
            accuracy = 10 * _MAP_ACCURACY
            return steady_at(family.meshed(COARSE), voltage, family.tolerance, accuracy, family.max_unknowns).surface

    def maps(self, voltage: float, cell: int | None = None, is_usual: bool = False, is_small: bool = False) -> Maps:
        """`is_small` says that the maps will be shown small, so that they need no finer mesh than the solve."""
        if cell is not None:
            raise DesignError("only a design with a `receiver` has numbered cells", ("cell",))
        is_heated = self.heats_with_voltage and not is_usual
        temperature_field = self.surface_at(voltage).profile if is_heated else self.temperature_field
        with one_blas_thread(), source_of(self.design).locating():
            if isinstance(self.family, TileFamily):
                pixels = Pixels.of(self.family.whole(), is_rough=is_small)
                return tile_maps(pixels, NetworkSolver(pixels.network, _MAP_ACCURACY).potentials(voltage))
            meshed = self.family.meshed(FINE) if is_small else meshed_for_maps(self.family)
            network = meshed.network(temperature_field)
            potentials = NetworkSolver(network, _MAP_ACCURACY).potentials(voltage)
            return make_maps(meshed, network, potentials, temperature_field)

    @property
    def has_wafer_section(self) -> bool:
        return has_wafer_section(self.family.device)

    def wafer_section(self, voltage: float) -> WaferSection:
        with one_blas_thread():
            return wafer_section(self.family.device, voltage)

    def sensitivities(self, v_mp: float) -> Sensitivities:
        if not v_mp:
            raise DesignError("a cell that gives no power has no sensitivities", ("light",))
        with one_blas_thread(), source_of(self.design).locating():
            return sensitivities(self.family, self.temperature_field, v_mp)


@dataclass(frozen=True)
class SolvedAtPeak(Solved):
    def sensitivities(self, v_mp: float) -> Sensitivities:
        reason = "a cell whose tunnel junction reaches its peak has no sensitivities"
        raise DesignError(reason, self.design.subcells[0].key[:1])


@dataclass(frozen=True)
class SolvedPastPeak(SolvedAtPeak):
    scan: tuple[int, tuple[float, float]]
    """The level of the mesh that was scanned, and the voltages at which the scan started and ended."""

    def maps(self, voltage: float, cell: int | None = None, is_usual: bool = False, is_small: bool = False) -> Maps:
        if cell is not None or not isinstance(self.family, MeshFamily):
            return super().maps(voltage, cell, is_usual, is_small)
        level, ends = self.scan
        with one_blas_thread(), source_of(self.design).locating():
            meshed = self.family.meshed(level).linear
            network = meshed.network()
            return make_maps(meshed, network, state_at(network, voltage, ends), None)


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
