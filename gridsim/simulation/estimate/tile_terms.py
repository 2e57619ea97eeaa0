"""The terms of the error of a network on tiles that follow from its sites' potentials and their response alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, in_quadrature, reciprocal, sum_by_index
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.network import Network
from gridsim.mesh.tiles.fingers import squares_saved
from gridsim.mesh.tiles.pieces import BAR
from gridsim.mesh.tiles.tiles import OUTER_SHARE
from gridsim.simulation.assembly.sheets import conductance_of
from gridsim.simulation.assembly.tiles.metal import TiledMetal
from gridsim.simulation.assembly.tiles.potentials import Shapes, SheetPotential, shapes_along
from gridsim.simulation.assembly.tiles.sheets import TiledSheet
from gridsim.simulation.assembly.tiles.shunts import TiledShunts
from gridsim.simulation.assembly.tiles.tiled import TileParts
from gridsim.simulation.estimate import tile_causes as causes
from gridsim.simulation.estimate.tile_causes import Term

# A bar drains the sheet into the finger's mean, which is wrong by this times the square of the layer's share of it.
_OF_THICK_LAYERS = 8.0
# Shunts shield each other by up to this times what they would between ideal contacts.
_OF_NEIGHBOURS = 2.0
# A bar's dark current is uncertain by this times the drop in its contact, in voltage scales.
_UNDER_BARS = 2.0
# Near maximum power, about this share of the photocurrent recombines.
_DARK_SHARE = 0.05
# The sheet's cost is in doubt in a band of this many pitches along a crack.
_OF_DETOURS = 2.0
_SQUARES_AT_ENDS = 2.5


@dataclass(frozen=True)
class SiteTerms:
    network: Network
    parts: TileParts
    pair: Floats
    """The potentials and their response."""

    def _of(self, sheet: TiledSheet) -> list[SheetPotential]:
        return [SheetPotential(sheet, self.network.nodes, values) for values in self.pair]

    def _on(self, sheet: str) -> Floats:
        return self.pair[:, self.network.nodes.of(sheet)]

    def _along(self, sheet: TiledSheet) -> tuple[Floats, Floats]:
        """Return the finite conductances between the tiles of each column, and the drops [pair, rail, link] on them."""
        ends, conductance = sheet.along
        own = self._on(sheet.sheet.name)
        return _finite(conductance), own[:, ends[0]] - own[:, ends[1]]

    def _in_sections(self, sheet: TiledSheet) -> tuple[Floats, Floats]:
        """Return the current [A] that the sheet and that the contact cost in each tile."""
        potential, response = self._of(sheet)
        lengths = sheet.tiles.open_lengths
        in_sheet = potential.rise * response.rise * sheet.section.open_width * lengths / sheet.section.mean_rise
        drops = (potential.inner - potential.of_finger) * (response.inner - response.of_finger)
        return -in_sheet, -drops * _finite(sheet.section.contact_conductance) * lengths

    def within_sheet(self, sheet: TiledSheet) -> Iterator[Term]:
        tiles, section, spreads = sheet.tiles, sheet.section, self.parts.spreads
        in_sheet, in_contact = np.abs(self._in_sections(sheet))
        errors = in_sheet * spreads[sheet.sheet.name] / 2
        if sheet.grid:
            errors += in_contact * spreads[sheet.grid.contact.loss] / 2
        yield Term(causes.VARYING_RESISTANCE, errors)
        detour = section.sheet_resistance * tiles.off_stripe_widths * section.open_width / 4
        yield Term(causes.OFF_STRIPE, float(in_sheet @ (detour / section.mean_rise)), sheet.loss)
        yield Term(causes.OUTLINE, (in_sheet + in_contact) * tiles.outline_shares)
        yield Term(causes.WEDGES, (in_sheet + in_contact) @ tiles.slanted_shares)

        # Two-point fluxes overstate the heat in a bare tile whose current leaves along the column.
        conductance, drops = self._along(sheet)
        lower, upper = tiles.along
        currents = (conductance * drops).sum(axis=1)
        leaving = [sum_by_index(lower, each, tiles.count) - sum_by_index(upper, each, tiles.count) for each in currents]
        resistance = section.sheet_resistance * tiles.lengths**2 / tiles.areas
        yield Term(causes.BARE_TILES, -leaving[0] * leaving[1] * resistance / 6 * ~sheet.is_drained)

        # Where the cross-section changes between two tiles, the sheet relieves the worse over a decay length.
        steps = [np.diff((each.inner + each.rise - each.of_finger)[tiles.along], axis=0)[0] for each in self._of(sheet)]
        reach = np.minimum(section.decay_lengths[1], tiles.screen.pitch)
        possible = sheet.rail_widths[1] / (2 * reach * np.maximum(section.sheet_resistance, 1e-30))
        missed = (possible[tiles.along].min(axis=0) - conductance[1]).clip(0) * (conductance[1] > 0) * ~sheet.is_abrupt
        # Shorter tiles resolve that layer only to the second order.
        coarseness = (tiles.lengths[tiles.along].max(axis=0) / reach[tiles.along].min(axis=0)) ** 2 / 4
        missed += conductance.sum(axis=0) * np.minimum(coarseness, 1) * ~sheet.is_abrupt
        halves = np.abs(steps[0] * steps[1]) * missed / 2
        yield Term(causes.STEPS, sum_by_index(tiles.along, np.array([halves, halves]), tiles.count))

    def at_ends(self, sheet: TiledSheet) -> Iterator[Term]:
        conductance, drops = self._along(sheet)
        costs = -(conductance * drops.prod(axis=0)).sum(axis=0)
        is_rim = (sheet.tiles.is_rim & sheet.is_drained)[sheet.tiles.along].any(axis=0)
        yield Term(causes.RIMS, np.abs(costs) @ is_rim)
        costs *= sheet.is_abrupt & ~is_rim
        yield Term(causes.TIPS, costs.clip(min=0).sum(), sheet.loss)
        yield Term(causes.SHIELDING_TIPS, costs.clip(max=0).sum())
        if sheet.has_layers:
            above = [np.array([each.inner, each.inner + each.rise]) - each.of_finger for each in self._of(sheet)]
            yield Term(causes.DRAINING_BARS, np.abs(_finite(sheet.drains[0]) * above[0] * above[1]).sum())

    def at_cracks(self, sheet: TiledSheet, photocurrent: float) -> float:
        """Return the current [A] at stake in the areas that the staircase puts on the wrong side of a crack."""
        if not sheet.tiles.screen.cracks.length:
            return 0.0
        tiles, (pairs, areas) = sheet.tiles, sheet.tiles.across_cracks
        potential, response = (np.abs(np.diff((each.inner + each.rise)[pairs], axis=0)[0]) for each in self._of(sheet))
        misplaced = photocurrent * (response + _DARK_SHARE * np.minimum(potential / self._voltage_scale, 1)) @ areas
        # Beside the crack, the current takes a path that is longer than the cross-section's.
        cost = np.abs(self._in_sections(sheet)).sum() / tiles.areas.sum()
        # The staircase may open or close a path of a few squares around each end of a crack.
        screen = tiles.screen
        bounds = np.column_stack([screen.borders[[0, -1]], tiles.lines[[0, -1]]])
        sides = np.array([tiles.at(each) for each in screen.cracks.beside_ends(screen.pitch / 2, bounds)])
        drops = np.prod([np.diff(each.inner[sides], axis=0)[0] for each in self._of(sheet)], axis=0)
        around = np.abs(drops) @ _finite(reciprocal(sheet.section.sheet_resistance[sides[0]]))
        return float(
            misplaced + _SQUARES_AT_ENDS * around + _OF_DETOURS * cost * tiles.screen.pitch * tiles.screen.cracks.length
        )

    def between_tiles(self, sheet: TiledSheet) -> float:
        """Return the current [A] that the links between the tiles cost, without their signs."""
        conduction, own = sheet.conduction(), self._on(sheet.sheet.name)
        start, end = conduction.edges
        is_between = start % sheet.tiles.count != end % sheet.tiles.count
        return float(
            (_finite(conduction.conductance) * is_between) @ np.abs((own[:, start] - own[:, end]).prod(axis=0))
        )

    def beside_fingers(self, sheet: TiledSheet) -> float:
        """Return the current [A] gained because the sheet conducts along the fingers, beyond what its links carry."""
        if sheet.grid is None:
            return 0.0
        tiles, section = sheet.tiles, sheet.section
        potential, response = (each.at_ends for each in self._of(sheet))
        slopes = np.diff(potential, axis=0)[0] * np.diff(response, axis=0)[0]
        bulges = 12 * potential.mean(axis=0) * response.mean(axis=0)
        stripe = tiles.selective_halves.sum(axis=0)
        widths = np.array([tiles.halves.sum(axis=0) - stripe, stripe]) / tiles.lengths
        resistances = np.array([section.sheet_resistance, section.stripe_resistance])
        conductance = _finite(conductance_of(widths, resistances)).sum(axis=0)
        # The sheet lowers the very slope that drives it.
        conductance /= 1 + conductance * self.parts.metals[sheet.grid.metal].finger_resistances[0]
        # The layer beside a bar leans on the finger's slope there.
        inwards = [-4 * each - 2 * each[::-1] for each in (potential, response)]
        above = [each.inner + OUTER_SHARE * each.rise - each.of_finger for each in self._of(sheet)]
        at_bars = (sheet.layer_depths * (inwards[0] * above[1] + inwards[1] * above[0])).sum(axis=0)
        follows = tiles.lengths**2 / (tiles.lengths**2 + 40 * section.decay_lengths[1] ** 2)
        steps = [np.diff(each.of_finger[tiles.along], axis=0)[0] for each in self._of(sheet)]
        is_linked = sheet.is_drained[tiles.along].all(axis=0) & ~sheet.is_abrupt
        in_links = self._along(sheet)[0].sum(axis=0) * steps[0] * steps[1] * is_linked
        return float(
            in_links @ follows[tiles.along].min(axis=0) - (conductance * (slopes + bulges + at_bars)) @ follows
        )

    def at_irregular_places(self, sheet: TiledSheet, photocurrent: float) -> Iterator[Term]:
        """A tile's mean cross-section misses a bar that covers only part of its width, and a gap in its contact."""
        if sheet.grid is None:
            return
        tiles, pitch = sheet.tiles, sheet.tiles.screen.pitch
        in_sheet, in_contact = self._in_sections(sheet)
        typical = (in_sheet + in_contact).sum() / tiles.areas.sum()
        yield Term(causes.RAGGED_BARS, typical * pitch * (tiles.raggedness @ tiles.halves.sum(axis=0)))
        # No bar drains the columns of a margin.
        is_margin = tiles.screen.of_fingers(tiles.screen.fingers.reaches)[tiles.columns] == 0
        margin = max(tiles.catchments.max(), pitch / 2)
        undrained = float((tiles.bar_ends * is_margin).sum(axis=0) @ tiles.halves.sum(axis=0))
        yield Term(causes.UNDRAINED_MARGINS, typical * (2 * margin / pitch) ** 2 * margin * undrained, sheet.loss)
        response = self._of(sheet)[1]
        rise = response.of_finger - response.inner - response.rise
        yield Term(causes.TAPERS, in_contact @ (1 - tiles.contact_evenness))
        yield Term(causes.UNCONTACTED, photocurrent * ((tiles.uncontacted_lengths**2 * sheet.is_drained) @ rise))
        yield Term(causes.CENTRED_SHADOWS, photocurrent * (tiles.partial_shadows @ rise), sheet.loss)

    def _in_fingers(self, metal: TiledMetal) -> tuple[Floats, Floats]:
        """Return the current [A] that each tile's finger costs, and the currents [pair, end, tile] out of its ends."""
        tiles, own = metal.tiles, self._on(metal.grid.metal)
        whole, first, bulge = np.where(
            metal.finger_resistances[0] > 0, metal.finger_resistances, np.array([[np.inf], [0], [np.inf]])
        )
        downwards = first / whole
        lower, upper = own[:, tiles.lower_ends], own[:, tiles.lower_ends + 1]
        excess = own[:, : tiles.count] - downwards * lower - (1 - downwards) * upper
        gathered, passing = excess / bulge, (upper - lower) / whole
        cost = np.abs(gathered[0] * excess[1]) + np.abs(passing[0] * (upper - lower)[1])
        return cost, np.stack([downwards * gathered + passing, (1 - downwards) * gathered - passing], axis=1)

    def in_fingers(self, metal: TiledMetal) -> Iterator[Term]:
        tiles, sheet = metal.tiles, self.parts.sheets[metal.grid.sheet]
        cost, out_of_ends = self._in_fingers(metal)
        spread = self.parts.spreads[metal.grid.metal][: tiles.count]
        yield Term(causes.VARYING_RESISTANCE, cost * spread / 2 + in_quadrature(cost * np.sqrt(spread)))

        depths = sheet.layer_depths.sum(axis=0) * sheet.section.decay_lengths[1] / tiles.lengths
        yield Term(causes.THICK_LAYERS, cost * np.minimum(_OF_THICK_LAYERS * depths**2, 1))

        is_joint = np.isin(tiles.end_sites, np.delete(tiles.bar_sites, tiles.screen.pad_nodes))
        leaving = (np.abs(out_of_ends.prod(axis=0)) * is_joint).sum(axis=0)
        yield Term(causes.FINGERS_AT_JOINTS, leaving @ metal.of_fingers.max(axis=0))

        # The scales do not separate where the sheet conducts along a tile about as well as its finger.
        of_sheet = sheet.section.sheet_resistance * tiles.lengths**2 / tiles.areas
        share = metal.finger_resistances[0] / (metal.finger_resistances[0] + of_sheet).clip(1e-300)
        yield Term(causes.BYPASS, cost @ share**2)

    def in_bars(self, metal: TiledMetal) -> Iterator[Term]:
        tiles, bars = metal.tiles, metal.tiles.screen.bars
        ends = self._on(metal.grid.metal)[:, tiles.bar_sites[bars.nodes]]
        cost = -_finite(metal.bar_conductances) * (ends[:, 0] - ends[:, 1]).prod(axis=0)
        squares = bars.lengths / bars.widths.sum(axis=0)
        per_square = cost / (squares + bars.spreading)
        yield Term(causes.SPREADING, per_square @ bars.spreading)
        joint_widths = np.zeros(len(bars.points))
        joint_widths[: tiles.screen.fingers.joint_widths.size] = tiles.screen.fingers.joint_widths
        saved = squares_saved(joint_widths[bars.nodes] / bars.widths.sum(axis=0)).mean(axis=0)
        yield Term(causes.BARS_AT_JOINTS, per_square @ saved, metal.grid.busbar_loss)
        yield Term(causes.VARYING_RESISTANCE, cost @ self.parts.spreads[metal.grid.metal][tiles.count :] / 2)

    def under_bars(self, sheet: TiledSheet, photocurrent: float) -> float:
        """The junction under a bar is joined to the metal, though under a poor contact it follows the sheet."""
        if sheet.grid is None or not sheet.has_layers:
            return 0.0
        drop = photocurrent * sheet.bar_resistivity[sheet.closures.any(axis=0)].max() / self._voltage_scale
        total = 0.0
        for junction, group in zip(self.parts.junctions, self.network.junctions, strict=True):
            if (sheet.grid.metal, BAR) in (
                (end.sheet, end.kind) for end in (junction.bundle.top, junction.bundle.bottom)
            ):
                collection = self.pair[1, group.upper] - self.pair[1, group.lower]
                total += float(np.abs(branch_flow(group, self.pair[0]).conductance * collection) @ group.area)
        return total * self._voltage_scale * float(np.expm1(min(_UNDER_BARS * drop, 4)))

    def in_solder(self) -> float:
        groups = (g for g in self.network.resistors if g.sheets[0] in self.parts.metals and g.sheets[1] != g.sheets[0])
        drops = ((g, self.pair[:, g.start] - self.pair[:, g.end]) for g in groups if g.loss == "rear_solder")
        return sum(float(np.abs(group.conductance * each.prod(axis=0)).sum()) for group, each in drops)

    def at_shunts(self, shunts: TiledShunts, current: Floats, swing: Floats) -> tuple[float, float]:
        """Return the correction and the uncertainty [A], given each shunt's current and its derivative by the voltage.

        The network joins a shunt to the metal, and so leaves out the rise of the sheet's potential towards it.
        """
        x, y = shunts.shunts.points.T
        correction, uncertainty = 0.0, np.zeros(x.size)
        for name, spreading in shunts.spreadings.items():
            sheet = spreading.sheet
            tiles = sheet.tiles.at(shunts.shunts.points)
            is_in_sheet = ~(shunts.shunts.is_on_metal & (name == shunts.sheets[0]))
            rises = []
            for each in self._of(sheet):
                mean = each.across(Shapes.across(sheet, tiles, x))
                at_shunt = mean + each.along(tiles, shapes_along(sheet, tiles, y), mean)
                rises.append((at_shunt - each.of_metal[spreading.metal_sites]) * is_in_sheet)
            sign = 1 if name == shunts.sheets[0] else -1
            # The shunt relieves the diodes around it, but by no more than their whole current.
            depth = np.abs(current) * spreading.sheet_resistances / (2 * np.pi * self._voltage_scale) + 1e-9
            relief = sign * current * rises[1] * np.log1p(depth) / depth
            correction += float((relief - sign * swing * rises[0]).sum())
            uncertainty += np.abs(current * swing) * spreading.uncertainties * is_in_sheet + 0.3 * np.abs(relief)
            of_others = shunts.from_neighbours(name, np.abs(current) * is_in_sheet)
            uncertainty += _OF_NEIGHBOURS * np.abs(swing) * of_others * is_in_sheet
        return correction, float(uncertainty.sum())

    @property
    def _voltage_scale(self) -> float:
        return min(group.law.voltage_scale for group in self.network.junctions)


def _finite(conductance: Floats) -> Floats:
    return np.where(np.isinf(conductance), 0, conductance)
