"""A solution on tiles, resolved within each tile and gathered into the pixels of a map."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, sum_by_index
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.coupling import with_coupled_light
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.network import Branches, Network, Resistors
from gridsim.mesh.tiles.scan import middles
from gridsim.simulation.assembly.tiles.junctions import SampledJunction
from gridsim.simulation.assembly.tiles.potentials import SheetPotential
from gridsim.simulation.assembly.tiles.sampling import TileSampling
from gridsim.simulation.assembly.tiles.sheet_samples import MIDPOINT, SheetSamples, sheet_samples
from gridsim.simulation.assembly.tiles.tiled import Tiled, TileParts
from gridsim.simulation.names import NODES
from gridsim.simulation.results.shunt_dips import dips

# Each gap between the front's fingers has this many steps, or the second number if the fingers are more than the third.
_STEPS_IN_GAP, _FEWER_STEPS, _MANY_FINGERS = 6, 4, 70
_STEPS_ALONG, _ROUGH_STEPS_ALONG = 200, 48


class JunctionState(NamedTuple):
    """One group of junctions on its samples."""

    junction: SampledJunction
    law: JunctionLaw
    photocurrent: Floats
    current: Floats
    """The density [A/m2], which is positive where it generates."""
    conductance: Floats
    series_resistance: Value
    inner_voltage: Floats

    @property
    def samples(self) -> Indices:
        return self.junction.bundle.samples


@dataclass(frozen=True)
class Pixels:
    """Flat arrays have a value at each crossing of the lines, along y first. `map` turns them into the cell's maps."""

    tiled: Tiled
    """The device, on samples that the pixels divide."""
    parts: TileParts
    network: Network
    lines: tuple[Floats, Floats]
    """Those across the fingers, and those along them."""

    @classmethod
    def of(cls, tiled: Tiled, temperature_field: Profile | None = None, is_rough: bool = False) -> "Pixels":
        network, parts = tiled.network_and_parts(temperature_field)
        screens = tiled.sampling.tiling.screens
        front = screens.faces[0]
        steps = _STEPS_IN_GAP if front.fingers.axes.size <= _MANY_FINGERS else _FEWER_STEPS
        corners = screens.frame.distinct(np.r_[front.borders[[0, -1]], front.fingers.axes])
        across = np.interp(np.arange(steps * (corners.size - 1) + 1) / steps, np.arange(corners.size), corners)
        steps = _ROUGH_STEPS_ALONG if is_rough else _STEPS_ALONG
        along = np.linspace(screens.lines[0], screens.lines[-1], 1 + steps)
        divided = tiled.divided(middles(across), middles(along))
        junctions = divided.sampled_junctions(parts.junctions[0].given)
        return cls(divided, replace(parts, junctions=junctions), network, (across, along))

    @property
    def sampling(self) -> TileSampling:
        return self.tiled.sampling

    @property
    def _shape(self) -> tuple[int, int]:
        return self.lines[0].size, self.lines[1].size

    @property
    def is_transposed(self) -> bool:
        return self.sampling.tiling.screens.frame.is_transposed

    @property
    def axes(self) -> dict[str, Floats]:
        return dict(zip("xy", self.lines[::-1] if self.is_transposed else self.lines, strict=True))

    def _places(self, points: Floats) -> tuple[Indices, Indices]:
        across, along = (np.searchsorted(middles(lines), own) for lines, own in zip(self.lines, points.T, strict=True))
        return across, along

    @cached_property
    def _of_samples(self) -> Indices:
        return np.ravel_multi_index(self._places(self.sampling.spots.centres), self._shape)

    def total(self, densities: Value, samples: Indices | slice = slice(None)) -> Floats:
        """Integrate over each pixel, given the densities on some samples."""
        amounts = self.sampling.spots.areas[samples] * densities
        return sum_by_index(self._of_samples[samples], amounts, self._shape[0] * self._shape[1])

    @cached_property
    def areas(self) -> Floats:
        return self.total(1.0)

    def map(self, values: Floats) -> Floats:
        """Return flat values as a map, indexed [y, x], with NaN outside the cell."""
        image = np.where(self.areas > 0, values, np.nan).reshape(self._shape)
        return image if self.is_transposed else image.T

    def density(self, amounts: Floats, weights: Floats | None = None) -> Floats:
        """Return the map of the amounts over the pixels' areas, or over other `weights`."""
        weights = self.areas if weights is None else weights
        return self.map(np.divide(amounts, weights, out=np.full(amounts.size, np.nan), where=weights > 0))

    def spread(self, boxes: Floats, amounts: Floats) -> Floats:
        """Share each amount equally among the pixels that its rectangle touches."""
        (left, bottom), (right, top) = self._places(boxes[:2].T), np.add(self._places(boxes[2:].T), 1)
        shares = amounts / ((right - left) * (top - bottom))
        steps = np.zeros(np.add(self._shape, 1))
        for column, row, sign in ((left, bottom, 1), (right, bottom, -1), (left, top, -1), (right, top, 1)):
            np.add.at(steps, (column, row), sign * shares)
        painted = steps.cumsum(axis=0).cumsum(axis=1)[:-1, :-1].ravel()
        is_kept = (self.areas > 0) & (np.abs(painted) > 1e-11 * np.abs(painted).max())
        return adding_up_to(float(amounts.sum()), painted * is_kept)

    def _boxes(self, sheet: str, nodes: Indices) -> Floats:
        """Return the rectangle of each node: the finger of a tile, or a point."""
        face = self.tiled.device.stack.face_of(sheet)
        tiles, sites = self.sampling.faces[face], self.network.nodes.sites(sheet, nodes)
        points = np.vstack([tiles.points, self.tiled.shunts.points])[sites].T
        boxes, own = np.vstack([points, points]), np.flatnonzero(sites < 2 * tiles.count)
        boxes[0::2, own] = tiles.axes[sites[own] % tiles.count]
        boxes[1::2, own] = tiles.spans[:, sites[own] % tiles.count]
        return boxes

    def between_ends(self, group: Resistors, amounts: Floats) -> Floats:
        """Spread an amount of each resistor between its ends, as far as those lie in the cell."""
        ends = zip(group.sheets, (group.start, group.end), strict=True)
        boxes = np.array([self._boxes(sheet, nodes) for sheet, nodes in ends if sheet not in NODES])
        if not boxes.size:
            return 0 * self.areas
        return self.spread(np.vstack([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)]), amounts)

    def of_parasitics(self, number: int, amounts: Floats) -> Floats:
        """Place an amount of each branch of one of the network's `parasitics`."""
        shunts = self.parts.shunts
        if number < len(shunts):
            points = shunts[number].shunts.points
        else:
            edge = self.tiled.edges[number - len(shunts)]
            points, amounts = edge.points, (amounts / edge.groups.areas)[edge.groups.group] * edge.groups.weight
        return self.spread(np.vstack([points.T, points.T]), amounts)

    @cached_property
    def _sheets(self) -> dict[str, SheetSamples]:
        runs = [np.arange(self.sampling.spots.areas.size)]
        return {name: sheet_samples(each, self.sampling, runs, MIDPOINT)[0] for name, each in self.parts.sheets.items()}

    def _dips(self, sheet: str, values: Floats, points: Floats) -> Value:
        return sum((dips(each, sheet, self.network.nodes, values, points) for each in self.parts.shunts), 0.0)

    def across_junctions(self, values: Floats) -> list[Floats]:
        """Return for each subcell the difference of some nodal values across it, on each sample."""
        values = np.nan_to_num(values)
        within = {}
        for name, samples in self._sheets.items():
            smooth = samples.within(SheetPotential(self.parts.sheets[name], self.network.nodes, values)).across[0]
            within[name] = smooth + self._dips(name, values, self.sampling.spots.centres)
        ground = values[self.network.nodes.ground]
        return [
            within[each.upper.sheet] - within.get(each.lower.sheet, ground)
            for each in self.tiled.device.stack.junctions
        ]

    def junctions(self, potentials: Floats) -> list[JunctionState]:
        voltages = self.across_junctions(potentials)
        lit = with_coupled_light(self.network, potentials).junctions
        groups = zip(self.parts.junctions, self.network.junctions, lit, strict=True)
        return [_state(junction, voltages[group.position], group, coupled) for junction, group, coupled in groups]

    @cached_property
    def _crossings(self) -> Floats:
        return np.stack(np.meshgrid(*self.lines, indexing="ij"), axis=-1).reshape(-1, 2)

    def potential(self, sheet: str, values: Floats) -> Floats:
        """Return a sheet's potential, or its response, at the crossings themselves."""
        values = np.nan_to_num(values)
        smooth = SheetPotential(self.parts.sheets[sheet], self.network.nodes, values).at(self._crossings)
        return smooth + self._dips(sheet, values, self._crossings)

    def sheet_resistance(self, sheet: str) -> Floats:
        own = self.parts.sheets[sheet]
        tiles = own.tiles.at(self._crossings)
        is_in_stripe = np.abs(self._crossings[:, 0] - own.tiles.axes[tiles]) < own.tiles.selective_halves[1, tiles]
        return np.where(is_in_stripe, own.section.stripe_resistance[tiles], own.section.sheet_resistance[tiles])

    def gradient(self, sheet: str, values: Floats) -> Floats:
        """Return the gradient of a sheet's potential, across the fingers and along them. It is NaN under a contact."""
        potential = SheetPotential(self.parts.sheets[sheet], self.network.nodes, np.nan_to_num(values))
        along = np.gradient(self.potential(sheet, values).reshape(self._shape), self.lines[1], axis=1)
        across = potential.slopes_at(self._crossings)
        return np.array([across, along.ravel() + 0 * across])

    def metal(self, face: int, weights: Floats | None = None) -> Floats:
        """Return the area of a face's metal in each pixel, times any weights of its fingers and then of its bars."""
        tiles = self.sampling.faces[face]
        fingers, bars = np.flatnonzero(tiles.has_finger), tiles.screen.bars
        boxes = np.array([tiles.axes, tiles.spans[0], tiles.axes, tiles.spans[1]])[:, fingers]
        areas = np.r_[tiles.finger_areas[fingers], bars.lengths * bars.widths.sum(axis=0)]
        return self.spread(np.hstack([boxes, bars.boxes]), areas if weights is None else areas * weights)

    def metal_potential(self, sheet: str, values: Floats) -> Floats:
        """Return the map of the metal on a sheet, with NaN where there is none."""
        own = self.parts.sheets[sheet]
        potential = SheetPotential(own, self.network.nodes, np.nan_to_num(values))
        on_bars = potential.of_metal[own.tiles.bar_sites[own.tiles.screen.bars.nodes]].mean(axis=0)
        fingers = np.flatnonzero(own.tiles.has_finger)
        means = np.r_[potential.of_metal[fingers], on_bars]
        area = self.metal(own.face)
        of_bars = self.metal(own.face, np.r_[np.zeros(fingers.size), np.ones(on_bars.size)])
        # The means are shifted to be positive, so that none cancels another.
        least = means.min() - 1
        mean = self.metal(own.face, means - least) / np.where(area > 0, area, np.nan) + least
        on_axes = np.isin(self._crossings[:, 0], own.tiles.screen.fingers.axes) & (of_bars == 0)
        return self.map(mean + on_axes * potential.along_finger(self._crossings))


def _state(junction: SampledJunction, voltages: Floats, group: Branches, coupled: Branches) -> JunctionState:
    law, voltage = junction.sampled_law, voltages[junction.bundle.samples]
    photocurrent = (
        junction.sampled_photocurrent + (coupled.photocurrent - group.photocurrent)[junction.bundle.groups.group]
    )
    forward, conductance, _ = law.respond(voltage, photocurrent)
    series = sum(law.series_at(voltage, photocurrent).values(), 0.0)
    return JunctionState(junction, law, photocurrent, -forward, conductance, series, voltage - series * forward)


def adding_up_to(total: float, amounts: Floats) -> Floats:
    """Scale amounts to a total. If they nearly cancel, the difference is shared by their sizes instead."""
    size = np.abs(amounts)
    return np.asarray(amounts + (total - amounts.sum()) * size / (size.sum() or 1))
