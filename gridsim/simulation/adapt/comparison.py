"""The coarse and the fine network of one triangulation, solved side by side to find the fine one's error. Internal."""

import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property, partial
from threading import Lock

import numpy as np

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.base.memory import return_freed_memory
from gridsim.base.threads import side_by_side
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.flows import joule_heat
from gridsim.circuit.network import Network, connect
from gridsim.circuit.solver.curve import maximum_power_near
from gridsim.circuit.solver.point import Point
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.solver.trace import Trace
from gridsim.mesh.mesher import Nesting
from gridsim.simulation.adapt.marking import Indicators
from gridsim.simulation.adapt.mesh_needs import error_margin
from gridsim.simulation.assembly.compiler import ElementShares
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.estimate.mesh_error import MeshError, mesh_error
from gridsim.simulation.estimate.solution import Solution
from gridsim.simulation.estimate.unresolved import UnresolvedCurrent, UnresolvedEstimator

_SCREENING_MARGIN = 3.0
_LEAST_MISSED = 0.005
# A mesh is taken to miss this fraction of the heat of currents for which it has not been checked.
_MISSED_ELSEWHERE = 0.2
# The solver's error in the power is its energy, which need only fall in proportion to the tolerance. That is used above
# this many coarse unknowns.
_SHARE_OF_HEAT, _LARGE = 5e-3, 20_000
# Above this many coarse unknowns, memory is saved at a small cost in time.
_MEMORY_MATTERS = 100_000
# Such a coarse network is dear to solve again. Within this fraction of its voltage, one Newton step finds the maximum
# power to about 1e-8.
_NEAR_MAXIMUM = 5e-4


@dataclass(frozen=True)
class MeshPair:
    """The fine mesh is made when it is first needed, so that a second core can make it."""

    coarse: Meshed
    subdivide: Callable[[], tuple[Meshed, Nesting]]
    querying: AbstractContextManager[object] = field(default_factory=Lock)
    """A thread holds this while it samples the design, because both meshes query the same shapely geometries."""

    @cached_property
    def _subdivided(self) -> tuple[Meshed, Nesting]:
        return self.subdivide()

    @property
    def fine(self) -> Meshed:
        return self._subdivided[0]

    @property
    def nesting(self) -> Nesting:
        return self._subdivided[1]


@dataclass(frozen=True)
class Check:
    """The fine network at one voltage, with the errors [A] of its current."""

    point: Point
    adjoint: Adjoint
    of_mesh: MeshError
    of_fields: UnresolvedCurrent | None
    """The errors within the fine elements, if the cell has maps."""
    resistive_current: float
    coarse_potentials: Floats

    @property
    def correction(self) -> float:
        return sum(self.of_mesh.expected.values())

    @property
    def uncertainty(self) -> float:
        return self.of_mesh.uncertainty + (self.of_fields.total if self.of_fields else 0.0)

    def indicators(self, nesting: Nesting, allowed: float) -> Indicators:
        """Return the errors on the coarse mesh, in units of the `allowed` error [A]."""
        errors, smooth = self.of_mesh, self.of_mesh.smooth
        if fields := self.of_fields:
            of_positions = np.abs(fields.of_positions)
            of_positions *= 2 * abs(fields.of_positions.sum()) / (of_positions.sum() or 1)
            smooth = smooth + sum_by_index(nesting.parents, fields.bound + of_positions, smooth.size)
        return Indicators(*(each / allowed for each in (smooth, errors.singular, errors.of_joints, errors.surplus)))


@dataclass(frozen=True)
class Comparison:
    meshes: MeshPair
    trace: Trace
    """The coarse network."""
    temperature_field: Profile | None
    _coarse_points: dict[tuple[float, bool], tuple[Point, Adjoint]] = field(default_factory=dict)
    """The points that are kept of a huge coarse network, whose solver is freed."""
    _latest_coarse: dict[tuple[float, bool], tuple[Point, Adjoint]] = field(default_factory=dict)
    _fine_points: dict[float, Point] = field(default_factory=dict)
    _ahead: dict[float, tuple[Point, Adjoint]] = field(default_factory=dict)

    @property
    def coarse(self) -> NetworkSolver:
        return self.trace.solver

    @property
    def _is_huge(self) -> bool:
        return self.trace.network.unknowns > _MEMORY_MATTERS

    @cached_property
    def _assembled(self) -> tuple[Network, ElementShares]:
        with self.meshes.querying:
            circuit, shares = self.meshes.fine.assembly(self.temperature_field)
        if self._is_huge:
            self.meshes.fine.mesh.forget_assembly()
        return connect(circuit), shares

    @property
    def network(self) -> Network:
        return self._assembled[0]

    @cached_property
    def fine(self) -> NetworkSolver:
        share = (
            _SHARE_OF_HEAT if self.trace.network.unknowns > _LARGE and self.meshes.fine.device.delivers_power else 0.0
        )
        return NetworkSolver(self.network, self.trace.accuracy, has_hints=True, least_share=share)

    @cached_property
    def _fields(self) -> UnresolvedEstimator | None:
        meshed = self.meshes.fine
        return UnresolvedEstimator(meshed, self.network, self.temperature_field) if meshed.device.rasters else None

    def prepare(self, solve_coarse: Callable[[], Mapping[float, bool]], spends_memory: bool) -> None:
        """Set up the fine network on a second core, while the first calls `solve_coarse`.

        That function returns the voltages at which the two networks may be compared, and whether thoroughly. Unless
        `spends_memory` is true, a huge fine network's hierarchy waits for the memory of the coarse one.
        """
        if not self._is_huge:
            side_by_side(solve_coarse, lambda: self.fine.set_up())
            return

        def keep_points() -> None:
            for request in solve_coarse().items():
                self._coarse_points[request] = self._solve_coarse(*request)

        side_by_side(keep_points, lambda: self.fine.set_up() if spends_memory else self.fine)
        self.coarse.forget()
        self.meshes.coarse.mesh.forget_assembly()
        self._latest_coarse.clear()
        return_freed_memory()
        self.fine.set_up()
        return_freed_memory()

    def check(self, voltage: float, is_maximum: bool = False, meanwhile: Callable[[], object] | None = None) -> Check:
        """Solve both networks at a voltage or, with `is_maximum`, at the fine one's maximum power point near it.

        A second core calls `meanwhile` while the errors are estimated. That function may solve the fine network.
        """
        coarse = self._coarse_at(voltage)
        solved = self._ahead.pop(voltage, None)
        point, adjoint = solved or self._solve_thoroughly(coarse.adjoint, is_maximum)
        if point.voltage != voltage:
            coarse = self._coarse_at(point.voltage)
        estimate = partial(self._estimate, coarse, point, adjoint)
        return side_by_side(estimate, meanwhile) if meanwhile else estimate()

    def _solve_thoroughly(self, coarse: Adjoint, is_maximum: bool = False) -> tuple[Point, Adjoint]:
        point = self.fine.solve(coarse.voltage, thorough=True, hints=self.hints(coarse))
        step = maximum_power_near(point)[0] - point.voltage if is_maximum else 0.0
        if is_maximum and not (self._is_huge and abs(step) < _NEAR_MAXIMUM * point.voltage):
            point = self.fine.maximum_power(point)
        if self._is_huge:
            return_freed_memory()
        return point, Adjoint.at(self.fine, point.voltage, is_rough=True)

    def _estimate(self, coarse: Solution, point: Point, adjoint: Adjoint) -> Check:
        fine = Solution(self.meshes.fine.mesh, self.network, adjoint, point.current)
        margin = error_margin(self.meshes.fine.device, self.network.unknowns)
        of_mesh = mesh_error(
            coarse, fine, self._assembled[1], self.meshes.nesting, self.fine.accuracy.voltage_scale, margin
        )
        with self.meshes.querying if self.meshes.fine.device.rasters else nullcontext():
            of_fields = self._fields.at(adjoint) if self._fields else None
        resistive_current = _resistive_current(coarse.network, coarse.adjoint)
        return Check(point, adjoint, of_mesh, of_fields, resistive_current, coarse.adjoint.potentials)

    def solve_ahead(self, voltage: float) -> None:
        """Make the solves that a later `check` at this voltage needs."""
        self._ahead[voltage] = self._solve_thoroughly(self._solve_coarse(voltage)[1])

    def solve_fine(self, voltage: float) -> Point:
        """Return the fine network's current alone, which costs less than a `check`."""
        if voltage not in self._fine_points:
            hints = self.hints(self._solve_coarse(voltage, thorough=False)[1])
            self._fine_points[voltage] = self.fine.solve(voltage, hints=hints)
        return self._fine_points[voltage]

    def hints(self, coarse: Adjoint) -> list[Floats]:
        return [self._prolonged(coarse.potentials, coarse.voltage), self._prolonged(coarse.response, 1.0)]

    def screen(self, voltage: float, best: Check) -> tuple[Point, float]:
        """Solve only the coarse network. Return its point, and a generous estimate of its error [A].

        The current that the resistors cost is at most sqrt(E E*), where E is their heat and E* is that of the adjoint.
        The mesh is taken to miss a few times as much of each as it does at the `best` point, which has been checked.
        That check says nothing about currents that take other paths, as from a spot into the dark at open circuit.
        """
        point, adjoint = self._solve_coarse(voltage, thorough=False)
        network = self.trace.network
        missed = (abs(best.of_mesh.change) + best.uncertainty) / max(best.resistive_current, 1e-300)
        missed_heats = (
            max(missed, _LEAST_MISSED) * _heat(network, each)
            + _MISSED_ELSEWHERE * _heat_elsewhere(network, each, best.coarse_potentials)
            for each in (adjoint.potentials, adjoint.response)
        )
        return point, _SCREENING_MARGIN * math.sqrt(math.prod(missed_heats))

    def coarse_potentials(self, voltage: float) -> Floats:
        return self._solve_coarse(voltage)[1].potentials

    def _solve_coarse(self, voltage: float, thorough: bool = True) -> tuple[Point, Adjoint]:
        known = self._coarse_points | self._latest_coarse
        if solved := self._coarse_points.get((voltage, True)) or known.get((voltage, thorough)):
            return solved
        point = self.coarse.solve(voltage, thorough, self._kept_start(voltage))
        solved = point, Adjoint.at(self.coarse, voltage, is_rough=True)
        self._latest_coarse.clear()
        self._latest_coarse[voltage, thorough] = solved
        return solved

    def _kept_start(self, voltage: float) -> list[Floats]:
        """Return the unknowns and du/dV of a kept point near this voltage, if there is one."""
        for _, kept in self._coarse_points.values():
            if abs(kept.voltage - voltage) < self.coarse.accuracy.voltage_scale / 2:
                unknowns_of = self.trace.network.unknowns_of
                return [unknowns_of(kept.potentials, kept.voltage), unknowns_of(kept.response, 1.0)]
        return []

    def _coarse_at(self, voltage: float) -> Solution:
        point, adjoint = self._solve_coarse(voltage)
        return Solution(self.meshes.coarse.mesh, self.trace.network, adjoint, point.current)

    def _prolonged(self, potentials: Floats, voltage: float) -> Floats:
        """Return the fine network's unknowns that interpolate the coarse one's potentials."""
        nodes, matrix = self.coarse.equations.network.nodes, self.meshes.nesting.prolongation
        by_sheet = (np.nan_to_num(potentials[nodes.of(sheet)]) for sheet in nodes.sheets)
        on_fine = np.concatenate([matrix @ values if values.size > 1 else values for values in by_sheet])
        return self.network.unknowns_of(on_fine, voltage)


def _heat(network: Network, potentials: Floats) -> float:
    return abs(float(sum(joule_heat(group, potentials).sum() for group in network.resistors)))


def _heat_elsewhere(network: Network, potentials: Floats, known: Floats) -> float:
    """Return the least heat [W] that remains when any multiple of the `known` potentials is taken away."""
    own = shared = of_known = 0.0
    for group in network.resistors:
        drops = potentials[group.start] - potentials[group.end]
        known_drops = known[group.start] - known[group.end]
        own += float(group.conductance @ drops**2)
        shared += float(group.conductance @ (drops * known_drops))
        of_known += float(group.conductance @ known_drops**2)
    return max(own - shared**2 / (of_known or math.inf), 0.0)


def _resistive_current(network: Network, adjoint: Adjoint) -> float:
    return math.sqrt(_heat(network, adjoint.potentials) * _heat(network, adjoint.response))
