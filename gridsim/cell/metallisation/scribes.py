"""The scribes of a monolithic module, and the metal between them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, boxes, joined, polygons_of
from gridsim.cell.geometry.canvas import Canvas, format_length, require_gaps, spread
from gridsim.cell.geometry.layout import Conductor, Scribes
from gridsim.design.interconnect import Monolithic
from gridsim.errors import DesignError

# The widths may miss the module's own by this fraction, as rounded values do.
_WIDTH_SLACK = 1e-3


def draw_scribes(keys: Monolithic, canvas: Canvas) -> Scribes:
    borders, dead = _borders(keys, canvas), keys.p1 + keys.p2 + keys.p3 + 2 * keys.gap
    if dead >= (1 - 1e-6) * (narrowest := float(np.diff(borders).min())):
        reason = f"the scribes and their gaps take {format_length(dead)} of a pitch of {format_length(narrowest)}"
        place = ("interconnect", "widths" if keys.widths else "cells")
        raise DesignError(f"{reason}, which leaves no active area", place)
    contacts = keys.point_contacts
    canvas.admit(5 * keys.count * (contacts.count if contacts else 1), ("interconnect",))
    right = borders[1:, None] - keys.p3
    p3 = boxes(right[:, 0], canvas.bottom, borders[1:], canvas.top)
    if contacts is None:
        ends = right - np.cumsum([0, keys.gap, keys.p2, keys.gap, keys.p1])
        after, p2, before, p1 = (boxes(ends[:, i + 1], canvas.bottom, ends[:, i], canvas.top) for i in range(4))
        return Scribes(borders, p1, joined(before, after) if keys.gap else joined(), p2, p3)
    length, middles = contacts.length or keys.p2, canvas.bottom + spread(contacts.count, canvas.height)
    key = ("interconnect", "point_contacts", "count")
    require_gaps(contacts.count, canvas.height, length + 2 * (keys.gap + keys.p1), "contacts with their scribes", key)

    def around_contacts(margin: float, on_right: float) -> Polygons:
        left, half = right - keys.gap - keys.p2 - margin, length / 2 + margin
        return np.asarray(shapely.box(left, middles - half, right - on_right, middles + half))

    p2, islands = around_contacts(0, keys.gap), around_contacts(keys.gap, 0)
    lines = boxes(right[:, 0] - keys.p1, canvas.bottom, right[:, 0], canvas.top)
    cut = shapely.union_all(np.column_stack([lines, around_contacts(keys.gap + keys.p1, 0)]), axis=1)
    p1 = polygons_of(shapely.difference(cut, shapely.union_all(islands, axis=1)))
    return Scribes(borders, p1, polygons_of(shapely.difference(islands, p2).ravel()), p2.ravel(), p3)


def _borders(keys: Monolithic, canvas: Canvas) -> Floats:
    widths = np.array(keys.widths or np.full(keys.count, canvas.width / keys.count))
    if abs(widths.sum() / canvas.width - 1) > _WIDTH_SLACK:
        reason = f"add up to {format_length(widths.sum())}, but the module is {format_length(canvas.width)} wide"
        raise DesignError(reason, ("interconnect", "widths"))
    inner = canvas.left + np.cumsum(widths[:-1]) * canvas.width / widths.sum()
    return np.concatenate([[canvas.left], inner, [canvas.right]])


def in_each_stripe(
    keys: Monolithic, scribes: Scribes, canvas: Canvas, draw: Callable[[Canvas], list[Conductor]]
) -> list[Conductor]:
    """Draw a pattern on each stripe with x and y exchanged, so that its fingers cross the stripe.

    The metal starts at the P2 to the left of the stripe, to which it carries the current.
    """
    lefts = np.maximum(scribes.borders[:-1] - keys.p3 - keys.gap - keys.p2, canvas.left)
    rights = scribes.borders[1:] - keys.p3 - keys.p1 - (0 if keys.point_contacts else keys.p2 + 2 * keys.gap)
    if keys.point_contacts:
        lefts = np.maximum(scribes.borders[:-1] - keys.p3, canvas.left)

    def turned(parts: list[Polygons]) -> Polygons:
        return np.asarray(shapely.transform(joined(*parts), lambda points: points[:, ::-1]), dtype=object)

    drawn = [draw(canvas.filling(area)) for area in boxes(canvas.bottom, lefts, canvas.top, rights)]
    canvas.admit(sum(each.shapes.size for own in drawn for each in own), ("pattern",))
    conductors = []
    for alike in zip(*drawn, strict=True):
        shapes = turned([each.shapes for each in alike])
        is_own = alike[0].shadow is alike[0].shapes
        shadow = shapes if is_own else turned([each.shadow for each in alike])
        conductors.append(replace(alike[0], shapes=shapes, shadow=shadow))
    return conductors


def front_pieces(scribes: Scribes, cell: shapely.Polygon) -> BaseGeometry:
    """Return the module without P1, which cuts the front's metal too."""
    return cell.difference(shapely.union_all(scribes.p1))
