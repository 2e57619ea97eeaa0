"""The I-V curve of a device on one triangulation or one set of tiles, with its error estimates."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.limits import Method
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.solver.curve import KeyPoints
from gridsim.errors import SolveError
from gridsim.simulation.adapt.family import Family
from gridsim.simulation.adapt.networks import Coarse, Fine
from gridsim.simulation.adapt.tolerances import SOLVER_ALLOWANCE, allowed_errors, solver_accuracy
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.assembly.tiles.tiled import Tiled
from gridsim.simulation.carriers.fit import Errors
from gridsim.simulation.device.curve_range import curve_voltages
from gridsim.simulation.device.device import Device
from gridsim.simulation.device.diagnostics import warnings_on
from gridsim.simulation.device.scales import void_loss_bound
from gridsim.simulation.estimate.check import Checks
from gridsim.simulation.estimate.corrected_curve import corrected_curve, curve_error
from gridsim.simulation.estimate.law_limits import LawLimits, law_limits
from gridsim.simulation.thermal.coupling import MOUNT_SHARE
from gridsim.simulation.thermal.steady_curve import SteadyCurve

_CURVE_SAMPLES = 101
_NAMES = {"p_mp": "p_mp", "i_sc": "i_sc", "v_oc": "v_oc", "curve": "the curve"}


@dataclass(frozen=True)
class Refinement:
    family: Family
    coarse: Coarse[Discretised]
    fine: Fine | Coarse[Tiled]
    checks: Checks
    peak: Adjoint | None
    """The fine network at its maximum power, or None in the dark."""
    steady_curve: SteadyCurve | None
    """The coarse network's steady states, if the cell has a mount."""
    key_points: KeyPoints
    """The corrected curve."""
    mesh_errors: dict[str, float]
    """The relative discretisation errors of `p_mp`, `i_sc`, `v_oc` and `curve`."""
    law_limits: LawLimits
    has_stalled: bool = False
    """Whether the refinement ended for another reason than the limit of unknowns."""

    @classmethod
    def of(
        cls,
        family: Family,
        coarse: Coarse[Discretised],
        fine: Fine | Coarse[Tiled],
        checks: Checks,
        peak: Adjoint | None,
        steady_curve: SteadyCurve | None,
    ) -> "Refinement":
        """Correct the coarse curve by the checks at all stations, and gather their errors."""
        device = family.device
        shape = steady_curve.curve if steady_curve else coarse.curve
        points = corrected_curve(shape, coarse.curve, checks, peak.point if peak else None)
        errors = {"p_mp": 0.0, "i_sc": 0.0, "v_oc": 0.0}
        errors |= {station.result: check.error for station, check in checks.items()}
        if peak:
            errors["p_mp"] += void_loss_bound(device)
        voltages = curve_voltages(device, points.v_oc, _CURVE_SAMPLES)
        errors["curve"] = curve_error(points, shape, checks, voltages, device.ideal_cell.least_current)
        potentials = {
            each.voltage: each.potentials for each in sorted(coarse.solutions.values(), key=lambda s: s.voltage)
        }
        limits = law_limits(coarse.meshed, coarse.network, potentials, coarse.temperature_field)
        return cls(family, coarse, fine, checks, peak, steady_curve, points, errors, limits)

    @property
    def device(self) -> Device:
        return self.family.device

    @property
    def tolerance(self) -> float:
        return self.family.tolerance

    @property
    def method(self) -> Method:
        return "mesh" if isinstance(self.fine, Fine) else "two-scales"

    @property
    def unknowns(self) -> int:
        return self.fine.network.unknowns

    @property
    def potentials(self) -> Floats:
        """The fine network's potentials at maximum power. In the dark they are zero."""
        return self.peak.potentials if self.peak else np.zeros(self.fine.network.nodes.count)

    @property
    def temperature_field(self) -> Profile | None:
        """The temperature at maximum power if the cell has a mount, and otherwise None."""
        return self.steady_curve.at_maximum_power.surface.profile if self.steady_curve else None

    @property
    def _other_errors(self) -> dict[str, float]:
        """The relative errors that a finer electrical mesh would not reduce."""
        accuracy, steady_curve = solver_accuracy(self.family), self.steady_curve
        of_power = SOLVER_ALLOWANCE * accuracy if self.unknowns else 0.0
        of_power += steady_curve.power_error if steady_curve else 0.0
        of_curve = 2 * accuracy + (steady_curve.blend_error if steady_curve else 0.0)
        errors = Errors(p_mp=of_power, curve=of_curve) + self.device.carrier_errors
        return vars(errors if self.key_points.p_mp else Errors(curve=errors.curve))

    @property
    def errors(self) -> dict[str, float]:
        return {name: self.mesh_errors[name] + other for name, other in self._other_errors.items()}

    @property
    def allowed_mesh_errors(self) -> dict[str, float]:
        """What the other errors leave of each tolerance, unless they exceed their own share of it."""
        limits, others = allowed_errors(self.device, self.tolerance), self._other_errors
        return {name: max(limit - others[name], (0.75 - MOUNT_SHARE) * limit) for name, limit in limits.items()}

    @property
    def excess(self) -> float:
        """The largest ratio of a discretisation error to what is allowed."""
        return max(self.mesh_errors[name] / limit for name, limit in self.allowed_mesh_errors.items())

    def curve(self) -> tuple[Floats, Floats]:
        """Return the voltages [V] and the currents [A] of the I-V curve."""
        v_oc = self.key_points.v_oc
        voltage = curve_voltages(self.device, v_oc, self.device.design.curve.points)
        return voltage, np.where(voltage == v_oc, 0, self.key_points.interpolant.current(voltage))

    @property
    def warnings(self) -> tuple[str, ...]:
        messages = warnings_on(self.device) + self.law_limits.warnings
        if failure := self.failure():
            messages += (failure,)
        if self.steady_curve and (fold := self.steady_curve.fold) is not None:
            messages += (
                f"thermal runaway past {fold:.4g} V: a cell that is held there heats until it gives no current, so its "
                "steady curve folds back to v_oc",
            )
        return messages

    def require_below_peak(self, what: str) -> None:
        if self.law_limits.reaches_peak:
            raise SolveError(f"{what} needs each tunnel junction below its peak, but {self.law_limits.warnings[-1]}")

    @property
    def _is_limited_by_base(self) -> bool:
        return self.excess <= 1 and any(vars(self.device.carrier_errors).values()) and not self.steady_curve

    def failure(self) -> str | None:
        """Describe each result that misses its tolerance, or return None if all meet it."""
        found = [
            f"{_NAMES[name]} has an estimated error of {_above(self.errors[name], limit)}, where {limit:.2g} is allowed"
            for name, limit in allowed_errors(self.device, self.tolerance).items()
            if not self.errors[name] <= limit
        ]
        if self.steady_curve and not (coupling := self.steady_curve.coupling).is_converged:
            found.append(f"the temperature's rise has an estimated error of {coupling.rise_error:.2g}")
        if not found:
            return None
        if self._is_limited_by_base:
            cause = "not converged, because of what the cross-sections of the base leave out"
            return f"{cause}: {'; '.join(found)}; raise --tolerance"
        if self.method == "two-scales":
            return f"not converged on two scales: {'; '.join(found)}; use --method auto or mesh, or raise --tolerance"
        if self.has_stalled:
            return f"not converged, and a finer mesh does not help: {'; '.join(found)}; raise --tolerance"
        found.append("raise --max-unknowns or --tolerance")
        return f"not converged within {self.family.max_unknowns:,} unknowns: {'; '.join(found)}"


def _above(error: float, limit: float) -> str:
    """Return an error to two digits, or to four if it would then look like its limit."""
    return f"{error:.4g}" if f"{error:.2g}" == f"{limit:.2g}" else f"{error:.2g}"
