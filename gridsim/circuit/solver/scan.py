"""The states through which a network passes as its voltage is scanned, if its tunnel junctions pass their peak.

The network's energy then has several minima. Each point starts from the one before and descends to the nearest, as the
real cell does.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.coupling import CoupledLight
from gridsim.circuit.laws.law import Response
from gridsim.circuit.laws.tunnel import TunnelLaw
from gridsim.circuit.network import Network
from gridsim.circuit.solver.direct import Linearised
from gridsim.circuit.solver.equations import Equations
from gridsim.circuit.solver.point import line_search
from gridsim.circuit.tunnels import with_tunnel_nodes
from gridsim.errors import SolveError

_MOST_STEPS = 2000
# The descent ends when it can gain only this fraction of the cell's current times a volt.
_SETTLED = 1e-17
_AT_ROUND_OFF = 1e-12
# In one step, a junction crosses at most this fraction of the way from its peak to its valley.
_LONGEST_STEP = 0.5
# Where the energy is not convex, no tunnel junction counts with less than this fraction of its first slope.
_LEAST_SLOPE = 1e-3


class State(NamedTuple):
    voltage: float
    current: float
    unknowns: Floats
    tangent: Floats
    """du/dV."""


class _Trial(NamedTuple):
    unknowns: Floats
    response: Response
    residual: Floats
    light: CoupledLight | None


class Scanner:
    def __init__(self, network: Network, on_point: Callable[[], None] = lambda: None) -> None:
        self.network = with_tunnel_nodes(network)
        self._equations = Equations(self.network)
        self._on_point = on_point
        curves = [
            (path.curve, group.area)
            for group in self.network.parasitics
            for path in group.law.paths
            if isinstance(path, TunnelLaw)
        ]
        self._tunnels = slice(-sum(area.size for _, area in curves), None)
        self._peaks, self._valleys = np.hstack([np.outer(c.falling_range, np.ones(area.size)) for c, area in curves])
        self._least = _LEAST_SLOPE * np.concatenate([curve.slopes[0] * area for curve, area in curves])

    def potentials(self, state: State) -> Floats:
        return self.network.potentials(state.unknowns, state.voltage)

    def scan(self, voltages: Floats, start: State | None = None) -> Iterator[State]:
        """Yield the state at each voltage in turn. Without a `start`, the light is switched on at the first."""
        state = start
        for voltage in voltages.tolist():
            state = self._settled(self._first_trial(voltage, state), voltage)
            self._on_point()
            yield state

    @np.errstate(over="ignore", invalid="ignore")
    def _first_trial(self, voltage: float, last: State | None) -> _Trial:
        if last is None:
            return self._trial(self._equations.guess(voltage), voltage)
        # Near a jump the tangent is huge, and would carry a junction past a state in which it stays.
        change = (voltage - last.voltage) * last.tangent
        along = last.unknowns + change * self._allowed_fraction(last.unknowns, change, 0.1)
        starts = along, last.unknowns - (voltage - last.voltage) * ~self.network.is_from_ground
        trials = (self._trial(each, voltage) for each in starts)
        return min(trials, key=lambda trial: np.nan_to_num(np.abs(trial.residual).sum(), nan=np.inf))

    @np.errstate(over="ignore", invalid="ignore")
    def _settled(self, trial: _Trial, voltage: float) -> State:
        equations = self._equations
        scale, last_gain = equations.lumped.current_scale, np.inf
        for _ in range(_MOST_STEPS):
            linearised = self._convex(trial)
            step = -linearised.solve(trial.residual)
            probe = linearised.probe(step)
            gain = -float(trial.residual @ probe)
            if abs(gain) <= _SETTLED * scale or last_gain <= abs(gain) <= _AT_ROUND_OFF * scale:
                current = -trial.response.current @ equations.dv_dterminal - linearised.adjoint @ trial.residual
                return State(voltage, float(current), trial.unknowns + step, linearised.tangent)
            last_gain = abs(gain)
            longest = self._allowed_fraction(trial.unknowns, 2 * step, _LONGEST_STEP) * 2
            trial = line_search(partial(self._along, trial.unknowns, step, longest, probe, voltage), gain)
        raise SolveError(f"the tunnel junctions did not settle at {voltage:.6g} V")

    def _convex(self, trial: _Trial) -> Linearised:
        """Return the Jacobian if the state is stable, and otherwise one whose step still leads downhill."""
        conductance = trial.response.conductance
        if (conductance[self._tunnels] < self._least).any():
            exact = Linearised(self._equations, conductance, trial.light)
            if exact.is_stable:
                return exact
            conductance = conductance.copy()
            conductance[self._tunnels] = np.maximum(conductance[self._tunnels], self._least)
        return Linearised(self._equations, conductance, trial.light)

    def _allowed_fraction(self, unknowns: Floats, step: Floats, share: float) -> float:
        """Return the part of a step that moves no junction by more than a `share` of its falling range, within that."""
        drop, change = (self._equations.branch_voltages(each, 0.0)[self._tunnels] for each in (unknowns, step))
        to_range = np.where(change > 0, self._peaks - drop, drop - self._valleys).clip(0)
        is_leaving = np.where(change > 0, drop > self._valleys, drop < self._peaks)
        room = np.where(is_leaving, np.inf, to_range + share * (self._valleys - self._peaks))
        return min(1.0, float((room / np.maximum(np.abs(change), 1e-300)).min()))

    def _trial(self, unknowns: Floats, voltage: float) -> _Trial:
        equations = self._equations
        response, light = equations.respond_coupled(equations.branch_voltages(unknowns, voltage))
        residual = equations.link_currents(unknowns)[0] + equations.to_nodes @ response.current
        return _Trial(unknowns, response, residual, light)

    def _along(
        self, unknowns: Floats, step: Floats, longest: float, probe: Floats, voltage: float, fraction: float
    ) -> tuple[float, _Trial]:
        """Return the energy's slope along a step. The search ends where the longest allowed step still descends."""
        fraction *= min(longest, 1)
        trial = self._trial(unknowns + min(fraction, longest) * step, voltage)
        slope = float(trial.residual @ probe)
        return (0.0 if fraction >= longest and slope < 0 else slope), trial
