"""The error of the terminal current of a network on tiles, at one voltage.

The junctions' currents on the samples give a correction. The uncertainty counts what the separation of the scales
leaves out beyond that. docs/model.md gives the terms under "Two scales".
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.losses import MISMATCH
from gridsim.circuit.network import Network
from gridsim.simulation.assembly.tiles.sheets import TiledSheet
from gridsim.simulation.assembly.tiles.tiled import Tiled, TileParts
from gridsim.simulation.estimate.tile_currents import SheetSamples, sample_currents
from gridsim.simulation.estimate.tile_terms import SiteTerms
from gridsim.simulation.estimate.uneven_current import UnevenCurrent

# These shares of the corrections are uncertain.
_OF_CORRECTION = 0.25
# These shares are uncertain of the solder's heat, and of what the sheet saves an edge.
_IN_SOLDER, _AT_EDGES = 0.4, 0.04
# The causes are seldom all at their worst, so this part of their total adds in quadrature.
_IN_QUADRATURE = 0.25


@dataclass(frozen=True)
class TileError:
    """The errors [A] of the network's current."""

    expected: dict[str, float]
    """The current that the network lacks, by the name of the loss that causes it."""
    in_tiles: tuple[Floats, ...]
    """For each face, the uncertainty in each tile that shorter tiles would reduce."""
    lasting: dict[str, float]
    """The uncertainties that they would not, by their cause."""

    def times(self, factor: float) -> "TileError":
        expected = {name: factor * each for name, each in self.expected.items()}
        lasting = {name: factor * each for name, each in self.lasting.items()}
        return TileError(expected, tuple(factor * each for each in self.in_tiles), lasting)

    @property
    def _terms(self) -> Floats:
        return np.array([*(each.sum() for each in self.in_tiles), *self.lasting.values()])

    @property
    def total(self) -> float:
        return float(self._terms.sum())

    @property
    def uncertainty(self) -> float:
        return (1 - _IN_QUADRATURE) * self.total + _IN_QUADRATURE * float(np.linalg.norm(self._terms))


@dataclass(frozen=True)
class TileEstimator:
    tiled: Tiled
    parts: TileParts
    network: Network
    """That of the tiles alone, without their mirror images."""

    @cached_property
    def _samples(self) -> dict[str, SheetSamples]:
        return {name: SheetSamples(sheet, self.tiled.sampling) for name, sheet in self.parts.sheets.items()}

    @cached_property
    def _uneven(self) -> dict[str, UnevenCurrent]:
        def in_fingers(sheet: TiledSheet) -> Floats:
            bulges = self.parts.metals[sheet.grid.metal].finger_resistances[2] if sheet.grid else 0.0
            return np.asarray(bulges * sheet.tiles.areas)

        sampling = self.tiled.sampling
        return {name: UnevenCurrent(sheet, sampling, in_fingers(sheet)) for name, sheet in self.parts.sheets.items()}

    def at(self, adjoint: Adjoint) -> TileError:
        sampling = self.tiled.sampling
        currents = sample_currents(self.parts, self._samples, self.network, adjoint)
        pair = np.nan_to_num([adjoint.potentials, adjoint.response])
        terms = SiteTerms(self.network, self.parts, pair)
        in_tiles = [
            _OF_CORRECTION / len(sampling.faces) * np.abs(sum_by_index(side.tiles, currents.along, tiles.count))
            for tiles, side in zip(sampling.faces, sampling.sides, strict=True)
        ]
        lasting = {"cross-section": _OF_CORRECTION * abs(currents.across)}
        expected = {MISMATCH: currents.across + float(currents.along.sum())}

        for name, sheet in self.parts.sheets.items():
            correction, uncertainty, lasting[f"{name}, across"] = self._uneven[name].at(currents)
            beside = terms.beside_fingers(sheet)
            expected[MISMATCH] += correction
            if sheet.grid:
                expected[sheet.grid.finger_loss] = beside
            lasting["cross-section"] += _OF_CORRECTION * abs(beside)
            in_tiles[sheet.face] += uncertainty + terms.within_sheet(sheet)
            lasting[f"{name}, at ends"] = terms.at_ends(sheet)
            lasting[f"{name}, irregular"] = terms.at_irregular_places(sheet, self._photocurrent)
            lasting[f"{name}, under bars"] = terms.under_bars(sheet, self._photocurrent)
        for name, metal in self.parts.metals.items():
            lasting[f"{name}, bypassed"] = terms.bypassing_fingers(metal)
            in_tiles[metal.grid.face] += terms.within_fingers(metal)
            lasting[f"{name}, at joints"] = terms.at_joints(metal)
        lasting["solder"] = _IN_SOLDER * terms.in_solder()
        lasting["shadows"] = self._of_displaced_shadows
        lasting["edges"] = self._at_edges(adjoint)
        for shunts, group in zip(self.parts.shunts, self.network.parasitics, strict=False):
            flow = branch_flow(group, adjoint.potentials)
            through = flow.current, flow.conductance * group.area * adjoint.collection(group)
            correction, of_shunts = terms.at_shunts(shunts, *through)
            expected["defects"] = expected.get("defects", 0.0) + correction
            lasting["shunts"] = lasting.get("shunts", 0.0) + of_shunts
        return TileError(expected, tuple(in_tiles), lasting).times(self.tiled.copies)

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

    def _at_edges(self, adjoint: Adjoint) -> float:
        """The sites lie on a straight edge, but up to half a pitch from a slanted one."""
        total, groups = 0.0, self.network.parasitics[len(self.parts.shunts) :]
        for edge, group in zip(self.tiled.edges, groups, strict=True):
            flow = branch_flow(group, adjoint.potentials)
            sheets = (self.parts.sheets[name] for name in edge.sheets if name in self.parts.sheets)
            resistance = sum(
                float(each.section.sheet_resistance.max()) * each.tiles.screen.pitch / 4 for each in sheets
            )
            shielded = resistance / (1 + resistance * flow.conductance)
            total += float(
                np.abs(flow.current * flow.conductance * adjoint.collection(group)) @ (shielded * edge.is_slanted)
            )
            total += _AT_EDGES * float(np.abs(flow.current) @ np.abs(1 - adjoint.collection(group)))
        return total
