"""Single operating points of a network at a fixed temperature, which cost a fraction of its whole I-V curve."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.solver.solve import NetworkSolver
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


Locate = Callable[[NetworkSolver, float | None], OperatingPoint]
"""Solves a network at its operating point. The second argument is that point's voltage at a nearby temperature."""


def at_voltage(solver: NetworkSolver, voltage: float) -> OperatingPoint:
    solved = Adjoint.at(solver, voltage)
    return OperatingPoint(voltage, solved.point.current, solved.potentials)


def at_maximum_power(solver: NetworkSolver, guess: float | None = None) -> OperatingPoint:
    # A stack's power can have several peaks, and only its whole curve shows which is the highest.
    point = solver.maximum_power(solver.curve().near_mp if solver.equations.is_stack else guess)
    return replace(at_voltage(solver, point.voltage), is_maximum_power=True)


def at_current(solver: NetworkSolver, current: float, guess: float) -> OperatingPoint:
    """Return the point beyond the knee that has this current, by Newton's method or else from the whole curve."""
    voltage = guess
    longest_step = 2 * solver.accuracy.voltage_scale
    for _ in range(0 if solver.equations.is_stack else _MAX_NEWTON_STEPS):
        point = solver.solve(voltage)
        step = (point.current - current) / max(-point.slope, 1e-300)
        voltage += float(np.clip(step, -longest_step, longest_step))
        # Newton's method leaves an error of about the step's square over the voltage scale.
        if step**2 <= solver.accuracy.relative * solver.accuracy.voltage_scale**2:
            return at_voltage(solver, voltage)
    return at_voltage(solver, voltage_at(solver.curve(), current))
