"""Luminescent coupling: each junction's emission is a photocurrent of the next one, at the same site.

It is a controlled source, so the Jacobian of the branch currents gains an unsymmetric part C beside its diagonal. A
branch with the conductance g behind the series resistance R passes on the fraction t = 1 - R g of a change of its
photocurrent P, and its inner voltage changes by t (dV + R dP).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from gridsim.base.arrays import Floats, Value, sum_by_index
from gridsim.circuit.flows import shaded_share
from gridsim.circuit.laws.law import Response
from gridsim.circuit.network import Branches, Network


@dataclass(frozen=True)
class Subcell:
    """The junctions at one position in series."""

    branches: slice
    groups: tuple[tuple[Branches, slice], ...]
    """Each group, with its place among these branches."""
    area: Floats
    gathering: csr_array | None
    """The matrix that sums the emission [A] of the branches above over each site, if they have any."""
    spreading: csr_array | None
    """The matrix that turns those sums into the photocurrent density of each of these branches."""

    def received(self, emitted: Floats) -> Floats:
        assert self.gathering is not None
        assert self.spreading is not None
        return np.asarray(self.spreading @ (self.gathering @ emitted))

    def traced_back(self, weights: Floats) -> Floats:
        """Apply the transpose of `received`."""
        assert self.gathering is not None
        assert self.spreading is not None
        return np.asarray((weights @ self.spreading) @ self.gathering)


def subcells_of(network: Network) -> list[Subcell]:
    """Return the junctions by position. A network lists them in that order."""
    subcells, start, above = [], 0, None
    for position in range(network.topology.series_count):
        groups = [group for group in network.junctions if group.position == position]
        ends = np.cumsum([0, *(group.area.size for group in groups)]).tolist()
        area, gathering, spreading = np.concatenate([group.area for group in groups]), None, None
        sites = np.concatenate([network.nodes.sites(group.sheets[0], group.upper) for group in groups])
        if above is not None:
            count = int(max(sites.max(), above.max())) + 1
            gathering = csr_array(
                (np.ones(above.size), above, np.arange(above.size + 1)), (above.size, count)
            ).T.tocsr()
            shares = 1 / sum_by_index(sites, area, count)[sites]
            spreading = csr_array((shares, sites, np.arange(sites.size + 1)), (sites.size, count))
        places = tuple(zip(groups, map(slice, ends, ends[1:]), strict=False))
        subcells.append(Subcell(slice(start, start + area.size), places, area, gathering, spreading))
        start, above = start + area.size, sites if groups[0].emission else None
    return subcells


@dataclass(frozen=True)
class _Local:
    """One subcell's branches at an operating point."""

    subcell: Subcell
    light: Floats
    """The coupled photocurrent density."""
    resistance: Floats
    passed: Floats
    """The fraction t."""
    modulation: Floats
    """g dR/dV, which is zero except in a silicon wafer. That is the last subcell, so it emits nothing."""
    emission: Response | None
    """In amperes, against the inner voltage."""


@dataclass(frozen=True)
class CoupledLight:
    """The coupling at one operating point, with its derivatives. Each vector has a value for each branch."""

    parts: tuple[_Local, ...]

    @classmethod
    def at(cls, subcells: list[Subcell], voltages: Floats, into: Response) -> "CoupledLight":
        """Solve the subcells from the top down, and fill in their part of the response [A] of all branches."""
        parts: list[_Local] = []
        for subcell in subcells:
            above = parts[-1].emission if parts else None
            light = subcell.received(above.current) if above else np.zeros_like(subcell.area)
            resistance, passed, modulation, *emitted = np.zeros((6, subcell.area.size))
            for group, place in subcell.groups:
                voltage, photocurrent = voltages[subcell.branches][place], group.photocurrent + light[place]
                response = group.law.respond(voltage, photocurrent)
                series = sum(group.law.series_at(voltage, photocurrent).values())
                resistance[place] = series + group.law.tunnel_stiffening(voltage, photocurrent)
                passed[place] = 1 - resistance[place] * response.conductance
                for density, total in zip(response, into, strict=True):
                    np.multiply(density, group.area, out=total[subcell.branches][place])
                inner = voltage - series * response.current
                if correction := group.law.correction:
                    rate = group.law.modulated_resistance * correction.resistance_at(inner).first
                    modulation[place] = response.conductance * passed[place] * rate / (1 + rate * response.current)
                if group.emission:
                    for density, total in zip(group.emission.dark_response(inner), emitted, strict=True):
                        np.multiply(density, group.area, out=total[place])
            emission = Response(*emitted) if subcell.groups[0][0].emission else None
            parts.append(_Local(subcell, light, resistance, passed, modulation, emission))
        return cls(tuple(parts))

    def _light_changes(self, changes: Floats) -> Iterator[tuple[_Local, Value]]:
        """Yield each subcell with the change of its photocurrent, for changes of the branch voltages in each row."""
        light: Value = 0.0
        for part, below in zip(self.parts, (*self.parts[1:], None), strict=True):
            yield part, light
            drive, light = changes[..., part.subcell.branches] + part.resistance * light, 0.0
            if part.emission and below:
                light = below.subcell.received((drive * (part.emission.conductance * part.passed)).T).T

    def added(self, changes: Floats) -> Floats:
        """Return C dv: the branch currents that the coupling adds, for changes of the branch voltages in each row."""
        currents = np.zeros_like(changes)
        for part, light in self._light_changes(changes):
            currents[..., part.subcell.branches] = -(part.subcell.area * part.passed) * light
        return currents

    def emission_values(self, collection: Floats) -> Floats:
        """Return the terminal current gained per volt of each branch's inner voltage, through its emission alone.

        `collection` is the fraction of each branch's current that reaches the terminal.
        """
        values = np.zeros_like(collection)
        for part, below in zip(self.parts[-2::-1], self.parts[:0:-1], strict=True):
            if part.emission:
                own = below.subcell.branches
                weights = below.passed * (below.subcell.area * collection[own] + below.resistance * values[own])
                values[part.subcell.branches] = part.emission.conductance * below.subcell.traced_back(weights)
        return values

    def added_transposed(self, collection: Floats) -> Floats:
        currents = -self.emission_values(collection)
        for part in self.parts:
            currents[part.subcell.branches] *= part.passed
        return currents

    def second_derivatives(self, changes: Floats, curvature: Floats) -> Floats:
        """Return the second derivative of each branch's current along `changes`, given those of the laws [A/V2]."""
        currents, light_bend = curvature * changes**2, np.zeros(1)
        for (part, light), below in zip(self._light_changes(changes), (*self.parts[1:], None), strict=True):
            own, area = part.subcell.branches, part.subcell.area
            drive = changes[own] + part.resistance * light
            currents[own] = curvature[own] * drive**2
            currents[own] += area * (2 * part.modulation * light * drive - part.passed * light_bend)
            light_bend = np.zeros(1)
            if part.emission and below:
                emitted = part.emission.curvature * (part.passed * drive) ** 2
                emitted -= part.emission.conductance * part.resistance * currents[own] / area
                light_bend = below.subcell.received(emitted)
        return currents

    def matrix(self, size: int) -> csr_array:
        """Return C itself, for a sparse factorisation."""
        total, light = csr_array((size, size)), None

        def rows(scales: Floats, own: slice) -> csr_array:
            return csr_array((scales, np.arange(own.start, own.stop), np.arange(scales.size + 1)), (scales.size, size))

        for part, below in zip(self.parts, (*self.parts[1:], None), strict=True):
            own = part.subcell.branches
            drive = rows(np.ones_like(part.passed), own)
            if light is not None:
                total -= rows(part.subcell.area * part.passed, own).T @ light
                drive = drive + light * part.resistance[:, None]
            light = None
            if part.emission and below and below.subcell.spreading is not None and below.subcell.gathering is not None:
                emitted = csr_array(drive * (part.emission.conductance * part.passed)[:, None])
                light = below.subcell.spreading @ (below.subcell.gathering @ emitted)
        return csr_array(total)


def coupled_light(network: Network, potentials: Floats) -> CoupledLight:
    voltages = np.concatenate([potentials[group.upper] - potentials[group.lower] for group in network.junctions])
    return CoupledLight.at(subcells_of(network), voltages, Response(*np.empty((3, voltages.size))))


def with_coupled_light(network: Network, potentials: Floats) -> Network:
    """Return the network without coupling whose photocurrents are those of the coupled one at these potentials."""
    if not network.is_coupled:
        return network
    junctions = [
        replace(
            group,
            photocurrent=group.photocurrent + part.light[place],
            baselines=tuple(
                replace(each, photocurrent=each.photocurrent + part.light[place]) for each in group.baselines
            ),
            shaded_share=shaded_share(group),
            emission=None,
        )
        for part in coupled_light(network, potentials).parts
        for group, place in part.subcell.groups
    ]
    return replace(network, junctions=tuple(junctions))
