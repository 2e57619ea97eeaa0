"""The meshes and the solver's basis of one design, for the solves of others with the same geometry."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.base.limits import Options
from gridsim.base.threads import one_blas_thread
from gridsim.circuit.network import Network
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design
from gridsim.design.patterns import parts_of
from gridsim.errors import DesignError, SolveError
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.mesher import COARSE, FINE, Nesting, subdivide
from gridsim.simulation.adapt.family import Family, family_of
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.adapt.tolerances import solver_accuracy
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.device.curve_range import curve_span

# Beyond this, keeping a mesh and a basis would cost more memory than the solve.
_MOST_UNKNOWNS = 400_000
_OF_INTENSITY = ("suns", "power", "lux", "one_sun")
_WITHOUT_GEOMETRY = (
    "name",
    "junction",
    "junctions",
    "absorber",
    "modulation",
    "emitter",
    "base",
    "external",
    "curve",
    "rules",
    "optimize",
    "prices",
    "site",
)


def geometry_of(design: Design) -> dict[str, Any]:
    """Return a value that is equal for designs with the same layout and the same symmetry."""
    data = {key: value for key, value in design.to_dict().items() if key not in _WITHOUT_GEOMETRY}
    metal, selective = design.metal, design.emitter.selective
    has_line_resistance = any(getattr(part, "finger_line_resistance", None) for _, part in parts_of(design.pattern))
    data["metal"] = metal.thickness, has_line_resistance and metal.resistivity
    # A back contact's outermost stripes are the emitter's, and a wafer widens some regions.
    data["base"] = bool(design.back_contact or design.defects) and (design.base.doping_type, len(design.subcells))
    data["emitter"] = selective and (selective.width, selective.margin, selective.offset)
    edges = [[(edge.sides, edge.within) for edge in junction.edges] for junction in design.stack]
    data["junctions"] = design.is_bifacial, repr(edges) if any(edges) else None
    for section, keys in (("light", _OF_INTENSITY), ("cell", ("temperature", "reference_temperature"))):
        data[section] = {key: value for key, value in data.get(section, {}).items() if key not in keys}
    if rear := data["light"].get("rear"):
        data["light"]["rear"] = {key: value for key, value in rear.items() if key not in _OF_INTENSITY}
    return data


@dataclass(frozen=True)
class Reuse:
    """What a solve may take over. Each part is used only if it fits."""

    family: Family | None = None
    mesh: Mesh | None = None
    """The coarse mesh of that family."""
    subdivided: tuple[Mesh, Nesting] | None = None
    numbering: Indices | None = None
    """The unknown of each node of the coarse network."""
    basis: Floats | None = None
    """A few vectors that span that network's solutions."""

    @classmethod
    def of(cls, design: Design, options: Options) -> "Reuse":
        """Mesh and trace a design, so that others of the same geometry are solved sooner."""
        if design.receiver:
            return cls()
        with suppress(DesignError, SolveError), one_blas_thread():
            family = family_of(design, options)
            if not isinstance(family, MeshFamily):
                return cls(family)
            family = family.aiming_at(options.tolerance)
            if family.mesher.unknowns(FINE) <= min(_MOST_UNKNOWNS, options.max_unknowns):
                meshed = family.meshed(COARSE)
                network = meshed.network()
                solver = NetworkSolver(network, solver_accuracy(family))
                solver.curve(curve_span(family.device))
                basis = solver.essential_basis()
                return cls(family, meshed.mesh, subdivide(meshed.mesh), network.potential_index, basis)
        return cls()  # The design's own solve reports any error.

    def coarse(self, family: MeshFamily) -> Meshed:
        if self.mesh and isinstance(self.family, MeshFamily) and family.mesher is self.family.mesher:
            return family.on(self.mesh)
        return family.meshed(COARSE)

    def basis_for(self, meshed: Meshed, network: Network) -> Floats | None:
        fits = meshed.mesh is self.mesh and np.array_equal(np.asarray(self.numbering), network.potential_index)
        return self.basis if fits else None
