"""A device on its tiles, from which its circuit follows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import methodcaller
from typing import assert_never, cast

import numpy as np

from gridsim.base.arrays import Floats, Indices, reciprocal, sum_by_index
from gridsim.cell.fields.illumination import Illumination
from gridsim.cell.fields.profile import Profile
from gridsim.cell.materials import Materials
from gridsim.circuit.description import Circuit, Conductor, Interface, Link, Place
from gridsim.circuit.description import Sheet as CircuitSheet
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.network import Network, connect
from gridsim.mesh.tiles.pieces import BAR, OPEN, pieces_of
from gridsim.mesh.tiles.spots import Spots, varying_parts
from gridsim.mesh.tiles.tiles import Tiles
from gridsim.mesh.tiles.tiling import Tiling
from gridsim.simulation.assembly.joints import joint_link
from gridsim.simulation.assembly.ribbons import Chains
from gridsim.simulation.assembly.sheets import conductance_of, contact
from gridsim.simulation.assembly.tiles.cross_section import CrossSection
from gridsim.simulation.assembly.tiles.junctions import Bundle, SampledJunction, TiledEdge, bundles_of, edges_of
from gridsim.simulation.assembly.tiles.metal import TiledMetal
from gridsim.simulation.assembly.tiles.sampling import Mixed, TileSampling
from gridsim.simulation.assembly.tiles.sheets import TiledSheet
from gridsim.simulation.assembly.tiles.shunts import Shunts, Spreading, TiledShunts
from gridsim.simulation.device.device import Device
from gridsim.simulation.device.stack import (
    Bridges,
    Grid,
    Joints,
    Lead,
    Pads,
    Ribbons,
    Scribing,
    Sheet,
    Solder,
    Stack,
    Wiring,
)
from gridsim.simulation.names import GROUND, NODES, PADS, TERMINAL

# A smaller core of a contact gets no branches of its own.
_LEAST_CORE = 0.15


@dataclass(frozen=True)
class TileParts:
    """The parts of a circuit as they lie on the tiles, which the estimate and the maps need."""

    sheets: Mapping[str, TiledSheet]
    metals: Mapping[str, TiledMetal]
    junctions: tuple[SampledJunction, ...]
    """Those of the network's `junctions`, in their order."""
    shunts: tuple[TiledShunts, ...]
    spreads: Mapping[str, Floats]
    """How far each resistance varies within each tile, as in `Mixed`, by the name of its sheet or its contact."""


@dataclass(frozen=True)
class Tiled:
    device: Device
    sampling: TileSampling
    bundles: tuple[Bundle, ...]
    edges: tuple[TiledEdge, ...]
    shunts: Shunts
    chains: Mapping[int, Chains]
    """The ribbons of each face that has some."""

    @classmethod
    def of(cls, device: Device, tiling: Tiling, shunts: Shunts) -> "Tiled":
        stack = device.stack
        cores = []
        for grid, tiles in zip(stack.grids, tiling.faces, strict=True):
            core = 1 - plain_section(device, grid, tiles).active_share
            cores.append(np.where(core > _LEAST_CORE, core, 0))
        profiles = *device.light.parts, *device.materials.patches.profiles
        pieces = pieces_of(tiling, cores)
        spots = Spots.of(pieces.boxes, profiles, tiling.screens.frame)
        sampling = TileSampling(tiling, pieces, tuple(cores), profiles, spots)
        chains = {each.face: _chains(each, tiling) for each in stack.wiring if isinstance(each, Ribbons)}
        return cls(
            device,
            sampling,
            bundles_of(sampling, device),
            tuple(edges_of(tiling, stack, device.design)),
            shunts,
            chains,
        )

    def divided(self, x: Floats, y: Floats) -> "Tiled":
        """Return the same network on samples that some further lines across and along the fingers divide."""
        sampling = replace(self.sampling, spots=self.sampling.spots.divided(x, y))
        return replace(self, sampling=sampling, bundles=bundles_of(sampling, self.device))

    def under(self, light: Illumination) -> "Tiled":
        """Return the device on the same tiles under another light, which has no sharp edges of its own."""
        return replace(self, device=replace(self.device, light=light))

    @cached_property
    def channels(self) -> Floats:
        """The light's channels on each sample, or in one column for all. Irradiances are in suns."""
        device, spots = self.device, self.sampling.spots
        light = device.light
        values = np.array([spots.values(part) for part in light.parts]) if varying_parts(light.parts) else None
        # The network needs the same total as the ideal cell.
        totals = spots.areas.sum() if values is None else np.maximum(values @ spots.areas, 1e-300)
        weights = light.weights * device.part_totals / (self.copies * totals)
        weights[[0, -1] if light.has_rear else 0] /= device.design.light.one_sun
        return np.asarray(weights.sum(axis=1, keepdims=True) if values is None else weights @ values)

    def network(self, temperature_field: Profile | None = None) -> Network:
        return self.network_and_parts(temperature_field)[0]

    def network_and_parts(
        self, temperature_field: Profile | None = None, stack: Stack | None = None
    ) -> tuple[Network, TileParts]:
        """The network is that of the whole cell, and the parts are those of the tiles alone."""
        circuit, parts = self._assembly(temperature_field, stack or self.device.stack)
        return connect(circuit).in_parallel(self.copies), parts

    def network_of(self, stack: Stack, temperature_field: Profile | None) -> Network:
        """Return the network of a stack that differs from the device's own in its resistances."""
        return self.network_and_parts(temperature_field, stack)[0]

    def sampled_junctions(self, materials: Materials) -> tuple[SampledJunction, ...]:
        light = self.device.light
        return tuple(SampledJunction(each, self.sampling, materials, light, self.channels) for each in self.bundles)

    def _assembly(self, temperature_field: Profile | None, stack: Stack) -> tuple[Circuit, TileParts]:
        device, tiling = self.device, self.sampling.tiling
        materials = replace(device.materials, temperature_field=temperature_field)
        spreads: dict[str, Floats] = {}
        sheets = {each.name: self._sheet(each, stack, materials, spreads) for each in stack.sheets if each.loss}
        metals = {grid.metal: self._metal(grid, sheets[grid.sheet], stack, materials, spreads) for grid in stack.grids}
        junctions = self.sampled_junctions(materials)
        parts = TileParts(sheets, metals, junctions, self._shunts(stack, sheets), spreads)

        interfaces = (*self._interfaces(junctions), *(each.interface() for each in parts.shunts))
        interfaces += tuple(each.interface(materials, tiling) for each in self.edges)
        links = (
            *(link for sheet in sheets.values() for link in sheet.contacts()),
            *(link for each in parts.shunts for link in each.links()),
            *(link for wiring in stack.wiring for link in self._links(wiring, stack, materials, parts)),
        )
        nodes = CircuitSheet(PADS, netlist_name=PADS), CircuitSheet(TERMINAL), CircuitSheet(GROUND)
        described = (*(self._described(sheet, stack, parts) for sheet in stack.sheets), *nodes)
        return Circuit(described, interfaces, links, TERMINAL, GROUND), parts

    def _interfaces(self, junctions: Iterable[SampledJunction]) -> list[Interface]:
        typical = np.array(self.device.ideal_cell.photocurrents) / self.device.area
        return [each.interface(typical[each.bundle.subcell]) for each in junctions]

    def relit(self, network: Network, light: Illumination) -> Network:
        """Return the `network` of these tiles under another light, on the same resistors if the light leaves those."""
        other = self.under(light)
        materials = other.device.materials
        if materials.injection != self.device.materials.injection:
            return other.network()
        lit = (
            replace(
                group,
                law=cast("JunctionLaw", each.law),
                photocurrent=each.photocurrent + 0 * group.area,
                baselines=each.baselines,
                shaded_share=each.shaded_share,
            )
            for group, each in zip(
                network.junctions, other._interfaces(other.sampled_junctions(materials)), strict=True
            )
        )
        return replace(network, junctions=tuple(lit))

    def points(self, face: int) -> Floats:
        """Return the position [m] of each site of a face's sheets, in the cell's own axes."""
        return self.sampling.tiling.screens.frame.points(
            np.vstack([self.sampling.faces[face].points, self.shunts.points])
        )

    def site_points(self, sheet: str) -> Floats:
        return self.points(self.device.stack.face_of(sheet))

    def site_areas(self, sheet: str) -> Floats:
        """Return about the area [m2] that each site of a sheet stands for, which is that of its tile."""
        tiles = self.sampling.faces[self.device.stack.face_of(sheet)]
        return np.asarray(tiles.areas[tiles.at(np.vstack([tiles.points, self.shunts.points]))])

    @property
    def copies(self) -> int:
        return self.sampling.tiling.screens.copies

    def _described(self, sheet: Sheet, stack: Stack, parts: TileParts) -> CircuitSheet:
        conduction = [parts.sheets[sheet.name].conduction()] if sheet.name in parts.sheets else []
        conduction += parts.metals[sheet.name].conduction() if sheet.name in parts.metals else []
        count = len(self.sampling.faces[stack.face_of(sheet.name)].points) + len(self.shunts.points)
        return CircuitSheet(sheet.name, count, tuple(conduction), sheet.netlist_name)

    def _sheet(self, sheet: Sheet, stack: Stack, materials: Materials, spreads: dict[str, Floats]) -> TiledSheet:
        sampling, grid, face = self.sampling, stack.grid_on(sheet.name), stack.face_of(sheet.name)
        tiles, local = sampling.faces[face], materials.over(sampling.sample)

        def in_gaps(is_in_stripe: bool) -> tuple[Indices, Floats]:
            """A resistance counts as the square of the current that passes it."""
            side, distance = sampling.distances(face, sampling.spots.centres[:, 0])
            own = sampling.sides[face]
            current = (tiles.halves - tiles.contact_halves)[side, own.tiles] - distance
            is_counted = (own.is_selective == is_in_stripe) & (own.kinds == OPEN)
            return own.tiles, sampling.spots.areas * (current**2 * is_counted + 1e-20)

        def under(is_bar: bool) -> tuple[Indices, Floats]:
            own = sampling.sides[face]
            return own.tiles, sampling.spots.areas * (((own.kinds == BAR) == is_bar) * (own.kinds != OPEN) + 1e-12)

        resistance = Mixed.of(sheet.resistance(local), tiles.count, partial(in_gaps, False))
        in_stripes = resistance
        if sheet.in_stripes:
            in_stripes = Mixed.of(sheet.in_stripes(local), tiles.count, partial(in_gaps, True))
        spreads[sheet.name] = np.maximum(resistance.spread, in_stripes.spread)

        of_fingers = of_bars = np.full(tiles.count, np.inf)
        if grid:
            is_busbar = self._is_busbar(grid)
            fingers, bars = (
                [
                    Mixed.of(grid.contact.resistivity(local, each), tiles.count, partial(under, is_bar))
                    for each in (False, True)
                ]
                for is_bar in (False, True)
            )
            if any(each.type == "off-stripe" and "contact_resistivity" in each.of for each in materials.design.defects):
                fingers = [each.in_parallel() for each in fingers]
            of_fingers = np.where(is_busbar[tiles.finger_conductors], fingers[1].mean, fingers[0].mean)
            of_bars = np.where(is_busbar[tiles.bar_conductors], bars[1].mean, bars[0].mean)
            spreads[grid.contact.loss] = np.max([each.spread for each in fingers], axis=0)
        return TiledSheet(sheet, grid, face, CrossSection(tiles, resistance.mean, in_stripes.mean, of_fingers), of_bars)

    def _is_busbar(self, grid: Grid) -> np.ndarray:
        return np.array([each.role == "busbars" for each in self.device.layout.faces[grid.face].conductors])

    def _metal(
        self, grid: Grid, sheet: TiledSheet, stack: Stack, materials: Materials, spreads: dict[str, Floats]
    ) -> TiledMetal:
        tiles = self.sampling.faces[grid.face]
        lines = [self.sampling.along_metal(grid.face, resistance, materials) for resistance in grid.lines]
        spreads[grid.metal] = np.max([each.spread for each in lines], axis=0)
        of_fingers, of_bars = np.split(np.array([each.mean for each in lines]), [tiles.count], axis=1)
        has_ideal_pads = any(
            isinstance(each, Pads) and each.face == grid.face and each.node in NODES for each in stack.wiring
        )
        to_ideal_sheet = np.where(sheet.section.sheet_resistance == 0, sheet.contact_conductances, 0)
        return TiledMetal(grid, tiles, of_fingers, of_bars, self._is_busbar(grid), has_ideal_pads, to_ideal_sheet)

    def _shunts(self, stack: Stack, sheets: Mapping[str, TiledSheet]) -> tuple[TiledShunts, ...]:
        found = []
        for subcell in np.unique(self.shunts.subcells).tolist():
            own = np.flatnonzero(self.shunts.subcells == subcell)
            shunts = Shunts(*(values[own] for values in vars(self.shunts).values()))
            ends = stack.junctions[subcell].upper.sheet, stack.junctions[subcell].lower.sheet
            gridded = [sheets[name] for name in ends if name not in NODES and sheets[name].grid]
            spreadings = {each.sheet.name: Spreading.of(shunts, each) for each in gridded}
            sites = {each.sheet.name: len(each.tiles.points) + own for each in gridded}
            found.append(TiledShunts(shunts, ends, spreadings, sites, self.sampling.faces[0]))
        return tuple(found)

    def _links(self, wiring: Wiring, stack: Stack, materials: Materials, parts: TileParts) -> Iterable[Link]:
        match wiring:
            case Lead():
                conductance = reciprocal(self.copies * self.device.design.external.series_resistance)
                return [Link(Place(TERMINAL), Place(PADS), Conductor(conductance), "external")]
            case Joints(face):
                tiles = self.sampling.faces[face]
                nodes = tiles.screen.pad_nodes
                own = tiles.screen.bars.shares[nodes] * tiles.screen.pad_areas.max(axis=0)[nodes]
                areas = sum_by_index(tiles.pad_sites, own, len(tiles.points))
                return [joint_link(wiring, self.device.layout.faces[face], materials, self.points(face), areas)]
            case Pads(face, sheet, node):
                return [
                    Link(Place(sheet, self.sampling.faces[face].pad_sites), Place(node), Conductor(np.inf), "external")
                ]
            case Ribbons(face):
                return self.chains[face].links(materials)
            case Solder(solder, onto) if solder.sheet in parts.metals:
                metal = parts.metals[solder.sheet]
                points = self.points(metal.grid.face)[metal.tiles.pad_sites]
                resistivity = solder.resistivity(materials.over(methodcaller("at", points)), False)
                through = sum_by_index(
                    metal.tiles.pad_sites, metal.through_solder(resistivity), len(metal.tiles.points)
                )
                return [contact(solder.sheet, onto, through, solder.loss)]
            case Solder(solder, onto):
                resistivity = solder.resistivity(materials.over(self.sampling.sample), False)
                through = conductance_of(self.sampling.spots.areas, resistivity)
                return [
                    contact(solder.sheet, onto, sum_by_index(self.sampling.sides[0].sites, through, 0), solder.loss)
                ]
            case Scribing() | Bridges():
                raise AssertionError("a module has no tiles")
            case _:
                assert_never(wiring)


def _chains(ribbons: Ribbons, tiling: Tiling) -> Chains:
    tiles, frame = tiling.faces[ribbons.face], tiling.screens.frame
    points = frame.points(tiles.points[tiles.pad_sites])
    # A pad that ends within a finger has its last site on that finger's axis.
    reach = float(tiles.screen.fingers.reaches.max())
    chains = Chains.of(ribbons, tiles.pad_sites, points, 2 * frame.tolerance, reach)
    return replace(chains, shares=tiles.screen.bars.shares[tiles.screen.pad_nodes])


def plain_section(device: Device, grid: Grid, tiles: Tiles) -> CrossSection:
    """Return the cross-section of a grid's sheet with the design's own values, without its regions and maps."""
    sheet, materials = device.stack.by_name[grid.sheet], device.materials
    values = sheet.resistance(materials), (sheet.in_stripes or sheet.resistance)(materials)
    return CrossSection(
        tiles, *(np.full(tiles.count, each) for each in (*values, grid.contact.resistivity(materials, False)))
    )
