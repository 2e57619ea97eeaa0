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
from gridsim.solver.lumped import LumpedCell
from gridsim.solver.point import Accuracy, Point, PointSolver
from gridsim.solver.subspace import SubspaceSolver

Method = Literal["subspace", "direct"]

# A network that is hardly larger than the subspace gains nothing from it.
_FEW_UNKNOWNS = 50


class NetworkSolver:
    def __init__(self, network: Network, accuracy: float, method: Method = "subspace") -> None:
        """`accuracy` bounds the relative error of each solved current."""
        self.equations = equations = Equations(network)
        self.lumped = lumped = LumpedCell.of_branches(network.junctions)
        self.ideal_v_oc = lumped.voltage_at(lumped.photocurrent)
        self.ideal_v_mp = lumped.maximum_power_point()[0]
        scales = [diode.thermal_voltage for diode in lumped.law.diodes] + [self.ideal_v_oc / 4 or np.inf]
        self.accuracy = Accuracy(accuracy, min(scales) if np.isfinite(min(scales)) else 1.0)
        self.fell_back = False
        self.solver: PointSolver = DirectSolver(equations, self.accuracy)
        if method == "subspace" and network.unknowns > _FEW_UNKNOWNS:
            conductance = equations.respond(equations.across * self.ideal_v_mp).conductance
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
        if self.lumped.photocurrent == 0:
            return tracer.trace_dark(span)
        if guess is None:
            return tracer.trace_lit(self.ideal_v_mp, self.ideal_v_oc, span)
        return tracer.trace_lit(guess.v_mp, guess.v_oc, span)
