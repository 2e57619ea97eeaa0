"""The impedance of a solved cell, and its response to modulated light."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.limits import CURVE_SHARE
from gridsim.base.progress import Progress, quiet
from gridsim.base.roots import first_zero_crossing
from gridsim.circuit.network import Network
from gridsim.circuit.small_signal import SmallSignal
from gridsim.circuit.solver.curve import KeyPoints
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.capacitance import Modulation
from gridsim.errors import DesignError, SolveError
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.adapt.signals import Sensed, SignalRefinement, refine_signal
from gridsim.simulation.estimate.signal_error import in_depth, transit_time

POINTS = 30
_ACCURACY = 1e-5
_HALF_POWER = math.sqrt(0.5)
_HIGHEST = 1e13  # Hz
# The default frequencies reach this far beyond the cell's corners, and span at most this ratio.
_BELOW_CORNER, _ABOVE_CORNER, _WIDEST = 30.0, 3.0, 1e6
_TYPICAL_RESISTANCE = 1e-5  # ohm m2
_STEPS_IN_DECADE = 12
# The search for the bandwidth starts and ends this ratio from a guess.
_REACH = 30.0
# The two faces of any real junction have more than this.
_LEAST_CAPACITANCE = 1e-8  # F/m2


class NoSignalError(SolveError):
    """The design's capacitances do not set the cell's response."""


def _biased(network: Network, voltage: float, highest: float) -> SmallSignal:
    solver = NetworkSolver(network, _ACCURACY)
    signal = SmallSignal(solver.equations, solver.potentials(voltage), highest)
    if signal.totals()[1].sum() < _LEAST_CAPACITANCE * sum(group.area.sum() for group in network.junctions):
        raise NoSignalError(f"at {voltage:.4g} V the cell stores next to no charge; give a `depletion_capacitance`")
    return signal


def impedance_of(
    refinement: Refinement, voltage: float, frequencies: Floats | None, progress: Progress
) -> SignalRefinement:
    """Return Z [ohm] at a bias [V]. The default `frequencies` [Hz] lie around the cell's own corners."""
    chosen = _usual_frequencies(refinement, voltage) if frequencies is None else frequencies

    def sense(network: Network) -> Sensed:
        signal = _biased(network, voltage, float(chosen.max()))
        return Sensed(signal, chosen, signal.impedance(chosen))

    return refine_signal(refinement, sense, progress)


def _usual_frequencies(refinement: Refinement, voltage: float) -> Floats:
    signal = _biased(refinement.coarse.network, voltage, _HIGHEST)
    conductance, capacitance = signal.totals()
    stores = capacitance > 0
    series = _series_resistance(signal)
    corners = conductance[stores] / capacitance[stores] / (2 * math.pi)
    of_series = (1 / capacitance[stores]).sum() / (2 * math.pi * series)
    highest = min(_ABOVE_CORNER * (corners.max() + of_series), _HIGHEST)
    lowest = max(min(corners.min(), of_series) / _BELOW_CORNER, highest / _WIDEST)
    if refinement.device.materials.models.wafer:
        candidates = np.geomspace(min(lowest, 1e-3 / transit_time(refinement.device)), highest, 4 * POINTS)
        signal.highest = highest
        is_valid = in_depth(refinement.device, signal, candidates) <= 0.7 * CURVE_SHARE * refinement.tolerance
        highest = candidates[max(int(np.argmin(np.append(is_valid, False))) - 1, 0)]
        lowest = min(lowest, highest / 100)
    return np.geomspace(lowest, highest, POINTS)


def _series_resistance(signal: SmallSignal) -> float:
    """Return about the resistance [ohm] in series with the junctions, where it is as large as their own impedance."""
    conductance, capacitance = signal.totals()
    unlit, stores = np.zeros_like(signal.linear.area), capacitance > 0
    resistance = typical = _TYPICAL_RESISTANCE * capacitance.size**2 / signal.linear.area.sum()
    for _ in range(2):
        shift = (1 / capacitance[stores]).sum() / resistance
        of_junctions = (1 / (conductance + shift * capacitance)[stores]).sum()
        resistance = -1 / signal.at_real(shift).solve(1.0, unlit)[2] - of_junctions
        if resistance < 1e-6 * of_junctions:
            return float(typical)
    return float(resistance)


@dataclass(frozen=True)
class Receiving:
    """A network in its circuit."""

    signal: SmallSignal
    voltage: float
    current: float
    load: float

    @classmethod
    def of(cls, network: Network, curve: KeyPoints, keys: Modulation) -> "Receiving":
        """The cell's `curve` gives the operating point."""
        if not any(group.photocurrent.any() for group in network.junctions):
            raise DesignError("the cell is dark, so there is no light to modulate", ("light",))
        load, voltage = keys.load, keys.voltage
        if load is None:
            if not curve.p_mp:
                raise DesignError("missing; the cell gives no power, so no load is matched", ("modulation", "load"))
            load = curve.v_mp**2 / curve.p_mp
            voltage = curve.v_mp if voltage is None else voltage
        if voltage is None:
            voltage = first_zero_crossing(lambda each: load * curve.interpolant.current(each) - each, 0, curve.v_oc)
        current = float(curve.interpolant.current(np.array([voltage]))[0])
        receiving = cls(_biased(network, voltage, 1.0), voltage, current, load)
        receiving.signal.highest = _REACH * receiving._guess
        return receiving

    @property
    def _guess(self) -> float:
        """The bandwidth [Hz] of the lumped cell, with the resistance that the slope of its curve shows."""
        conductance, capacitance = self.signal.totals()
        stores = capacitance > 0
        outside = self.load + _TYPICAL_RESISTANCE * capacitance.size**2 / self.signal.linear.area.sum()
        rate = (1 / outside + 1 / (1 / conductance[stores].clip(1e-300)).sum()) * (1 / capacitance[stores]).sum()
        return float(rate / (2 * math.pi))

    def bandwidth(self) -> float:
        """Return the lowest frequency [Hz] at which the signal's power in the load has fallen to half."""
        from scipy.optimize import brentq

        half = _HALF_POWER * abs(self.steady_response)

        def surplus(decades: Floats) -> Floats:
            return np.abs(self.signal.light_response(10.0**decades, self.load)) - half

        steps = np.linspace(1e-6, 3, 3 * _STEPS_IN_DECADE)
        low = math.log10(self.signal.highest) - 3
        while surplus(low + steps[:1])[0] <= 0 and low > -12:
            low -= 3
        while (values := surplus(low + steps)).min() > 0:
            if (low := low + 3) > math.log10(_HIGHEST):
                raise NoSignalError("the signal never falls to half; give each subcell a capacitance, and a `load`")
        after = low + steps[int(np.argmax(values <= 0))]
        before = after - steps[1]
        return float(10 ** brentq(lambda each: surplus(np.array([each]))[0], before, after, xtol=1e-8))

    @property
    def steady_response(self) -> float:
        return self.signal.steady_light_response(self.load)


def bandwidth_of(
    refinement: Refinement, keys: Modulation, progress: Progress = quiet
) -> tuple[SignalRefinement, Receiving]:
    """Return the bandwidth [Hz] as the one value of a refinement, and the finest network in its circuit."""
    solved: list[Receiving] = []

    def sense(network: Network) -> Sensed:
        solved[:] = [Receiving.of(network, refinement.key_points, keys)]
        frequency = np.array([solved[0].bandwidth()])
        return Sensed(solved[0].signal, frequency, frequency.astype(complex))

    return refine_signal(refinement, sense, progress), solved[0]


def with_bandwidth(refinement: Refinement, values: dict[str, Any]) -> dict[str, Any]:
    """Return a result's `converged` and `warnings` with the keys of its bandwidth, if its design asks for that."""
    design = refinement.device.design
    if design.signal is None or not refinement.key_points.p_mp:
        return values
    if refinement.law_limits.reaches_peak:
        return values | {"warnings": (*values["warnings"], "a tunnel junction at its peak gives no bandwidth")}
    try:
        found, _ = bandwidth_of(refinement, design.signal)
    except NoSignalError as error:
        return values | {"warnings": (*values["warnings"], f"there is no bandwidth: {error}")}
    bandwidth, failure = float(found.values[0].real), found.failure("the bandwidth")
    warnings = [*values["warnings"], *[failure] * bool(failure)]
    if bandwidth < (least := design.rules.min_bandwidth or 0):
        warnings.append(f"the bandwidth is {100 * (1 - bandwidth / least):.3g} % below rules.min_bandwidth")
    figures = {"bandwidth": bandwidth, "bandwidth_error": float(found.errors[0])}
    return values | figures | {"converged": values["converged"] and not failure, "warnings": tuple(warnings)}
