"""The thermal meshes and responses that join a cell to its mount."""

import math
from dataclasses import dataclass, replace

from gridsim.base.arrays import Floats
from gridsim.base.limits import DEFAULT_TOLERANCE, RUNAWAY_TEMPERATURE
from gridsim.base.progress import Progress, quiet
from gridsim.cell.fields.interpolated import Interpolated
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.circuit.solver.curve import maximum_power_near
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.errors import DesignError
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.device.curve_range import curve_span, far_end
from gridsim.simulation.thermal.operating_point import OperatingPoint, at_maximum_power, at_voltage
from gridsim.simulation.thermal.response import Response, Rise, calibrate
from gridsim.simulation.thermal.steady import SteadySolution, first_step, heat_of, settle

# The named places of the steady-state curve.
REVERSE_END = -1.0
SHORT_CIRCUIT = 0.0
MAXIMUM_POWER = 1.0
OPEN_CIRCUIT = 2.0
FORWARD_END = 3.0

# The thermal mesh's error may take this fraction of the tolerance.
MOUNT_SHARE = 0.3
_RISE_TOLERANCE = 0.01  # at the default tolerance
_LEAST_RISE = 1.0  # K; the error of a smaller rise is taken relative to this
# One kelvin changes the power by about 0.4 %, so this temperature tolerance matches the solver's accuracy.
KELVIN_PER_ACCURACY = 40.0


@dataclass(frozen=True)
class Coupling:
    """The calibrated thermal responses of a mount, and the tolerances of the electrothermal solve."""

    responses: dict[float, Response]
    """The thermal responses, by the place for whose heat each was calibrated."""
    power_per_kelvin: float
    """The relative change of the maximum power per kelvin."""
    span: tuple[float, ...]
    """The voltage of the curve's start, and that of its end unless the curve ends at open circuit."""
    accuracy: float
    curve_tolerance: float
    start: Floats
    """The temperatures [K] from which the steady state at maximum power is sought."""

    @property
    def is_converged(self) -> bool:
        return self.responses[MAXIMUM_POWER].is_converged

    @property
    def rise_error(self) -> float:
        return max(float(response.errors.max()) for response in self.responses.values())

    def starting_from(self, temperature_field: Profile | None) -> "Coupling":
        """Return the coupling that starts from the steady state of an earlier electrical mesh."""
        assert isinstance(temperature_field, Interpolated)
        return replace(self, start=temperature_field.values)


def couple(meshed: Meshed, tolerances: tuple[float, float, float], max_unknowns: int, progress: Progress) -> Coupling:
    """Choose the thermal mesh, using the heat of the coarse electrical mesh at the sink's temperature.

    `tolerances` are the relative tolerances of the power, the solver and the curve.
    """
    device = meshed.device
    assert device.heat_sink is not None
    tolerance, accuracy, curve_tolerance = tolerances
    mount, span = device.heat_sink.mount, curve_span(device)
    network = meshed.network()
    cold = NetworkSolver(network, accuracy)
    operating = at_maximum_power(cold) if device.delivers_power else at_voltage(cold, far_end(span))
    points = {MAXIMUM_POWER: operating}
    if mount.heat is None and mount.sweep == "steady":
        if span[0] < 0:
            points[REVERSE_END] = at_voltage(cold, span[0])
        if device.delivers_power and len(span) > 1 and span[-1] > cold.curve().v_oc:
            points[FORWARD_END] = at_voltage(cold, span[-1])
    heats = [heat_of(meshed, network, None, point.potentials) for point in points.values()]
    p_mp = operating.voltage * operating.current if device.delivers_power else 0.0
    per_kelvin = _power_per_kelvin(meshed, cold, operating, mount.sink_temperature) if p_mp else 0.0
    operating_heat = heats[0]
    if operating_heat.light_watts + operating_heat.electric_watts < -1e-6 * p_mp:
        watts = f"{p_mp:.3g} W from {operating_heat.light_watts:.3g} W of light"
        raise DesignError(
            f"the absorptance is too low for the junction's photocurrent: the cell would give {watts}",
            ("mount", "absorptance"),
        )

    def is_enough(index: int, errors: Floats, rise: float) -> bool:
        return _is_fine_enough(errors, rise, tolerance, per_kelvin * (index == 0))

    responses = calibrate(device.heat_sink, heats, is_enough, max_unknowns, progress)
    start = first_step(responses[0], operating_heat)
    return Coupling(dict(zip(points, responses, strict=True)), per_kelvin, span, accuracy, curve_tolerance, start)


def _is_fine_enough(errors: Floats, rise: float, tolerance: float, power_per_kelvin: float = 0.0) -> bool:
    # A coarse thermal mesh is enough to detect a thermal runaway.
    errors = errors * min(RUNAWAY_TEMPERATURE / (rise or 1), 1) ** 3
    allowed = _RISE_TOLERANCE * max(rise, _LEAST_RISE) * math.sqrt(tolerance / DEFAULT_TOLERANCE)
    return bool(
        errors.max() <= allowed and power_per_kelvin * errors[Rise.HEAT_WEIGHTED] <= MOUNT_SHARE * tolerance / 1.2
    )


def _power_per_kelvin(meshed: Meshed, cold: NetworkSolver, maximum: OperatingPoint, temperature: float) -> float:
    """One kelvin moves the maximum so little that a single point and its derivatives find it."""
    network = meshed.network(Mixture([temperature + 1], [Profile()]))
    warm = NetworkSolver(network, cold.accuracy.relative, basis=cold.essential_basis())
    p_mp = maximum_power_near(warm.solve(maximum.voltage, thorough=True))[1]
    return abs(p_mp / (maximum.voltage * maximum.current) - 1)


def steady_at(meshed: Meshed, voltage: float, tolerance: float, accuracy: float, max_unknowns: int) -> SteadySolution:
    """Return the steady state at one voltage, on a thermal mesh that is calibrated for that voltage."""
    device = meshed.device
    assert device.heat_sink is not None
    network = meshed.network()
    cold = NetworkSolver(network, accuracy)
    heat = heat_of(meshed, network, None, cold.potentials(voltage))
    (response,) = calibrate(
        device.heat_sink,
        [heat],
        lambda _, errors, rise: _is_fine_enough(errors, rise, tolerance),
        max_unknowns,
        quiet,
    )
    return settle(
        meshed,
        response,
        lambda solver, _: at_voltage(solver, voltage),
        first_step(response, heat),
        KELVIN_PER_ACCURACY * accuracy,
        accuracy,
        cold.essential_basis(),
    )
