"""The cross-sections that stand for a layout with a grid on one face or on both."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from gridsim.base.polygons import Polygons, joined
from gridsim.cell.geometry.layout import Layout
from gridsim.design.design import Design
from gridsim.design.rear import Rear
from gridsim.simulation.carriers.block import Plan
from gridsim.simulation.carriers.contacts import Contacts, lines_across
from gridsim.simulation.carriers.edges import FastEdge, fast_edges
from gridsim.simulation.carriers.lines import WHOLE_CONTACT, Cover, Lines, Row, lines_of
from gridsim.simulation.carriers.windows import ANYWHERE, Window, common_window, own_window

# Borders that are closer than this fraction of the narrowest line are merged.
_SAME_BORDER = 0.02

Faces = tuple[tuple[Lines, ...], tuple[Lines, ...]]
"""The families of lines on the front and on the rear, each starting with its fingers."""
Family = tuple[int, int]
"""A face, and the number of some lines on it."""
Covers = tuple[tuple[Cover, ...], ...]
"""Indexed [patch along x][patch along y]."""


class Placed(NamedTuple):
    """Some parallel lines in their places."""

    rows: Mapping[Family, Row]
    window: Window


NONE_PLACED = Placed({}, ANYWHERE)


@dataclass(frozen=True)
class Section:
    plan: Plan
    covers: tuple[Covers, Covers]
    in_network: tuple[Covers, Covers]
    """The same as the network has it, where a contact is as wide as its finger, and recombines everywhere."""
    irregular_share: float
    """The fraction of the cell that is unlike the section."""


class Crossing(NamedTuple):
    with_bars: Section
    without: Section
    flat: Section
    """The bars in their places, and the fingers spread out."""


@dataclass(frozen=True)
class Shadows:
    """Those of the front's ribbons, and of its bars that make no contact."""

    layout: Layout
    shapes: Polygons
    faces: Faces
    fingers: Placed

    @property
    def share(self) -> float:
        return float(shapely.area(self.shapes).sum() / self.layout.cell.area)

    @property
    def width(self) -> float:
        return float(2 * shapely.area(self.shapes).sum() / shapely.length(self.shapes).sum())

    @cached_property
    def crossing(self) -> Crossing | None:
        axis = self.faces[0][0].contacts.axis
        if axis is None or (bars := lines_across(self.layout, self.shapes, 1 - axis)) is None:
            return None
        is_metal = any(each.shapes.size and not each.makes_contact for each in self.layout.conductors)
        front = *self.faces[0], Lines(bars, 0.0, 0.0, 0.0, is_bar=is_metal)
        placed = _placed({(0, len(front) - 1): bars}, self.layout)
        faces = front, self.faces[1]
        with_bars, flat = (_section(faces, each, placed) for each in (self.fingers, NONE_PLACED))
        return Crossing(with_bars, _section(self.faces, self.fingers), flat)


@dataclass(frozen=True)
class Sections:
    faces: Faces
    parts: tuple[Section, ...]
    """Each has the fingers of one face or of both in their places, and all other lines spread out."""
    crossings: tuple[Crossing, ...]
    shadows: Shadows | None
    edges: tuple[FastEdge, ...]

    @cached_property
    def column(self) -> Section:
        """The section in which all lines are spread out."""
        return _section(self.faces, NONE_PLACED)

    @property
    def contact_shares(self) -> tuple[float, float]:
        front, rear = (lines[0].contact_share if lines else 1.0 for lines in self.faces)
        return front, rear

    def narrow_crossings(self, is_rear: bool) -> float:
        """Return the factor on a face's coverage for its crossed fingers, whose narrow contacts overlap less."""
        lines = self.faces[is_rear]
        if len(lines) < 2 or lines[1].is_bar:
            return 1.0
        first, second = (each.contacts.coverage for each in lines)
        return 1 + (1 - lines[0].contact_share) * first * second / (first + second - first * second)


def sections_of(design: Design, layout: Layout) -> Sections | None:
    """Return None if the current only passes straight through the base."""
    rear, is_silicon = design.rear, design.base.doping_type is not None
    spreads = rear is not None and rear.pattern is not None and rear.base_sheet_resistance is None
    if not is_silicon and not (spreads and design.base.resistivity and _has_bare_base(rear)):
        return None
    faces = (
        lines_of(design, layout, is_rear=False) if is_silicon and len(design.subcells) == 1 else (),
        lines_of(design, layout.rear, is_rear=True) if layout.rear and rear and rear.pattern else (),
    )
    fingers = {(face, 0): faces[face][0].contacts for face in range(1 + spreads) if faces[face]}
    # Fingers that have no short common period lie at every offset, and then their effects add up.
    is_joint = len(fingers) > 1 and common_window(list(fingers.values()), layout)
    groups = [fingers] if is_joint else [{family: contacts} for family, contacts in fingers.items()]
    parts = [_placed(group, layout) for group in groups] or [NONE_PLACED]

    crossings = []
    for part in parts:
        for face, _ in (family for family in part.rows if len(faces[family[0]]) > 1):
            bars = _placed({(face, 1): faces[face][1].contacts}, layout)
            crossings.append(
                Crossing(_section(faces, part, bars), _section(faces, part), _section(faces, NONE_PLACED, bars))
            )
    unlit = joined(*(each.shadow for each in layout.conductors if not (each.makes_contact and each.shapes.size)))
    shadows = Shadows(layout, unlit, faces, parts[0]) if unlit.size and faces[0] else None
    sections = tuple(_section(faces, part) for part in parts)
    return Sections(faces, sections, tuple(crossings), shadows, fast_edges(design, layout))


def _has_bare_base(rear: Rear | None) -> bool:
    """A printed grid lies on a conducting layer, unless the design says which layer it has."""
    return rear is not None and (rear.local_contacts or rear.skin_sheet_resistance is not None)


def _placed(group: Mapping[Family, Contacts], layout: Layout) -> Placed:
    if window := common_window(list(group.values()), layout):
        return Placed({family: contacts.row for family, contacts in group.items()}, window)
    ((family, contacts),) = group.items()
    return Placed({family: [(-contacts.width / 2, contacts.width / 2)]}, own_window(contacts))


def _borders(faces: Faces, placed: Placed) -> list[float]:
    start, stop = placed.window[:2]
    places, widths = [], [stop - start]
    for (face, number), row in placed.rows.items():
        lines = faces[face][number]
        for low, high in (each for each in row if each[1] + lines.margin > start and each[0] - lines.margin < stop):
            reaches = [reach for reach in lines.reaches(high - low) if reach]
            places += [(low + high) / 2 + sign * reach for sign in (-1, 1) for reach in reaches]
            widths.append(2 * min(reaches))
    borders, least = [start], _SAME_BORDER * min(widths)
    for place in sorted(places):
        if borders[-1] + least < place < stop - least:
            borders.append(place)
    return [*borders, stop]


def _section(faces: Faces, along_x: Placed, along_y: Placed = NONE_PLACED) -> Section:
    borders = [_borders(faces, each) for each in (along_x, along_y)]
    middles = [[(low + high) / 2 for low, high in pairwise(own)] for own in borders]
    is_round = any(faces[face][number].contacts.is_round for face, number in along_x.rows)
    areas = np.outer(np.diff(np.power(borders[0], 1 + is_round)), np.diff(borders[1]))

    def cover(face: int, point: Sequence[float], in_network: bool) -> Cover:
        covers = [lines.spread_out for lines in faces[face]]
        for placed, place in zip((along_x, along_y), point, strict=True):
            for number in (number for own, number in placed.rows if own == face):
                covers[number] = faces[face][number].cover_at(place, placed.rows[face, number], in_network)
        bars = [each for each in covers if each.is_bar]
        return bars[0] if bars else reduce(Cover.beside, covers) if covers else WHOLE_CONTACT

    def of_face(face: int, in_network: bool) -> Covers:
        covers = [[cover(face, (x, y), in_network) for y in middles[1]] for x in middles[0]]
        return _with_even_metal(covers, areas) if in_network and faces[face] else tuple(map(tuple, covers))

    # Rounding lets the sections of equal patterns in different places share their solutions.
    x, y = (tuple(float(f"{each - own[0]:.9e}") for each in own) for own in borders)
    covers, in_network = ((of_face(0, each), of_face(1, each)) for each in (False, True))
    misalignment = sum(faces[face][number].misalignment for face, number in along_x.rows)
    irregular_share = min(1 - along_x.window.regular_share + misalignment, 1.0)
    return Section(Plan(x, y, is_round), covers, in_network, irregular_share)


def _with_even_metal(covers: Iterable[Sequence[Cover]], areas: np.ndarray) -> Covers:
    """Spread the recombination under the metal over all but the bars that make contact, as the network does."""
    metal = np.array([[(each.metal, not (each.is_bar and each.drains)) for each in row] for row in covers])
    weights = areas * metal[..., 1]
    mean = float((weights * metal[..., 0]).sum() / (weights.sum() or 1))

    def spread(cover: Cover) -> Cover:
        in_stripes = cover.selective + cover.metal * bool(cover.selective or cover.is_in_stripe)
        return cover if cover.is_bar and cover.drains else cover._replace(metal=mean, selective=in_stripes * (1 - mean))

    return tuple(tuple(map(spread, row)) for row in covers)
