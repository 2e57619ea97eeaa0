"""Point shunts, each behind the resistance through which its current spreads to the fingers of either face."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
import shapely

from gridsim.base.arrays import Floats, Indices, close_pairs, reciprocal
from gridsim.cell.geometry.layout import Layout
from gridsim.circuit.description import Conductor, Interface, Link, Place, Region
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.design.defects import shunts_of
from gridsim.design.design import Design
from gridsim.mesh.tiles.screen import Screen, Screens
from gridsim.mesh.tiles.tiles import Cuts, Tiles
from gridsim.simulation.assembly.tiles.sheets import TiledSheet
from gridsim.simulation.names import NODES

# The wave numbers along the finger, times the pitch, over which the sheet's response is integrated.
_WAVE_NUMBERS = np.geomspace(1e-3, 3e3, 61)
# The geometric mean distance within a rectangle over the sum of its sides (Maxwell, Treatise, article 692).
_MEAN_DISTANCE = 0.2235
# The spreading is uncertain by this share, and by these of the effect of a nearby bar and of a nearby finger.
_UNCERTAIN, _UNCERTAIN_AT_BAR, _UNCERTAIN_AT_FINGER = 0.045, 0.4, 0.12
# This share is uncertain where the contact or the sheet changes greatly within a gap's width.
_UNCERTAIN_IF_UNEVEN = 0.5


class Gap(NamedTuple):
    """The gap between two fingers in which a shunt lies. All lengths are in metres."""

    left: float
    width: float
    shunt: Floats
    radius: float

    def squares_at(self, points: Floats) -> Floats:
        """Return the potential that the shunt's current causes, per ampere and per ohm of the sheet.

        This is Green's function of a strip whose sides are held at zero, rounded within the shunt.
        """
        across, along = (points - np.array([self.left, self.shunt[1]])).T * np.pi / self.width
        across, source = np.clip(across, 0, np.pi), np.pi * (self.shunt[0] - self.left) / self.width
        distance = np.cosh(np.clip(along, -40, 40)) + (np.pi * self.radius / self.width) ** 2 / 2
        ratio = (distance - np.cos(across + source)) / (distance - np.cos(across - source))
        return np.asarray(np.log(ratio) / (4 * np.pi))


@dataclass(frozen=True)
class Shunts:
    """A shunt that lies partly on the front contact has two parts, one on the metal and one beside it."""

    subcells: Indices
    resistances: Floats
    points: Floats
    sizes: Floats
    """The width and the height [m] of each part."""
    is_on_metal: np.ndarray

    @classmethod
    def of(cls, design: Design, screens: Screens) -> "Shunts":
        layout = screens.layout
        given = shunts_of(design.defects, (index for index, _ in layout.shunts))
        whole = np.array([area for _, area in layout.shunts], dtype=object)
        subcells = np.array([each.junction for each in given], dtype=np.intp)
        contacts = _contacts_under(whole, layout)
        contacts[subcells > 0] = shapely.Polygon()
        parts = np.r_[shapely.difference(whole, contacts), shapely.intersection(whole, contacts)]
        shares = shapely.area(parts) / np.tile(shapely.area(whole), 2)
        kept = np.flatnonzero(shares > 1e-6)

        resistances = np.tile([each.resistance for each in given], 2)[kept] / shares[kept]
        bounds = screens.frame.points(shapely.bounds(parts[kept]).reshape(-1, 2, 2))
        sizes = bounds[:, 1] - bounds[:, 0]
        return cls(np.tile(subcells, 2)[kept], resistances, bounds.mean(axis=1), sizes, kept >= whole.size)

    @property
    def radii(self) -> Floats:
        """The geometric mean distance [m] within each part."""
        return np.asarray(_MEAN_DISTANCE * self.sizes.sum(axis=1))

    def gaps(self, screen: Screen) -> Iterator[Gap]:
        """A margin is taken as half of a gap."""
        fingers = screen.fingers.axes
        borders = np.r_[2 * screen.borders[0] - fingers[0], fingers, 2 * screen.borders[-1] - fingers[-1]]
        numbers = np.searchsorted(fingers, self.points[:, 0])
        for point, radius, number in zip(self.points, self.radii, numbers, strict=True):
            yield Gap(borders[number], borders[number + 1] - borders[number], point, radius)

    def cuts(self, screen: Screen) -> Cuts:
        """Return a cut at each shunt in the nearest finger, so that its current enters at a site."""
        fingers = np.abs(self.points[:, :1] - screen.fingers.axes).argmin(axis=1)
        return fingers + screen.first_finger, self.points[:, 1]

    def metal_sites(self, tiles: Tiles) -> Indices:
        """Return the nearest site that has metal."""
        ends = tiles.lower_ends[tiles.has_finger]
        sites = np.unique(np.r_[ends, ends + 1, tiles.bar_sites])
        offsets = self.points[:, None] - tiles.points[sites]
        return np.asarray(sites[(offsets**2).sum(axis=2).argmin(axis=1)])


def _contacts_under(shapes: np.ndarray, layout: Layout) -> np.ndarray:
    """Return the front contact near each shape, which is far quicker than merging all of it."""
    found = np.full(shapes.size, shapely.Polygon())
    for conductor in reversed(layout.conductors if shapes.size else ()):
        combine = shapely.union if conductor.makes_contact else shapely.difference
        for shape, part in shapely.STRtree(conductor.shapes).query(shapes, "intersects").T.tolist():
            found[shape] = combine(found[shape], shapely.intersection(conductor.shapes[part], shapes[shape]))
    return found


@dataclass(frozen=True)
class Spreading:
    """The way from each shunt through one sheet to the nearest site of its grid."""

    sheet: TiledSheet
    metal_sites: Indices
    sheet_resistances: Floats
    resistances: Floats
    """In ohm, for a current that enters the sheet evenly over each shunt."""
    uncertainties: Floats

    @classmethod
    def of(cls, shunts: Shunts, sheet: TiledSheet) -> "Spreading":
        tiles, section = sheet.tiles, sheet.section
        axes, reaches = tiles.screen.fingers.axes, tiles.screen.fingers.reaches
        x, y = shunts.points.T
        own = tiles.at(shunts.points)
        after = np.searchsorted(axes, x)
        fingers = np.array([after - 1, after])
        is_finger = (fingers >= 0) & (fingers < axes.size)
        fingers = fingers.clip(0, axes.size - 1)
        beside = np.array([tiles.at(np.column_stack([axes[each], y])) for each in fingers])
        to_axes = np.abs(np.where(is_finger, axes[fingers], tiles.screen.borders[[[0], [-1]]]) - x)

        radius = shunts.radii
        in_stripe = np.abs(x - tiles.axes[own]) < tiles.selective_halves[1, own]
        resistance = np.where(in_stripe, section.stripe_resistance[own], section.sheet_resistance[own])
        resistances = _spreading(sheet, beside, to_axes, is_finger, resistance, radius)

        # A bar that contacts the sheet nearby acts as a mirror image of the opposite sign.
        gap = to_axes.sum(axis=0) * np.where(is_finger.all(axis=0), 1, 2)
        across = 1 - np.cos(2 * np.pi * np.where(is_finger, to_axes, np.inf).min(axis=0) / gap)

        def image(distance: Floats) -> Floats:
            along = np.cosh(np.minimum(2 * np.pi * np.maximum(distance, radius) / gap, 40)) - 1
            return np.asarray(resistance / (4 * np.pi) * np.log1p(across / along))

        is_bare = tiles.of_fingers(tiles.screen.fingers.widths) == 0
        of_bar = np.minimum(image(_distance_to(tiles.row_bar_widths > 0, tiles, beside, y)), 0.8 * resistances)
        of_tips = image(
            np.minimum(_distance_to(is_bare, tiles, beside, y), np.abs(y - tiles.lines[[[0], [-1]]]).min(0))
        )
        clearance = np.where(is_finger, to_axes - reaches[fingers], np.inf).min(axis=0).clip(0)
        nearness = 1 / (1 + (2 * clearance / shunts.sizes[:, 0]) ** 2)
        uncertainties = (_UNCERTAIN + _UNCERTAIN_AT_FINGER * nearness) * resistances
        uncertainties += _UNCERTAIN_AT_BAR * of_bar + of_tips

        # The integral takes the cross-section at the shunt for the whole length of the fingers.
        nearby = (
            tiles.at(np.column_stack([axes[each], y + step * gap])) for each in fingers for step in (-0.5, 0, 0.5)
        )
        local = np.array([sheet.local_resistances[each] for each in nearby])
        uncertainties += _UNCERTAIN_IF_UNEVEN * (1 - local.min(axis=0) / local.max(axis=0)) ** 2 * resistances
        # An ideal sheet has no resistance, where the integral leaves its rounding.
        return cls(
            sheet, shunts.metal_sites(tiles), resistance, (resistances - of_bar) * (resistance > 0), uncertainties
        )


def _distance_to(is_there: np.ndarray, tiles: Tiles, beside: Indices, y: Floats) -> Floats:
    """Return the distance [m] along the fingers beside each shunt to the nearest of some rows."""
    distances = np.maximum(tiles.lines[:-1] - y[:, None], y[:, None] - tiles.lines[1:]).clip(0)
    return np.asarray(np.where(is_there[tiles.columns[beside]].any(axis=0), distances, np.inf).min(axis=1))


def _spreading(
    sheet: TiledSheet, beside: Indices, to_axes: Floats, is_finger: np.ndarray, resistance: Floats, radius: Floats
) -> Floats:
    """Return the resistance [ohm] from a small source to the fingers on both sides, by a Fourier integral along them.

    For each wave number the cross-section is a chain of transmission lines. The logarithm at the source is taken out
    of the integral, and added for its mean `radius`.
    """
    tiles, section = sheet.tiles, sheet.section
    pitch = tiles.screen.pitch
    k = _WAVE_NUMBERS[:, None, None] / pitch
    open_sheet, stripe = np.maximum([section.sheet_resistance[beside], section.stripe_resistance[beside]], 1e-30)
    under = np.sqrt(k**2 + stripe / np.maximum(section.contact_resistivity[beside], 1e-14 * stripe * pitch**2))
    contact = tiles.contact_halves[0, beside] * is_finger
    stripes = tiles.selective_halves[0, beside] * is_finger

    def passed(admittance: Floats, wave_number: Floats, sheet_resistance: Floats, length: Floats) -> Floats:
        own, spread = wave_number / sheet_resistance, np.tanh(wave_number * length.clip(0))
        return np.asarray(own * (admittance + own * spread) / (own + admittance * spread))

    admittance = is_finger * k / open_sheet / np.tanh(k * pitch)
    admittance = passed(admittance, under, stripe, np.minimum(to_axes, contact) + contact)
    admittance = passed(admittance, k, stripe, np.minimum(to_axes, stripes) - contact)
    admittance = passed(admittance, k, open_sheet, to_axes - stripes)
    response = 1 / admittance.sum(axis=1)
    wave_numbers = k[:, 0]
    singular = resistance / (2 * np.hypot(wave_numbers, 1 / pitch))
    smoothed = (response - singular) / (1 + (wave_numbers * radius / 2) ** 2)
    regular = (smoothed * wave_numbers).sum(axis=0) * np.log(_WAVE_NUMBERS[1] / _WAVE_NUMBERS[0]) / np.pi
    at_source = resistance / (2 * np.pi) * (np.log(2 * pitch / radius) - np.euler_gamma)
    return np.asarray((regular + at_source).clip(0))


@dataclass(frozen=True)
class TiledShunts:
    shunts: Shunts
    sheets: tuple[str, str]
    spreadings: Mapping[str, Spreading]
    """That of each of the two sheets that has a grid."""
    own_sites: Mapping[str, Indices]
    """The sites that the shunts add to each of those."""
    front: Tiles

    def _resistances(self, sheet: str) -> Floats:
        """A shunt that conducts better than the sheets draws its current through its rim, and so spreads it less."""
        shunts, own = self.shunts, self.spreadings[sheet]
        is_in_sheet = {name: ~(shunts.is_on_metal & (name == self.sheets[0])) for name in self.spreadings}
        total = sum(each.sheet_resistances * is_in_sheet[name] for name, each in self.spreadings.items())
        z = np.sqrt(total / (np.pi * shunts.resistances)).clip(1e-3)
        relief = (1 / 4 + 2 / z**2 - scipy.special.i0e(z) / (z * scipy.special.i1e(z))) / (2 * np.pi)
        return np.asarray((own.resistances - own.sheet_resistances * relief).clip(0) * is_in_sheet[sheet])

    def from_neighbours(self, sheet: str, currents: Floats) -> Floats:
        """Return the potential [V] at each shunt that the `currents` of the others cause, which the network lacks."""
        spreading, points = self.spreadings[sheet], self.shunts.points
        screen, total = spreading.sheet.tiles.screen, np.zeros(currents.size)
        nearby = np.bincount(close_pairs(points, points, 2 * screen.pitch)[0])
        for number, gap in enumerate(self.shunts.gaps(screen)):
            if nearby[number] > 1:
                total += currents[number] * gap.squares_at(points) * (np.arange(total.size) != number)
        return np.asarray(total * spreading.sheet_resistances)

    def sites(self, sheet: str) -> Indices:
        points = self.shunts.points
        if sheet in self.spreadings:
            return self.own_sites[sheet]
        return self.front.at(points) * (sheet not in NODES)

    def interface(self) -> Interface:
        areas = self.shunts.sizes.prod(axis=1)
        region = Region(self.sites(self.sheets[0]), areas, self.sites(self.sheets[1]))
        law = JunctionLaw((ShuntLaw(1 / (self.shunts.resistances * areas)),))
        return Interface(*self.sheets, region, law, loss="defects", title="point shunts")

    def links(self) -> Iterator[Link]:
        for name, spreading in self.spreadings.items():
            sheet = spreading.sheet
            assert sheet.grid
            ends = Place(name, self.sites(name)), Place(sheet.grid.metal, spreading.metal_sites)
            yield Link(*ends, Conductor(reciprocal(self._resistances(name))), str(sheet.sheet.loss))
