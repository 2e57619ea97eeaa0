"""The export of a design to SPICE: the choice of its mesh and of the voltages of its DC analysis."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import methodcaller

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.base.progress import Progress
from gridsim.base.threads import one_blas_thread
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.network import Network
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.spice.check import Comparison, compare, compare_scan, spice_weaknesses
from gridsim.circuit.spice.elements import SpiceCircuit
from gridsim.circuit.spice.netlist import DcSweep, netlist_lines
from gridsim.circuit.spice.ngspice import SpiceRun
from gridsim.design.design import source_of
from gridsim.errors import DesignError, SolveError
from gridsim.mesh.first_mesh import NO_NEEDS
from gridsim.mesh.mesher import Mesher
from gridsim.mesh.partition_graph import too_many_unknowns
from gridsim.simulation.adapt.family import Family, family_of, meshes_for, options_of
from gridsim.simulation.adapt.loop import mount_temperature, refine, with_resolved_features
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.adapt.overload import with_knees
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.adapt.tile_family import TileFamily
from gridsim.simulation.adapt.tolerances import solver_accuracy
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.device.curve_range import curve_ends, curve_span, require_ascending
from gridsim.simulation.device.device import Device
from gridsim.simulation.device.diagnostics import warnings_on
from gridsim.simulation.estimate.law_limits import tunnel_load

# The coarse mesh is far more accurate than level 0, so it may exceed the wanted size by this factor.
_COARSE_SLACK = 1.25
# If ideal conductors leave less than this fraction of the unknowns, a finer mesh does not make up for them.
_LEAST_UNMERGED = 0.6
_OVERSHOOT = 1.15
# A network that misses the tolerance is refined again, aiming at this fraction of what would just do.
_TIGHTER = 0.7
DC_POINTS = 36


@dataclass(frozen=True)
class Export(DcSweep):
    """The circuit of a design, with what its netlist says about the mesh."""

    meshed: Discretised
    temperature_field: Profile | None
    is_past_peak: bool

    @property
    def suits_klu(self) -> bool:
        return self.circuit.suits_klu

    @property
    def device(self) -> Device:
        return self.meshed.device

    @property
    def is_on_two_scales(self) -> bool:
        return not isinstance(self.meshed, Meshed)

    @property
    def unknowns(self) -> int:
        return self.circuit.network.unknowns

    @property
    def warnings(self) -> tuple[str, ...]:
        return warnings_on(self.device)

    def weaknesses(self) -> Iterator[str]:
        yield from spice_weaknesses(self)
        if self.is_past_peak:
            yield "past a tunnel junction's peak there are several states, and ngspice may settle in another"

    def compare(self, run: SpiceRun) -> Comparison:
        return (compare_scan if self.is_past_peak else compare)(self, run)

    def netlist(self) -> Iterator[str]:
        design, copies = self.device.design, self.meshed.copies
        sites = list(self._sites())
        remarks = ["Nodes that ideal conductors join are one node. The sites' positions are at the end of this file."]
        if copies > 1:
            remarks.append(f"By symmetry, 1/{copies} of the cell is solved. Each element includes its mirror images.")
        if self.is_on_two_scales:
            remarks.append("Each stretch of a finger has two nodes in each sheet: one at the finger, one for its gaps.")
        if "T/K" in sites[0]:
            remarks.append("Each element's value, and each diode's IS and N, hold at the temperature of its own site.")
        name = design.name or design.kind
        return netlist_lines(self, name, remarks, iter(sites))

    def _sites(self) -> Iterator[str]:
        meshed = self.meshed
        materials = replace(self.device.materials, temperature_field=self.temperature_field)
        if isinstance(meshed, Meshed):
            yield from _site_lines("site", meshed.mesh.points, materials.over(meshed.mesh.mean_by_node).temperature)
            return
        for face, name in zip(range(len(meshed.sampling.faces)), ("site", "rear site"), strict=False):
            points = meshed.points(face)
            yield from _site_lines(name, points, materials.over(methodcaller("at", points)).temperature)


def _site_lines(name: str, points: Floats, temperatures: Value) -> Iterator[str]:
    yield f"{name} N x/mm y/mm" + " T/K" * np.ndim(temperatures)
    rows = np.column_stack([points * 1e3, *[temperatures] * np.ndim(temperatures)])
    for site, row in enumerate(rows.tolist()):
        yield f"{name} {site} " + " ".join(f"{value:z.9g}" for value in row)


def discretise(
    family: Family, unknowns: int | None, tolerance: float, progress: Progress
) -> tuple[Discretised, Network, Profile | None]:
    """Return the arguments of `export` for about this many `unknowns` or, if that is None, for the `tolerance`."""
    if unknowns is not None:
        if not 1 <= unknowns <= family.max_unknowns:
            raise DesignError(f"{unknowns:,} is outside the range of 1 to {family.max_unknowns:,}", ("unknowns",))
        if isinstance(family, TileFamily):
            # The tiles are far fewer than the coarsest mesh, and cannot be made fewer still.
            if family.method != "auto" or unknowns <= 2 * family.unknowns:
                return family.tiled, family.tiled.network(), None
            family = meshes_for(family.device, options_of(family))
        temperature_field = mount_temperature(family)
        return *discretise_to_size(family, unknowns, temperature_field), temperature_field
    aim = tolerance
    while True:
        refinement = refine(family, aim, progress)
        if failure := refinement.failure():
            raise SolveError(failure)
        meshed = refinement.fine.meshed
        network = meshed.network(refinement.temperature_field)
        excess = _power_error(network, refinement) / tolerance
        if excess <= 1:
            return meshed, network, refinement.temperature_field
        aim *= _TIGHTER / excess


def discretise_within_peaks(
    family: Family, unknowns: int | None, tolerance: float, progress: Progress
) -> tuple[Discretised, Network, Profile | None]:
    """As `discretise`, but a tunnel junction that would pass its peak is held there, as in a run."""
    found, device = discretise(family, unknowns, tolerance, progress), family.device
    if (held := with_knees(device.design)) and is_overloaded(device, found[1], (0.0, *curve_span(device))):
        return discretise(family_of(held, options_of(family), family), unknowns, tolerance, progress)
    return found


def _power_error(network: Network, refinement: Refinement) -> float:
    """Return the relative error of the network's own power, which lacks the corrections that a result has."""
    points = refinement.key_points
    if not points.p_mp:
        return 0.0
    with one_blas_thread():
        best = NetworkSolver(network, solver_accuracy(refinement.family)).maximum_power(points.v_mp)
    return abs(best.voltage * best.current / points.p_mp - 1) + refinement.errors["p_mp"]


def export(meshed: Discretised, network: Network, temperature_field: Profile | None = None) -> Export:
    device = meshed.device
    start, stop = curve_ends(device)
    with one_blas_thread():
        curve = NetworkSolver(network, 1e-4).curve(curve_span(device))
    stop = float(f"{curve.v_oc:.6g}") if stop is None else stop
    with source_of(device.design).locating():
        require_ascending(start, stop)
    wanted = device.design.curve
    voltages = np.linspace(start, stop, wanted.points if "points" in wanted.model_fields_set else DC_POINTS)
    current_scale = curve.i_sc or max(float(np.abs(curve.interpolant.currents).max()), device.ideal_cell.least_current)
    is_past_peak = is_overloaded(device, network, (start, stop))
    circuit = SpiceCircuit(network, float(device.materials.temperature), is_past_peak=is_past_peak)
    in_order = voltages if wanted.scan == "up" else voltages[::-1]
    return Export(circuit, in_order, current_scale, meshed, temperature_field, is_past_peak)


def is_overloaded(device: Device, network: Network, voltages: tuple[float, ...]) -> bool:
    models = device.materials.models
    if not models.tunnel_peaks:
        return False
    solver, limit = NetworkSolver(network, 1e-4), min(map(models.exact_load, models.tunnel_peaks))
    with one_blas_thread():
        return any(tunnel_load(device, network, solver.potentials(voltage)) > limit for voltage in voltages)


def discretise_to_size(
    family: MeshFamily, unknowns: int, temperature_field: Profile | None = None
) -> tuple[Meshed, Network]:
    """Return a mesh and a network with slightly more than `unknowns` unknowns.

    There are more if the layout needs them, and fewer if ideal conductors merge nodes.
    """
    if (least := family.mesher.unknowns(0)) > family.max_unknowns:
        with source_of(family.device.design).locating():
            raise too_many_unknowns(least, family.max_unknowns)
    target, family = float(unknowns), with_resolved_features(family)
    fewer = -1
    while True:
        sized, level = with_unknowns(family, target)
        meshed = sized.meshed(level)
        network = meshed.network(temperature_field)
        if not max(fewer, _LEAST_UNMERGED * unknowns) < network.unknowns < unknowns:
            return meshed, network
        target, fewer = max(target, sized.mesher.unknowns(level)) * 1.01 * unknowns / network.unknowns, network.unknowns


def with_unknowns(family: MeshFamily, unknowns: float) -> tuple[MeshFamily, int]:
    """Return a family and a mesh level with about this many unknowns, or with as few as the layout allows."""
    mesher, level = family.mesher, 0
    if mesher.unknowns(0) > unknowns:
        mesher = Mesher.of(mesher.partition, NO_NEEDS, mesher.full_sheets, family.max_unknowns)
    while mesher.unknowns(level + 1) <= unknowns * (_COARSE_SLACK if level == 0 else 1):
        level += 1
    while (present := mesher.unknowns(level)) < unknowns:
        edges = int(mesher.graded.triangulation.kinds.size * (unknowns / present - 1) / 4) + 1
        while (finer := mesher.with_longest_halved(edges)).unknowns(level) > _OVERSHOOT * unknowns and edges > 1:
            edges //= 2
        mesher = finer
    return replace(family, adapted=mesher), level
