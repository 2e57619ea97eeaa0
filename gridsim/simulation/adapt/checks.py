"""The solves of the fine network at the stations of the curve, and their comparison with the coarse one's."""

from dataclasses import dataclass

from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.adapt.networks import Coarse, Fine
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.estimate.bound import error_bound
from gridsim.simulation.estimate.check import ENDS, Check, Checks, Residuals, Station
from gridsim.simulation.estimate.mesh_error import mesh_error
from gridsim.simulation.estimate.solution import Solution
from gridsim.simulation.estimate.unresolved import UnresolvedEstimator

# A cheap check suffices if it finds at most this fraction of the allowed error.
_ENOUGH = {Station.OPEN_CIRCUIT: 0.8, Station.SHORT_CIRCUIT: 0.8, Station.FLANK: 0.5}
# The difference of two currents counts as at least this share of the bound, in case they agree by chance.
_LEAST_SHARE_OF_BOUND = 0.1


@dataclass(frozen=True)
class Checker:
    coarse: Coarse[Meshed]
    fine: Fine
    solver: NetworkSolver
    """The fine network's."""
    of_maps: UnresolvedEstimator | None

    @classmethod
    def of(cls, coarse: Coarse[Meshed], fine: Fine, solver: NetworkSolver) -> "Checker":
        if not fine.meshed.device.rasters:
            return cls(coarse, fine, solver, None)
        return cls(coarse, fine, solver, UnresolvedEstimator(fine.meshed, fine.network, coarse.temperature_field))

    def first(self) -> Checks:
        """Return the checks that most often fail: maximum power or, in the dark, the ends of the curve."""
        stations = [Station.MAXIMUM_POWER] if self.coarse.curve.p_mp > 0 else ENDS
        return {
            each: self._by_residuals(each, self._solve_fine(each)) for each in stations if each in self.coarse.solutions
        }

    def all(self, known: Checks, allowed: dict[str, float]) -> Checks:
        """Return the `known` checks with those of all other stations."""
        checks = dict(known)
        if best := known.get(Station.MAXIMUM_POWER):
            for station in (station for station in self.coarse.solutions if station not in known):
                checks[station] = self._cheapest(station, best, allowed)
        return checks

    def peak(self, checks: Checks) -> Adjoint | None:
        """Return the fine network at its own maximum power, or None in the dark."""
        best = checks.get(Station.MAXIMUM_POWER)
        if not (best and best.fine):
            return None
        voltage = self.solver.maximum_power(best.fine.point).voltage
        return best.fine if voltage == best.fine.voltage else Adjoint.at(self.solver, voltage)

    def _cheapest(self, station: Station, best: Check, allowed: dict[str, float]) -> Check:
        """Check a station by the first means that suffices: a bound, the two currents' difference, or the residuals."""
        coarse, device = self.coarse.solutions[station], self.coarse.meshed.device
        # No bound from the Joule heat covers the error that a map of the dark current makes in Voc.
        if station in ENDS or (station is Station.OPEN_CIRCUIT and device.materials.patches.has_maps):
            return self._by_residuals(station, self._solve_fine(station))
        scale = scale_of(self.coarse, station)
        enough = _ENOUGH[station] * allowed[station.result] * scale
        bound = error_bound(self.coarse.network, coarse, best.coarse, abs(best.added) + best.uncertainty)
        if bound <= enough:
            return Check(station, coarse, scale, bound)
        fine = self._solve_fine(station)
        difference = max(abs(fine.point.current - coarse.point.current), _LEAST_SHARE_OF_BOUND * bound)
        # Two meshes that miss the same feature of a map agree. Only the flank has the room for that.
        sees_all = station is Station.FLANK or not device.rasters
        enough_for_curve = _ENOUGH[Station.FLANK] * allowed["curve"] * self.coarse.curve.i_sc
        if sees_all and difference <= min(enough, enough_for_curve):
            return Check(station, coarse, scale, difference, fine)
        return self._by_residuals(station, fine)

    def _solve_fine(self, station: Station) -> Adjoint:
        coarse = self.coarse.solutions[station]
        hints = self.fine.hints(self.coarse.network, coarse)
        return Adjoint.at(self.solver, coarse.voltage, hints, station.needs_potentials)

    def _by_residuals(self, station: Station, on_fine: Adjoint) -> Check:
        coarse, fine = self.coarse, self.fine
        on_coarse = coarse.solutions[station]
        of_mesh = mesh_error(
            Solution(coarse.meshed.mesh, coarse.network, on_coarse),
            Solution(fine.meshed.mesh, fine.network, on_fine),
            fine.shares,
            fine.nesting,
            coarse.meshed.device,
        )
        residuals = Residuals(of_mesh, self.of_maps.at(on_fine) if self.of_maps else None)
        return Check(station, on_coarse, scale_of(self.coarse, station), residuals.uncertainty, on_fine, residuals)


def scale_of(coarse: Coarse[Discretised], station: Station) -> float:
    """Return the current [A] to which the error at a station is relative."""
    solutions = coarse.solutions
    point = solutions[station].point
    if station is Station.MAXIMUM_POWER:
        return point.current
    if station is Station.OPEN_CIRCUIT:
        return max(abs(point.slope * point.voltage), 1e-300)
    if station not in ENDS:
        return coarse.curve.i_sc
    at_ends = (abs(solutions[end].point.current) for end in ENDS if end in solutions)
    return max(coarse.curve.i_sc, coarse.meshed.device.ideal_cell.least_current, 1e-300, *at_ends)


def excess(checks: Checks, allowed: dict[str, float]) -> float:
    """Return the largest ratio of an error to what is allowed."""
    return max((check.error / allowed[station.result] for station, check in checks.items()), default=0.0)
