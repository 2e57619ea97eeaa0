"""The blocks of a back-contact cell's rear: half a pitch of its stripes, and those around all that interrupts them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import segments_of
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.geometry.stripes import Interdigitation
from gridsim.design.back_contact import BackContact
from gridsim.design.design import Design
from gridsim.design.pads import PadRows
from gridsim.simulation.carriers.block import Plan
from gridsim.simulation.carriers.edges import FastEdge, fast_edges

# A block reaches this many pitches beyond a busbar or the rim along the stripes.
_ALONG = 2.5
# A pad's loss lies this far from that of a free rectangle to that of a busbar, and the second part of the rest is open.
_TOWARDS_BUSBAR, _DOUBT_OF_ENDS = 0.15, 0.3
_SAME_BORDER = 1e-8  # m


class Patch(NamedTuple):
    """What lies on a piece of the rear. Each value is a polarity, or None."""

    doping: int | None = None
    contact: int | None = None
    metal: int | None = None
    finger: int | None = None
    """The finger that makes contact here in the network."""


class Zone(NamedTuple):
    """A rectangle in which one polarity's doping and metal end the other's stripes, or in which all stripes end."""

    bounds: tuple[float, float, float, float]
    polarity: int | None = None
    metal: tuple[float, float] = (0.0, 0.0)
    """The heights between which it has metal."""


@dataclass(frozen=True)
class Painting:
    plan: Plan
    patches: tuple[tuple[Patch, ...], ...]
    origin: tuple[float, float]
    """The place in the cell of the plan's origin."""


class Interruption(NamedTuple):
    cause: str
    weight: float
    """The part of the cell that such blocks take."""
    changed: Painting
    plain: Painting
    places: Floats
    """Where each such block begins, with NaN along an axis where it goes on. It is mirrored there."""
    reach: float = np.inf
    """How far along x it repeats to each side of its place."""
    doubt: float = 0.0
    """The part of its weight that is uncertain."""


@dataclass(frozen=True)
class Surroundings:
    keys: BackContact
    stripes: Painting
    interruptions: tuple[Interruption, ...]
    beside_edge: Painting
    """The stripes from the left edge on."""
    edges: tuple[FastEdge, ...]
    finger_coverages: tuple[float, float]
    """Those with which the network's contacts recombine. What the interruptions take from them is in their blocks."""

    @property
    def contact_shares(self) -> tuple[float, float]:
        p, n = (each.contact_width / each.metal_width for each in self.keys.stripes)
        return p, n


def surroundings_of(design: Design, layout: Layout) -> Surroundings:
    assert design.back_contact
    assert layout.interdigitation
    painter = _Painter(design, design.back_contact, layout, layout.interdigitation)
    found = (*painter.sides(), *painter.ends(), *painter.busbars(), *painter.pads())
    keys, bars = painter.keys, painter.keys.busbars
    under_bars = bars.count * bars.width / layout.size[1] if bars and bars.insulated else 0.0
    p, n = (float(each.metal_width / keys.pitch * (1 - under_bars)) for each in keys.stripes)
    return Surroundings(keys, painter.stripes, found, painter.side(is_left=True), fast_edges(design, layout), (p, n))


@dataclass(frozen=True)
class _Painter:
    design: Design
    keys: BackContact
    layout: Layout
    geometry: Interdigitation

    def _patch(self, x: float, y: float, zones: Sequence[Zone], is_regular: bool) -> Patch:
        """Regular stripes go on for ever."""
        keys, patch = self.keys, Patch()
        for polarity, (comb, stripe) in enumerate(zip(self.geometry.combs, keys.stripes, strict=True)):
            distance = np.abs(x - comb.axes).min()
            is_doped = ((comb.edges[:, 0] < x) & (x < comb.edges[:, 1])).any()
            if is_regular:
                distance = abs((x - comb.axes[0] + keys.pitch / 2) % keys.pitch - keys.pitch / 2)
                is_doped = distance < stripe.width / 2
            own = {"doping": is_doped, "contact": distance < stripe.contact_width / 2}
            own |= dict.fromkeys(("metal", "finger"), distance < stripe.metal_width / 2)
            patch = patch._replace(**{name: polarity for name, is_there in own.items() if is_there})

        clearance = keys.busbars.clearance if keys.busbars else 0.0
        for zone in zones:
            left, bottom, right, top = zone.bounds
            outside = max(left - x, x - right, bottom - y, y - top)
            if outside < 0 and zone.polarity is None:
                return Patch()
            if outside < clearance and zone.polarity is not None:
                patch = Patch(*(each if each == zone.polarity else None for each in patch))
                if outside < 0:
                    has_metal = zone.metal[0] < y < zone.metal[1]
                    patch = (
                        Patch(zone.polarity, metal=zone.polarity) if has_metal else patch._replace(doping=zone.polarity)
                    )
        return patch

    def _paint(
        self, x: tuple[float, float], y: tuple[float, float], zones: Sequence[Zone] = (), is_regular: bool = True
    ) -> Painting:
        """Each range runs from the block's origin to its other mirror line, in either direction."""
        keys, clearance = self.keys, self.keys.busbars.clearance if self.keys.busbars else 0.0
        along_x, along_y = list[float](), list[float]()
        for comb, stripe in zip(self.geometry.combs, keys.stripes, strict=True):
            first = comb.axes[0] + keys.pitch * np.floor((min(x) - comb.axes[0]) / keys.pitch)
            axes = np.arange(first, max(x) + keys.pitch, keys.pitch) if is_regular else comb.axes
            halves = np.array([stripe.contact_width, stripe.metal_width, *[stripe.width] * is_regular]) / 2
            along_x += [
                *np.add.outer(axes, np.r_[-halves, halves]).ravel(),
                *comb.edges.ravel()[: 0 if is_regular else None],
            ]
        for left, bottom, right, top in (zone.bounds for zone in zones):
            along_x += [left, right]
            along_y += [bottom, top]
        for zone in (each for each in zones if each.polarity is not None):
            along_x += [zone.bounds[0] - clearance, zone.bounds[2] + clearance]
            along_y += [zone.bounds[1] - clearance, zone.bounds[3] + clearance, *zone.metal]
        (plan_x, at_x), (plan_y, at_y) = _borders(x, along_x), _borders(y, along_y)
        patches = tuple(tuple(self._patch(i, j, zones, is_regular) for j in at_y) for i in at_x)
        return Painting(Plan(plan_x, plan_y), patches, (x[0], y[0]))

    def _without(
        self, painting: Painting, x: tuple[float, float], y: tuple[float, float], zones: Sequence[Zone]
    ) -> Painting:
        """Return a painting with fewer zones on the same plan, so that both have the same mesh."""
        at_x, at_y = (
            span[0] + np.sign(span[1] - span[0]) * (np.array(own[:-1]) + own[1:]) / 2
            for span, own in ((x, painting.plan.x), (y, painting.plan.y))
        )
        plan = painting.plan if zones else replace(painting.plan, y=self.stripes.plan.y)
        patches = tuple(tuple(self._patch(i, j, zones, True) for j in at_y[: None if zones else 1]) for i in at_x)
        return Painting(plan, patches, painting.origin)

    @property
    def _half_pitch(self) -> tuple[float, float]:
        start = float(self.geometry.combs[0].axes[0])
        return start, start + self.keys.pitch / 2

    @property
    def stripes(self) -> Painting:
        return self._paint(self._half_pitch, (0.0, 1e-3))

    def _outline_length(self, axis: int) -> float:
        """Return the length of the outline that faces one direction along an axis, as the rim counts it."""
        steps = np.abs(np.diff(segments_of(shapely.get_rings(np.array([self.layout.cell]))), axis=1))[:, 0]
        return float((steps[:, 1 - axis] ** 2 / np.hypot(*steps.T).clip(1e-300)).sum() / 2)

    def side(self, is_left: bool) -> Painting:
        left, _, right, _ = self.layout.bounds
        mirrors = self.geometry.mirror_lines
        mirrors = mirrors[(mirrors > left - _SAME_BORDER) & (mirrors < right + _SAME_BORDER)]
        reach = min(2, (mirrors.size - 1) // 2 if self.keys.has_fingers else mirrors.size - 1)
        span = (
            (left, float(mirrors[max(reach, 1) if mirrors.size > 1 else 0]))
            if is_left
            else (right, float(mirrors[-1 - reach]))
        )
        return self._paint(span, (0.0, 1e-3), is_regular=False)

    def sides(self) -> Iterator[Interruption]:
        """With fingers, both sides are alike. Without them, the left one is a mirror line, and the right may be one."""
        left, _, right, _ = self.layout.bounds
        if self.keys.has_fingers or np.abs(self.geometry.mirror_lines - right).min() > _SAME_BORDER:
            side = self.side(is_left=False)
            places = np.array([[right, np.nan], [left, np.nan]])[: 1 + self.keys.has_fingers]
            weight = len(places) * side.plan.x[-1] * self._outline_length(0) / self.layout.cell.area
            yield Interruption("edge", weight, side, self.stripes, places, side.plan.x[-1])

    def _rim(self) -> list[Zone]:
        _, bottom, _, top = self.geometry.printed
        return [Zone((-np.inf, -np.inf, np.inf, bottom)), Zone((-np.inf, top, np.inf, np.inf))] * bool(
            self.keys.edge_gap
        )

    def _bar(self, polarity: int, height: float) -> Zone:
        assert self.keys.busbars
        metal = height - self.keys.busbars.width / 2, height + self.keys.busbars.width / 2
        heights = np.concatenate([comb.bar_heights for comb in self.geometry.combs])
        bottom = -np.inf if height == heights.min() else metal[0]
        top = np.inf if height == heights.max() else metal[1]
        return Zone((-np.inf, bottom, np.inf, top), polarity, metal)

    def _reach(self, start: float, direction: int, extent: float) -> tuple[float, float]:
        """Return the heights of a block whose feature reaches `extent` from its start. It ends before the next one."""
        _, bottom, _, top = self.layout.bounds
        room = (top - bottom) / 2
        if (bars := self.keys.busbars) and not bars.insulated:
            heights = np.sort(np.concatenate([comb.bar_heights for comb in self.geometry.combs]))
            between = direction * ((heights[:-1] + heights[1:]) / 2 - start)
            room = float(between[between > 0].min())
        return start, start + direction * min(extent + _ALONG * self.keys.pitch, room)

    def _along(
        self, cause: str, length: float, y: tuple[float, float], zones: list[Zone], kept: list[Zone], heights: Floats
    ) -> Interruption:
        changed = self._paint(self._half_pitch, y, zones)
        places = np.column_stack([np.full(heights.size, np.nan), heights])
        weight = length * abs(y[1] - y[0]) / self.layout.cell.area
        return Interruption(cause, weight, changed, self._without(changed, self._half_pitch, y, kept), places)

    def ends(self) -> Iterator[Interruption]:
        if self.keys.edge_gap:
            ends = np.array(self.layout.bounds[1::2])
            y = self._reach(ends[0], 1, self.keys.edge_gap)
            yield self._along("edge", 2 * self._outline_length(1), y, self._rim(), [], ends)

    def busbars(self) -> Iterator[Interruption]:
        if (bars := self.keys.busbars) is None or bars.insulated:
            return
        width = self.layout.bounds[2] - self.layout.bounds[0]  # It shades the rim beside its ends too.
        for polarity, comb in enumerate(self.geometry.combs):
            edge, inwards = self.layout.bounds[1 + 2 * polarity], 1 - 2 * polarity
            outer, *inner = comb.bar_heights[::inwards].tolist()
            y = self._reach(edge, inwards, abs(outer - edge) + bars.width / 2 + bars.clearance)
            yield self._along(
                "busbar", width, y, [self._bar(polarity, outer), *self._rim()], self._rim(), np.array([edge])
            )
            if inner:
                y = self._reach(inner[0], 1, bars.width / 2 + bars.clearance)
                yield self._along(
                    "busbar", 2 * len(inner) * width, y, [self._bar(polarity, inner[0])], [], np.array(inner)
                )

    def pads(self) -> Iterator[Interruption]:
        bars, pads = self.keys.busbars, self.design.pads
        if bars is None or bars.insulated or not (isinstance(pads, PadRows) and pads.width):
            return
        for polarity, comb in enumerate(self.geometry.combs):
            inwards = 1 - 2 * polarity
            outer, *inner = comb.bar_heights[::inwards].tolist()
            is_outer = np.abs(comb.pad_centres[:, 1] - outer) < bars.width / 2
            for centres, height in (
                (comb.pad_centres[is_outer], outer),
                (comb.pad_centres[~is_outer], (inner or [0])[0]),
            ):
                if centres.size:
                    start = self.layout.bounds[1 + 2 * polarity] if height == outer else height
                    yield self._pad(polarity, centres, height, start, inwards, pads)

    def _pad(
        self, polarity: int, centres: Floats, height: float, start: float, inwards: int, pads: PadRows
    ) -> Interruption:
        """A block with both ends of a pad would be too large, so it counts as a stretch of a wider busbar."""
        assert self.keys.busbars
        assert pads.width
        clearance = self.keys.busbars.clearance
        y = self._reach(start, inwards, abs(height - start) + pads.width / 2 + clearance)
        metal = height - pads.width / 2, height + pads.width / 2
        pad = Zone((-np.inf, metal[0], np.inf, metal[1]), polarity, metal)
        kept = [self._bar(polarity, height), *self._rim()]
        length, share = pads.length + 2 * clearance, _end_share(pads.length + 2 * clearance, pads.width + 2 * clearance)
        sides = len(centres) * (2 if start == height else 1)
        found = self._along("pad", sides * share * length, y, [pad, *kept], kept, np.array([start]))
        places = centres if start == height else np.column_stack([centres[:, 0], np.full(len(centres), start)])
        return found._replace(places=places, reach=length / 2, doubt=_DOUBT_OF_ENDS * (1 - share) / share)


def _end_share(length: float, width: float) -> float:
    """Return the loss over a pad, as a part of that over the same length of a busbar as wide as the pad.

    It lies near the ratio for Poisson's equation in a rectangle, all of whose sides collect.
    """
    of_rectangle = 1 - 0.63 * width / length * np.tanh(np.pi * length / (2 * width))
    return float(_TOWARDS_BUSBAR + (1 - _TOWARDS_BUSBAR) * max(of_rectangle, 0))


def _borders(span: tuple[float, float], places: Sequence[float]) -> tuple[tuple[float, ...], list[float]]:
    """Return the distances of the patches' borders from the span's start, and where their middles lie in the cell."""
    sign, length = np.sign(span[1] - span[0]), abs(span[1] - span[0])
    borders = [0.0]
    for distance in np.sort(sign * (np.array(places) - span[0])).tolist():
        if borders[-1] + _SAME_BORDER < distance < length - _SAME_BORDER:
            borders.append(distance)
    borders.append(length)
    middles = [span[0] + sign * (low + high) / 2 for low, high in pairwise(borders)]
    return tuple(float(f"{each:.9e}") for each in borders), middles
