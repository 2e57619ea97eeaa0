"""The solves of the fine network at the stations of the curve, and their comparison with the coarse one's."""

from dataclasses import dataclass

from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.adapt.networks import Coarse, Fine
from gridsim.simulation.estimate.bound import error_bound
from gridsim.simulation.estimate.check import ENDS, Check, Checks, Comparison, Station
from gridsim.simulation.estimate.mesh_error import mesh_error
from gridsim.simulation.estimate.solution import Solution
from gridsim.simulation.estimate.unresolved import UnresolvedEstimator

# The fine network is solved only where the error might be this fraction of its limit.
_WORTH_CHECKING = {Station.OPEN_CIRCUIT: 0.8, Station.SHORT_CIRCUIT: 0.8, Station.FLANK: 0.5}


@dataclass(frozen=True)
class Checker:
    coarse: Coarse
    fine: Fine
    solver: NetworkSolver
    """The fine network's."""
    of_maps: UnresolvedEstimator | None

    @classmethod
    def of(cls, coarse: Coarse, fine: Fine, solver: NetworkSolver) -> "Checker":
        if not fine.meshed.device.rasters:
            return cls(coarse, fine, solver, None)
        return cls(coarse, fine, solver, UnresolvedEstimator(fine.meshed, fine.network, coarse.temperature_field))

    def first(self) -> Checks:
        """Return the checks that most often fail: maximum power or, in the dark, the ends of the curve."""
        stations = [Station.MAXIMUM_POWER] if self.coarse.curve.p_mp > 0 else ENDS
        return {station: self._compared(station) for station in stations if station in self.coarse.solutions}

    def all(self, known: Checks, allowed: dict[str, float]) -> Checks:
        """Return the `known` checks with those of all other stations."""
        checks = dict(known)
        if best := known.get(Station.MAXIMUM_POWER):
            for station in (station for station in self.coarse.solutions if station not in known):
                checks[station] = self._bounded(station, best, allowed[station.result]) or self._compared(station)
        return checks

    def peak(self, checks: Checks) -> Adjoint | None:
        """Return the fine network at its own maximum power, or None in the dark."""
        best = checks.get(Station.MAXIMUM_POWER)
        if not (best and best.comparison):
            return None
        near = best.comparison.fine
        voltage = self.solver.maximum_power(near.point).voltage
        return near if voltage == near.voltage else Adjoint.at(self.solver, voltage)

    def _scale(self, station: Station) -> float:
        """Return the current [A] to which the error at a station is relative."""
        solutions = self.coarse.solutions
        point = solutions[station].point
        if station is Station.MAXIMUM_POWER:
            return point.current
        if station is Station.OPEN_CIRCUIT:
            return max(abs(point.slope * point.voltage), 1e-300)
        if station not in ENDS:
            return self.coarse.curve.i_sc
        at_ends = (abs(solutions[end].point.current) for end in ENDS if end in solutions)
        return max(self.coarse.curve.i_sc, self.coarse.meshed.device.ideal_cell.least_current, 1e-300, *at_ends)

    def _bounded(self, station: Station, best: Check, allowed: float) -> Check | None:
        """Return a check from the coarse network alone, if that is clearly accurate enough."""
        # No bound from the Joule heat covers the error that a map of the dark current makes in Voc.
        has_maps = self.coarse.meshed.device.materials.patches.has_maps
        if station in ENDS or (station is Station.OPEN_CIRCUIT and has_maps):
            return None
        solved, scale = self.coarse.solutions[station], self._scale(station)
        bound = error_bound(self.coarse.network, solved, best.coarse, abs(best.added) + best.uncertainty)
        return Check(station, solved, scale, bound) if bound <= _WORTH_CHECKING[station] * allowed * scale else None

    def _compared(self, station: Station) -> Check:
        coarse, fine = self.coarse, self.fine
        on_coarse = coarse.solutions[station]
        on_fine = Adjoint.at(self.solver, on_coarse.voltage, fine.hints(coarse.network, on_coarse))
        of_mesh = mesh_error(
            Solution(coarse.meshed.mesh, coarse.network, on_coarse),
            Solution(fine.meshed.mesh, fine.network, on_fine),
            fine.shares,
            fine.nesting,
        )
        comparison = Comparison(on_fine, of_mesh, self.of_maps.at(on_fine) if self.of_maps else None)
        return Check(station, on_coarse, self._scale(station), comparison.uncertainty, comparison)


def excess(checks: Checks, allowed: dict[str, float]) -> float:
    """Return the largest ratio of an error to what is allowed."""
    return max((check.error / allowed[station.result] for station, check in checks.items()), default=0.0)
