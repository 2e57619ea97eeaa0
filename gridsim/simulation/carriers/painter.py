"""What lies on each patch of a rectangle of a back-contact cell's rear."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridsim.cell.geometry.stripes import Interdigitation
from gridsim.design.back_contact import BackContact
from gridsim.simulation.carriers.block import Plan

SAME_BORDER = 1e-8  # m
Span = tuple[float, float]
"""From a block's origin to its other mirror line, in either direction."""
EVERYWHERE: Span = 0.0, 1e-3
"""The span along an axis on which nothing varies."""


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


@dataclass(frozen=True)
class Painting:
    plan: Plan
    patches: tuple[tuple[Patch, ...], ...]
    origin: tuple[float, float]
    """The place in the cell of the plan's origin."""


@dataclass(frozen=True)
class Painter:
    keys: BackContact
    geometry: Interdigitation
    is_regular: bool = True
    """Regular stripes go on for ever. The others end at the sides as the cell's do."""

    @property
    def clearance(self) -> float:
        return self.keys.busbars.clearance if self.keys.busbars else 0.0

    def paint(self, x: Span, y: Span, zones: Sequence[Zone] = (), bordered: Sequence[Zone] = ()) -> Painting:
        """The plan also has the borders of the `bordered` zones, so that it has the mesh of a painting with them."""
        along_x, along_y = self._stripe_borders(x), list[float]()
        for (left, bottom, right, top), polarity in (*zones, *bordered):
            along_x += [left, right]
            along_y += [bottom, top]
            if polarity is not None:
                along_x += [left - self.clearance, right + self.clearance]
                along_y += [bottom - self.clearance, top + self.clearance]
        plan_x, at_x = _borders(x, along_x)
        plan_y, at_y = _borders(y, along_y)
        stripes = [self._stripe(each) for each in at_x]
        patches = tuple(
            tuple(self._within_zones(stripe, i, j, zones) for j in at_y)
            for i, stripe in zip(at_x, stripes, strict=True)
        )
        return Painting(Plan(plan_x, plan_y), patches, (x[0], y[0]))

    def _stripe_borders(self, x: Span) -> list[float]:
        pitch, borders = self.keys.pitch, list[float]()
        for comb, stripe in zip(self.geometry.combs, self.keys.stripes, strict=True):
            axes, widths = comb.axes, [stripe.contact_width, stripe.metal_width]
            if self.is_regular:
                first = axes[0] + pitch * np.floor((min(x) - axes[0]) / pitch)
                axes = np.arange(first, max(x) + pitch, pitch)
                widths.append(stripe.width)
            else:
                borders.extend(comb.edges.ravel())
            borders.extend(np.add.outer(axes, np.outer([-0.5, 0.5], widths)).ravel())
        return borders

    def _stripe(self, x: float) -> Patch:
        pitch, patch = self.keys.pitch, Patch()
        for polarity, (comb, stripe) in enumerate(zip(self.geometry.combs, self.keys.stripes, strict=True)):
            if self.is_regular:
                distance = abs((x - comb.axes[0] + pitch / 2) % pitch - pitch / 2)
                is_doped = distance < stripe.width / 2
            else:
                distance = np.abs(x - comb.axes).min()
                is_doped = ((comb.edges[:, 0] < x) & (x < comb.edges[:, 1])).any()
            own = {"doping": is_doped, "contact": distance < stripe.contact_width / 2}
            own |= dict.fromkeys(("metal", "finger"), distance < stripe.metal_width / 2)
            patch = patch._replace(**{name: polarity for name, is_there in own.items() if is_there})
        return patch

    def _within_zones(self, patch: Patch, x: float, y: float, zones: Sequence[Zone]) -> Patch:
        for (left, bottom, right, top), polarity in zones:
            outside = max(left - x, x - right, bottom - y, y - top)
            if polarity is None:
                if outside < 0:
                    return Patch()
            elif outside < 0:
                patch = Patch(polarity, metal=polarity)
            elif outside < self.clearance:
                patch = Patch(*(each if each == polarity else None for each in patch))
        return patch


def _borders(span: Span, places: Sequence[float]) -> tuple[tuple[float, ...], list[float]]:
    """Return the distances of the borders from the span's start, and where their middles lie in the cell."""
    sign, length = np.sign(span[1] - span[0]), abs(span[1] - span[0])
    borders = [0.0]
    for distance in np.sort(sign * (np.array(places) - span[0])).tolist():
        if borders[-1] + SAME_BORDER < distance < length - SAME_BORDER:
            borders.append(distance)
    borders.append(length)
    middles = [span[0] + sign * (low + high) / 2 for low, high in pairwise(borders)]
    return tuple(float(f"{each:.9e}") for each in borders), middles
