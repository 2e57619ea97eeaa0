"""A mask from a file of any kind."""

from dataclasses import dataclass, field

from gridsim.base.polygons import Polygons, joined

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class Mask:
    """In metres, on the cell."""

    metal: Polygons
    busbars: Polygons = field(default_factory=joined)
    pads: Polygons = field(default_factory=joined)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
