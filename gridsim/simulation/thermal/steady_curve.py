"""The steady-state I-V curve of a cell on its mount, in which each point has its own temperature.

A few points of the curve are solved to their steady states, and the curve is blended between them. A state's `place` is
a coordinate along the curve. It is linear in voltage between the named places below, except from maximum power to open
circuit, where it is linear in current. In the dark, `MAXIMUM_POWER` stands for the far end of the curve.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.limits import DEFAULT_TOLERANCE, RUNAWAY_TEMPERATURE
from gridsim.cell.fields.interpolated import Interpolated
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.circuit.network import Network
from gridsim.circuit.solver.curve import KeyPoints, maximum_power_near
from gridsim.circuit.solver.trace import Trace
from gridsim.errors import DesignError
from gridsim.mesh.mesher import COARSE
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.thermal.blend import Polyline, SteadyState, blend, voltage_at
from gridsim.simulation.thermal.operating_point import Locate, OperatingPoint, at_current, at_maximum_power, at_voltage
from gridsim.simulation.thermal.response import Response, Rise, calibrate
from gridsim.simulation.thermal.steady import SteadySolution, first_step, fixed_heat, heat_of, settle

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
_KELVIN_PER_ACCURACY = 40.0
# No current grows by a factor of e within a smaller temperature change [K] than this.
_KELVIN_PER_FOLD = 6.0
_SHORTEST_STRETCH = 1 / 40


@dataclass(frozen=True)
class SteadyCurve:
    """The steady states of one mesh, and the I-V curve that is blended between them."""

    states: dict[float, SteadyState]
    """The steady states by their places, in ascending order."""
    curve: KeyPoints
    blend_error: float
    """The error of the blend, relative to the largest current."""
    fold: float | None = None

    @property
    def at_maximum_power(self) -> SteadyState:
        return self.states[MAXIMUM_POWER]

    @property
    def hottest(self) -> SteadyState:
        return max(self.states.values(), key=lambda state: state.surface.t_max)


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

    def power_error(self, curve: SteadyCurve) -> float:
        response = self.responses[MAXIMUM_POWER]
        rise = abs(curve.at_maximum_power.surface.t_max - response.sink_temperature)
        return float(self.power_per_kelvin * response.errors[Rise.HEAT_WEIGHTED] * rise)

    def steady_curve(
        self, meshed: Meshed, on_point: Callable[[], None]
    ) -> tuple[SteadySolution, Callable[[], SteadyCurve]]:
        """Return the solution at maximum power, and a function that solves the rest of the curve."""
        solver = _CurveSolver(self, meshed, on_point)
        operating = solver.settle(MAXIMUM_POWER)
        return operating, lambda: solver.curve(operating)


class _CurveSolver:
    def __init__(self, coupling: Coupling, meshed: Meshed, on_point: Callable[[], None]) -> None:
        self._coupling, self._meshed, self._on_point = coupling, meshed, on_point
        self._is_lit = meshed.device.delivers_power
        self.states: dict[float, SteadyState] = {}
        self._basis: Floats | None = None

    def curve(self, operating: SteadySolution) -> SteadyCurve:
        self._add(MAXIMUM_POWER, operating)
        mount = self._meshed.device.design.mount
        if mount is None or mount.heat is not None or mount.sweep == "fast":
            return SteadyCurve(self.states, self.states[MAXIMUM_POWER].fixed_temperature_curve, 0.0)
        for place in self.key_places():
            if place <= OPEN_CIRCUIT or self._coupling.span[-1] > self.states[OPEN_CIRCUIT].voltage:
                self._add(place, self.settle(place))
        return self.result(max(self.fill(*pair) for pair in pairwise(sorted(self.states))))

    def key_places(self) -> list[float]:
        start, end = self._coupling.span[0], self._coupling.span[-1]
        if not self._is_lit:
            return [SHORT_CIRCUIT, REVERSE_END] if start < 0 < end else [SHORT_CIRCUIT]
        return (
            [OPEN_CIRCUIT, SHORT_CIRCUIT] + [REVERSE_END] * (start < 0) + [FORWARD_END] * (len(self._coupling.span) > 1)
        )

    def _locate(self, place: float) -> Locate:
        span, states = self._coupling.span, self.states
        if place <= SHORT_CIRCUIT or not self._is_lit:
            voltage = place * (-span[0] if place < SHORT_CIRCUIT else far_end(span)) + 0.0
        elif place < MAXIMUM_POWER:
            voltage = place * states[MAXIMUM_POWER].voltage
        elif place == MAXIMUM_POWER:
            return at_maximum_power
        elif place <= OPEN_CIRCUIT:
            current = (OPEN_CIRCUIT - place) * states[MAXIMUM_POWER].current
            first_guess = voltage_at(states[MAXIMUM_POWER].fixed_temperature_curve, current)
            return lambda trace, guess: at_current(trace, current, guess or first_guess)
        else:
            voltage = states[OPEN_CIRCUIT].voltage + (place - OPEN_CIRCUIT) * (span[-1] - states[OPEN_CIRCUIT].voltage)
        return lambda trace, _: at_voltage(trace, voltage)

    def _start(self, place: float, response: Response) -> Floats:
        def temperature(state: SteadyState) -> Floats:
            return state.surface.profile.values

        if self.states:
            # Start from the cooler neighbour, so as not to start beyond a thermal runaway.
            below, above = (
                max((p for p in self.states if p < place), default=None),
                min((p for p in self.states if p > place), default=None),
            )
            neighbours = [self.states[p] for p in (below, above) if p is not None]
            return temperature(min(neighbours, key=lambda state: state.surface.t_max))
        if fixed := fixed_heat(self._meshed.device):
            return np.minimum(response.surface(fixed).profile.values, RUNAWAY_TEMPERATURE)
        return self._coupling.start

    def settle(self, place: float) -> SteadySolution:
        coupling = self._coupling
        response = coupling.responses[
            min(coupling.responses, key=lambda known: abs(known - place) - (known == MAXIMUM_POWER) / 1e3)
        ]
        guess = self.states[MAXIMUM_POWER].fixed_temperature_curve if self.states else None
        span = coupling.span + (
            (self.states[MAXIMUM_POWER].voltage,) if SHORT_CIRCUIT <= place < MAXIMUM_POWER and self._is_lit else ()
        )

        def trace_of(network: Network) -> Trace:
            self._on_point()
            return Trace(network, coupling.accuracy, span, guess, self._on_point, self._basis)

        tolerance = _KELVIN_PER_ACCURACY * coupling.accuracy * (1 if place == MAXIMUM_POWER else 3)
        return settle(self._meshed, response, trace_of, self._locate(place), self._start(place, response), tolerance)

    def _add(self, place: float, steady: SteadySolution) -> None:
        """Trace the curve at a steady state's temperature, and keep both."""
        fixed_temperature_curve = replace(steady.trace.curve, unknowns_near_mp=np.empty(0))
        current = (
            0.0
            if place == OPEN_CIRCUIT
            else float(fixed_temperature_curve.interpolant.current(np.array([steady.voltage]))[0])
        )
        self.states[place] = SteadyState(steady.voltage, current, fixed_temperature_curve, steady.surface)
        self._basis = steady.trace.solver.essential_basis()

    def _between(self, first: float, second: float) -> Polyline:
        return blend(
            self.states[first],
            self.states[second],
            by_current=self._is_lit and first >= MAXIMUM_POWER and second <= OPEN_CIRCUIT,
        )

    def fill(self, first: float, second: float) -> float:
        """Add states between two places until the blend meets its tolerance, and return its error."""
        ends = self.states[first], self.states[second]
        change = float(np.abs(ends[0].surface.profile.values - ends[1].surface.profile.values).max())
        if (bound := (change / _KELVIN_PER_FOLD) ** 2 / 8) <= self._coupling.curve_tolerance:
            return bound
        middle, line = (first + second) / 2, self._between(first, second)
        self._add(middle, self.settle(middle))
        state, half = self.states[middle], line.voltages.size // 2
        on_frozen = float(state.fixed_temperature_curve.interpolant.current(line.voltages[half : half + 1])[0])
        scale = max(state.fixed_temperature_curve.i_sc, *(abs(state.current) for state in self.states.values()), 1e-300)
        error = abs(float(line.currents[half]) - on_frozen) / scale
        # A knee, such as breakdown, can put all the heating in one half, and the midpoint then tests nothing.
        t_first, t_middle, t_second = [each.surface.t_max for each in (ends[0], state, ends[1])]
        is_informative = min(abs(t_middle - t_first), abs(t_second - t_middle)) > 0.1 * abs(t_second - t_first)
        if error <= self._coupling.curve_tolerance and is_informative:
            # The largest error may lie off the middle. The new state stays, which more than makes up for that.
            return error
        if second - first < _SHORTEST_STRETCH:
            return error / 4
        return max(self.fill(first, middle), self.fill(middle, second))

    def result(self, blend_error: float) -> SteadyCurve:
        states = dict(sorted(self.states.items()))
        lines = [self._between(*pair) for pair in pairwise(states)]
        line = Polyline(*(np.concatenate([getattr(line, name) for line in lines]) for name in ("voltages", "currents")))
        if not self._is_lit:
            order = np.argsort(line.voltages)
            line = Polyline(line.voltages[order], line.currents[order])
            return SteadyCurve(states, KeyPoints(line, 0.0, 0.0, 0.0, 0.0), blend_error)
        best = states[MAXIMUM_POWER].fixed_temperature_curve
        return SteadyCurve(
            states,
            KeyPoints(line, states[SHORT_CIRCUIT].current, states[OPEN_CIRCUIT].voltage, best.v_mp, best.p_mp),
            blend_error,
            line.fold,
        )


def far_end(span: tuple[float, ...]) -> float:
    """Return the forward end of a dark curve [V], or its reverse end if it has no forward part."""
    return span[-1] if span[-1] > 0 else span[0]


def couple(
    family: MeshFamily,
    span: tuple[float, ...],
    tolerances: tuple[float, float, float],
    progress: Callable[[str], None],
) -> Coupling:
    """Choose the thermal mesh, using the heat of the coarse electrical mesh at the sink's temperature.

    `tolerances` are the relative tolerances of the power, the solver and the curve.
    """
    device = family.device
    assert device.heat_sink is not None
    tolerance, accuracy, curve_tolerance = tolerances
    meshed, mount = family.meshed(COARSE), device.heat_sink.mount
    cold = Trace(meshed.network(), accuracy, span)
    operating = at_maximum_power(cold) if device.delivers_power else at_voltage(cold, far_end(span))
    points = {MAXIMUM_POWER: operating}
    if mount.heat is None and mount.sweep == "steady":
        if span[0] < 0:
            points[REVERSE_END] = at_voltage(cold, span[0])
        if device.delivers_power and len(span) > 1 and span[-1] > cold.curve.v_oc:
            points[FORWARD_END] = at_voltage(cold, span[-1])
    heats = [heat_of(meshed, cold.network, None, point.potentials) for point in points.values()]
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

    responses = calibrate(device.heat_sink, heats, is_enough, family.max_unknowns, progress)
    start = first_step(responses[0], operating_heat)
    return Coupling(dict(zip(points, responses, strict=True)), per_kelvin, span, accuracy, curve_tolerance, start)


def _is_fine_enough(errors: Floats, rise: float, tolerance: float, power_per_kelvin: float = 0.0) -> bool:
    # A coarse thermal mesh is enough to detect a thermal runaway.
    errors = errors * min(RUNAWAY_TEMPERATURE / (rise or 1), 1) ** 3
    allowed = _RISE_TOLERANCE * max(rise, _LEAST_RISE) * math.sqrt(tolerance / DEFAULT_TOLERANCE)
    return bool(
        errors.max() <= allowed and power_per_kelvin * errors[Rise.HEAT_WEIGHTED] <= MOUNT_SHARE * tolerance / 1.2
    )


def _power_per_kelvin(meshed: Meshed, cold: Trace, maximum: OperatingPoint, temperature: float) -> float:
    """One kelvin moves the maximum so little that a single point and its derivatives find it."""
    network = meshed.network(Mixture([temperature + 1], [Profile()]))
    warm = Trace(network, cold.accuracy, basis=cold.solver.essential_basis())
    p_mp = maximum_power_near(warm.solver.solve(maximum.voltage, thorough=True))[1]
    return abs(p_mp / (maximum.voltage * maximum.current) - 1)


def steady_at(meshed: Meshed, voltage: float, tolerance: float, accuracy: float, max_unknowns: int) -> SteadySolution:
    """Return the steady state at one voltage, on a thermal mesh that is calibrated for that voltage."""
    device = meshed.device
    assert device.heat_sink is not None
    cold = Trace(meshed.network(), accuracy)
    heat = heat_of(meshed, cold.network, None, cold.potentials(voltage))
    (response,) = calibrate(
        device.heat_sink,
        [heat],
        lambda _, errors, rise: _is_fine_enough(errors, rise, tolerance),
        max_unknowns,
        lambda _: None,
    )
    return settle(
        meshed,
        response,
        lambda network: Trace(network, accuracy, basis=cold.solver.essential_basis()),
        lambda trace, _: at_voltage(trace, voltage),
        first_step(response, heat),
        _KELVIN_PER_ACCURACY * accuracy,
    )
