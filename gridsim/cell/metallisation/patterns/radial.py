"""Spokes from the rim towards the centre, and rings."""

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, joined
from gridsim.cell.geometry.canvas import Canvas, count_fingers, fingers, format_length, require_gaps, spread
from gridsim.cell.geometry.layout import Conductor
from gridsim.cell.geometry.shapes import discs, tapered_lines
from gridsim.design.patterns import Radial
from gridsim.errors import DesignError

_LEAST_RING_SIDES = 48


def draw(pattern: Radial, canvas: Canvas) -> list[Conductor]:
    radius = min(canvas.width, canvas.height) / 2 - (pattern.frame or 0)
    # Staggered spokes are on average about two thirds as long as whole ones.
    length = radius * (0.72 if pattern.stagger else 1)
    count = count_fingers(
        pattern,
        canvas,
        lengths=(2 * np.pi * radius,),
        shapes_each=1,
        count_for_coverage=lambda coverage: coverage * np.pi * radius**2 / (length * pattern.mean_finger_width),
    )
    canvas.admit(count + pattern.rings, ("pattern", "rings"))
    ring_width = pattern.ring_width or pattern.finger_width
    require_gaps(pattern.rings, radius, ring_width, "rings", ("pattern", "rings"))
    ring_radii, starts = spread(pattern.rings, radius), _starts(pattern, count, radius)
    if pattern.rings and pattern.stagger:
        # A spoke that ends near a ring ends on it.
        nearest = ring_radii[np.abs(starts[:, None] - ring_radii).argmin(axis=1)]
        starts = np.where(np.abs(nearest - starts) < 0.2 * starts, nearest, starts)
    turns, centre = np.exp(2j * np.pi * np.arange(count) / (count or 1))[:, None], np.array(canvas.centre)
    tip, far = pattern.finger_tip_width or pattern.finger_width, np.hypot(canvas.width, canvas.height)
    along = np.column_stack([starts, np.full(count, radius), np.full(count, far)]) * turns

    def lines(width: float) -> Polygons:
        factor = width / pattern.finger_width
        spokes = tapered_lines(
            centre + np.stack([along.real, along.imag], axis=-1), np.array([tip * factor, width, width])
        )
        return joined(spokes, _rings(centre, ring_radii, ring_width * factor, count))

    return [fingers(pattern, count, lines)]


def _starts(pattern: Radial, count: int, radius: float) -> Floats:
    """Return the radius [m] at which each spoke begins.

    If the spokes are staggered, every second one ends where the pitch has fallen by a third, and so on inwards.
    """
    number, halvings = np.arange(count), np.zeros(count)
    longest = count
    while pattern.stagger and longest % 2 == 0 and longest > 4:
        longest //= 2
        halvings += number % (count // longest) == 0
    tip = pattern.finger_tip_width or pattern.finger_width
    touching = longest * tip / (2 * np.pi)
    inner = pattern.inner_radius or max(2 * touching, np.pi * radius / max(count, 12))
    if count and not touching < inner < radius:
        reason = f"the spokes touch within {format_length(touching)} of the centre, and end at {format_length(radius)}"
        raise DesignError(
            f"{reason}; they must begin between the two",
            ("pattern", "inner_radius" if pattern.inner_radius else "fingers"),
        )
    return np.where(halvings == halvings.max(initial=0), inner, np.maximum(inner, 0.6 * radius / 2**halvings))


def _rings(centre: Floats, radii: Floats, width: float, spokes: int) -> Polygons:
    """Return the rings as polygons with a vertex under each spoke, unless there are very many spokes."""
    step = max(spokes, 1) if spokes <= 256 else 256
    sides = step * -(-_LEAST_RING_SIDES // step)
    sides *= 4 // np.gcd(sides, 4) if spokes % 2 == 0 else 1
    outer, inner = (
        discs(np.column_stack([np.tile(centre, (radii.size, 1)), radii + side * width / 2]), sides) for side in (1, -1)
    )
    return np.asarray(shapely.difference(outer, inner))
