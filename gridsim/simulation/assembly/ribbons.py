"""The resistors of the ribbons and wires, along their pads, between them, and on to the terminal."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, pick, reciprocal
from gridsim.cell.geometry.layout import Wire
from gridsim.cell.materials import Materials
from gridsim.circuit.description import Conductor, Link, Place
from gridsim.mesh.mesh import Mesh
from gridsim.simulation.device.stack import Ribbons

# A pad that is shorter than this fraction of its ribbon is one node at its centre, as where a wire crosses a finger.
_SHORT_PAD = 1e-3


def ribbon_links(mesh: Mesh, ribbons: Ribbons, materials: Materials) -> Iterator[Link]:
    """Mirror images of a ribbon share their nodes, so their conductances add."""
    sites = np.unique(mesh.nodes[:, mesh.faces[ribbons.face].pad])
    centre, matrices = mesh.partition.layout.centre, mesh.partition.symmetry.matrices
    points = np.vstack([centre + (mesh.points[sites] - centre) @ matrix for matrix in matrices])
    chains = Chains.of(ribbons, np.tile(sites, len(matrices)), points, mesh.partition.tolerance)
    return chains.links(materials)


@dataclass(frozen=True)
class Chains:
    """Each ribbon as a chain through the sites of its pads, in the order in which it passes them.

    Sites that lie abreast share a potential.
    """

    ribbons: Ribbons
    sites: Indices
    points: Floats
    steps: tuple[Indices, Indices, Floats]
    """The places among the `sites` at which each length of ribbon starts and ends, and that length [m]."""
    exits: tuple[Indices, Floats]
    shares: Value = 1.0
    """The part of the ribbon that counts at each site."""

    @classmethod
    def of(cls, ribbons: Ribbons, sites: Indices, points: Floats, tolerance: float, reach: float = 0.0) -> "Chains":
        """A site belongs to a pad even if it lies up to `reach` [m] beyond its end."""
        steps, exits = [], []
        for wire in ribbons.wires:
            chain, stations = _stations_on(wire, points, tolerance, reach)
            steps.append((chain[:-1], chain[1:], np.diff(stations)))
            ends = np.array([-1 if at else 0 for at in wire.exits if chain.size], dtype=np.intp)
            exits.append((chain[ends], np.abs(stations[ends] - wire.exits[: ends.size])))
        starts, ends, lengths = map(np.concatenate, zip(*steps, strict=True))
        is_step = sites[starts] != sites[ends]
        lasts, to_exits = map(np.concatenate, zip(*exits, strict=True))
        # A pad may end where its ribbon does, and the round-off between them must not become a resistor.
        to_exits *= to_exits > tolerance
        return cls(ribbons, sites, points, (starts[is_step], ends[is_step], lengths[is_step]), (lasts, to_exits))

    def links(self, materials: Materials) -> Iterator[Link]:
        ribbons, (starts, ends, lengths), (lasts, to_exits) = self.ribbons, self.steps, self.exits

        def on_pads(places: Indices) -> Place:
            return Place(ribbons.sheet, self.sites[places])

        def conductor(places: Indices, lengths: Floats) -> Conductor:
            local = materials.over(lambda profile: profile.at(self.points[places]))
            return Conductor(
                pick(self.shares, places) * reciprocal(local.ribbon_resistance(bool(ribbons.face)) * lengths)
            )

        yield Link(on_pads(starts), on_pads(ends), conductor(starts, lengths), ribbons.loss)
        yield Link(on_pads(lasts), Place(ribbons.node), conductor(lasts, to_exits), ribbons.loss)


def _stations_on(wire: Wire, points: Floats, tolerance: float, reach: float) -> tuple[Indices, Floats]:
    """Return the points that lie on a wire's pads, in order, and their distances [m] from its start."""
    slack, direction = 2 * tolerance, wire.direction
    normal = direction[::-1] * (-1, 1)
    in_band = np.flatnonzero(np.abs(points @ normal - wire.start @ normal) <= wire.pad_width / 2 + slack)
    along = (points[in_band] - wire.start) @ direction
    pad = np.searchsorted(wire.pad_spans[:, 0] - slack - reach, along) - 1
    ends = np.maximum.accumulate(wire.pad_spans[:, 1]) + slack + reach
    members = np.flatnonzero((pad >= 0) & (along <= ends[pad]))
    spans = wire.pad_spans[pad[members]]
    is_short = np.ptp(spans, axis=1) < _SHORT_PAD * np.hypot(*(wire.end - wire.start))
    stations = np.where(is_short, spans.mean(axis=1), along[members].clip(*spans.T))
    order = np.argsort(stations, kind="stable")
    stations = stations[order]
    is_abreast = np.diff(stations, prepend=-np.inf) < slack
    return in_band[members[order]], np.maximum.accumulate(np.where(is_abreast, -np.inf, stations))
