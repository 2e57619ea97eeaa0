"""The space in which the subspace method takes its Newton steps."""

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from gridsim.base.arrays import Floats
from gridsim.circuit.solver.equations import RUN_LENGTH, Equations

CAPACITY = 28


class Basis:
    """The vectors Q of a Galerkin projection, with their branch voltages B Q and the projected Laplacian Q' L Q.

    The first vectors are constant over each of the `inner_sheets`. They are sparse, and stay for good. The others are
    not orthogonalised: a multigrid correction is nearly orthogonal to the rest in the energy already.
    """

    def __init__(self, equations: Equations) -> None:
        self._equations, self._sheets = equations, equations.inner_sheets
        self.sheet_count = self.size = self._sheets.shape[0]
        # Rows take up memory only once they are written.
        self._vectors = np.empty((CAPACITY, equations.size))
        self._at_branches = np.empty((CAPACITY, equations.dv_dterminal.size))
        self._stiffness = np.zeros((self.size + CAPACITY,) * 2)
        if self.sheet_count:
            self._to_sheets = csr_array(self._sheets @ equations.to_nodes)
            self._sheets_at_branches = csr_array(self._to_sheets.T)
            # Within one depth a constant drives no current, so only the resistors to other nodes count.
            self._sheet_currents = equations.sheet_currents()
            self.stiffness[:] = (self._sheet_currents @ self._sheets.T).toarray()

    @property
    def room(self) -> int:
        return CAPACITY + self.sheet_count - self.size

    @property
    def vectors(self) -> Floats:
        """The vectors that follow the sheets."""
        return self._vectors[: self.size - self.sheet_count]

    @property
    def at_branches(self) -> Floats:
        """The branch voltages of those vectors."""
        return self._at_branches[: self.size - self.sheet_count]

    @property
    def stiffness(self) -> Floats:
        return self._stiffness[: self.size, : self.size]

    def expand(self, coordinates: Floats) -> Floats:
        count = self.sheet_count
        unknowns = coordinates[count:] @ self._vectors[: coordinates.size - count]
        return np.asarray(unknowns + coordinates[:count] @ self._sheets if count else unknowns)

    def to_branches(self, coordinates: Floats) -> Floats:
        """Return B Q times the coordinates, or times each row of them."""
        count = self.sheet_count
        voltages = coordinates[..., count:] @ self.at_branches
        return np.asarray(voltages + (self._sheets_at_branches @ coordinates[..., :count].T).T if count else voltages)

    def from_branches(self, currents: Floats) -> Floats:
        """Project branch currents, or each column of them, onto the basis."""
        projected = self.at_branches @ currents
        return np.concatenate([self._to_sheets @ currents, projected]) if self.sheet_count else projected

    def padded(self, coordinates: Floats) -> Floats:
        """Extend coordinates that date from when the basis was smaller."""
        return np.concatenate([coordinates, np.zeros(self.size - coordinates.size)])

    def dissipation(self, coordinates: Floats) -> float:
        return float(coordinates @ self.stiffness @ coordinates)

    def hessian(self, conductance: Floats) -> Floats:
        """Return the Galerkin projection of the Jacobian onto the basis."""
        hessian, count = self.stiffness.copy(), self.sheet_count
        for start in range(0, conductance.size, RUN_LENGTH):
            run = slice(start, start + RUN_LENGTH)
            weighted = self.at_branches[:, run] * np.sqrt(conductance[run])
            hessian[count:, count:] += weighted @ weighted.T
        if count:
            sheets = self._to_sheets
            sheets = csr_array((sheets.data * conductance[sheets.indices], sheets.indices, sheets.indptr), sheets.shape)
            hessian[:count, :count] += (sheets @ self._sheets_at_branches).toarray()
            for index, vector in enumerate(self.at_branches, count):
                hessian[index, :count] = hessian[:count, index] = hessian[index, :count] + sheets @ vector
        return hessian

    def append(self, vector: Floats) -> None:
        count, new = self.sheet_count, self.size - self.sheet_count
        self.size += 1
        self._vectors[new] = vector
        self._at_branches[new] = self._equations.incidence @ vector
        row = self._vectors[: new + 1] @ (self._equations.laplacian @ vector)
        self.stiffness[-1] = self.stiffness[:, -1] = np.r_[self._sheet_currents @ vector, row] if count else row

    def recombine(self, mixing: Floats) -> None:
        """Replace the vectors after the sheets by fewer, each from a row of `mixing`."""
        whole = block_diag(np.eye(self.sheet_count), mixing)
        stiffness = whole @ self.stiffness @ whole.T
        for vectors in (self._vectors, self._at_branches):
            for start in range(0, vectors.shape[1], RUN_LENGTH):
                part = vectors[: mixing.shape[1], start : start + RUN_LENGTH]
                part[: len(mixing)] = mixing @ part
        self.size = len(whole)
        self.stiffness[:] = stiffness
