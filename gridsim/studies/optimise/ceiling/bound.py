"""An upper bound on the power of any front layout, by Lagrangian duality.

Give the current a price f(x, y) [V] that is zero on the pads. By Tellegen's theorem, the power of any layout is

    P = integral of (v - f) j + sum over the sheets of (|grad f| K - R K^2), at most

where v and j are the junction's voltage and current density, K [A/m] is a sheet's current and R [ohm/sq] its
resistance. Whatever the currents are, the first term is at most g(f) of `LocalPower`, and each sheet's term is at most
|grad f|^2 / 4 R. Metal also casts a shadow, which lowers g by dg, and uses a budget that has the price mu per area. So
metal adds nothing anywhere if

    |grad f|^2 <= 4 R_metal (dg(f) + mu)

and then no layout exceeds the integral of g(f) + |grad f|^2 / 4 R_emitter, plus mu times the budget.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import minimize_scalar
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats, Value
from gridsim.base.polygons import joined, polygons_of, to_multipolygon
from gridsim.cell.fields.polygons import areas_within
from gridsim.design.pads import WirePads
from gridsim.simulation.networks import Device, followed_shapes
from gridsim.studies.optimise.ceiling.distances import PadDistances, pixel_lines
from gridsim.studies.optimise.ceiling.local_power import LocalPower

_EVEN = 1 + 1e-6
# The emitter's term is too small to be worth a gentler price if it is below this fraction of what the price takes.
_SLIGHT_EMITTER = 0.3


def why_no_ceiling(device: Device) -> str | None:
    """Return the reason why the bound's assumptions fail for this cell, or None if they hold."""
    design, materials = device.design, device.materials
    junctions, kinds = design.stack, {defect.type for defect in design.defects}
    x, y = pixel_lines(device.layout)
    shapes = polygons_of(followed_shapes(device.light, materials))
    has_leaks = kinds & {"shunt", "random-shunts"} or any(junction.edges for junction in junctions)
    is_uneven = device.peak_to_mean > _EVEN or shapes.size
    reasons = {
        "a module's stripes are in series": design.interconnect,
        "the carriers in a silicon wafer move differently under each layout": design.base.doping_type,
        "the temperature depends on the layout": design.mount,
        "the temperature differs from place to place": design.cell.temperature_map,
        "the material values differ from place to place": kinds & {"region", "off-stripe", "map"},
        "the cell is cracked": "crack" in kinds,
        "the cell has random defects": any(kind.startswith("random") for kind in kinds),
        "the subcells are coupled by their luminescence": any(junction.coupling_j0 for junction in junctions),
        "a shunt or an edge may carry current past a subcell": len(junctions) > 1 and has_leaks,
        "the junction's law changes with the uneven light": materials.depends_on_light and is_uneven,
        "the light has shadows that are too fine to resolve, in which metal could hide": (
            shapely.area(shapes) < shapely.length(shapes) * max(x[1] - x[0], y[1] - y[0])
        ).any(),
    }
    return next((reason for reason, applies in reasons.items() if applies), None)


def power_ceiling(device: Device, current: float, most_volume: float | None = None) -> float:
    """Return the power [W] that no front layout of this cell's metal and pads exceeds, within the rules' budgets.

    Args:
        device: The cell, for which `why_no_ceiling` gives no reason.
        current: A typical current [A] at maximum power. Any value gives a valid bound.
        most_volume: A further limit on the volume of the front metal [m3].
    """
    if not device.ideal_cell.delivers_power:
        return 0.0
    bound, rules = _Bound(device, current), device.design.rules
    ceilings = [bound.at(np.zeros(bound.metals.thickness.size))]
    if rules.max_coverage:
        ceilings.append(bound.within(rules.max_coverage * device.area, np.ones(bound.metals.thickness.size)))
    if volumes := [volume for volume in (rules.max_metal_volume, most_volume) if volume]:
        ceilings.append(bound.within(min(volumes), bound.metals.thickness))
    return min(ceilings)


class _Metals(NamedTuple):
    """Each array has a value for each kind of line in the layout."""

    sheet_resistance: Floats
    shading: Floats
    """The width of the shadow as a fraction of the line's, and at most one."""
    thickness: Floats

    @classmethod
    def of(cls, device: Device) -> "_Metals":
        kinds = [
            (
                device.materials.metal_sheet_resistance(thickness, each.role == "busbars"),
                min(shapely.area(each.shadow).sum() / shapely.area(each.shapes).sum(), 1),
                thickness,
            )
            for each, thickness in zip(device.layout.conductors, device.layout.thicknesses, strict=True)
            if each.shapes.size
        ]
        return cls(*np.array(kinds, dtype=float).T)


@dataclass(frozen=True)
class _Bound:
    """The bound on a grid of pixels. In a stack, constant prices between the subcells enforce their equal currents."""

    device: Device
    current: float

    @cached_property
    def metals(self) -> _Metals:
        return _Metals.of(self.device)

    @cached_property
    def _lines(self) -> tuple[Floats, Floats]:
        return pixel_lines(self.device.layout)

    @cached_property
    def _areas(self) -> Floats:
        return areas_within(self.device.layout.cell, *self._lines)

    @cached_property
    def _distances(self) -> PadDistances:
        layout = self.device.layout
        return PadDistances(*self._lines, shapely.union_all(layout.pads).intersection(layout.cell))

    @cached_property
    def _pad_metal(self) -> BaseGeometry:
        """The metal that every layout with these pads has. Under wires there is none, as each layout has its own."""
        is_wired = isinstance(self.device.design.pads, WirePads)
        return shapely.MultiPolygon() if is_wired else to_multipolygon(self.device.layout.pad_metal)

    @cached_property
    def _shaded_areas(self) -> Floats:
        shadows = joined(*(each.shadow for each in self.device.layout.conductors))
        touching = shadows[shapely.STRtree(shadows).query(self._pad_metal, "intersects")]
        if (shaded := to_multipolygon(shapely.union_all(touching).intersection(self._pad_metal))).is_empty:
            return 0 * self._areas
        return areas_within(shaded, *self._lines)

    @cached_property
    def _photocurrents(self) -> list[tuple[Floats, Floats]]:
        """Each subcell's photocurrent [A/m2] at each pixel, in the open and under the front metal."""
        device, (x, y) = self.device, self._lines
        means = np.array([part.integrate(x, y) for part in device.light.parts]) / np.outer(np.diff(x), np.diff(y))
        # A light that ends at the outline is not diluted by the part of a pixel that lies outside.
        totals = (means * self._areas).sum(axis=(1, 2))
        means *= np.maximum(device.part_totals / np.maximum(totals, 1e-300), 1)[:, None, None]
        channels, pairs = np.tensordot(device.light.weights, means * (self._areas > 0), 1), []
        for subcell in range(device.materials.subcell_count):
            front, *rear = (
                channels[channel]
                * device.materials.without_defects().photocurrent_factor(subcell, bool(face), device.suns)
                for face, channel in enumerate(device.light.channels_of(subcell))
            )
            pairs.append((front + sum(rear), 0 * front + sum(rear)))
        return pairs

    @cached_property
    def _tables(self) -> list[LocalPower]:
        device, ideal = self.device, self.device.ideal_cell
        at_best = np.array([ideal.maximum_power_point[1]])
        voltages, resistances, _ = ideal.junction_voltages(at_best)
        offsets = np.nan_to_num((voltages - at_best * resistances)[:, 0], posinf=0, neginf=0)
        offsets[np.argmin(offsets)] -= offsets.sum()
        offsets[0] += 2 * self.current * device.design.external.series_resistance
        return [
            LocalPower.of(device.materials.without_defects(), subcell, device.suns, float(lit.max()), offset)
            for subcell, ((lit, _), offset) in enumerate(zip(self._photocurrents, offsets.tolist(), strict=True))
        ]

    @cached_property
    def _below_top(self) -> tuple[Floats, Floats]:
        """The sums of g and of dg over the lower subcells, on which the price has no effect."""
        lit, shaded = np.zeros((2, *self._areas.shape))
        for table, (in_open, under_metal) in zip(self._tables[1:], self._photocurrents[1:], strict=True):
            lit, shaded = lit + table.at(in_open, 0.0), shaded + table.at(under_metal, 0.0)
        return lit, lit - shaded

    def _local(self, price: Value, pixel: tuple[int | slice, ...] = ()) -> tuple[Floats, Floats]:
        """Return g and dg [W/m2] at every pixel, or at one of them for many prices."""
        lit, shaded = (self._tables[0].at(light[pixel], price) for light in self._photocurrents[0])
        return lit + self._below_top[0][pixel], np.maximum(lit - shaded + self._below_top[1][pixel], 0)

    @cached_property
    def _shadow_cost(self) -> Floats:
        """The value of dg at every pixel where the price is zero."""
        return self._local(0.0)[1]

    def at(self, metal_prices: Floats) -> float:
        """Return the bound [W] on the power less the price of the metal, which is given per area of each kind."""
        metals, prices = self.metals, self._tables[0].prices

        def steepest(shadow_cost: Floats) -> Floats:
            kinds = set(zip(metals.sheet_resistance, metals.shading, metal_prices, strict=True))
            return np.asarray(np.sqrt(np.min([4 * r * (part * shadow_cost + mu) for r, part, mu in kinds], axis=0)))

        # The price rises as steeply as it may at the brightest pixel, along a distance that counts less elsewhere.
        brightest = tuple(map(int, np.unravel_index(self._shadow_cost.argmax(), self._areas.shape)))
        slopes = np.maximum(steepest(self._local(prices, brightest)[1]), 1e-30)
        reaches = np.r_[0, np.cumsum(2 * np.diff(prices) / (slopes[1:] + slopes[:-1]))]
        highest = np.interp(self._distances.straight, reaches, prices)
        allowed = np.minimum(
            steepest(self._shadow_cost) / slopes[0],
            steepest(self._local(highest)[1]) / np.interp(highest, prices, slopes),
        )
        is_even = all(
            np.ptp(each[self._areas > 0]) <= 1e-9 * each.max() for pair in self._photocurrents for each in pair
        )
        weights = np.where((self._areas > 0) & (not is_even), allowed.clip(0, 1), 1)
        distances, materials = self._distances.weighted(weights), self.device.materials.without_defects()
        emitter = float(materials.sheet_resistance(0))
        emitter = min(emitter, float(materials.selective_resistance)) if materials.design.emitter.selective else emitter

        def parts(steepness: float) -> tuple[float, float]:
            price = np.interp(steepness * distances, reaches, prices)
            gain, shadow_cost = self._local(price)
            squares = (steepness * weights * np.interp(price, prices, slopes)) ** 2 * (distances > 0)
            in_emitter = float((self._areas * squares).sum()) / (4 * max(emitter, 1e-30))
            return float((self._areas * gain - self._shaded_areas * shadow_cost).sum()), in_emitter

        flat, (steep, in_emitter) = parts(0.0)[0], parts(1.0)
        least = min(flat, steep + in_emitter)
        if in_emitter > _SLIGHT_EMITTER * (flat - steep):
            least = min(least, _least(lambda steepness: sum(parts(steepness)), 0, 1, 0.02))
        external = self.current**2 * self.device.design.external.series_resistance
        return least + external - float(metal_prices.min()) * self._pad_metal.area

    def within(self, budget: float, uses: Floats) -> float:
        """Return the bound [W] if each kind of metal takes `uses` per area from the budget. It is convex in mu."""
        typical = self.device.ideal_cell.p_mp / budget

        def bound(decades: float) -> float:
            return self.at(typical * 10**decades * uses) + typical * 10**decades * budget

        return _least(bound, -4, 0, 0.1)


def _least(function: Callable[[float], float], low: float, high: float, accuracy: float) -> float:
    return float(minimize_scalar(function, bounds=(low, high), method="bounded", options={"xatol": accuracy}).fun)
