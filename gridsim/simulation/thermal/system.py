"""The linear system of one thermal mesh, which is solved for one heat source after another."""

import math
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, dia_array

from gridsim.base.arrays import Floats
from gridsim.circuit.solver.multigrid import Multigrid, conjugate_gradients
from gridsim.simulation.thermal.separable import SeparableSolver

# The relative error of a solution in the energy norm stays between these. The temperature's error is about that
# fraction of the highest rise.
_TIGHTEST, _LOOSEST = 1e-5, 3e-4
_MAX_KEPT = 16
# Beyond this many iterations with the separable preconditioner, a multigrid hierarchy repays its setup. The limit is
# lower in proportion if part of the box is empty, because multigrid spends nothing on that part.
_MOST_ITERATIONS = 70


class ThermalSystem:
    """The conductance matrix of a box of control volumes, of which some may be empty.

    It is solved by conjugate gradients. The preconditioner is the exact inverse for uniform layers that fill the box,
    so that the space beside a smaller layer acts as a fictitious domain. Algebraic multigrid takes over if the mount is
    too unlike that.

    Args:
        matrix: The conductance matrix [W/K], whose rows are zero for the empty control volumes.
        to_sink: The total conductance [W/K] from the bottom control volumes to the sink.
        uniform_diagonal: The diagonal that the matrix has for the uniform layers, indexed [depth, x, y].
        uniform: The solver for the uniform layers.
    """

    def __init__(self, matrix: dia_array, to_sink: float, uniform_diagonal: Floats, uniform: SeparableSolver) -> None:
        self._matrix, self._uniform, self._shape = matrix, uniform, uniform_diagonal.shape
        diagonal = matrix.diagonal()
        self._is_used = diagonal > 0
        # A control volume in a void is far more weakly tied than the uniform layers have it. A Jacobi term adds that.
        excess = 1 / np.where(self._is_used, diagonal, np.inf) - 1 / uniform_diagonal.ravel()
        self._jacobi = np.maximum(excess, 0)
        # Earlier solutions are kept, orthonormal in the energy norm. The first is a uniform rise, which makes the heat
        # balance exact.
        self._kept = np.empty((_MAX_KEPT, diagonal.size))
        self._kept_count = 0
        self._keep(self._is_used.astype(float), to_sink)
        self.uses_multigrid = False

    def solve(self, watts: Floats, tolerance: float = 0.0) -> Floats:
        """Return the temperature rise [K], starting from the Galerkin projection onto the earlier solutions.

        The iteration may stop at an error of about `tolerance` [K].
        """
        kept = self._kept[: self._kept_count]
        start = (kept @ watts) @ kept
        residual, known_energy = watts - self._matrix @ start, abs(float(start @ watts))
        accuracy = float(np.clip(tolerance / (np.abs(start).max() or 1), _TIGHTEST, _LOOSEST))
        step = None if self.uses_multigrid else self._by_uniform_layers(residual, accuracy, known_energy)
        if step is None:
            self.uses_multigrid, step = True, np.zeros_like(watts)
            step[self._is_used] = conjugate_gradients(*self._multigrid, residual[self._is_used], accuracy, known_energy)
        step -= (kept @ (self._matrix @ step)) @ kept
        self._keep(step, float(step @ (self._matrix @ step)))
        return np.asarray(start + step)

    def _keep(self, vector: Floats, energy: float) -> None:
        if energy > 0 and self._kept_count < _MAX_KEPT:
            self._kept[self._kept_count] = vector / np.sqrt(energy)
            self._kept_count += 1

    def _by_uniform_layers(self, right_side: Floats, accuracy: float, known_energy: float) -> Floats | None:
        """Return the solution by conjugate gradients, or None if they converge too slowly."""
        solution, direction = np.zeros((2, right_side.size))
        residual, last_energy = right_side.copy(), np.inf
        for _ in range(math.ceil(_MOST_ITERATIONS * self._is_used.mean())):
            correction = self._uniform.solve(residual.reshape(self._shape)).ravel()
            correction += self._jacobi * residual
            energy = float(residual @ correction)
            if energy <= accuracy**2 * known_energy:
                return np.asarray(solution * self._is_used)
            direction *= energy / last_energy
            direction += correction
            response, last_energy = self._matrix @ direction, energy
            length = energy / (direction @ response)
            solution += length * direction
            residual -= length * response
            known_energy += length * energy
        return None

    @cached_property
    def _multigrid(self) -> tuple[csr_array, Multigrid]:
        used = np.flatnonzero(self._is_used)
        matrix = csr_array(self._matrix)[used][:, used]
        return matrix, Multigrid(matrix)
