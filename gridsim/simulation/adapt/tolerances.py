"""How the tolerance of the power is passed on to the other results and to the solver."""

from gridsim.base.limits import CURVE_SHARE, V_OC_SHARE
from gridsim.simulation.adapt.family import Family
from gridsim.simulation.device.device import Device

# The solver's error is bounded by this fraction of the tolerance.
_SOLVER_SHARE = 0.1
SOLVER_ALLOWANCE = 0.01
"""The solver's error in the power is typically this fraction of its bound."""
_LOOSEST_SOLVER = 1e-4
_TIGHTEST_SOLVER = 1e-7
_SMALL_NETWORK = 2500
_LARGE_NETWORK_SLACK = 8


def allowed_errors(device: Device, tolerance: float) -> dict[str, float]:
    shares = {"p_mp": 1.0, "i_sc": 1.0, "v_oc": V_OC_SHARE, "curve": curve_share(device)}
    return {name: share * tolerance for name, share in shares.items()}


def curve_share(device: Device) -> float:
    """Return the tolerance of the I-V curve as a multiple of the tolerance of the power."""
    return CURVE_SHARE if device.delivers_power else 1.0


def solver_accuracy(family: Family) -> float:
    """Return the bound on the solver's relative error.

    It is tighter where that costs little, and in the dark, where the curve has no larger tolerance than the power.
    """
    accuracy = min(max(_SOLVER_SHARE * family.tolerance, _TIGHTEST_SOLVER), _LOOSEST_SOLVER)
    is_large = family.unknowns > _SMALL_NETWORK and family.device.delivers_power
    return accuracy * (_LARGE_NETWORK_SLACK if is_large else 1)
