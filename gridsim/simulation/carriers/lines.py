"""One family of contacts on a face, and what it lays on each patch of a cross-section."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, log
from typing import NamedTuple

import numpy as np
import shapely

from gridsim.base.arrays import reciprocal
from gridsim.cell.geometry.layout import Layout
from gridsim.design.design import Design
from gridsim.errors import DesignError
from gridsim.simulation.carriers.contacts import Contacts, contacts_of

Row = Sequence[tuple[float, float]]
"""The two edges [m] of each line."""


class Drain(NamedTuple):
    """Contacts through which the current leaves a patch."""

    share: float
    """The fraction of its area that they take."""
    detour: float = 0.0
    """Where they are spread out evenly: the resistivity of the way to them over the sheet resistance [m2]."""


class Cover(NamedTuple):
    """What lies on a patch of one face, in fractions of its area."""

    drains: tuple[Drain, ...] = ()
    metal: float = 0.0
    """The part that recombines as a contact."""
    selective: float = 0.0
    lit: float = 1.0
    is_in_stripe: bool = False
    is_bar: bool = False

    def beside(self, other: "Cover") -> "Cover":
        """Return the cover with some other lines spread over it."""
        metal = self.metal + (1 - self.metal) * other.metal
        selective = min(self.selective + (1 - self.metal) * other.selective, 1 - metal)
        return Cover(self.drains + other.drains, metal, selective, self.lit * other.lit, self.is_in_stripe)

    def resistivity(self, of_contact: float, sheet_resistance: float) -> float:
        """Return the specific resistance [ohm m2] to the metal."""
        each = [of_contact / share + detour * sheet_resistance for share, detour in self.drains]
        return float(reciprocal(reciprocal(np.array(each)).sum()))


WHOLE_CONTACT = Cover((Drain(1.0),), metal=1.0)


@dataclass(frozen=True)
class Lines:
    contacts: Contacts
    contact_share: float
    """The part of a line's width that makes contact."""
    lit_share: float
    """The fraction of the light on a line that still reaches the wafer."""
    margin: float
    """How far [m] a selective stripe reaches beyond its line."""
    is_bar: bool
    """Whether the lines are busbars, which take the place of the fingers that they cross."""
    misalignment: float = 0.0
    """How far the stripes lie from their lines, in half pitches. A section centres them, and counts that as doubt."""

    @property
    def spread_out(self) -> Cover:
        pitch, coverage = self.contacts.pitch, self.contacts.coverage
        detour = pitch**2 / 12 * (1 - coverage) ** 3
        if self.contacts.is_round:
            detour = pitch**2 / 32 * (-2 * log(coverage) - 3 + 4 * coverage - coverage**2) / 2
        contact = coverage * self.contact_share
        selective = min(coverage + 2 * self.margin / pitch, 1) - contact if self.margin else 0.0
        return Cover((Drain(contact, detour),), contact, selective, 1 - coverage * (1 - self.lit_share))

    def reaches(self, width: float) -> tuple[float, float, float]:
        """Return how far the contact, the metal and any selective stripe reach from the middle of a line."""
        return self.contact_share * width / 2, width / 2, width / 2 + self.margin

    def cover_at(self, x: float, row: Row, in_network: bool) -> Cover:
        low, high = min(row, key=lambda edges: max(edges[0] - x, x - edges[1]))
        is_contact, is_metal, is_stripe = (abs(x - (low + high) / 2) < reach for reach in self.reaches(high - low))
        contact = self.contact_share * is_metal if in_network else float(is_contact)
        drains, lit = (Drain(contact),) if contact else (), self.lit_share if is_metal else 1.0
        is_stripe = is_stripe and self.margin > 0
        return Cover(drains, contact, (1 - contact) * is_stripe, lit, is_stripe, is_metal and self.is_bar)


def lines_of(design: Design, face: Layout, is_rear: bool) -> tuple[Lines, ...]:
    """Return a face's fingers, followed by any bars that make contact."""
    if not (families := contacts_of(face)):
        return ()
    fingers, section = families[0], "rear" if is_rear else "metal"
    contact_width = getattr(design, section).contact_width
    if (contact_width or 0) > 1.001 * fingers.width:
        reason = f"is more than the fingers' own width of {1e6 * fingers.width:.4g} um"
        raise DesignError(reason, (section, "contact_width"))
    contact_share = min((contact_width or np.inf) / fingers.width, 1.0)
    if fingers.is_round and contact_share < 1:
        raise DesignError("is only for lines; draw point contacts at their own size", (section, "contact_width"))

    margin, selective = 0.0, None if is_rear else design.emitter.selective
    if selective:
        margin = max((selective.width - fingers.width) / 2 if selective.width else selective.margin or 0.0, 0.0)
    by_role = [
        [each.typical for each in face.conductors if each.role == role and each.makes_contact and each.shapes.size]
        for role in ("fingers", "busbars")
    ]
    lines = []
    for contacts, drawn in zip(families, (by_role[0] or by_role[1], by_role[1] or by_role[0]), strict=False):
        metal, shadow = (sum(shapely.area(getattr(own, name)).sum() for own in drawn) for name in ("shapes", "shadow"))
        is_bar = drawn[0].role == "busbars"
        lit_share = float(max(1 - shadow / metal, 0))
        misalignment = 2 * hypot(*selective.offset) / contacts.pitch if selective else 0.0
        lines.append(Lines(contacts, contact_share, lit_share, 0 if is_bar else margin, is_bar, misalignment))
    return tuple(lines)
