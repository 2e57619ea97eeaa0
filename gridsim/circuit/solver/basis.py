"""The space in which the subspace method takes its Newton steps."""

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.solver.equations import RUN_LENGTH, Equations

CAPACITY = 28


class Basis:
    """The vectors Q of a Galerkin projection, with their branch voltages B Q and the projected Laplacian Q' L Q.

    They are not orthogonalised: a multigrid correction is nearly orthogonal to the rest in the energy already.
    """

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self.size = 0
        # Rows take up memory only once they are written.
        self._vectors = np.empty((CAPACITY, equations.size))
        self._at_branches = np.empty((CAPACITY, equations.dv_dterminal.size))
        self._stiffness = np.zeros((CAPACITY, CAPACITY))

    @property
    def at_branches(self) -> Floats:
        return self._at_branches[: self.size]

    @property
    def stiffness(self) -> Floats:
        return self._stiffness[: self.size, : self.size]

    def expand(self, coordinates: Floats) -> Floats:
        return coordinates @ self._vectors[: coordinates.size]

    def padded(self, coordinates: Floats) -> Floats:
        """Extend coordinates that date from when the basis was smaller."""
        return np.concatenate([coordinates, np.zeros(self.size - coordinates.size)])

    def dissipation(self, coordinates: Floats) -> float:
        return float(coordinates @ self.stiffness @ coordinates)

    def hessian(self, conductance: Floats) -> Floats:
        """Return the Galerkin projection of the Jacobian onto the basis."""
        hessian = self.stiffness.copy()
        for start in range(0, conductance.size, RUN_LENGTH):
            weighted = self.at_branches[:, start : start + RUN_LENGTH] * np.sqrt(
                conductance[start : start + RUN_LENGTH]
            )
            hessian += weighted @ weighted.T
        return hessian

    def append(self, vector: Floats) -> None:
        new = self.size
        self.size += 1
        self._vectors[new] = vector
        self._at_branches[new] = self._equations.incidence @ vector
        self.stiffness[new] = self.stiffness[:, new] = self._vectors[: self.size] @ (self._equations.laplacian @ vector)

    def recombine(self, mixing: Floats) -> None:
        """Replace the vectors by fewer: each row of `mixing` is the coordinates of one."""
        stiffness = mixing @ self.stiffness @ mixing.T
        for vectors in (self._vectors, self._at_branches):
            for start in range(0, vectors.shape[1], RUN_LENGTH):
                part = vectors[: self.size, start : start + RUN_LENGTH]
                part[: len(mixing)] = mixing @ part
        self.size = len(mixing)
        self.stiffness[:] = stiffness
