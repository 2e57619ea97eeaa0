"""The meshes and solver bases that one solve keeps for later solves of the same geometry. Internal."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.circuit.network import Network
from gridsim.circuit.solver.trace import Trace
from gridsim.design.design import Design
from gridsim.mesh.choice import same_meshes
from gridsim.mesh.mesh import Mesh
from gridsim.simulation.mesh_family import MeshFamily
from gridsim.simulation.meshed import Meshed

# Beyond this, keeping a mesh and a basis would cost more memory than the solve.
_MOST_UNKNOWNS = 500_000
_WITHOUT_GEOMETRY = ("name", "junction", "junctions", "emitter", "base", "external", "curve", "rules", "optimize")


def geometry_of(design: Design) -> dict[str, Any]:
    """Return a value that is equal for designs with the same layout and the same symmetry."""
    data = {key: value for key, value in design.to_dict().items() if key not in _WITHOUT_GEOMETRY}
    data["metal"] = design.metal.thickness
    for section, keys in (("light", ("suns", "power", "one_sun")), ("cell", ("temperature", "reference_temperature"))):
        data[section] = {key: value for key, value in data.get(section, {}).items() if key not in keys}
    return data


@dataclass
class Reuse:
    """A cache that records the first solve. Once it is closed, it is read-only."""

    is_closed: bool = False
    family: MeshFamily | None = None
    _meshes: dict[int, Mesh] = field(default_factory=dict)
    _bases: dict[int, tuple[Indices, Floats]] = field(default_factory=dict)

    def _fits(self, family: MeshFamily) -> bool:
        return self.family is not None and same_meshes(self.family.mesher, family.mesher)

    def meshed(self, family: MeshFamily, level: int) -> Meshed:
        if level in self._meshes and self._fits(family):
            return family.on(self._meshes[level])
        meshed = family.meshed(level)
        if not self.is_closed and family is self.family and meshed.mesh.node_count <= _MOST_UNKNOWNS:
            self._meshes[level] = meshed.mesh
        return meshed

    def basis(self, family: MeshFamily, level: int, network: Network) -> Floats | None:
        numbering, vectors = self._bases.get(level, (None, None))
        is_same = numbering is not None and self._fits(family) and np.array_equal(numbering, network.potential_index)
        return vectors if is_same else None

    def keep(self, family: MeshFamily, level: int, trace: Trace) -> None:
        if not self.is_closed and family is self.family and level in self._meshes:
            self._bases[level] = trace.network.potential_index, trace.solver.essential_basis()
