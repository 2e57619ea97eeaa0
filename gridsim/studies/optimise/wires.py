"""A quick model of a grid for the search: its lines are wires on the cell's own network, and their shadow a drain."""

from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.description import Conduction, Conductor, Interface, Link, Place, Region
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.network import Resistors, connect, nodes_of, resistors_of
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.assembly.contact import transfer_length
from gridsim.simulation.assembly.names import EMITTER, GROUND, METAL, PADS
from gridsim.simulation.device import Device
from gridsim.simulation.meshed import Meshed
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


def _coarsened(part: Conduction) -> Conduction:
    return replace(part, conductance=part.conductance * _COARSE_EMITTER) if part.loss == "emitter" else part


class Wires:
    def __init__(self, skeleton: Skeleton, device: Device, temperature_field: Profile | None, thickness: float) -> None:
        self._skeleton, materials, mesh = skeleton, device.materials, skeleton.mesh
        # A rear pattern would need its own edges in the mesh, and has little say in the front's widths.
        design = device.design.replace({"rear": None}) if device.layout.rear else device.design
        design = design.replace({"defects": []}) if device.layout.defects else design
        layout = replace(device.layout, rear=None, wires=())
        meshed = Meshed.of(replace(device, layout=layout, materials=replace(materials, design=design)), mesh)
        circuit = meshed.circuit(temperature_field)
        leads = Link(Place(METAL, skeleton.pads), Place(PADS), Conductor(np.inf), "external")
        sheets = tuple(replace(sheet, conduction=tuple(map(_coarsened, sheet.conduction))) for sheet in circuit.sheets)
        self._circuit = replace(circuit, sheets=sheets, links=(*circuit.links, leads), unresolved=())
        self._emitter = float(materials.sheet_resistance(0))
        self._sheet = max(float(materials.metal_sheet_resistance(thickness)), _LEAST_RESISTANCE * self._emitter, 1e-9)
        self._contact = max(float(materials.contact_resistivity), 1e-13)
        self._light = np.min([mesh.sum_to_nodes(channel) for channel in meshed.light[1:]], axis=0) / mesh.node_areas
        self._voltage: float | None = None

    def solve(self, widths: Floats) -> Slopes:
        """A width of zero is a segment that is gone. All others must reach a pad."""
        skeleton, circuit, is_there = self._skeleton, self._circuit, widths > 0
        sites, lengths, width = skeleton.sites[:, is_there], skeleton.lengths[is_there], widths[is_there]
        shares, nodes = lengths * np.array([[0.25], [0.5], [0.25]]), nodes_of(circuit)
        along = Conductor(np.tile(2 * width / (self._sheet * lengths), 2))
        line_links = Link(Place(METAL, sites[:2].ravel()), Place(METAL, sites[1:].ravel()), along, "fingers")
        length = np.minimum(transfer_length(self._contact, np.array(self._emitter)), 1.0)
        downward = Conductor((shares * (2 * length * np.tanh(width / (2 * length)) / self._contact)).ravel())
        contact_links = Link(Place(EMITTER, sites.ravel()), Place(METAL, sites.ravel()), downward, "contact")
        # The lines are not in the mesh, so their shadow is a current that is drawn from them.
        shaded = np.flatnonzero(shadow := sum_by_index(sites, shares * width, skeleton.mesh.node_count))
        drain = Interface(
            METAL, GROUND, Region(shaded, shadow[shaded]), JunctionLaw(()), -self._light[shaded], "shading"
        )
        links = (*circuit.links, line_links, contact_links)
        network = connect(replace(circuit, interfaces=(*circuit.interfaces, drain), links=links))
        lines, contacts, metal = (
            resistors_of(line_links, nodes),
            resistors_of(contact_links, nodes),
            nodes.on(METAL, sites),
        )
        solver = NetworkSolver(network, 1e-3)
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
