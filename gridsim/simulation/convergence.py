"""The results of a device on successively finer meshes, with their extrapolation and error estimates. Internal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.extrapolation import extrapolate, extrapolation_error
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.lumped import LumpedCell
from gridsim.circuit.network import Network
from gridsim.circuit.solver.curve import KeyPoints
from gridsim.simulation.coupling.steady_curve import MOUNT_SHARE, Coupling, SteadyCurve
from gridsim.simulation.device import Device
from gridsim.simulation.field_errors import FieldError, FieldErrors
from gridsim.simulation.mesh_family import MeshFamily
from gridsim.simulation.reuse import Reuse

# The other results are held to these multiples of the tolerance on the power.
V_OC_SHARE = 0.25
_CURVE_SHARE = 10.0
# The solver's error is bounded by this fraction of the tolerance, and is typically a hundredth of that bound.
_SOLVER_SHARE = 0.1
_LOOSEST_SOLVER = 1e-4
_TIGHTEST_SOLVER = 1e-7


@dataclass(frozen=True)
class LevelResult:
    level: int
    unknowns: int
    curve: KeyPoints
    ideal_cell: LumpedCell
    losses: dict[str, float]
    heat: float
    """The sum of the losses that are Joule heat."""
    unresolved_power: float
    hints: Callable[[Floats, Network], dict[float, Floats]] | None
    """Interpolates this level's solutions to the points and the network of a finer mesh."""
    steady_curve: SteadyCurve | None = None
    """The steady-state curve, if the cell has a mount."""
    fields: FieldErrors | None = None
    """The errors within the elements. They are None on the coarsest mesh, where no extrapolation ends."""


@dataclass(frozen=True)
class Refinement:
    """The results on one family of meshes, from the coarsest to the finest."""

    family: MeshFamily
    results: tuple[LevelResult, ...]
    tolerance: float
    coupling: Coupling | None = None
    reuse: Reuse | None = None

    @property
    def device(self) -> Device:
        return self.family.device

    @property
    def temperature_field(self) -> Profile | None:
        """The temperature at maximum power if the cell has a mount, and otherwise None."""
        steady_curve = self.results[-1].steady_curve
        return steady_curve.at_maximum_power.surface.profile if steady_curve else None

    @property
    def mount_error(self) -> float:
        steady_curve = self.results[-1].steady_curve
        return self.coupling.power_error(steady_curve) if self.coupling and steady_curve else 0.0

    @property
    def is_lit(self) -> bool:
        return self.results[-1].curve.p_mp > 0

    def value(self, of: Callable[[LevelResult], float]) -> float:
        return extrapolate(self._levels, [of(result) for result in self.results])

    def relative_error(self, of: Callable[[LevelResult], float]) -> float:
        error = extrapolation_error(self._levels, [of(result) for result in self.results])
        return error / abs(self.value(of)) if error else 0.0

    @property
    def unresolved_error(self) -> float:
        if not self.is_lit:
            return 0.0
        # Where currents circulate inside the cell, the heat far exceeds the power, and its error matters less.
        finest = self.results[-1]
        return finest.unresolved_power / max(finest.curve.p_mp, finest.heat / 2)

    def field_error(self, result: str) -> float:
        """Return the relative error that maps and sharp light cause in `p_mp`, `v_oc` or `curve`."""
        errors = [level.fields.by_result.get(result, FieldError()) for level in self.results[-2:] if level.fields]
        # The signed part is known only to first order, so it counts twice.
        return 2 * abs(extrapolate(self._levels, [error.signed for error in errors])) + errors[-1].bound

    @property
    def p_mp_error(self) -> float:
        if not self.is_lit:
            return 0.0
        of_solver = solver_accuracy(self.tolerance) / 100 if self.results[-1].unknowns else 0.0
        of_mesh = self.relative_error(lambda result: result.curve.p_mp) + self.unresolved_error
        return of_mesh + self.field_error("p_mp") + of_solver + self.mount_error

    def curve(self) -> tuple[Floats, Floats, float]:
        """Return the voltages [V], the currents [A], and the largest error relative to the largest current."""
        start, stop = curve_ends(self.device)
        v_mp, v_oc = self.value(lambda r: r.curve.v_mp), self.value(lambda r: r.curve.v_oc)
        stop = v_oc if stop is None else stop
        voltage = np.linspace(start, stop, self.device.design.curve.points)
        # Each mesh level's curve is shifted in voltage to align its key points with the extrapolated ones, so that the
        # extrapolated curve passes through them.
        currents = []
        for curve in (result.curve for result in self.results):
            knots = [(0, 0), (v_mp, curve.v_mp - v_mp), (v_oc, curve.v_oc - v_oc)]
            shift = np.interp(voltage, *np.transpose(sorted(knots)))
            currents.append(np.where(voltage == v_oc, 0, curve.interpolant.current(voltage + shift)))
        current = extrapolate(self._levels, currents)
        scale = max(
            float(np.abs(current).max()),
            self.results[-1].curve.i_sc,
            self.device.ideal_cell.least_current,
            1e-300,
        )
        steady_curve = self.results[-1].steady_curve
        of_solver = solver_accuracy(self.tolerance) + (steady_curve.blend_error if steady_curve else 0)
        of_fields = max(self.field_error("curve"), self.field_error("p_mp"))
        return voltage, current, extrapolation_error(self._levels, currents) / scale + of_fields + of_solver

    def shortfalls(self, of_mesh: bool = False) -> list[str]:
        """Describe each result that misses its tolerance.

        With `of_mesh`, list only those that a finer mesh improves.
        """
        steady_curve, curve_factor = self.results[-1].steady_curve, curve_share(self.device)
        beyond_mesh = np.array([self.mount_error, steady_curve.blend_error if steady_curve else 0]) * of_mesh
        of_mount, of_blend = np.maximum(beyond_mesh - MOUNT_SHARE * self.tolerance * np.array([1, curve_factor]), 0)
        errors = (
            ("p_mp", self.p_mp_error - of_mount, 1.0),
            ("i_sc", self.relative_error(lambda result: result.curve.i_sc), 1.0),
            ("v_oc", self.relative_error(lambda result: result.curve.v_oc) + self.field_error("v_oc"), V_OC_SHARE),
            ("the curve", self.curve()[2] - of_blend, curve_factor),
        )
        found = [
            f"{name} has an estimated error of {error:.2g}, where {share * self.tolerance:.2g} is allowed"
            for name, error, share in errors
            if not error <= share * self.tolerance
        ]
        if self.coupling and not self.coupling.is_converged and not of_mesh:
            found.append(f"the temperature's rise has an estimated error of {self.coupling.rise_error:.2g}")
        return found

    def failure(self, max_unknowns: int) -> str | None:
        """Return all shortfalls in one message, or None if the tolerance is met."""
        shortfalls = "; ".join(self.shortfalls())
        return f"not converged within {max_unknowns:,} unknowns: {shortfalls}" if shortfalls else None

    @property
    def _levels(self) -> list[int]:
        return [result.level for result in self.results]


def curve_share(device: Device) -> float:
    """Return the tolerance of the I-V curve as a multiple of the tolerance of the power."""
    return _CURVE_SHARE if device.delivers_power else 1.0


def solver_accuracy(tolerance: float) -> float:
    return min(max(_SOLVER_SHARE * tolerance, _TIGHTEST_SOLVER), _LOOSEST_SOLVER)


def curve_ends(device: Device) -> tuple[float, float | None]:
    """Return the first and the last voltage of the curve [V]. None stands for open circuit."""
    wanted = device.design.curve
    if wanted.stop is not None or device.delivers_power:
        return float(wanted.start), wanted.stop
    return float(wanted.start), device.ideal_cell.dark_voltage(device.one_sun_current)
