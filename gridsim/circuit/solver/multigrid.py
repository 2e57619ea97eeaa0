"""A Ruge-Stuben multigrid cycle, put together from pyamg's kernels.

pyamg's own driver gives the same hierarchy, but spends a third of its time converting matrices, cannot keep
chosen nodes on every grid, and cannot stop half way through a cycle.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array

from gridsim.base.arrays import Floats
from gridsim.circuit.solver.direct import factorise
from gridsim.circuit.solver.kernels import relaxation, ruge_stuben
from gridsim.errors import SolveError

# A network of up to the first size is factorised whole. Coarse grids fill in more, so they go down to the second.
_SMALL_NETWORK, _COARSEST = 1500, 1000
_MAX_CYCLES = 200
_STRENGTH = 0.5
# An ideal conductor is one node with very many neighbours. Were it interpolated from them, the next grid's
# matrix would be dense, so it stays on every grid.
_HUB_NEIGHBOURS = 60


@dataclass(frozen=True)
class _Grid:
    matrix: csr_array
    lower: csr_array | None
    """It has the diagonal. A forward Gauss-Seidel pass from zero needs only this, and its residual the transpose.

    A light hierarchy runs too few cycles to repay this copy.
    """
    diagonal: Floats
    interpolation: csr_array

    # Transposes share their arrays, but are slow to make.
    @cached_property
    def upper(self) -> csc_array | None:
        return None if self.lower is None else self.lower.T

    @cached_property
    def restriction(self) -> csc_array:
        return self.interpolation.T


@dataclass(frozen=True)
class HalfCycle:
    """The first half of a V-cycle z = M r, which already gives r . z."""

    energy: float
    _steps: list[tuple[_Grid, Floats, Floats]]
    _coarsest: Floats

    def discard(self) -> None:
        """Free the vectors of a cycle whose correction is not needed."""
        self._steps.clear()

    def correction(self) -> Floats:
        """Run the second half of the cycle and return z. This may be called only once."""
        coarse = self._coarsest
        while self._steps:
            grid, solution, right_side = self._steps.pop()
            solution += grid.interpolation @ coarse
            relaxation.gauss_seidel(*_arrays(grid.matrix), solution, right_side, solution.size - 1, -1, -1)
            coarse = solution
        return coarse


class Multigrid:
    """A symmetric positive definite preconditioner M. For a small matrix it is the exact inverse."""

    def __init__(self, matrix: csr_array, is_light: bool = False) -> None:
        """A light hierarchy takes half the time and memory to set up. It suits a start that has only local errors."""
        self._grids: list[_Grid] = []
        # Without pyamg every matrix is factorised whole, which is slower but as right.
        coarsest = _COARSEST if matrix.shape[0] > _SMALL_NETWORK and ruge_stuben else matrix.shape[0]
        while matrix.shape[0] > coarsest and (interpolation := _interpolation(matrix, is_light)) is not None:
            self._grids.append(
                _Grid(matrix, None if is_light else _lower_triangle(matrix), matrix.diagonal(), interpolation)
            )
            matrix = csr_array(interpolation.T) @ (matrix @ interpolation)
        self._solve_coarsest = factorise(matrix)

    def descend(self, residual: Floats) -> HalfCycle:
        """With a forward Gauss-Seidel pass x down and a backward one up, each grid adds x . D x to r . M r."""
        energy, steps = 0.0, []
        for grid in self._grids:
            solution = np.zeros_like(residual)
            forward = grid.matrix if grid.lower is None else grid.lower
            relaxation.gauss_seidel(*_arrays(forward), solution, residual, 0, solution.size, 1)
            steps.append((grid, solution, residual))
            remainder = grid.diagonal * solution
            energy += float(solution @ remainder)
            remainder = residual - grid.matrix @ solution if grid.upper is None else remainder - grid.upper @ solution
            residual = grid.restriction @ remainder
        coarsest = self._solve_coarsest(residual)
        return HalfCycle(energy + float(residual @ coarsest), steps, coarsest)


def conjugate_gradients(
    matrix: csr_array, multigrid: Multigrid, right_side: Floats, accuracy: float, known_energy: float = 0.0
) -> Floats:
    """Iterate until the energy of the error is `accuracy` squared times that of the solution plus `known_energy`."""
    solution, direction = np.zeros((2, right_side.size))
    residual, last_energy = right_side, np.inf
    for _ in range(_MAX_CYCLES):
        half_cycle = multigrid.descend(residual)
        if half_cycle.energy <= accuracy**2 * (known_energy + abs(solution @ right_side)):
            return np.asarray(solution)
        direction = half_cycle.correction() + half_cycle.energy / last_energy * direction
        response, last_energy = matrix @ direction, half_cycle.energy
        length = half_cycle.energy / (direction @ response)
        solution += length * direction
        residual = residual - length * response
    raise SolveError("conjugate gradients did not converge")


def _interpolation(matrix: csr_array, is_light: bool) -> csr_array | None:
    """Return the classical interpolation from the coarse nodes, or None if the matrix does not coarsen."""
    size = matrix.shape[0]
    strong = _strong_links(matrix)
    is_coarse = _split(strong, has_second_pass=not is_light)
    is_coarse[np.diff(matrix.indptr) > _HUB_NEIGHBOURS] = 1
    coarse_size = int(np.count_nonzero(is_coarse))
    if not 0 < coarse_size < 0.9 * size:
        return None
    ruge_stuben.remove_strong_FF_connections(size, *_arrays(strong), is_coarse)
    strong.eliminate_zeros()
    starts = np.empty_like(matrix.indptr)
    ruge_stuben.rs_classical_interpolation_pass1(size, strong.indptr, strong.indices, is_coarse, starts)
    columns, weights = np.empty(starts[-1], dtype=starts.dtype), np.empty(starts[-1])
    ruge_stuben.rs_classical_interpolation_pass2(
        size, *_arrays(matrix), *_arrays(strong), is_coarse, starts, columns, weights, True
    )
    # A fine node whose strong neighbour has only positive links to the coarse ones divides by zero.
    weights[~np.isfinite(weights)] = 0
    return csr_array((weights, columns, starts), shape=(size, coarse_size))


def _arrays(matrix: csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return matrix.indptr, matrix.indices, matrix.data


def _rows(starts: np.ndarray) -> np.ndarray:
    """The row of each stored entry."""
    return np.repeat(np.arange(starts.size - 1, dtype=starts.dtype), np.diff(starts))


def _lower_triangle(matrix: csr_array) -> csr_array:
    is_kept = matrix.indices <= _rows(matrix.indptr)
    starts = np.zeros_like(matrix.indptr)
    starts[1:] = np.cumsum(is_kept, dtype=starts.dtype)[matrix.indptr[1:] - 1]
    kept = np.flatnonzero(is_kept)
    return csr_array((matrix.data[kept], matrix.indices[kept], starts), shape=matrix.shape)


def _strong_links(matrix: csr_array) -> csr_array:
    """The off-diagonal entries that are large and negative. Those that face obtuse angles are positive."""
    size = matrix.shape[0]
    starts, columns, values = map(np.empty_like, _arrays(matrix))
    ruge_stuben.classical_strength_of_connection_min(size, _STRENGTH, *_arrays(matrix), starts, columns, values)
    columns, values = columns[: starts[-1]], values[: starts[-1]]
    values[columns == _rows(starts)] = 0
    strong = csr_array((values, columns, starts), shape=matrix.shape)
    strong.eliminate_zeros()
    return strong


def _split(strong: csr_array, has_second_pass: bool) -> NDArray[np.intc]:
    """Return a one for each coarse node. Without the second pass, smooth errors fall several times as slowly."""
    size, reverse = strong.shape[0], strong.tocsc()
    is_coarse, influence = np.empty(size, dtype=np.intc), np.zeros(size, dtype=np.intc)
    ruge_stuben.rs_cf_splitting(
        size, strong.indptr, strong.indices, reverse.indptr, reverse.indices, influence, is_coarse
    )
    if has_second_pass:
        ruge_stuben.rs_cf_splitting_pass2(size, strong.indptr, strong.indices, is_coarse)
    return is_coarse
