"""The keys of the items of `defects`."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from gridsim.base.scalars import EDGE_CURRENT, FRACTION, RESISTANCE, Scalar
from gridsim.base.units import Dimension
from gridsim.design.edges import IDEALITY
from gridsim.design.maps import ValueMap
from gridsim.design.shapes import Drawing, LengthUnit, Point
from gridsim.design.values import Part, Position, Section, Width, default

MAX_DEFECTS = 1000
Face = Literal["front", "rear"]
Density = Annotated[float, Scalar(Dimension("a number per area", ("1/m**2",), "/cm2"), 0, 1e15)]


class LocalValue(Section):
    alternatives = ("value", "factor")

    of: str
    """The dotted path of the material value to change, such as `metal.contact_resistivity`."""
    value: Any = None
    """The value that applies there, with the unit of the material value."""
    factor: Annotated[float, Scalar(None, 1e-30, 1e30, or_zero=True)] | None = None
    """The factor by which the material value is multiplied there."""


class Region(LocalValue, Drawing):
    type: Literal["region"]


class OffStripe(LocalValue):
    """The metal of the fingers that misses the stripes of a selective emitter."""

    type: Literal["off-stripe"]


class DefectMap(ValueMap):
    type: Literal["map"]
    of: str
    """The dotted path of the material value that the map gives, such as `emitter.sheet_resistance`."""


class Shunt(Section):
    resistance: Annotated[float, Scalar(RESISTANCE, 1e-9, 1e15)]
    """The resistance of the shunt, which is connected across the junction."""
    size: Width = default("50 um")
    """The side of the square over which the shunt is spread."""
    junction: Annotated[int, Scalar(None, 0, 100, whole=True)] = 0
    """The subcell that is shunted, counted from 0 at the top of the stack."""


class PointShunt(Shunt):
    type: Literal["shunt"]
    position: tuple[Position, Position]
    """The x and y coordinates of the shunt."""


class Break(Section):
    type: Literal["break"]
    position: tuple[Position, Position]
    """The x and y coordinates of the break. The gap is cut in the nearest finger."""
    length: Width = default("50 um")
    """The length of the gap in the finger."""
    face: Face = "front"
    """The face whose finger is broken."""


class MissingMetal(Drawing):
    type: Literal["missing-metal"]
    face: Face = "front"
    """The face from which the metal is missing."""


class OpenJoint(Section):
    type: Literal["open-joint"]
    position: tuple[Position, Position]
    """The x and y coordinates. The nearest joint is open."""
    face: Face = "front"
    """The face whose joint is open."""


class Crack(Section):
    type: Literal["crack"]
    unit: LengthUnit
    """The unit of length of the line's coordinates."""
    line: Annotated[tuple[Point, ...], Field(min_length=2)]
    """The points `[x, y]` through which the crack runs. It cuts the wafer and the printed metal, but no ribbon."""
    width: Width = default("20 um")
    """The width of the crack."""
    j0: Annotated[float, Scalar(EDGE_CURRENT, 1e-100, 1e4, or_zero=True)] = default("0 nA/cm")
    """The saturation current per length of each of the crack's two faces, in the last subcell."""
    n: Annotated[float, IDEALITY] = 2.0
    """The ideality factor of that current."""


class RandomDefect(Section):
    seed: Annotated[int, Scalar(None, 0, 2**32 - 1, whole=True)] = 0
    """The seed of this sample. A random sweep and the optimiser draw a new one for each of theirs."""


class RandomBreaks(RandomDefect):
    type: Literal["random-breaks"]
    density: Density
    """The mean number of breaks per area of the cell. Each is cut in the finger that is nearest to a random point."""
    length: Width = default("50 um")
    """The length of each gap."""
    face: Face = "front"
    """The face whose fingers are broken."""


class RandomOpenJoints(RandomDefect):
    type: Literal["random-open-joints"]
    fraction: Part
    """The probability that each joint is open."""
    face: Face = "front"
    """The face whose joints are open."""


class RandomShunts(RandomDefect, Shunt):
    type: Literal["random-shunts"]
    density: Density
    """The mean number of shunts per area of the cell."""


class RandomWidths(RandomDefect):
    type: Literal["random-widths"]
    sigma: Annotated[float, Scalar(FRACTION, 0, 0.5)]
    """The standard deviation of the width from finger to finger, as a fraction of the width."""
    face: Face = "front"
    """The face whose fingers vary."""


OF_METAL = ("break", "missing-metal", "crack", "random-breaks", "random-widths")
"""The types of defect that change the printed lines."""
_Placed = Region | OffStripe | DefectMap | PointShunt | Break | MissingMetal | OpenJoint | Crack
_Random = RandomBreaks | RandomOpenJoints | RandomShunts | RandomWidths
AnyDefect = Annotated[_Placed | _Random, Field(discriminator="type")]


def shunts_of(defects: Sequence[AnyDefect], indices: Iterable[int]) -> list[Shunt]:
    return [defect for index in indices if isinstance(defect := defects[index], Shunt)]
