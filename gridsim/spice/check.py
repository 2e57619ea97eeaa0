"""The same network, solved by gridsim and by ngspice."""

import time
from dataclasses import dataclass

import numpy as np

from gridsim.constants import Floats
from gridsim.errors import SolveError
from gridsim.limits import SPICE_CURRENT_LIMIT, SPICE_VOLTAGE_LIMIT
from gridsim.solver.solve import NetworkSolver
from gridsim.solver.threads import one_blas_thread
from gridsim.spice.circuit import TERMINAL
from gridsim.spice.export import Export
from gridsim.spice.netlist import SOURCE
from gridsim.spice.ngspice import SpiceRun

# Well within the limits, so that the check fails on a wrong network and not on a loose solve.
_CURVE_ACCURACY = SPICE_CURRENT_LIMIT / 10
_NODE_ACCURACY = 1e-7


@dataclass(frozen=True)
class Comparison:
    voltage: Floats
    current: Floats
    spice_current: Floats
    current_scale: float
    node_deviation: Floats
    """At each voltage, the largest difference of a node's potential."""
    seconds: float
    spice_seconds: float

    @property
    def max_deviation(self) -> float:
        return float(np.abs(self.current - self.spice_current).max() / self.current_scale)

    @property
    def max_voltage_deviation(self) -> float:
        return float(self.node_deviation.max())

    @property
    def passed(self) -> bool:
        return self.max_deviation <= SPICE_CURRENT_LIMIT and self.max_voltage_deviation <= SPICE_VOLTAGE_LIMIT


def spice_round_off(exported: Export) -> float:
    """About how far round-off alone moves ngspice's current, relative to the cell's.

    ngspice takes potentials from ground, so a current is a large conductance times a small difference of them.
    """
    conductances = np.concatenate([[0], *(group.conductance for group in exported.circuit.network.resistors)])
    noise = np.finfo(float).eps * np.abs(exported.voltages).max() * np.linalg.norm(conductances)
    return float(noise / exported.current_scale)


def compare(exported: Export, run: SpiceRun) -> Comparison:
    circuit, voltages = exported.circuit, exported.voltages
    names = [f"i({SOURCE.lower()})", *(f"v({name})" for name in (TERMINAL, *circuit.unknown_names))]
    if missing := [name for name in names if name not in run.vectors]:
        raise SolveError(f"ngspice's results lack {missing[0]}")
    table = np.array([run.vectors[name] for name in names])
    spice_current, terminal, potentials = table[0], table[1], table[2:]
    if terminal.size != voltages.size or not np.allclose(terminal, voltages, rtol=1e-9, atol=1e-10):
        raise SolveError(f"ngspice gave {terminal.size} points, which are not the {voltages.size} voltages asked for")
    if not np.isfinite(table).all():
        raise SolveError("ngspice's results are not finite")

    with one_blas_thread():
        started = time.perf_counter()
        curve = NetworkSolver(circuit.network, _CURVE_ACCURACY).curve(span=(float(voltages[0]), float(voltages[-1])))
        current = curve.interpolant.current(voltages)
        seconds = time.perf_counter() - started
        solver = NetworkSolver(circuit.network, _NODE_ACCURACY)
        node_deviation = np.empty_like(voltages)
        for index, voltage in enumerate(voltages.tolist()):
            solver.solve(voltage, thorough=True)
            node_deviation[index] = np.abs(solver.unknowns() + voltage - potentials[:, index]).max(initial=0)
    return Comparison(voltages, current, spice_current, exported.current_scale, node_deviation, seconds, run.seconds)
