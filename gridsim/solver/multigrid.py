"""A Ruge-Stuben multigrid cycle, put together from pyamg's parts."""

from dataclasses import dataclass

import numpy as np
from pyamg.classical.interpolate import classical_interpolation
from pyamg.classical.split import RS
from pyamg.relaxation.relaxation import gauss_seidel
from pyamg.strength import classical_strength_of_connection
from scipy.sparse import csr_array

from gridsim.constants import Floats
from gridsim.solver.direct import factorise

_COARSEST = 1500
# An ideal conductor is one node with very many neighbours. Were it interpolated from them, the next level's
# matrix would be dense, so it stays on every level.
_HUB_NEIGHBOURS = 60


@dataclass(frozen=True)
class _Level:
    matrix: csr_array
    interpolation: csr_array
    restriction: csr_array


class Multigrid:
    """A symmetric positive definite approximation of a matrix's inverse; exact for a small matrix."""

    def __init__(self, matrix: csr_array) -> None:
        self._levels: list[_Level] = []
        while matrix.shape[0] > _COARSEST:
            strength = classical_strength_of_connection(matrix, theta=0.25)
            is_coarse = RS(strength, second_pass=True)
            is_coarse[np.diff(matrix.indptr) > _HUB_NEIGHBOURS] = 1
            if not 0 < is_coarse.mean() < 0.9:
                break
            interpolation = classical_interpolation(matrix, strength, is_coarse)
            restriction = csr_array(interpolation.T)
            self._levels.append(_Level(matrix, interpolation, restriction))
            matrix = restriction @ matrix @ interpolation
        self._solve_coarsest = factorise(matrix)

    def cycle(self, residual: Floats, depth: int = 0) -> Floats:
        """One V-cycle from zero."""
        if depth == len(self._levels):
            return self._solve_coarsest(residual)
        level = self._levels[depth]
        correction = np.zeros_like(residual)
        gauss_seidel(level.matrix, correction, residual, sweep="forward")
        coarse = level.restriction @ (residual - level.matrix @ correction)
        correction += level.interpolation @ self.cycle(coarse, depth + 1)
        gauss_seidel(level.matrix, correction, residual, sweep="backward")
        return correction
