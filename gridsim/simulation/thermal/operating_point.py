"""Single operating points of a network at a fixed temperature, which cost a fraction of its whole I-V curve."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.solver.trace import Trace
from gridsim.simulation.thermal.blend import voltage_at

_MAX_NEWTON_STEPS = 12


@dataclass(frozen=True)
class OperatingPoint:
    voltage: float
    current: float
    potentials: Floats
    is_maximum_power: bool = False

    @property
    def name(self) -> str:
        return "at maximum power" if self.is_maximum_power else f"at {self.voltage:.4g} V"


Locate = Callable[[Trace, float | None], OperatingPoint]
"""Solves a network at its operating point. The second argument is that point's voltage at a nearby temperature."""


def at_voltage(trace: Trace, voltage: float) -> OperatingPoint:
    point = trace.solver.solve(voltage, thorough=True)
    return OperatingPoint(voltage, point.current, trace.network.potentials(trace.solver.unknowns(), voltage))


def at_maximum_power(trace: Trace, guess: float | None = None) -> OperatingPoint:
    # A stack's power can have several peaks, and only its whole curve shows which is the highest.
    point = trace.solver.maximum_power(trace.curve.near_mp if trace.solver.equations.is_stack else guess)
    potentials = trace.network.potentials(trace.solver.unknowns(), point.voltage)
    return OperatingPoint(point.voltage, point.current, potentials, is_maximum_power=True)


def at_current(trace: Trace, current: float, guess: float) -> OperatingPoint:
    """Return the point beyond the knee that has this current, by Newton's method or else from the whole curve."""
    solver, voltage = trace.solver, guess
    longest_step = 2 * solver.accuracy.voltage_scale
    for _ in range(0 if solver.equations.is_stack else _MAX_NEWTON_STEPS):
        point = solver.solve(voltage)
        step = (point.current - current) / max(-point.slope, 1e-300)
        voltage += float(np.clip(step, -longest_step, longest_step))
        # Newton's method leaves an error of about the step's square over the voltage scale.
        if step**2 <= solver.accuracy.relative * solver.accuracy.voltage_scale**2:
            return at_voltage(trace, voltage)
    return at_voltage(trace, voltage_at(trace.curve, current))
