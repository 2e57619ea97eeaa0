"""The error of the terminal current of a network on tiles, at one voltage.

The junctions' currents on the samples give a correction. The uncertainty counts what the separation of the scales
leaves out beyond that. docs/model.md gives the terms under "Two scales".
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.losses import MISMATCH
from gridsim.circuit.network import Branches, Network
from gridsim.simulation.assembly.tiles.sheets import TiledSheet
from gridsim.simulation.assembly.tiles.tiled import Tiled, TileParts
from gridsim.simulation.estimate import tile_causes as causes
from gridsim.simulation.estimate.tile_causes import Cause, Term
from gridsim.simulation.estimate.tile_currents import SampledCurrents
from gridsim.simulation.estimate.tile_terms import SiteTerms
from gridsim.simulation.estimate.uneven_current import UnevenCurrent


@dataclass(frozen=True)
class TileError:
    """The errors [A] of the network's current."""

    expected: dict[str, float]
    """The current that the network lacks, by the name of the loss that causes it."""
    in_tiles: tuple[Floats, ...]
    """For each face, the uncertainty in each tile that shorter tiles would reduce."""
    sizes: dict[Cause, float]

    @property
    def uncertainty(self) -> float:
        return sum(cause.uncertain * size for cause, size in self.sizes.items())


@dataclass(frozen=True)
class TileEstimator:
    tiled: Tiled
    parts: TileParts
    network: Network
    """That of the tiles alone, without their mirror images."""

    @cached_property
    def _currents(self) -> SampledCurrents:
        return SampledCurrents(self.parts, self.network)

    @cached_property
    def _uneven(self) -> dict[str, UnevenCurrent]:
        def in_fingers(sheet: TiledSheet) -> Floats:
            bulges = self.parts.metals[sheet.grid.metal].finger_resistances[2] if sheet.grid else 0.0
            return np.asarray(bulges * sheet.tiles.areas)

        sampling = self.tiled.sampling
        return {name: UnevenCurrent(sheet, sampling, in_fingers(sheet)) for name, sheet in self.parts.sheets.items()}

    def at(self, adjoint: Adjoint) -> TileError:
        expected: dict[str, float] = defaultdict(float)
        by_face = self._terms(adjoint, expected)
        copies, sizes = self.tiled.copies, defaultdict[Cause, float](float)
        in_tiles = tuple(np.zeros(tiles.count) for tiles in self.tiled.sampling.faces)
        for own, terms in zip(in_tiles, by_face, strict=True):
            for cause, size, loss in terms:
                expected[loss] += cause.gained * float(np.sum(size))
                sizes[cause] += copies * float(np.abs(size).sum())
                own += copies * cause.uncertain * np.abs(size) if np.ndim(size) else 0
        return TileError({loss: copies * each for loss, each in expected.items()}, in_tiles, dict(sizes))

    def _terms(self, adjoint: Adjoint, expected: dict[str, float]) -> list[list[Term]]:
        """Return the terms of each face, and add the corrections to `expected`."""
        sampling, currents = self.tiled.sampling, self._currents.at(adjoint)
        sites = SiteTerms(self.network, self.parts, np.nan_to_num([adjoint.potentials, adjoint.response]))
        expected[MISMATCH] += float(currents.across.sum() + currents.along.sum())
        by_face = [
            [Term(causes.ALONG, np.abs(sum_by_index(side.tiles, currents.along, tiles.count)) / len(sampling.faces))]
            for tiles, side in zip(sampling.faces, sampling.sides, strict=True)
        ]
        front = by_face[0]
        front.append(Term(causes.CROSS_SECTION, currents.across.sum()))

        for name, sheet in self.parts.sheets.items():
            correction, terms = self._uneven[name].at(currents)
            expected[MISMATCH] += correction
            if sheet.grid:
                expected[sheet.grid.finger_loss] += (beside := sites.beside_fingers(sheet))
                terms.append(Term(causes.BESIDE_FINGERS, beside))
            else:
                terms.append(Term(causes.LATERAL, sites.between_tiles(sheet)))
            terms += [*sites.within_sheet(sheet), *sites.at_ends(sheet)]
            terms += sites.at_irregular_places(sheet, self._photocurrent)
            terms.append(Term(causes.UNDER_BARS, sites.under_bars(sheet, self._photocurrent)))
            terms.append(Term(causes.CRACKS, sites.at_cracks(sheet, self._photocurrent)))
            by_face[sheet.face] += terms
        for metal in self.parts.metals.values():
            by_face[metal.grid.face] += [*sites.in_fingers(metal), *sites.in_bars(metal)]

        front += [Term(causes.SOLDER, sites.in_solder()), Term(causes.SHADOWS, self._of_displaced_shadows)]
        front.append(Term(causes.UNNAMED, self._photocurrent * float(sampling.faces[0].areas.sum())))
        front += self._at_edges(adjoint)
        front += self._in_cracks(adjoint)
        for shunts, group in zip(self.parts.shunts, self.network.parasitics, strict=False):
            flow = branch_flow(group, adjoint.potentials)
            swing = flow.conductance * group.area * adjoint.collection(group)
            correction, size = sites.at_shunts(shunts, flow.current, swing)
            expected["defects"] += correction
            front.append(Term(causes.SHUNTS, size))
        return by_face

    @cached_property
    def _of_displaced_shadows(self) -> float:
        """The shadow of a pad is centred on the finger of its tile, where the light may differ."""
        tiled, total = self.tiled, 0.0
        sampling, light = tiled.sampling, tiled.device.light
        if tiled.channels.shape[1] == 1:
            return 0.0
        for tiles, side, row in zip(sampling.faces, sampling.sides, light.channels_of(0), strict=False):
            weights = sampling.spots.areas * side.is_crossed
            areas = sum_by_index(side.tiles, weights, tiles.count).clip(1e-300)
            mean, square = (
                sum_by_index(side.tiles, weights * tiled.channels[row] ** n, tiles.count) / areas for n in (1, 2)
            )
            errors = tiles.partial_shadows * np.sqrt((square - mean**2).clip(0))
            total += float(errors.sum() / 2 + np.linalg.norm(errors))
        return total

    @property
    def _photocurrent(self) -> float:
        device = self.tiled.device
        return min(device.ideal_cell.photocurrents) / device.area

    def _in_cracks(self, adjoint: Adjoint) -> Iterator[Term]:
        layout = self.tiled.device.layout
        if layout.cracks:
            share = sum(shapely.area(layout.defects[index]).sum() for index in layout.cracks) / layout.cell.area
            flows = ((branch_flow(group, adjoint.potentials), group) for group in self.network.junctions)
            delivered = sum(float(flow.current @ np.abs(adjoint.collection(group))) for flow, group in flows)
            yield Term(causes.IN_CRACKS, share * delivered, "defects")

    def _at_edges(self, adjoint: Adjoint) -> Iterator[Term]:
        """The sites lie on a straight edge, but up to half a pitch from a slanted one."""
        groups = self.network.parasitics[len(self.parts.shunts) :]
        for edge, group in zip(self.tiled.edges, groups, strict=True):
            flow = branch_flow(group, adjoint.potentials)
            sheets = (self.parts.sheets[name] for name in edge.sheets if name in self.parts.sheets)
            resistance = sum(
                float(each.section.sheet_resistance.max()) * each.tiles.screen.pitch / 4 for each in sheets
            )
            shielded = resistance / (1 + resistance * flow.conductance)
            swing = flow.conductance * adjoint.collection(group)
            yield Term(causes.SLANTED_EDGES, np.abs(flow.current * swing) @ (shielded * edge.is_slanted))
            yield Term(causes.SHIELDED_EDGES, np.abs(flow.current) @ np.abs(1 - adjoint.collection(group)))
            if any(self.parts.sheets[name].grid is None for name in edge.sheets if name in self.parts.sheets):
                yield Term(causes.EDGES_WITHOUT_GRID, self._saved_at(group, flow.current, adjoint))

    def _saved_at(self, edge: Branches, current: Floats, adjoint: Adjoint) -> float:
        """Return how much more [A] an edge would cost at the mean voltage of its junction."""
        groups = [group for group in self.network.junctions if group.position == edge.position]
        areas = np.concatenate([group.area for group in groups])
        voltages = np.concatenate([adjoint.potentials[g.upper] - adjoint.potentials[g.lower] for g in groups])
        collections = np.concatenate([adjoint.collection(group) for group in groups])
        unshielded = edge.law.respond(np.full(current.size, np.average(voltages, weights=areas)), 0.0).current
        cost = abs(np.average(collections, weights=areas)) * np.abs(unshielded @ edge.area)
        return abs(float(cost - np.abs(current @ adjoint.collection(edge))))
