"""A network on its mesh, and its solution at one voltage."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.network import Network
from gridsim.mesh.mesh import Mesh


@dataclass(frozen=True)
class Solution:
    mesh: Mesh
    network: Network
    adjoint: Adjoint

    @property
    def current(self) -> float:
        return self.adjoint.point.current

    def on(self, sheet: str) -> Floats:
        """Return a sheet's potentials and their response, with the shape (2, nodes). Unused nodes have zeros."""
        part = self.network.nodes.of(sheet)
        pair = np.array([self.adjoint.potentials[part], self.adjoint.response[part]])
        return np.where(pair == pair, pair, 0)
