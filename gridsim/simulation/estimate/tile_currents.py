"""The junctions' currents on every sample of the tiles, at the potentials that the cross-sections give there."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Indices, pick
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.coupling import with_coupled_light
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.network import Network
from gridsim.simulation.assembly.tiles.potentials import SheetPotential
from gridsim.simulation.assembly.tiles.sheet_samples import GAUSS, SheetSamples, Within, sheet_samples
from gridsim.simulation.assembly.tiles.tiled import TileParts

# The samples are taken in runs whose temporaries stay in the processor's cache.
_RUN_LENGTH = 4096
_WEIGHTS = GAUSS.weights


class SampleCurrents(NamedTuple):
    """What the junctions do on each sample, at one operating point."""

    across: Floats
    """The terminal current [A] that they give beyond the network's branches, without their variation along y."""
    along: Floats
    """What that variation adds [A]."""
    sources: dict[str, Floats]
    """For each sheet, the current density [A/m2] into it and then that of the adjoint."""
    conductance: Floats
    """The junctions' conductance [S/m2], summed over the subcells."""
    curvature: Floats
    """The size of its derivative by the voltage, weighted by the adjoint."""


class _Run(NamedTuple):
    """Some of the samples of one group of junctions."""

    group: int
    samples: Indices
    branches: Indices
    law: JunctionLaw
    photocurrent: Floats | float
    sides: dict[str, SheetSamples]
    """The sheets above and below the junction, unless one is ideal."""


@dataclass(frozen=True)
class SampledCurrents:
    parts: TileParts
    network: Network

    @cached_property
    def _runs(self) -> list[_Run]:
        runs = []
        for subcell in range(self.network.topology.series_count):
            cuts = [
                (group, junction, slice(start, start + _RUN_LENGTH))
                for group, junction in enumerate(self.parts.junctions)
                if junction.bundle.subcell == subcell
                for start in range(0, junction.bundle.samples.size, _RUN_LENGTH)
            ]
            samples = [junction.bundle.samples[part] for _, junction, part in cuts]
            first = cuts[0][1]
            sheets = (self.parts.sheets[name] for name in first.bundle.sides if name in self.parts.sheets)
            sampled = {each.sheet.name: sheet_samples(each, first.sampling, samples, GAUSS) for each in sheets}
            for number, (group, junction, part) in enumerate(cuts):
                law, photocurrent = junction.sampled_law.part(part), pick(junction.sampled_photocurrent, part)
                sides = {name: each[number] for name, each in sampled.items()}
                runs.append(_Run(group, samples[number], junction.bundle.groups.group[part], law, photocurrent, sides))
        return runs

    def at(self, adjoint: Adjoint) -> SampleCurrents:
        network, areas = self.network, self.parts.junctions[0].sampling.spots.areas
        pair = np.nan_to_num([adjoint.potentials, adjoint.response])
        potentials = {
            name: [SheetPotential(sheet, network.nodes, values) for values in pair]
            for name, sheet in self.parts.sheets.items()
        }
        at_ground = [Within(value, 0 * value) for value in pair[:, network.nodes.ground]]
        lit = with_coupled_light(network, adjoint.potentials).junctions
        coupled = [own.photocurrent - plain.photocurrent for own, plain in zip(lit, network.junctions, strict=True)]
        of_network = [branch_flow(each, adjoint.potentials).current_density * adjoint.collection(each) for each in lit]

        across, along, conductance, curvature = np.zeros((4, areas.size))
        sources = {name: np.zeros((2, areas.size)) for name in potentials}
        for run in self._runs:
            samples, ends = run.samples, self.parts.junctions[run.group].bundle.sides
            upper, lower = (
                [run.sides[name].within(each) for each in potentials[name]] if name in potentials else at_ground
                for name in ends
            )
            voltage, collection = upper[0].less(lower[0]), upper[1].less(lower[1])
            current, slope, bend = run.law.respond(voltage.across, run.photocurrent + coupled[run.group][run.branches])
            weighted_current, weighted_slope, weighted_bend = (
                _WEIGHTS @ (each * collection.across) for each in (current, slope, bend)
            )
            mean_current, mean_slope = _WEIGHTS @ current, _WEIGHTS @ slope

            across[samples] -= weighted_current + of_network[run.group][run.branches]
            along[samples] -= mean_slope * (_WEIGHTS @ (voltage.along * collection.along))
            # A diode's third derivative follows from its first two.
            skew = (weighted_bend / np.maximum(np.abs(weighted_slope), 1e-300) / 3 * voltage.along).clip(-1, 1)
            along[samples] -= weighted_bend * (_WEIGHTS @ (voltage.along / (1 - skew / 2)) ** 2) / 2
            conductance[samples] += mean_slope
            curvature[samples] += np.abs(weighted_bend)
            for name, sign in zip(ends, (-1, 1), strict=True):
                if name in sources:
                    sources[name][0][samples] += sign * mean_current
                    sources[name][1][samples] += sign * weighted_slope
        return SampleCurrents(areas * across, areas * along, sources, conductance, curvature)
