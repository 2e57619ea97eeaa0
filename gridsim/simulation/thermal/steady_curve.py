"""The steady-state I-V curve of a cell on its mount, in which each point has its own temperature.

A few points of the curve are solved to their steady states, and the curve is blended between them. A state's `place` is
a coordinate along the curve. It is linear in voltage between the named places, except from maximum power to open
circuit, where it is linear in current. In the dark, `MAXIMUM_POWER` stands for the far end of the curve.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.limits import RUNAWAY_TEMPERATURE
from gridsim.circuit.solver.curve import Curve, KeyPoints
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.device.curve_range import far_end
from gridsim.simulation.thermal.blend import Polyline, SteadyState, blend, voltage_at
from gridsim.simulation.thermal.coupling import (
    FORWARD_END,
    KELVIN_PER_ACCURACY,
    MAXIMUM_POWER,
    OPEN_CIRCUIT,
    REVERSE_END,
    SHORT_CIRCUIT,
    Coupling,
)
from gridsim.simulation.thermal.operating_point import Locate, at_current, at_maximum_power, at_voltage
from gridsim.simulation.thermal.response import Response, Rise
from gridsim.simulation.thermal.steady import SteadySolution, fixed_heat, settle

# No current grows by a factor of e within a smaller temperature change [K] than this.
_KELVIN_PER_FOLD = 6.0
_SHORTEST_STRETCH = 1 / 40


@dataclass(frozen=True)
class SteadyCurve:
    """The steady states of one mesh, and the I-V curve that is blended between them."""

    coupling: Coupling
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

    @property
    def power_error(self) -> float:
        """The relative error of the maximum power that the thermal mesh causes."""
        response = self.coupling.responses[MAXIMUM_POWER]
        rise = abs(self.at_maximum_power.surface.t_max - response.sink_temperature)
        return float(self.coupling.power_per_kelvin * response.errors[Rise.HEAT_WEIGHTED] * rise)


def operating_state(coupling: Coupling, meshed: Meshed, on_point: Callable[[], None]) -> SteadySolution:
    """Return the steady state at maximum power or, in the dark, at the far end of the curve."""
    return _CurveSolver(coupling, meshed, on_point).settle(MAXIMUM_POWER)


def steady_curve(
    coupling: Coupling, meshed: Meshed, operating: SteadySolution, curve: Curve, on_point: Callable[[], None]
) -> SteadyCurve:
    """Solve the rest of the curve, given the `operating_state` and the `curve` at that state's fixed temperature."""
    return _CurveSolver(coupling, meshed, on_point).curve(operating, curve)


class _CurveSolver:
    def __init__(self, coupling: Coupling, meshed: Meshed, on_point: Callable[[], None]) -> None:
        self._coupling, self._meshed, self._on_point = coupling, meshed, on_point
        self._is_lit = meshed.device.delivers_power
        self.states: dict[float, SteadyState] = {}
        self._basis: Floats | None = None

    def curve(self, operating: SteadySolution, curve: Curve) -> SteadyCurve:
        self._keep(MAXIMUM_POWER, operating, curve)
        self._basis = operating.basis
        mount = self._meshed.device.design.mount
        if mount is None or mount.heat is not None or mount.sweep == "fast":
            return SteadyCurve(self._coupling, self.states, self.states[MAXIMUM_POWER].fixed_temperature_curve, 0.0)
        for place in self.key_places():
            if place <= OPEN_CIRCUIT or self._coupling.span[-1] > self.states[OPEN_CIRCUIT].voltage:
                self._add(place)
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
            return lambda solver, guess: at_current(solver, current, guess or first_guess)
        else:
            voltage = states[OPEN_CIRCUIT].voltage + (place - OPEN_CIRCUIT) * (span[-1] - states[OPEN_CIRCUIT].voltage)
        return lambda solver, _: at_voltage(solver, voltage)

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
        tolerance = KELVIN_PER_ACCURACY * coupling.accuracy * (1 if place == MAXIMUM_POWER else 3)
        locate, start = self._locate(place), self._start(place, response)
        return settle(self._meshed, response, locate, start, tolerance, coupling.accuracy, self._basis, self._on_point)

    def _add(self, place: float) -> None:
        """Find the steady state at a place, trace the curve at its temperature, and keep both."""
        steady, best = self.settle(place), self.states[MAXIMUM_POWER]
        span = self._coupling.span
        if self._is_lit and SHORT_CIRCUIT <= place < MAXIMUM_POWER:
            span += (best.voltage,)
        solver = NetworkSolver(steady.network, self._coupling.accuracy, basis=steady.basis)
        self._keep(place, steady, solver.curve(span, best.fixed_temperature_curve, self._on_point))
        self._basis = solver.essential_basis()

    def _keep(self, place: float, steady: SteadySolution, curve: Curve) -> None:
        current = 0.0 if place == OPEN_CIRCUIT else float(curve.interpolant.current(np.array([steady.voltage]))[0])
        self.states[place] = SteadyState(steady.voltage, current, curve, steady.surface)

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
        self._add(middle)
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
            return SteadyCurve(self._coupling, states, KeyPoints(line, 0.0, 0.0, 0.0, 0.0), blend_error)
        best = states[MAXIMUM_POWER].fixed_temperature_curve
        return SteadyCurve(
            self._coupling,
            states,
            KeyPoints(line, states[SHORT_CIRCUIT].current, states[OPEN_CIRCUIT].voltage, best.v_mp, best.p_mp),
            blend_error,
            line.fold,
        )
