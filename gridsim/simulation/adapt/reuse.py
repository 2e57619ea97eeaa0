"""The meshes and solver bases that one solve keeps for later solves of the same geometry. Internal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.circuit.network import Network
from gridsim.circuit.solver.trace import Trace
from gridsim.design.design import Design
from gridsim.design.patterns import parts_of
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.mesher import COARSE, Mesher, Nesting, subdivide
from gridsim.simulation.adapt.comparison import MeshPair
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.assembly.meshed import Meshed

# Beyond this, keeping a mesh and a basis would cost more memory than the solve.
_MOST_NODES = 300_000
_OF_INTENSITY = ("suns", "power", "one_sun")
_WITHOUT_GEOMETRY = (
    "name",
    "junction",
    "junctions",
    "emitter",
    "base",
    "external",
    "curve",
    "rules",
    "optimize",
    "prices",
)


def geometry_of(design: Design) -> dict[str, Any]:
    """Return a value that is equal for designs with the same layout and the same symmetry."""
    data = {key: value for key, value in design.to_dict().items() if key not in _WITHOUT_GEOMETRY}
    metal, selective = design.metal, design.emitter.selective
    has_line_resistance = any(getattr(part, "finger_line_resistance", None) for _, part in parts_of(design.pattern))
    data["metal"] = metal.thickness, has_line_resistance and metal.resistivity
    data["emitter"] = selective and (selective.width, selective.margin)
    edges = [[(edge.sides, edge.within) for edge in junction.edges] for junction in design.subcells.values()]
    data["junctions"] = design.is_bifacial, repr(edges) if any(edges) else None
    for section, keys in (("light", _OF_INTENSITY), ("cell", ("temperature", "reference_temperature"))):
        data[section] = {key: value for key, value in data.get(section, {}).items() if key not in keys}
    if rear := data["light"].get("rear"):
        data["light"]["rear"] = {key: value for key, value in rear.items() if key not in _OF_INTENSITY}
    return data


@dataclass
class Reuse:
    """A cache that records the first solve. Once it is closed, it is read-only."""

    is_closed: bool = False
    family: MeshFamily | None = None
    _mesher: Mesher | None = None
    _meshes: tuple[Mesh, Mesh, Nesting] | None = None
    _basis: tuple[Indices, Floats] | None = None

    def meshes(self, family: MeshFamily) -> MeshPair:
        kept = self._meshes if family.mesher is self._mesher else None
        coarse = kept[0] if kept else family.mesher.mesh(COARSE)

        def subdivided() -> tuple[Meshed, Nesting]:
            fine, nesting = kept[1:] if kept else subdivide(coarse)
            if not self.is_closed and self._mesher is None and fine.node_count <= _MOST_NODES:
                self.family, self._mesher, self._meshes = family, family.mesher, (coarse, fine, nesting)
            return family.on(fine), nesting

        return MeshPair(family.on(coarse), subdivided)

    def basis(self, family: MeshFamily, network: Network) -> Floats | None:
        if self._basis is None or family.mesher is not self._mesher:
            return None
        numbering, vectors = self._basis
        return vectors if np.array_equal(numbering, network.potential_index) else None

    def keep(self, family: MeshFamily, trace: Trace) -> None:
        if not self.is_closed and family.mesher is self._mesher:
            self._basis = trace.network.potential_index, trace.solver.essential_basis()
