"""The key points of a case on three meshes, and their Richardson extrapolation."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar, newton

from validation.independent.mesh import build_mesh
from validation.independent.network import Network

MAX_UNKNOWNS = 150_000

# The finest of these triples of levels that fits the limit on the unknowns is solved, and at least the first.
LEVELS = ((2, 3, 4), (3, 4, 5), (3, 4, 6), (4, 6, 8), (6, 8, 12), (8, 12, 16))

# The maximum power is the vertex of a parabola through three points this far apart [V].
VOLTAGE_STEP = 2e-3


@dataclass(frozen=True)
class Solution:
    """The extrapolated key points in SI units, the estimated relative error of `p_mp`, and the finest mesh's size."""

    p_mp: float
    i_sc: float
    v_oc: float
    coverage: float
    p_mp_error: float
    unknowns: int

    @property
    def ff(self):
        return self.p_mp / (self.i_sc * self.v_oc)


def solve(case, max_unknowns=MAX_UNKNOWNS, edge_spacing=None):
    """Solve a case on three meshes, and extrapolate from the last two assuming second order.

    The error estimate compares that with the extrapolation from the first two meshes, and assumes that what
    extrapolation leaves falls only at first order. It adds a tenth of the last correction, in case the two agree by
    chance. It is an estimate and not a bound.
    """
    fitting = [levels for levels in LEVELS[1:] if build_mesh(case, levels[-1], edge_spacing).unknowns <= max_unknowns]
    coarse, middle, fine = levels = [LEVELS[0], *fitting][-1]
    v_mp, v_oc = _starting_voltages(case, edge_spacing)
    points = {}
    for level in levels:
        mesh = build_mesh(case, level, edge_spacing)
        network = Network(case, mesh)
        v_mp, p_mp = _maximum_power(network, v_mp)
        v_oc = newton(network.current, v_oc, x1=v_oc + 1e-4, tol=1e-6)
        points[level] = np.array([p_mp, network.current(0), v_oc])

    def extrapolate(low, high):
        return points[high] + (points[high] - points[low]) / ((high / low) ** 2 - 1)

    p_mp, i_sc, v_oc = extrapolate(middle, fine)
    error = abs(extrapolate(coarse, middle)[0] / p_mp - 1) * (coarse + middle) / (fine - coarse)
    error += abs(points[fine][0] / p_mp - 1) / 10
    return Solution(p_mp, i_sc, v_oc, network.coverage, error, mesh.unknowns)


def _starting_voltages(case, edge_spacing):
    """Return the voltages of maximum power and of open circuit on the mesh of level 1."""
    network = Network(case, build_mesh(case, 1, edge_spacing))
    v_oc = min(diode.modified_ideality_factor * np.log1p(case.photocurrent_density / diode.j0) for diode in case.diodes)
    best = minimize_scalar(lambda v: -v * network.current(v), bounds=(0.1 * v_oc, v_oc), options={"xatol": 1e-3})
    return best.x, newton(network.current, v_oc, tol=1e-5)


def _maximum_power(network, voltage):
    """Return the voltage and the power at the maximum power point, searching from a voltage near it."""
    for _ in range(30):
        low, centre, high = (v * network.current(v) for v in voltage + VOLTAGE_STEP * np.array([-1, 0, 1]))
        shift = (high - low) / (2 * (2 * centre - low - high))
        voltage += VOLTAGE_STEP * np.clip(shift, -10, 10)
        if abs(shift) <= 1:
            return voltage, centre + shift * (high - low) / 4
    raise RuntimeError("the search for the maximum power point did not converge")
