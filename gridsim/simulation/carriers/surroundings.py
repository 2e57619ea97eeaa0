"""The blocks of a back-contact cell's rear: half a pitch of its stripes, and those around all that interrupts them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import segments_of
from gridsim.cell.geometry.layout import Layout
from gridsim.design.back_contact import BackContact
from gridsim.design.design import Design
from gridsim.design.pads import PadRows
from gridsim.simulation.carriers.edges import FastEdge, fast_edges
from gridsim.simulation.carriers.painter import EVERYWHERE, SAME_BORDER, Painter, Painting, Span, Zone

# A block reaches this many pitches beyond a busbar or the rim along the stripes, and the second beyond a pad's end.
_ALONG, _BESIDE_PAD = 2.5, 0.75
# A pad is narrow, so that its thin block leaves this much more of its effect in doubt than another's does.
_DOUBT_OF_PAD = 0.3


class Comparison(NamedTuple):
    weight: float
    """The part of the cell that such blocks take."""
    changed: Painting
    plain: Painting


class Interruption(NamedTuple):
    cause: str
    comparison: Comparison
    places: Floats
    """Where each such block begins, with NaN along an axis where it goes on. It is mirrored there."""
    reach: Span = -np.inf, np.inf
    """From where to where along x it reaches, from its place."""
    doubt: float = 0.0
    """The part of its effect that is uncertain beyond the block's mesh."""


class Corner(NamedTuple):
    """A busbar or an end's rim where it meets a side, and the same area of it among regular stripes."""

    beside_side: Comparison
    inside: Comparison


@dataclass(frozen=True)
class Surroundings:
    keys: BackContact
    stripes: Painting
    interruptions: tuple[Interruption, ...]
    corners: tuple[Corner, ...]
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
    keys, bars = design.back_contact, design.back_contact.busbars
    survey = _Survey(design, layout, Painter(keys, layout.interdigitation))
    found = (*survey.sides(), *survey.ends(), *survey.busbars(), *survey.pads())
    under_bars = bars.count * bars.width / layout.size[1] if bars and bars.insulated else 0.0
    p, n = (float(each.metal_width / keys.pitch * (1 - under_bars)) for each in keys.stripes)
    beside_edge = survey.real.paint(survey.side_span(is_left=True), EVERYWHERE)
    edges = fast_edges(design, layout)
    return Surroundings(keys, survey.stripes, found, tuple(survey.corners()), beside_edge, edges, (p, n))


class _Bars(NamedTuple):
    """Some busbars on their own doping that have the same surroundings."""

    zone: Zone
    heights: Floats
    starts: Floats
    """Where the block of each begins, which for an outer busbar is the cell's edge."""
    span: Span
    rim: list[Zone]
    """The rim that lies within an outer busbar's block."""
    blocks: int
    """How many such blocks lie along y."""


@dataclass(frozen=True)
class _Survey:
    design: Design
    layout: Layout
    regular: Painter

    @property
    def real(self) -> Painter:
        return replace(self.regular, is_regular=False)

    @property
    def _half_pitch(self) -> Span:
        start = float(self.regular.geometry.combs[0].axes[0])
        return start, start + self.regular.keys.pitch / 2

    @cached_property
    def stripes(self) -> Painting:
        return self.regular.paint(self._half_pitch, EVERYWHERE)

    def _outline_length(self, axis: int) -> float:
        """Return the length of the outline that faces one direction along an axis, as the rim counts it."""
        steps = np.abs(np.diff(segments_of(shapely.get_rings(np.array([self.layout.cell]))), axis=1))[:, 0]
        return float((steps[:, 1 - axis] ** 2 / np.hypot(*steps.T).clip(1e-300)).sum() / 2)

    def side_span(self, is_left: bool) -> Span:
        left, _, right, _ = self.layout.bounds
        mirrors = self.regular.geometry.mirror_lines
        mirrors = mirrors[(mirrors > left - SAME_BORDER) & (mirrors < right + SAME_BORDER)]
        reach = min(2, (mirrors.size - 1) // 2 if self.regular.keys.has_fingers else mirrors.size - 1)
        if is_left:
            return left, float(mirrors[max(reach, 1) if mirrors.size > 1 else 0])
        return right, float(mirrors[-1 - reach])

    def sides(self) -> Iterator[Interruption]:
        """With fingers, both sides are alike. Without them, the left one is a mirror line, and the right may be one."""
        left, _, right, _ = self.layout.bounds
        has_fingers = self.regular.keys.has_fingers
        if has_fingers or np.abs(self.regular.geometry.mirror_lines - right).min() > SAME_BORDER:
            side = self.real.paint(self.side_span(is_left=False), EVERYWHERE)
            places = np.array([[right, np.nan], [left, np.nan]])[: 1 + has_fingers]
            weight = len(places) * side.plan.x[-1] * self._outline_length(0) / self.layout.cell.area
            yield Interruption(
                "edge", Comparison(weight, side, self.stripes), places, (-side.plan.x[-1], side.plan.x[-1])
            )

    def _rim(self, axis: int = 1) -> list[Zone]:
        if not self.regular.keys.edge_gap and axis:
            return []
        below, above = np.array([[-np.inf, -np.inf, np.inf, np.inf]] * 2)
        below[axis + 2] = self.regular.geometry.printed[axis]
        above[axis] = self.regular.geometry.printed[axis + 2]
        return [Zone((left, bottom, right, top)) for left, bottom, right, top in (below.tolist(), above.tolist())]

    def _reach(self, start: float, direction: int, extent: float) -> Span:
        """Return the heights of a block whose feature reaches `extent` from its start. It ends before the next one."""
        room, keys = self.layout.size[1] / 2, self.regular.keys
        if keys.busbars and not keys.busbars.insulated:
            heights = np.sort(np.concatenate([comb.bar_heights for comb in self.regular.geometry.combs]))
            between = direction * ((heights[:-1] + heights[1:]) / 2 - start)
            room = float(between[between > 0].min())
        return start, start + direction * min(extent + _ALONG * keys.pitch, room)

    @cached_property
    def _bars(self) -> list[_Bars]:
        bars, found = self.regular.keys.busbars, list[_Bars]()
        if bars is None or bars.insulated:
            return found
        half, extent = bars.width / 2, bars.width / 2 + bars.clearance
        for polarity, comb in enumerate(self.regular.geometry.combs):
            edge, inwards = self.layout.bounds[1 + 2 * polarity], 1 - 2 * polarity
            heights = comb.bar_heights[::inwards]
            outer, inner = float(heights[0]), heights[1:]
            zone = Zone((-np.inf, outer - half, np.inf, outer + half), polarity)
            span = self._reach(edge, inwards, abs(outer - edge) + extent)
            found.append(_Bars(zone, heights[:1], np.array([edge]), span, self._rim(), 1))
            if inner.size:
                zone = Zone((-np.inf, float(inner[0] - half), np.inf, float(inner[0] + half)), polarity)
                found.append(
                    _Bars(zone, inner, inner, self._reach(float(inner[0]), inwards, extent), [], 2 * inner.size)
                )
        return found

    def _compare(
        self, painter: Painter, length: float, x: Span, y: Span, added: Sequence[Zone], kept: Sequence[Zone] = ()
    ) -> Comparison:
        """Such blocks take this `length` along x in all."""
        weight = length * abs(y[1] - y[0]) / self.layout.cell.area
        plain = painter.paint(x, y, kept, added) if kept else painter.paint(x, EVERYWHERE)
        return Comparison(weight, painter.paint(x, y, [*added, *kept]), plain)

    def _along(self, length: float, y: Span, added: Sequence[Zone], kept: Sequence[Zone] = ()) -> Comparison:
        return self._compare(self.regular, length, self._half_pitch, y, added, kept)

    @property
    def _end_span(self) -> Span:
        return self._reach(self.layout.bounds[1], 1, self.regular.keys.edge_gap)

    def ends(self) -> Iterator[Interruption]:
        if self._rim():
            comparison = self._along(2 * self._outline_length(1), self._end_span, self._rim())
            yield Interruption("edge", comparison, _all_along_x(self.layout.bounds[1::2]))

    def busbars(self) -> Iterator[Interruption]:
        for bars in self._bars:
            length = self._outline_length(1) if bars.blocks == 1 else bars.blocks * self.layout.size[0]
            comparison = self._along(length, bars.span, [bars.zone], bars.rim)
            yield Interruption("busbar", comparison, _all_along_x(bars.starts))

    def corners(self) -> Iterator[Corner]:
        crossing = [(bars.blocks, bars.span, [bars.zone, *bars.rim]) for bars in self._bars]
        if not crossing and self._rim():
            crossing = [(2, self._end_span, self._rim())]
        x = self.side_span(is_left=False)
        for blocks, y, zones in crossing:
            length = 2 * blocks * abs(x[1] - x[0])
            beside_side = self._compare(self.real, length, x, y, [*zones, *self._rim(axis=0)])
            yield Corner(beside_side, self._along(length, y, zones))

    def pads(self) -> Iterator[Interruption]:
        pads = self.design.pads
        for bars in self._bars:
            assert bars.zone.polarity is not None
            comb = self.regular.geometry.combs[bars.zone.polarity]
            x, y = comb.pad_centres.T
            nearest = comb.bar_heights[np.abs(y[:, None] - comb.bar_heights).argmin(axis=1)]
            own, bar = np.nonzero(nearest[:, None] == bars.heights)
            if isinstance(pads, PadRows) and own.size:
                height = float(y[own[bar.argmin()]])
                yield from self._halves_of_pad(pads, bars, np.column_stack([x[own], bars.starts[bar]]), height)

    def _halves_of_pad(self, pads: PadRows, bars: _Bars, places: Floats, height: float) -> Iterator[Interruption]:
        """The pads lie differently on the stripes, and the one that lies midway stands for all."""
        assert pads.width
        pitch, clearance = self.regular.keys.pitch, self.regular.clearance
        along = np.unique(places[:, 0].round(9))
        phases = np.abs(np.round((along - self._half_pitch[0]) / pitch + 0.5, 6) % 1 - 0.5)
        chosen = np.argsort(phases)[along.size // 2]
        middle, start = float(along[chosen]), bars.span[0]
        doubt = _DOUBT_OF_PAD + float(np.ptp(phases)) * pitch / (pitch + pads.length)

        room = float(np.diff(along, prepend=2 * self.layout.bounds[0] - along[0]).min() / 2)
        own = min(max(pads.length / 2 + clearance + _BESIDE_PAD * pitch, pitch), room)
        # A block needs both polarities' contacts, so that of close pads holds several.
        halves = int(np.ceil(pitch / own - 1e-9))
        bottom, top = height - pads.width / 2, height + pads.width / 2
        y = self._reach(start, int(np.sign(bars.span[1] - start)), abs(height - start) + pads.width / 2 + clearance)
        sides = [(-1, 1)] if phases[chosen] in (0, 0.5) else [(-1, 0), (0, 1)]
        for left, right in sides:
            direction = right or left
            centres = middle + direction * 2 * room * np.arange(halves // 2 + 1)
            ends = centres[:, None] + np.array([-0.5, 0.5]) * pads.length
            zones = [Zone((low, bottom, high, top), bars.zone.polarity) for low, high in ends.tolist()]
            length = (right - left) * own * len(places) * bars.blocks / bars.heights.size
            x = middle, middle + direction * halves * own
            comparison = self._compare(self.regular, length, x, y, zones, [bars.zone, *bars.rim])
            yield Interruption("pad", comparison, places, (left * own, right * own), doubt)


def _all_along_x(heights: Sequence[float] | Floats) -> Floats:
    return np.column_stack([np.full(len(heights), np.nan), heights])
