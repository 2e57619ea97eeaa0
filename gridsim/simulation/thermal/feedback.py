"""How much more power a cell gains from an improvement, because it then runs cooler."""

from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.circuit.adjoint import Adjoint
from gridsim.simulation.assembly.discretised import Discretised

_STEP = 1e-4


def cooling_gain(meshed: Discretised, temperature_field: Profile | None, at_maximum: Adjoint) -> float:
    """Return the factor by which a gain of power grows, because the mount no longer has to take it as heat.

    The rise of the temperature keeps its shape and is in proportion to the heat Q, so the factor is 1 / (1 + dP/dQ).
    """
    device, mount = meshed.device, meshed.device.design.mount
    if mount is None or temperature_field is None or mount.heat is not None:
        return 1.0
    currents = []
    for factor in (1 - _STEP, 1 + _STEP):
        scaled = Mixture([factor, (1 - factor) * mount.sink_temperature], [temperature_field, Profile()])
        currents.append(at_maximum.current(meshed.network(scaled)))
    voltage, current = at_maximum.voltage, at_maximum.point.current
    power_per_log_heat = voltage * (currents[1] - currents[0]) / (2 * _STEP)
    leaving = current * (voltage + current * device.design.external.series_resistance)
    return 1 / (1 + power_per_log_heat / (mount.absorptance * device.power_on_cell - leaving))
