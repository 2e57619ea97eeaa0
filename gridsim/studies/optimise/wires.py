"""A fast model of a grid for the search. Lines are wires on the cell's network, and shadows are current sinks."""

from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.base.polygons import joined
from gridsim.cell.fields.profile import Profile
from gridsim.cell.materials import transfer_length
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.description import Conduction, Conductor, Interface, Link, Place, Region
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.network import Resistors, connect, nodes_of, resistors_of
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.names import EMITTER, GROUND, METAL, PADS
from gridsim.simulation.networks import Device, Meshed
from gridsim.simulation.preview import thickest_line
from gridsim.studies.optimise.skeleton import Skeleton

# A mesh with two intervals between lines gives 3/4 of the emitter's loss, so its conductance is scaled to match.
_COARSE_EMITTER = 0.75
# An ideal metal is given this fraction of the emitter's sheet resistance.
_LEAST_RESISTANCE = 1e-7


@dataclass(frozen=True)
class Gradients:
    """The power and its derivatives. Each array has one value for each segment.

    Attributes:
        power: The maximum power [W].
        gain: The power gained through conductance, per unit of added width [W/m].
        cost: The power lost through shading, per unit of added width [W/m].
        collection: An estimate of the power [W] lost if the emitter had to carry this line's current to the next.
        current: The current along the segment [A].
    """

    power: float
    gain: Floats
    cost: Floats
    collection: Floats
    current: Floats


def _coarsened(part: Conduction) -> Conduction:
    return replace(part, conductance=part.conductance * _COARSE_EMITTER) if part.loss == "emitter" else part


class WireModel:
    """The cell's network with a wire for each segment, so that a change of width needs no new mesh.

    A segment of width w and length l [m] has the conductance w / (R_m l) along it. Its contact has the conductance
    2 l L_T tanh(w / (2 L_T)) / rho_c of the transmission line model; see `transfer_length` for L_T. R_m is the metal's
    sheet resistance [ohm/sq], and rho_c is the contact resistivity [ohm m2].
    """

    def __init__(self, skeleton: Skeleton, device: Device, temperature_field: Profile | None) -> None:
        self._skeleton, materials, mesh = skeleton, device.materials, skeleton.mesh
        # The skeleton's mesh has no rear pattern, edges or stripes. They have little effect on the front's widths.
        changes: dict[str, object] = {"rear": None} if device.layout.rear else {}
        changes |= {"defects": ()} if device.layout.defects else {}
        design = device.design.model_copy(update=changes)
        layout = replace(device.layout, rear=None, wires=(), edges=(), selective=joined())
        meshed = Meshed.of(replace(device, layout=layout, given_materials=replace(materials, design=design)), mesh)
        circuit = meshed.assembly(temperature_field).circuit
        leads = Link(Place(METAL, skeleton.pads), Place(PADS), Conductor(np.inf), "external")
        sheets = tuple(replace(sheet, conduction=tuple(map(_coarsened, sheet.conduction))) for sheet in circuit.sheets)
        self._circuit = replace(circuit, sheets=sheets, links=(*circuit.links, leads))
        middles = mesh.points[skeleton.sites[1]]
        local = replace(materials, temperature_field=temperature_field).over(lambda profile: profile.at(middles))
        on_each = np.ones(len(middles))
        self._emitter = on_each * local.sheet_resistance(0)
        metal = local.line_sheet_resistance(thickest_line(device.layout), is_rear=False)
        self._sheet = np.maximum(metal, np.maximum(_LEAST_RESISTANCE * self._emitter, 1e-9))
        self._contact = on_each * np.maximum(local.contact_resistivity(), 1e-13)
        self._light = meshed.limiting_photocurrent()
        self._voltage: float | None = None

    def solve(self, widths: Floats) -> Gradients:
        """Return the power and its adjoint gradients for `widths` [m].

        A width of zero marks a pruned segment. Every other segment must have a path to a pad.
        """
        skeleton, circuit, is_present = self._skeleton, self._circuit, widths > 0
        sites, lengths, width = skeleton.sites[:, is_present], skeleton.lengths[is_present], widths[is_present]
        node_lengths, nodes = lengths * np.array([[0.25], [0.5], [0.25]]), nodes_of(circuit)
        emitter, contact = self._emitter[is_present], self._contact[is_present]
        along = Conductor(np.tile(2 * width / (self._sheet[is_present] * lengths), 2))
        line_links = Link(Place(METAL, sites[:2].ravel()), Place(METAL, sites[1:].ravel()), along, "fingers")
        transfer = np.minimum(transfer_length(contact, emitter), 1.0)
        downward = Conductor((node_lengths * (2 * transfer * np.tanh(width / (2 * transfer)) / contact)).ravel())
        contact_links = Link(Place(EMITTER, sites.ravel()), Place(METAL, sites.ravel()), downward, "contact")
        # The lines are not in the mesh, so their shadow is a current that is drawn from them.
        shaded = np.flatnonzero(shadow := sum_by_index(sites, node_lengths * width, skeleton.mesh.node_count))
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
        self._voltage, adjoint = point.voltage, Adjoint.exactly_at(solver, point.voltage)

        def flow(group: Resistors, rows: int) -> Floats:
            return (group.conductance * (adjoint.potentials[group.start] - adjoint.potentials[group.end])).reshape(
                rows, -1
            )

        gain, cost, collection, current = np.zeros((4, widths.size))
        gain[is_present] = (
            point.voltage * (adjoint.by_conductance(lines) * lines.conductance).reshape(2, -1).sum(axis=0) / width
        )
        cost[is_present] = point.voltage * (node_lengths * self._light[sites] * (1 + adjoint.response[metal])).sum(
            axis=0
        )
        collection[is_present] = (
            flow(contacts, 3).sum(axis=0) ** 2 * emitter * skeleton.touching_width[is_present] / (2 * lengths)
        )
        current[is_present] = np.abs(flow(lines, 2)).mean(axis=0)
        return Gradients(point.voltage * point.current, gain, cost, collection, current)
