"""The same network, solved by gridsim and by ngspice."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.limits import SPICE_CURRENT_LIMIT, SPICE_VOLTAGE_LIMIT
from gridsim.base.threads import one_blas_thread
from gridsim.circuit.solver.scan import Scanner
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.spice.elements import TERMINAL, SpiceCircuit
from gridsim.circuit.spice.netlist import SOURCE, DcSweep
from gridsim.circuit.spice.ngspice import SpiceRun
from gridsim.errors import SolveError

# Well within the limits, so that the check fails on a wrong network and not on a loose solve.
CURVE_ACCURACY = SPICE_CURRENT_LIMIT / 10
_NODE_ACCURACY = 1e-7
_STEPS_OF_SCAN = 4
# Below -3 nkT/q, SPICE replaces the exponential by a cubic.
_REVERSE_ERROR = 0.004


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
    spice_version: str
    spice_solver: str

    @property
    def max_deviation(self) -> float:
        return float(np.abs(self.current - self.spice_current).max() / self.current_scale)

    @property
    def max_voltage_deviation(self) -> float:
        return float(self.node_deviation.max())

    @property
    def passed(self) -> bool:
        return self.max_deviation <= SPICE_CURRENT_LIMIT and self.max_voltage_deviation <= SPICE_VOLTAGE_LIMIT


def spice_weaknesses(sweep: DcSweep) -> Iterator[str]:
    """Where ngspice itself falls short on this network."""
    network, worth_saying = sweep.circuit.network, SPICE_CURRENT_LIMIT / 3 * sweep.current_scale
    # It takes potentials from ground, so a current is a large conductance times a small difference of them.
    raised = (g.conductance for g in network.resistors if not network.topology.is_wired_to_ground(g.sheets[0]))
    conductances = np.concatenate([[0], *raised])
    noise = np.finfo(float).eps * np.abs(sweep.voltages).max() * np.linalg.norm(conductances)
    if noise > worth_saying:
        yield (
            f"ngspice's own round-off is about {noise / sweep.current_scale:.0e} of the current here, "
            "because of the largest conductances; give tiny resistances as zero, or sweep to a larger current"
        )
    if sweep.voltages.min() < 0 and _REVERSE_ERROR * sweep.circuit.saturation_current > worth_saying:
        yield (
            f"ngspice's diode is approximate in reverse bias, by up to {100 * _REVERSE_ERROR:g} % of the saturation "
            "current, which is not small here; check the curve from 0 V"
        )


def compare(sweep: DcSweep, run: SpiceRun) -> Comparison:
    circuit, voltages = sweep.circuit, sweep.voltages
    spice_current = terminal_current(run, voltages)
    potentials = node_voltages(run, circuit.unknown_names)
    with one_blas_thread():
        started = time.perf_counter()
        current = NetworkSolver(circuit.network, CURVE_ACCURACY).currents(voltages)
        seconds = time.perf_counter() - started
        deviations = node_deviations(circuit, voltages, potentials)
    return Comparison(
        voltages, current, spice_current, sweep.current_scale, deviations, seconds, run.seconds, run.version, run.solver
    )


def compare_scan(sweep: DcSweep, run: SpiceRun) -> Comparison:
    """Compare a network whose tunnel junctions pass their peak, by scanning it through the same voltages."""
    circuit, voltages, started = sweep.circuit, sweep.voltages, time.perf_counter()
    steps = np.linspace(voltages[0], voltages[-1], (voltages.size - 1) * _STEPS_OF_SCAN + 1)
    with one_blas_thread():
        states = list(Scanner(circuit.network).scan(steps))[::_STEPS_OF_SCAN]
    seconds, network = time.perf_counter() - started, circuit.network
    own = np.array([state.unknowns[: network.unknowns] + state.voltage * ~network.is_from_ground for state in states])
    deviations = np.abs(own.T - node_voltages(run, circuit.unknown_names)).max(axis=0, initial=0)
    currents = np.array([state.current for state in states]), terminal_current(run, voltages)
    return Comparison(
        voltages, *currents, sweep.current_scale, deviations, seconds, run.seconds, run.version, run.solver
    )


def _vectors(run: SpiceRun, names: list[str]) -> Floats:
    if missing := [name for name in names if name not in run.vectors]:
        raise SolveError(f"ngspice's results lack {missing[0]}")
    if not np.isfinite(table := np.array([run.vectors[name] for name in names])).all():
        raise SolveError("ngspice's results are not finite")
    return table


def node_voltages(run: SpiceRun, nodes: Sequence[str]) -> Floats:
    """Return ngspice's voltages, indexed [node, point]."""
    return _vectors(run, [f"v({name})" for name in (TERMINAL, *nodes)])[1:]


def terminal_current(run: SpiceRun, voltages: Floats) -> Floats:
    current, terminal = _vectors(run, [f"i({SOURCE.lower()})", f"v({TERMINAL})"])
    if terminal.size != voltages.size or not np.allclose(terminal, voltages, rtol=1e-9, atol=1e-10):
        raise SolveError(f"ngspice gave {terminal.size} points, which are not the {voltages.size} voltages asked for")
    return np.asarray(current)


def node_deviations(circuit: SpiceCircuit, voltages: Floats, potentials: Floats) -> Floats:
    """Return at each terminal voltage the largest difference of a node from ngspice's `potentials` above the rear."""
    solver = NetworkSolver(circuit.network, _NODE_ACCURACY)
    sheets = solver.equations.inner_sheets
    largest = np.empty_like(voltages)
    for index, voltage in enumerate(voltages.tolist()):
        solver.solve(voltage, thorough=True)
        deviation = solver.unknowns() + voltage * ~circuit.network.is_from_ground - potentials[:, index]
        if circuit.has_floating_sheet:
            # Nothing fixes the level of a sheet between equal photocurrents, but the drops within it must agree.
            deviation -= (sheets @ deviation / np.maximum(sheets.sum(axis=1), 1)) @ sheets
        largest[index] = np.abs(deviation).max(initial=0)
    return largest
