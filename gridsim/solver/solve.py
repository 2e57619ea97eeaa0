"""A network's curve or single points, by the fast solver with the direct one behind it."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from gridsim.constants import Floats
from gridsim.errors import SolveError
from gridsim.network.network import Network
from gridsim.solver.curve import Curve, CurveTracer
from gridsim.solver.direct import DirectSolver
from gridsim.solver.equations import Equations
from gridsim.solver.lumped import LEAST_CURRENT
from gridsim.solver.point import Accuracy, Point, PointSolver
from gridsim.solver.subspace import SubspaceSolver

Method = Literal["subspace", "direct"]

# A network that is hardly larger than the subspace gains nothing from it.
_FEW_UNKNOWNS = 50


class NetworkSolver:
    def __init__(self, network: Network, accuracy: float, method: Method = "subspace") -> None:
        """`accuracy` bounds the relative error of each solved current."""
        self.equations = equations = Equations(network)
        lumped = equations.lumped
        scales = [junction.law.least_thermal_voltage for junction in lumped.junctions] + [lumped.v_oc / 4 or np.inf]
        least_current = LEAST_CURRENT * max(lumped.photocurrents) if equations.is_stack else 0.0
        self.accuracy = Accuracy(accuracy, min(scales) if np.isfinite(min(scales)) else 1.0, least_current)
        self.fell_back = False
        self.solver: PointSolver = DirectSolver(equations, self.accuracy)
        if method == "subspace" and network.unknowns > _FEW_UNKNOWNS:
            v_mp = lumped.maximum_power_point[0]
            conductance = equations.respond(equations.branch_voltages(equations.guess(v_mp), v_mp)).conductance
            try:
                self.solver = SubspaceSolver(equations, self.accuracy, conductance)
            except SolveError:
                self.fell_back = True

    def solve(self, voltage: float, thorough: bool = False) -> Point:
        try:
            return self.solver.solve(voltage, thorough)
        except SolveError:
            if isinstance(self.solver, DirectSolver):
                raise
        self.fell_back = True
        self.solver = DirectSolver(self.equations, self.accuracy)
        return self.solver.solve(voltage)

    def unknowns(self) -> Floats:
        return self.solver.unknowns()

    def curve(
        self,
        span: tuple[float, ...] = (),
        guess: Curve | None = None,
        on_point: Callable[[], None] | None = None,
    ) -> Curve:
        """From short to open circuit and out to the voltages in `span`, which the dark needs.

        `guess` is the curve of a similar network.
        """
        tracer = CurveTracer(self, self.accuracy, on_point)
        lumped = self.equations.lumped
        if not lumped.delivers_power:
            return tracer.trace_dark(span)
        if guess is None:
            return tracer.trace_lit(lumped.maximum_power_point[0], lumped.v_oc, span)
        return tracer.trace_lit(guess.v_mp, guess.v_oc, span)
