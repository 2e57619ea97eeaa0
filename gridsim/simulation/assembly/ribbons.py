"""The resistors of the ribbons and wires, along their pads, between them, and on to the terminal."""

from collections.abc import Iterator

import numpy as np

from gridsim.base.arrays import Floats, Indices, reciprocal
from gridsim.cell.geometry.layout import Wire
from gridsim.cell.materials import Materials
from gridsim.circuit.description import Conductor, Link, Place
from gridsim.mesh.mesh import Mesh
from gridsim.simulation.device.stack import Ribbons

# A pad that is shorter than this fraction of its ribbon is one node at its centre, as where a wire crosses a finger.
_SHORT_PAD = 1e-3


def ribbon_links(mesh: Mesh, ribbons: Ribbons, materials: Materials) -> Iterator[Link]:
    """Yield each ribbon as a chain through all nodes of its pads, in the order in which it passes them.

    Nodes that lie abreast share a potential. Mirror images of a ribbon share their nodes, so their conductances add.
    """
    sheet, loss = ribbons.sheet, ribbons.loss
    own_sites = np.unique(mesh.nodes[:, mesh.faces[ribbons.face].pad])
    centre, matrices = mesh.partition.layout.centre, mesh.partition.symmetry.matrices
    sites = np.tile(own_sites, len(matrices))
    points = np.vstack([centre + (mesh.points[own_sites] - centre) @ matrix for matrix in matrices])

    def conductor(starts: Indices, lengths: Floats) -> Conductor:
        local = materials.over(lambda profile: profile.at(mesh.points[starts]))
        return Conductor(reciprocal(local.ribbon_resistance(bool(ribbons.face)) * lengths))

    steps, exits = [], []
    for wire in ribbons.wires:
        members, stations = _stations_on(wire, points, mesh.partition.tolerance)
        chain = sites[members]
        steps.append((chain[:-1], chain[1:], np.diff(stations)))
        ends = np.array([-1 if at else 0 for at in wire.exits if chain.size], dtype=np.intp)
        exits.append((chain[ends], np.abs(stations[ends] - wire.exits[: ends.size])))
    starts, ends, lengths = map(np.concatenate, zip(*steps, strict=True))
    is_step = starts != ends
    starts, ends, lengths = starts[is_step], ends[is_step], lengths[is_step]
    yield Link(Place(sheet, starts), Place(sheet, ends), conductor(starts, lengths), loss)
    starts, lengths = map(np.concatenate, zip(*exits, strict=True))
    yield Link(Place(sheet, starts), Place(ribbons.node), conductor(starts, lengths), loss)


def _stations_on(wire: Wire, points: Floats, tolerance: float) -> tuple[Indices, Floats]:
    """Return the points that lie on a wire's pads, in order, and their distances [m] from its start."""
    along, across = ((points - wire.start) @ np.column_stack([wire.direction, wire.direction[::-1] * (-1, 1)])).T
    slack = 2 * tolerance
    pad = np.searchsorted(wire.pad_spans[:, 0] - slack, along) - 1
    reach = np.maximum.accumulate(wire.pad_spans[:, 1])
    members = np.flatnonzero(
        (np.abs(across) <= wire.pad_width / 2 + slack) & (pad >= 0) & (along <= reach[pad] + slack)
    )
    spans = wire.pad_spans[pad[members]]
    is_short = np.ptp(spans, axis=1) < _SHORT_PAD * np.hypot(*(wire.end - wire.start))
    stations = np.where(is_short, spans.mean(axis=1), along[members])
    order = np.argsort(stations, kind="stable")
    stations = stations[order]
    is_abreast = np.diff(stations, prepend=-np.inf) < slack
    return members[order], np.maximum.accumulate(np.where(is_abreast, -np.inf, stations))
