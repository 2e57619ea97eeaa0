"""A quick model of a grid for the search: its lines are wires on the cell's own network, and their shadow a drain."""

from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.network import EMITTER, METAL, Junctions, Resistors
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.assembly.compiler import Parts
from gridsim.simulation.assembly.contact import transfer_length
from gridsim.simulation.model import Meshed, Model
from gridsim.studies.optimise.skeleton import Skeleton

# Two intervals between two lines give 3/4 of the emitter's loss.
_COARSE_EMITTER = 0.75
_LEAST_RESISTANCE = 1e-7  # of the emitter's, for a metal that is ideal


@dataclass(frozen=True)
class Slopes:
    """Watts; the arrays have a value for each segment."""

    power: float
    gain: Floats
    """For each metre of width, from the conductance."""
    cost: Floats
    """Likewise, from the shadow."""
    collecting: Floats
    """About what it would cost if the emitter had to take this line's current to the next."""
    current: Floats


class Wires:
    def __init__(self, skeleton: Skeleton, model: Model, heated: Profile | None, thickness: float) -> None:
        self._skeleton, materials, mesh = skeleton, model.materials, skeleton.mesh
        # A rear pattern would need its own edges in the mesh, and has little say in the front's widths.
        design = model.design.replace({"rear": None}) if model.layout.rear else model.design
        design = design.replace({"defects": []}) if model.layout.defects else design
        bare = replace(
            model, layout=replace(model.layout, rear=None, wires=()), materials=replace(materials, design=design)
        )
        meshed = Meshed.of(bare, mesh)
        parts = meshed.parts(heated)
        resistors = [
            replace(g, conductance=g.conductance * _COARSE_EMITTER) if g.cause == "emitter" else g
            for g in parts.resistors
        ]
        pads = parts.nodes.on(METAL, skeleton.pads)
        leads = Resistors("external", pads, np.full(pads.size, parts.nodes.pads), np.full(pads.size, np.inf))
        self._parts: Parts = replace(parts, resistors=[*resistors, leads], doubts=())
        self._emitter = float(materials.sheet_resistance(0))
        self._sheet = max(float(materials.metal_sheet_resistance(thickness)), _LEAST_RESISTANCE * self._emitter, 1e-9)
        self._contact = max(float(materials.contact_resistivity), 1e-13)
        self._light = np.min([mesh.sum_to_nodes(channel) for channel in meshed.light[1:]], axis=0) / mesh.node_areas
        self._voltage: float | None = None

    def solve(self, widths: Floats) -> Slopes:
        """A width of zero is a segment that is gone. All others must reach a pad."""
        skeleton, nodes, is_there = self._skeleton, self._parts.nodes, widths > 0
        sites, lengths, width = skeleton.sites[:, is_there], skeleton.lengths[is_there], widths[is_there]
        metal, shares = nodes.on(METAL, sites), lengths * np.array([[0.25], [0.5], [0.25]])
        lines = Resistors(
            "fingers", metal[:2].ravel(), metal[1:].ravel(), np.tile(2 * width / (self._sheet * lengths), 2)
        )
        length = np.minimum(transfer_length(self._contact, np.array(self._emitter)), 1.0)
        per_length = 2 * length * np.tanh(width / (2 * length)) / self._contact
        contacts = Resistors("contact", nodes.on(EMITTER, sites).ravel(), metal.ravel(), (shares * per_length).ravel())
        shadow = sum_by_index(sites, shares * width, nodes.per_sheet)
        shaded, law = np.flatnonzero(shadow), JunctionLaw(())
        drain = Junctions(
            "shadow",
            0,
            law,
            law,
            nodes.on(METAL, shaded),
            np.full(shaded.size, nodes.ground),
            shadow[shaded],
            -self._light[shaded],
        )
        parts = replace(self._parts, resistors=[*self._parts.resistors, lines, contacts], shunts=(drain,))
        solver = NetworkSolver(parts.connected(), 1e-3)
        point = solver.maximum_power(self._voltage)
        self._voltage, adjoint = point.voltage, Adjoint.at(solver, point.voltage)

        def flow(group: Resistors, rows: int) -> Floats:
            return (group.conductance * (adjoint.potentials[group.start] - adjoint.potentials[group.end])).reshape(
                rows, -1
            )

        found = np.zeros((4, widths.size))
        found[0, is_there] = (
            point.voltage * (adjoint.by_conductance(lines) * lines.conductance).reshape(2, -1).sum(axis=0) / width
        )
        found[1, is_there] = point.voltage * (shares * self._light[sites] * (1 + adjoint.response[metal])).sum(axis=0)
        found[2, is_there] = (
            flow(contacts, 3).sum(axis=0) ** 2 * self._emitter * skeleton.room[is_there] / (2 * lengths)
        )
        found[3, is_there] = np.abs(flow(lines, 2)).mean(axis=0)
        return Slopes(point.voltage * point.current, *found)
