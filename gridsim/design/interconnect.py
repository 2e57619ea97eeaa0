"""The keys of the `interconnect` section, which cuts a thin film into stripes in series."""

from typing import Annotated, Literal

from pydantic import Field

from gridsim.base.scalars import RESISTANCE_TIMES_LENGTH, Scalar
from gridsim.design.values import AreaResistance, Extent, Section, Width, WidthOrZero

MAX_STRIPES = 500
Leak = Annotated[float, Scalar(RESISTANCE_TIMES_LENGTH, 1e-9, 1e20)]


class PointContacts(Section):
    count: Annotated[int, Scalar(None, 1, 10_000, whole=True)]
    """The number of evenly spaced contacts along each stripe."""
    length: Width | None = None
    """The length of each contact along its stripe. The default is `p2`, which makes it a square."""


class Monolithic(Section):
    alternatives = ("cells", "widths")

    type: Literal["monolithic"]
    cells: Annotated[int, Scalar(None, 1, MAX_STRIPES, whole=True)] | None = None
    """The number of equally wide stripes. From the left, each has its active area, P1, a gap, P2, a gap and P3."""
    widths: Annotated[tuple[Extent, ...], Field(min_length=1, max_length=MAX_STRIPES)] | None = None
    """The pitch of each stripe, from the left and with its scribes. They must add up to the width of `cell.size`."""
    p1: Width
    """The width of the scribe that cuts the front sheet."""
    p2: Width
    """The width of the scribe through which the rear sheet meets the front sheet of the next stripe."""
    p3: Width
    """The width of the scribe that cuts the rear sheet."""
    gap: WidthOrZero
    """The distance between P1 and P2, and between P2 and P3."""
    contact_resistivity: AreaResistance
    """The specific resistance between the two sheets in P2."""
    point_contacts: PointContacts | None = None
    """Contacts that replace the continuous P2. P1 then runs right beside P3, and goes around each contact."""
    p1_resistance: Leak | None = None
    """The resistance across a leaking P1, times the scribe's length. Without this key, P1 insulates."""
    p3_resistance: Leak | None = None
    """The resistance across a leaking P3, times the scribe's length. Without this key, P3 insulates."""

    @property
    def count(self) -> int:
        """The number of stripes. Internal."""
        return self.cells or len(self.widths or ())
