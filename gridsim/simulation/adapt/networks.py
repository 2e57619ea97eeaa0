"""The coarse and the fine network of one triangulation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.network import Network, connect
from gridsim.circuit.solver.curve import Curve
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.mesh.mesher import Nesting, subdivide
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.adapt.reuse import Reuse
from gridsim.simulation.assembly.compiler import ElementShares
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.device.curve_range import curve_span, require_ascending
from gridsim.simulation.estimate.check import ENDS, Station
from gridsim.simulation.estimate.law_limits import has_limits
from gridsim.simulation.thermal.steady import SteadySolution

On = TypeVar("On", bound=Discretised, covariant=True)
Traced = TypeVar("Traced", bound=Discretised)

_FLANK_SAMPLES = 101
# The solver's error in the power is its energy, which need only fall in proportion to the tolerance. That is used above
# this many unknowns.
_SHARE_OF_HEAT = 5e-3
_LARGE = 70_000


@dataclass(frozen=True)
class Coarse(Generic[On]):
    """The network that gives the shape of the curve. On tiles it is the only one."""

    meshed: On
    network: Network
    steady: SteadySolution | None
    """With a mount, the steady state at the operating point. Both networks have its temperature."""
    curve: Curve
    solutions: Mapping[Station, Adjoint]
    solver: NetworkSolver
    """It solves nothing more, but lends its matrices and its essential basis to others."""

    @property
    def temperature_field(self) -> Profile | None:
        return self.steady.temperature_field if self.steady else None


@dataclass(frozen=True)
class Fine:
    """The network whose elements are the coarse ones halved, which gives the key points."""

    meshed: Meshed
    nesting: Nesting
    network: Network
    shares: ElementShares

    def hints(self, coarse: Network, solution: Adjoint) -> list[Floats]:
        """Return the unknowns and du/dV that interpolate a solution of the `coarse` network."""

        def prolonged(values: Floats) -> Floats:
            by_sheet = (np.nan_to_num(values[coarse.nodes.of(sheet)]) for sheet in coarse.nodes.sheets)
            return np.concatenate([self.nesting.prolongation @ own if own.size > 1 else own for own in by_sheet])

        unknowns = self.network.unknowns_of(prolonged(solution.potentials), solution.voltage)
        return [unknowns, self.network.unknowns_of(prolonged(solution.response), 1.0)]


def trace(
    meshed: Traced,
    network: Network,
    steady: SteadySolution | None,
    accuracy: float,
    basis: Floats | None,
    on_point: Callable[[], None],
) -> Coarse[Traced]:
    """Solve the coarse network along its curve, and keep its solution at each station."""
    span = curve_span(meshed.device)
    solver = NetworkSolver(network, accuracy, basis=basis)
    curve = solver.curve(span, on_point=on_point)
    require_ascending(span[0], span[1] if len(span) > 1 else curve.v_oc)
    voltages = {Station.SHORT_CIRCUIT: 0.0}
    if curve.p_mp > 0:
        voltages = {
            Station.MAXIMUM_POWER: curve.near_mp,
            Station.FLANK: _flank_voltage(curve),
            Station.OPEN_CIRCUIT: curve.v_oc,
            **voltages,
        }
    voltages |= {end: voltage for end, voltage in zip(ENDS, span, strict=False) if not 0 <= voltage <= curve.v_oc}
    solutions = {
        station: Adjoint.at(solver, voltage, thorough=station.needs_potentials or has_limits(meshed.device))
        for station, voltage in voltages.items()
    }
    return Coarse(meshed, network, steady, curve, solutions, solver.relit(network))


def _flank_voltage(curve: Curve) -> float:
    voltages = np.linspace(curve.v_oc, curve.v_mp, _FLANK_SAMPLES)
    return float(np.interp(curve.p_mp / curve.v_mp / 2, curve.interpolant.current(voltages), voltages))


def assemble_fine(
    family: MeshFamily, coarse: Meshed, temperature_field: Profile | None, accuracy: float, reuse: Reuse
) -> tuple[Fine, NetworkSolver]:
    """Return the fine network, and a solver for it that has solved nothing yet."""
    mesh, nesting = reuse.subdivided if reuse.subdivided and coarse.mesh is reuse.mesh else subdivide(coarse.mesh)
    meshed = family.on(mesh)
    circuit, shares = meshed.assembly(temperature_field)
    network = connect(circuit)
    share = _SHARE_OF_HEAT if network.unknowns > _LARGE and meshed.device.delivers_power else 0.0
    return Fine(meshed, nesting, network, shares), NetworkSolver(network, accuracy, has_hints=True, least_share=share)
