"""The results of a device on one triangulation, with their error estimates. Internal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.lumped import LumpedCell
from gridsim.circuit.solver.curve import KeyPoints
from gridsim.mesh.mesher import FINE
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.device.device import Device
from gridsim.simulation.estimate.law_limits import LawLimits
from gridsim.simulation.results.budget import Budget
from gridsim.simulation.results.other_lights import Figures
from gridsim.simulation.thermal.steady_curve import MOUNT_SHARE, Coupling, SteadyCurve

# The other results are held to these multiples of the tolerance on the power.
V_OC_SHARE = 0.25
CURVE_SHARE = 10.0
# The solver's error is bounded by this fraction of the tolerance.
_SOLVER_SHARE = 0.1
SOLVER_ALLOWANCE = 0.01
"""The solver's error in the power is typically this fraction of its bound."""
_LOOSEST_SOLVER = 1e-4
_TIGHTEST_SOLVER = 1e-7
_SMALL_NETWORK = 2500
_LARGE_NETWORK_SLACK = 8
_NAMES = {"p_mp": "p_mp", "i_sc": "i_sc", "v_oc": "v_oc", "curve": "the curve"}


@dataclass(frozen=True)
class Refinement:
    family: MeshFamily
    tolerance: float
    unknowns: int
    key_points: KeyPoints
    ideal_cell: LumpedCell
    budget: Budget
    figures: Figures
    mesh_errors: dict[str, float]
    """The relative discretisation errors of `p_mp`, `i_sc`, `v_oc` and `curve`."""
    law_limits: LawLimits
    stripes: dict[str, Any]
    """The result keys of a module."""
    coarse_curve: KeyPoints
    """The curve before its correction by the fine network."""
    uncertainties: dict[float, float]
    """The uncertainty [A] of the current at each voltage that was checked, starting with that of maximum power."""
    coupling: Coupling | None = None
    steady_curve: SteadyCurve | None = None
    """The steady-state curve, if the cell has a mount."""
    has_stalled: bool = False
    """Whether the refinement ended for another reason than the limit of unknowns."""

    @property
    def device(self) -> Device:
        return self.family.device

    @property
    def temperature_field(self) -> Profile | None:
        """The temperature at maximum power if the cell has a mount, and otherwise None."""
        return self.steady_curve.at_maximum_power.surface.profile if self.steady_curve else None

    @property
    def _other_errors(self) -> dict[str, float]:
        """The relative errors that a finer electrical mesh would not reduce."""
        accuracy, steady_curve = solver_accuracy(self.family), self.steady_curve
        of_power = SOLVER_ALLOWANCE * accuracy if self.unknowns else 0.0
        of_power += self.coupling.power_error(steady_curve) if self.coupling and steady_curve else 0.0
        of_curve = 2 * accuracy + (steady_curve.blend_error if steady_curve else 0.0)
        return {"p_mp": of_power if self.key_points.p_mp else 0.0, "i_sc": 0.0, "v_oc": 0.0, "curve": of_curve}

    @property
    def errors(self) -> dict[str, float]:
        return {name: self.mesh_errors[name] + other for name, other in self._other_errors.items()}

    @property
    def allowed_mesh_errors(self) -> dict[str, float]:
        """What the other errors leave of each tolerance, unless they exceed their own share of it."""
        limits, others = allowed_errors(self.device, self.tolerance), self._other_errors
        return {name: max(limit - others[name], (0.75 - MOUNT_SHARE) * limit) for name, limit in limits.items()}

    def curve(self) -> tuple[Floats, Floats]:
        """Return the voltages [V] and the currents [A] of the I-V curve."""
        (start, stop), v_oc = curve_ends(self.device), self.key_points.v_oc
        voltage = np.linspace(start, v_oc if stop is None else stop, self.device.design.curve.points)
        return voltage, np.where(voltage == v_oc, 0, self.key_points.interpolant.current(voltage))

    def failure(self, max_unknowns: int) -> str | None:
        """Describe each result that misses its tolerance, or return None if all meet it."""
        found = [
            f"{_NAMES[name]} has an estimated error of {self.errors[name]:.2g}, where {limit:.2g} is allowed"
            for name, limit in allowed_errors(self.device, self.tolerance).items()
            if not self.errors[name] <= limit
        ]
        if self.coupling and not self.coupling.is_converged:
            found.append(f"the temperature's rise has an estimated error of {self.coupling.rise_error:.2g}")
        if not found:
            return None
        if self.has_stalled:
            return f"not converged, and a finer mesh does not help: {'; '.join(found)}; raise --tolerance"
        found.append("raise --max-unknowns or --tolerance")
        return f"not converged within {max_unknowns:,} unknowns: {'; '.join(found)}"


def allowed_errors(device: Device, tolerance: float) -> dict[str, float]:
    shares = {"p_mp": 1.0, "i_sc": 1.0, "v_oc": V_OC_SHARE, "curve": curve_share(device)}
    return {name: share * tolerance for name, share in shares.items()}


def curve_share(device: Device) -> float:
    """Return the tolerance of the I-V curve as a multiple of the tolerance of the power."""
    return CURVE_SHARE if device.delivers_power else 1.0


def solver_accuracy(family: MeshFamily) -> float:
    """Return the bound on the solver's relative error.

    It is tighter where that costs little, and in the dark, where the curve has no larger tolerance than the power.
    """
    accuracy = min(max(_SOLVER_SHARE * family.tolerance, _TIGHTEST_SOLVER), _LOOSEST_SOLVER)
    is_large = family.mesher.unknowns(FINE) > _SMALL_NETWORK and family.device.delivers_power
    return accuracy * (_LARGE_NETWORK_SLACK if is_large else 1)


def curve_ends(device: Device) -> tuple[float, float | None]:
    """Return the first and the last voltage of the curve [V]. None stands for open circuit."""
    wanted = device.design.curve
    if wanted.stop is not None or device.delivers_power:
        return float(wanted.start), wanted.stop
    return float(wanted.start), device.design.cell_count * device.ideal_cell.dark_voltage(device.one_sun_current)


def curve_span(device: Device) -> tuple[float, ...]:
    return tuple(end for end in curve_ends(device) if end is not None)
