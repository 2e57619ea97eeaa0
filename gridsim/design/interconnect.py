"""The keys of the `interconnect` section, which cuts a cell into stripes or segments in series."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from gridsim.base.scalars import RESISTANCE_TIMES_LENGTH, Scalar
from gridsim.design.shapes import TAKES_GEOMETRIES, Drawing, Shape
from gridsim.design.values import Angle, AreaResistance, Extent, Section, Width, WidthOrZero, default

MAX_STRIPES = 500
MAX_SEGMENTS = 100
Leak = Annotated[float, Scalar(RESISTANCE_TIMES_LENGTH, 1e-9, 1e20)]


class PointContacts(Section):
    count: Annotated[int, Scalar(None, 1, 10_000, whole=True)]
    """The number of evenly spaced contacts along each stripe."""
    length: Width | None = None
    """The length of each contact along its stripe. The default is `p2`, which makes it a square."""


class Monolithic(Section):
    alternatives = ("cells", "widths")
    part: ClassVar = "stripe"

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


class _Trenches(Section):
    part: ClassVar = "segment"

    trench: Width
    """The width of the trench between two segments, which cuts every layer."""
    contact_resistivity: AreaResistance
    """The specific resistance of the contact to the lateral conduction layer, which is the `rear`."""


class Sectors(_Trenches):
    type: Literal["sectors"]
    cells: Annotated[int, Scalar(None, 2, MAX_SEGMENTS, whole=True)]
    """The number of equal sectors around the centre. They are in series anticlockwise."""
    contact_width: Width
    """The width of the ledge along each sector's anticlockwise side, on which the rear is contacted."""
    rotation: Angle = default("0 deg")
    """The angle from the x axis at which the first sector starts."""

    @property
    def count(self) -> int:
        """The number of segments. Internal."""
        return self.cells


class DrawnSegments(_Trenches, Drawing):
    type: Literal["segments"]
    shapes: Annotated[tuple[Shape, ...], Field(min_length=2, max_length=MAX_SEGMENTS), TAKES_GEOMETRIES]
    """One shape for each segment, in their order in series. They may touch, and the trench then lies on that border."""
    contacts: Annotated[tuple[Shape, ...], Field(min_length=1, max_length=100 * MAX_SEGMENTS), TAKES_GEOMETRIES]
    """The ledges on which the rear is contacted, which have no junction. Each segment needs one."""

    @property
    def count(self) -> int:
        """The number of segments. Internal."""
        return len(self.shapes)


AnyInterconnect = Annotated[Monolithic | Sectors | DrawnSegments, Field(discriminator="type")]
