"""The junctions' currents on every sample of the tiles, at the potentials that the cross-sections give there."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.coupling import with_coupled_light
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.network import Network
from gridsim.mesh.tiles.pieces import BAR, CORE, RIM
from gridsim.simulation.assembly.tiles.potentials import Shapes, SheetPotential, shapes_along
from gridsim.simulation.assembly.tiles.sampling import TileSampling
from gridsim.simulation.assembly.tiles.sheets import TiledSheet
from gridsim.simulation.assembly.tiles.tiled import TileParts


class Rule(NamedTuple):
    """A rule of quadrature on the interval from zero to one."""

    places: Floats
    weights: Floats


GAUSS = Rule((1 + np.sqrt(0.6) * np.array([[-1], [0], [1]])) / 2, np.array([5, 8, 5]) / 18)
MIDPOINT = Rule(np.array([[0.5]]), np.ones(1))
_WEIGHTS = GAUSS.weights


class Within(NamedTuple):
    """A potential at three places across each sample, and what it adds to their mean at three places along it."""

    across: Floats
    along: Floats


@dataclass(frozen=True)
class SheetSamples:
    sheet: TiledSheet
    sampling: TileSampling
    rule: Rule = GAUSS

    @cached_property
    def _across(self) -> Shapes:
        left, _, right, _ = self.sampling.spots.boxes
        return Shapes.across(
            self.sheet, self.sampling.sides[self.sheet.face].tiles, left + (right - left) * self.rule.places
        )

    @cached_property
    def _along(self) -> Floats:
        spots, side, count = self.sampling.spots, self.sampling.sides[self.sheet.face], self.sheet.tiles.count
        _, bottom, _, top = spots.boxes
        shapes = shapes_along(self.sheet, side.tiles, bottom + (top - bottom) * self.rule.places)
        # The tile's sites hold the means, so each shape must have none.
        weights = spots.areas * ((side.kinds != BAR) + 1e-12)
        totals = sum_by_index(side.tiles, weights, count).clip(1e-300)
        means = np.array(
            [sum_by_index(side.tiles, weights * (self.rule.weights @ each), count) / totals for each in shapes]
        )
        shapes -= means[:, None, side.tiles]
        shapes[2] /= (1 - means[2]).clip(0.3)[side.tiles]
        return shapes

    def within(self, network: Network, values: Floats) -> Within:
        sheet, side = self.sheet, self.sampling.sides[self.sheet.face]
        potential = SheetPotential(sheet, network.nodes, values)
        across = potential.across(self._across)
        if sheet.grid is None:
            return Within(across, np.zeros((3, 1)))
        # Under a finger, only the part that the current reaches lies above the metal's potential.
        rims = np.minimum(sheet.section.active_share / (1 - self.sampling.core_shares[sheet.face]), 1)
        on_rims = potential.of_finger + rims * (potential.inner - potential.of_finger)
        is_rim, is_on_metal = np.flatnonzero(side.kinds == RIM), np.flatnonzero(side.kinds >= CORE)
        across[:, is_rim] = on_rims[side.tiles[is_rim]]
        across[:, is_on_metal] = potential.of_metal[self.sampling.metal_sites[sheet.face][is_on_metal]]

        along = potential.along(side.tiles, self._along, self.rule.weights @ across) * (side.kinds != BAR)
        mean = self.rule.weights @ along
        return Within(across + mean, along - mean)


@dataclass(frozen=True)
class SampleCurrents:
    """What the junctions do on each sample, at one operating point."""

    across: float
    """The terminal current [A] that they give beyond the network's branches, without their variation along y."""
    along: Floats
    """What that variation adds [A] on each sample."""
    sources: dict[str, Floats]
    """For each sheet, the current density [A/m2] into it and then that of the adjoint, on each sample."""
    conductance: Floats
    """The junctions' conductance [S/m2] on each sample, summed over the subcells."""
    curvature: Floats
    """The size of its derivative by the voltage, weighted by the adjoint."""


def sample_currents(
    parts: TileParts, sheets: dict[str, SheetSamples], network: Network, adjoint: Adjoint
) -> SampleCurrents:
    sampling = parts.junctions[0].sampling
    areas = sampling.spots.areas
    pair = np.nan_to_num([adjoint.potentials, adjoint.response])
    within = {name: [sheet.within(network, values) for values in pair] for name, sheet in sheets.items()}
    at_ground = [Within(np.full((1, 1), value), np.zeros((3, 1))) for value in pair[:, network.nodes.ground]]

    across, sources = 0.0, {name: np.zeros((2, areas.size)) for name in sheets}
    along, conductance, curvature = np.zeros((3, areas.size))
    lit = with_coupled_light(network, adjoint.potentials).junctions
    for subcell in range(network.topology.series_count):
        own = [
            each
            for each in zip(parts.junctions, network.junctions, lit, strict=True)
            if each[0].bundle.subcell == subcell
        ]
        ends = own[0][0].bundle.sides
        upper, lower = (within.get(name, at_ground) for name in ends)
        voltage, collection = (
            Within(a.across - b.across, a.along - b.along) for a, b in zip(upper, lower, strict=True)
        )

        current, slope, bend = np.empty((3, 3, areas.size))
        for junction, group, coupled in own:
            samples, branches = junction.bundle.samples, junction.bundle.groups.group
            law = junction.sampled_law
            photocurrent = junction.sampled_photocurrent + (coupled.photocurrent - group.photocurrent)[branches]
            for place in range(3):
                response = law.respond(voltage.across[place, samples], photocurrent)
                current[place, samples], slope[place, samples], bend[place, samples] = response
            across -= float(branch_flow(coupled, adjoint.potentials).current @ adjoint.collection(group))
        across -= float(_WEIGHTS @ (current * collection.across) @ areas)

        weighted_slope, weighted_bend = (_WEIGHTS @ (each * collection.across) for each in (slope, bend))
        along -= areas * (_WEIGHTS @ slope) * (_WEIGHTS @ (voltage.along * collection.along))
        # A diode's third derivative follows from its first two.
        skew = (weighted_bend / np.maximum(np.abs(weighted_slope), 1e-300) / 3 * voltage.along).clip(-1, 1)
        along -= areas * weighted_bend * (_WEIGHTS @ (voltage.along**2 / (1 - skew + skew**2 / 4))) / 2
        conductance += _WEIGHTS @ slope
        curvature += np.abs(weighted_bend)
        for name, sign in zip(ends, (-1, 1), strict=True):
            if name in sources:
                sources[name] += sign * np.array([_WEIGHTS @ current, weighted_slope])
    return SampleCurrents(across, along, sources, conductance, curvature)
